"""Minimise the unshifted objective on the face where a proximal step has landed.

Proximal steps alone creep wherever the curvature is below the shift. Conjugate gradients, preconditioned
by the factors of the shifted matrix, remove that: most eigenvalues are near one. A constraint met on the
way joins the active set. A direction without curvature is followed to the first constraint, and proves
the problem unbounded if there is none.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from scipy_imsl._kernels.active_factors cimport AT_LOWER, AT_UPPER
from scipy_imsl._kernels.dense cimport axpy, copy, dot, norm, scale
from scipy_imsl._kernels.dual_active_set cimport QP_SOLVED
from scipy_imsl._kernels.memory cimport poll_signals
from scipy_imsl._kernels.normals cimport row_values

cdef double FLAT = 2e-14  # curvature below this share of its diagonal terms is rounding
cdef double FLAT_BESIDE_SHIFT = 1e-16  # the same, where those terms come only from errors in the direction
cdef double SLOPED = 1e-11  # share of its terms that the slope of a flat direction must have
cdef double STRAY_SHARE = 1e-3  # of the largest cost, counted among those terms for every variable
cdef double PARALLEL = 1e-12  # cosine below which a direction runs along a constraint
cdef int PURIFICATIONS = 3, CONE_PASSES = 60
cdef int EXTRA_STEPS = 10  # on one face, beyond twice its dimension
cdef int POLL_STEPS = 8


@cython.final
cdef class FaceSearch:
    """`factors` are those of H + diag(shift). The owner sets `shift`."""

    def __init__(self, Program program, DualActiveSet factors):
        cdef int n = program.n
        self.program, self.factors = program, factors
        self.projected, self.direction = program.arena.doubles(n), program.arena.doubles(n)
        self.curved, self.flat = program.arena.doubles(n), program.arena.doubles(n)
        self.flat_curved, self.rates = program.arena.doubles(n), program.arena.doubles(program.m + n)

    cdef int run(self) except -1 nogil:
        """Move the program's point, which has just been checked, and return a Finding."""
        cdef int i, steps = 0, n = self.program.n
        cdef double squares, curvature, length, room, previous = INFINITY
        cdef double* residual = self.program.residual
        cdef const double* direction
        cdef const double* curved
        for i in range(n):
            if self.factors.side[self.program.m + i] == 0:
                residual[i] += self.program.multipliers[self.program.m + i]
        while steps < 2 * (n - self.factors.count) + EXTRA_STEPS:
            if steps % POLL_STEPS == 0:
                poll_signals()
            steps += 1
            self.factors.project(residual, self.projected)
            if not self.descends(self.projected):
                return MINIMUM
            squares = dot(n, residual, self.projected)
            scale(n, squares / previous, self.direction)
            axpy(n, -1, self.projected, self.direction)
            previous = squares

            direction, curved = self.direction, self.curved
            self.program.curve(direction, self.curved)
            curvature = dot(n, direction, curved)
            if curvature < self.shifted_part(direction) and self.find_flat():
                direction, curved, length = self.flat, self.flat_curved, INFINITY
            elif curvature > self.rounded_curvature(direction):
                length = -dot(n, residual, direction) / curvature
            else:
                return MINIMUM
            room = self.room(direction)
            if room == length == INFINITY:
                return RAY
            self.advance(min(room, length), direction, curved)
            if room <= length:
                if not self.factors.activate(self.blocking, AT_UPPER if self.rates[self.blocking] > 0 else AT_LOWER):
                    return MINIMUM
                previous, steps = INFINITY, 0
        return UNFINISHED

    cdef bint descends(self, const double* direction) noexcept nogil:
        """Whether the slope along this line exceeds its rounding error."""
        cdef double error = 0
        cdef int i
        for i in range(self.program.n):
            error += self.program.error[i] * fabs(direction[i])
        return fabs(dot(self.program.n, self.program.residual, direction)) > error / 2

    cdef double shifted_part(self, const double* direction) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in range(self.program.n):
            total += self.shift[i] * direction[i] * direction[i]
        return total

    cdef double rounded_curvature(self, const double* direction) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in range(self.program.n):
            total += fabs(self.program.diagonal(i)) * direction[i] * direction[i]
        return FLAT * total + FLAT_BESIDE_SHIFT * self.shifted_part(direction)

    cdef bint find_flat(self) noexcept nogil:
        """Strip the direction of its curved part by inverse iteration. True if the rest leads downhill."""
        cdef int _pass, i, n = self.program.n
        copy(n, self.direction, self.flat)
        for _pass in range(PURIFICATIONS):
            for i in range(n):
                self.flat_curved[i] = self.shift[i] * self.flat[i]
            self.factors.project(self.flat_curved, self.flat)
        return dot(n, self.program.residual, self.flat) < 0 and self.descends(self.flat) and self.falls_forever()

    cdef bint falls_forever(self) noexcept nogil:
        """Whether the objective has no minimum along `flat`, by more than rounding."""
        cdef int i, n = self.program.n
        cdef double curvature, rounded = self.rounded_curvature(self.flat), top = 0, terms = 0
        self.program.curve(self.flat, self.flat_curved)
        curvature = dot(n, self.flat, self.flat_curved)
        if curvature > rounded:
            return False
        if curvature < -rounded / FLAT * SLOPED:
            return True
        for i in range(n):
            top = max(top, fabs(self.program.g[i]) * self.program.size[i])
        for i in range(n):
            terms += (fabs(self.program.g[i]) + STRAY_SHARE * top / self.program.size[i]) * fabs(self.flat[i])
        return dot(n, self.program.g, self.flat) < -SLOPED * terms

    cdef bint has_ray(self) except -1 nogil:
        """Look for a ray in the whole cone of unlimited directions, by inverse iteration within it.

        On one face, a ray that runs along further constraints may seem to meet them far away, because of
        rounding. Here they are enforced. This changes the active set but not the program's point.
        """
        cdef int pass_, i, j, n = self.program.n, total = self.program.m + n
        cdef double first = 0
        cdef double* lower
        cdef double* upper
        cdef double* multipliers
        with gil:
            lower, upper = self.program.arena.doubles(total), self.program.arena.doubles(total)
            multipliers = self.program.arena.doubles(total)
        for j in range(total):
            lower[j] = -INFINITY if self.program.lower[j] == -INFINITY else 0
            upper[j] = INFINITY if self.program.upper[j] == INFINITY else 0
        copy(n, self.program.g, self.direction)
        for pass_ in range(CONE_PASSES):
            if self.factors.solve(self.direction, lower, upper, self.flat, multipliers) != QP_SOLVED:
                return False
            if pass_ >= PURIFICATIONS and self.falls_forever():
                return self.room(self.flat) == INFINITY
            if pass_ == 0:
                first = self.shifted_part(self.flat)
            if self.shifted_part(self.flat) <= SLOPED * SLOPED * first:
                return False
            for i in range(n):
                self.direction[i] = -self.shift[i] * self.flat[i]
        return False

    cdef double room(self, const double* direction) noexcept nogil:
        """The step to the first constraint, which becomes `blocking`."""
        cdef int i, j, m = self.program.m, n = self.program.n
        cdef double gap, negligible, room = INFINITY
        for i in range(n):
            self.projected[i] = direction[i] / self.factors.size[i]
        negligible = PARALLEL * norm(n, self.projected)
        row_values(&self.program.normals, direction, self.rates)
        copy(n, direction, self.rates + m)
        for j in range(m + n):
            if self.factors.side[j] == 0 and fabs(self.rates[j]) > negligible * self.factors.weight[j]:
                gap = (self.program.upper[j] if self.rates[j] > 0 else self.program.lower[j]) - self.program.values[j]
                if gap / self.rates[j] < room:
                    room, self.blocking = gap / self.rates[j], j
        return max(room, 0)

    cdef void advance(self, double length, const double* direction, const double* curved) noexcept nogil:
        self.program.move(length, direction)
        axpy(self.program.n, length, curved, self.program.residual)
        axpy(self.program.m + self.program.n, length, self.rates, self.program.values)
