"""Minimise the unshifted objective on the face where a proximal step has landed.

Proximal steps alone creep wherever the curvature is below the shift. Conjugate gradients, preconditioned
by the factors of the shifted matrix, remove that: most eigenvalues are near one. A constraint met on the
way joins the active set. A direction without curvature is followed to the first constraint, and proves
the problem unbounded if there is none.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from scipy_imsl._kernels.active_factors cimport AT_LOWER, AT_UPPER
from scipy_imsl._kernels.dense cimport axpy, clear, copy, dot, norm, scale
from scipy_imsl._kernels.dual_active_set cimport QP_SOLVED
from scipy_imsl._kernels.memory cimport poll_signals
from scipy_imsl._kernels.normals cimport row_values

cdef double FLAT = 2e-14  # curvature below this share of its diagonal terms is rounding
cdef double FLAT_BESIDE_SHIFT = 1e-16  # the same, where those terms come only from errors in the direction
cdef double CLEARLY_NEGATIVE = 1e3  # times that rounding
cdef double SLOPED = 1e-11  # share of its terms that the slope of a flat direction must have
cdef double STEADY = 0.01  # share by which it may change from one pass to the next
cdef double STRAY_SHARE = 1e-3  # of the largest cost, counted among those terms for every variable
cdef double PARALLEL = 1e-12  # cosine below which a direction runs along a constraint
cdef int PURIFICATIONS = 3, CONE_PURIFICATIONS = 60
cdef int CONE_STEPS = 10
cdef int EXTRA_STEPS = 10  # on one face, beyond twice its dimension
cdef int POLLED_ORDER = 100  # a smaller search is over before anyone presses Ctrl-C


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
        cdef int i, side, steps = 0, n = self.program.n
        cdef double squares, curvature, length, room, previous = INFINITY
        cdef double* residual = self.program.residual
        cdef const double* direction
        cdef const double* curved
        for i in range(n):
            if self.factors.side[self.program.m + i] == 0:
                residual[i] += self.program.multipliers[self.program.m + i]
        while steps < 2 * (n - self.factors.count) + EXTRA_STEPS:
            if n >= POLLED_ORDER:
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
                side = AT_UPPER if self.rates[self.blocking] > 0 else AT_LOWER
                if not self.factors.activate(self.blocking, side):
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
        cdef double slope = 0
        copy(n, self.direction, self.flat)
        for _pass in range(PURIFICATIONS):
            slope = dot(n, self.program.g, self.flat)
            for i in range(n):
                self.flat_curved[i] = self.shift[i] * self.flat[i]
            self.factors.project(self.flat_curved, self.flat)
        if dot(n, self.program.residual, self.flat) >= 0:
            return False
        return self.descends(self.flat) and self.falls_forever(slope)

    cdef bint falls_forever(self, double earlier_slope) noexcept nogil:
        """Whether the objective has no minimum along `flat`, by more than rounding.

        A slope that the last pass of inverse iteration has changed belongs to a remnant of the curved part.
        """
        cdef int i, n = self.program.n
        cdef const double* g = self.program.g
        cdef double rounded = self.rounded_curvature(self.flat), slope = dot(n, g, self.flat)
        cdef double top = 0, terms = 0
        self.program.curve(self.flat, self.flat_curved)
        cdef double curvature = dot(n, self.flat, self.flat_curved)
        if curvature > rounded:
            return False
        if curvature < -CLEARLY_NEGATIVE * rounded:
            return True
        for i in range(n):
            top = max(top, fabs(g[i]) * self.program.size[i])
        for i in range(n):
            terms += (fabs(g[i]) + STRAY_SHARE * top / self.program.size[i]) * fabs(self.flat[i])
        return slope < -SLOPED * terms and fabs(slope - earlier_slope) <= STEADY * fabs(slope)

    cdef bint has_ray(self) except -1:
        """Look for a ray in the whole cone of unlimited directions, by proximal steps and inverse iteration.

        On one face, a ray that runs along further constraints may seem to meet them far away, because of
        rounding. Here they are enforced. This changes the active set but not the program's point.
        """
        cdef Program program = self.program
        cdef int _step, j, n = program.n, total = program.m + n
        cdef double* lower = program.arena.doubles(total)
        cdef double* upper = program.arena.doubles(total)
        cdef double* pressing = program.arena.doubles(total)
        for j in range(total):
            lower[j] = -INFINITY if program.lower[j] == -INFINITY else 0
            upper[j] = INFINITY if program.upper[j] == INFINITY else 0
        with nogil:
            clear(n, self.flat)
            for _step in range(CONE_STEPS):
                if not self.step_in_cone(1, lower, upper, pressing):
                    return False
            copy(n, self.flat, self.curved)
            if self.purifies_to_ray(lower, upper):
                return True
            # Leaving the constraints that the objective presses against may have cost the slope.
            for j in range(total):
                if pressing[j]:
                    lower[j] = upper[j] = 0
            copy(n, self.curved, self.flat)
            return self.purifies_to_ray(lower, upper)

    cdef bint purifies_to_ray(self, const double* lower, const double* upper) except -1 nogil:
        cdef double slope, first = self.shifted_part(self.flat)
        cdef int _pass
        for _pass in range(CONE_PURIFICATIONS):
            slope = dot(self.program.n, self.program.g, self.flat)
            if not self.step_in_cone(0, lower, upper, self.rates):
                return False
            if self.shifted_part(self.flat) <= SLOPED * SLOPED * first:
                return False
            if self.falls_forever(slope):
                return self.room(self.flat) == INFINITY
        return False

    cdef bint step_in_cone(
        self, double tilt, const double* lower, const double* upper, double* multipliers
    ) except -1 nogil:
        """A proximal step from `flat`, with the linear term multiplied by `tilt`."""
        cdef int i
        poll_signals()
        for i in range(self.program.n):
            self.direction[i] = tilt * self.program.g[i] - self.shift[i] * self.flat[i]
        return self.factors.solve(self.direction, lower, upper, self.flat, multipliers) == QP_SOLVED

    cdef double room(self, const double* direction) noexcept nogil:
        """The step to the first constraint, which becomes `blocking`."""
        cdef int i, j, m = self.program.m, n = self.program.n
        cdef double limit, gap, negligible, room = INFINITY
        for i in range(n):
            self.projected[i] = direction[i] / self.factors.size[i]
        negligible = PARALLEL * norm(n, self.projected)
        row_values(&self.program.normals, direction, self.rates)
        copy(n, direction, self.rates + m)
        for j in range(m + n):
            if self.factors.side[j] == 0 and fabs(self.rates[j]) > negligible * self.factors.weight[j]:
                limit = self.program.upper[j] if self.rates[j] > 0 else self.program.lower[j]
                gap = limit - self.program.values[j]
                if gap / self.rates[j] < room:
                    room, self.blocking = gap / self.rates[j], j
        return max(room, 0)

    cdef void advance(self, double length, const double* direction, const double* curved) noexcept nogil:
        self.program.move(length, direction)
        axpy(self.program.n, length, curved, self.program.residual)
        axpy(self.program.m + self.program.n, length, self.rates, self.program.values)
