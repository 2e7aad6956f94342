"""An iterate of the infeasible primal-dual method, and the steps that move it along the central path.

The variables and the rows' values are one vector v = (x, r). Each finite limit of an entry that is not fixed
has a slack s and a multiplier z, both positive, and a sign that is 1 for a lower limit. The path is

    A x = r,   sign (v - limit) = s,   (c + H x - A'y, y) = sum of sign z,   s z = mu.

The starting point, the predictor and the corrector are Mehrotra's (1992). Where a factorisation costs many
solves, Gondzio's centrality correctors (1996) follow.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from scipy_imsl._kernels.dense cimport axpy, clamp, clear, copy, dot, largest
from scipy_imsl._kernels.memory cimport Arena, data, new_vector, to_vector
from scipy_imsl._solvers.interior.newton cimport NewtonSystem
from scipy_imsl._solvers.lp.budget cimport NO_PIVOT, OUT_OF_TIME, RUNNING, Verdict
from scipy_imsl._solvers.lp.program cimport Program

# Steps
cdef double LEAST_TO_BOUNDARY = 0.9, MOST_TO_BOUNDARY = 0.99999
cdef double BLOCKING_PRODUCT = 0.01  # what a step leaves of the product that blocks it, beside the mean
cdef double LEAST_CENTRING = 1e-6
cdef double SHORT_STEP = 0.1  # the second-order term of a shorter predictor says little
cdef double LAG = 1e-3  # the products stay above this share of what the primal residuals are worth
cdef double LONG_STEP = 0.9, REACH = 0.2, LEAST_GAIN = 1.01  # of the centrality correctors
cdef double SMALL_PRODUCT = 0.1, LARGE_PRODUCT = 10  # times the mu that is aimed for

# The start
cdef double FREE_WEIGHT = 1e-4  # a free variable may move farther than one with a bound
cdef double CURVED_DEPTH = 100  # H x grows as x moves, and multipliers that start too low rise only slowly
cdef double FAR = 100  # times the usual slack: a limit so far off gets a multiplier that is as much smaller

# The accuracy of a direction, as shares of the present residuals and of the gap
cdef double OF_RESIDUALS = 0.1, OF_GAP = 1e-3, ROUNDING = 1e-15
cdef double USELESS = 100  # a direction that misses its accuracy by this factor calls for a new factorisation
cdef double LEAST_CAUTION = 1e-4, MOST_CAUTION = 1e5

cdef enum:
    REFINEMENTS = 6


cdef struct Direction:
    double* v
    double* y
    double* s
    double* z
    double* target  # the change of s z that it was solved for
    double primal, dual  # the longest steps that keep s and z positive
    int primal_blocker, dual_blocker


cdef Direction new_direction(Arena arena, int total, int m, int count) except *:
    return Direction(
        arena.doubles(total), arena.doubles(m), arena.doubles(count), arena.doubles(count),
        arena.doubles(count), 0, 0, -1, -1,
    )


@cython.final
cdef class Path:
    """The errors are those of the latest point, as shares of the terms that they are left over from."""

    cdef Arena arena
    cdef Program program
    cdef NewtonSystem system
    cdef int n, m, total, correctors
    cdef readonly int count  # of limits
    cdef readonly double mu, primal_error, dual_error, gap, primal_step, dual_step
    cdef readonly double primal_norm, dual_norm
    cdef double objective, inaccuracy
    cdef double worth  # of the primal residuals, in the objective

    # By limit
    cdef int* index
    cdef double* sign
    cdef double* limit
    cdef double* s
    cdef double* z
    cdef double* reciprocal  # of s
    cdef double* shortfall  # sign (v - limit) - s

    # By entry of v
    cdef double* v
    cdef double* weight
    cdef double* dual_residual
    cdef double* terms  # of the dual residual of a variable, and of the primal one of a row
    cdef double* importance
    cdef double* right_side
    cdef double* pull  # the right side of the dual equations, once s and z are eliminated

    # By row
    cdef double* y
    cdef double* primal_residual

    cdef Direction direction, trial

    def __cinit__(self, NewtonSystem system):
        cdef Arena arena = Arena()
        cdef Program program = system.program
        cdef int j, total = program.total, count = 0
        self.arena, self.program, self.system = arena, program, system
        self.n, self.m, self.total = program.n, program.m, total
        for j in range(total):
            if program.lower[j] < program.upper[j]:
                count += (program.lower[j] > -INFINITY) + (program.upper[j] < INFINITY)
        self.index, self.sign, self.limit = arena.ints(count), arena.doubles(count), arena.doubles(count)
        self.s, self.z = arena.doubles(count), arena.doubles(count)
        self.reciprocal, self.shortfall = arena.doubles(count), arena.doubles(count)
        self.v, self.weight, self.pull = arena.doubles(total), arena.doubles(total), arena.doubles(total)
        self.dual_residual, self.importance = arena.doubles(total), arena.doubles(total)
        self.right_side, self.terms = arena.doubles(total), arena.doubles(total)
        self.y, self.primal_residual = arena.doubles(self.m), arena.doubles(self.m)
        self.direction = new_direction(arena, total, self.m, count)
        self.trial = new_direction(arena, total, self.m, count)
        for j in range(total):
            if program.lower[j] < program.upper[j]:
                self.add_limit(j, 1, program.lower[j])
                self.add_limit(j, -1, program.upper[j])
        solves = system.multiplications / (2 * system.entries + 10 * total + 1)  # that a factorisation costs
        self.correctors = (solves > 1) + (solves > 10) + (solves > 30) + (solves > 100)

    cdef inline void add_limit(self, int j, double sign, double limit) noexcept:
        if isfinite(limit):
            self.index[self.count], self.sign[self.count], self.limit[self.count] = j, sign, limit
            self.count += 1

    cdef inline bint is_fixed(self, int j) noexcept nogil:
        return self.program.lower[j] == self.program.upper[j]

    def start(self, double depth):
        """Least-squares estimates, moved inside until no slack or multiplier is below `depth`."""
        cdef int j, k
        cdef bint factored
        for j in range(self.total):
            self.v[j] = clamp(0, self.program.lower[j], self.program.upper[j])
            self.weight[j] = INFINITY if self.is_fixed(j) else 0 if j >= self.n else FREE_WEIGHT
        for k in range(self.count):
            self.weight[self.index[k]] = 1
        if self.count == 0:  # Newton's method needs no good start for equations
            self.measure()
            return Verdict.RUNNING
        with nogil:
            factored = self.system.factor(self.weight, 0)
        if not factored:
            return Verdict.OUT_OF_TIME
        self.estimate()
        self.move_inside(depth)
        self.measure()
        return Verdict.RUNNING

    cdef void estimate(self) noexcept nogil:
        """Least-squares estimates of the point, and then of the multipliers."""
        cdef int j, k
        self.measure()
        clear(self.total, self.pull)
        self.solve_reduced(&self.direction, 0)
        axpy(self.total, 1, self.direction.v, self.v)
        self.measure()
        for j in range(self.total):
            self.pull[j] = -self.dual_residual[j]
        clear(self.m, self.primal_residual)
        self.solve_reduced(&self.direction, 0)
        copy(self.m, self.direction.y, self.y)
        for k in range(self.count):
            j = self.index[k]
            self.s[k] = self.sign[k] * (self.v[j] - self.limit[k])
            self.z[k] = -self.sign[k] * self.direction.v[j]
            if isfinite(self.program.upper[j] - self.program.lower[j]):
                self.z[k] = max(self.z[k], 0)

    cdef void move_inside(self, double depth) noexcept nogil:
        cdef int k
        cdef double primal_shift = 0, dual_shift = 0, products = 0, slacks = 0, multipliers = 0, most
        for k in range(self.count):
            primal_shift, dual_shift = max(primal_shift, -1.5 * self.s[k]), max(dual_shift, -1.5 * self.z[k])
        primal_shift = max(primal_shift, depth)
        dual_shift = max(dual_shift, depth if self.program.hessian is None else CURVED_DEPTH * depth)
        for k in range(self.count):
            most = min(self.s[k] + primal_shift, FAR * primal_shift)
            products += most * (self.z[k] + dual_shift)
            slacks += most
            multipliers += self.z[k] + dual_shift
        primal_shift += 0.5 * products / multipliers
        dual_shift += 0.5 * products / slacks
        for k in range(self.count):
            self.s[k] += primal_shift
            self.z[k] = (self.z[k] + dual_shift) * min(1, FAR * primal_shift / self.s[k])

    cdef void measure(self) noexcept nogil:
        """The residuals and errors."""
        cdef int j, k, n = self.n
        cdef double* residual = self.dual_residual
        cdef double* terms = self.terms
        cdef double curved, size, linear = 0, quadratic = 0, products = 0
        self.primal_error = self.dual_error = self.primal_norm = 0
        for j in range(n):
            residual[j] = self.program.cost[j] - self.program.columns.dot_with_terms(j, self.y, &size)
            terms[j] = 1 + fabs(self.program.cost[j]) + size
            linear += self.program.cost[j] * self.v[j]
            if self.program.hessian is not None:
                curved = self.program.hessian.dot_with_terms(j, self.v, &size)
                residual[j] += curved
                terms[j] += size
                quadratic += curved * self.v[j]
        for j in range(n, self.total):
            residual[j], curved = self.y[j - n], self.program.rows.dot_with_terms(j - n, self.v, &size)
            if self.weight[j] == 0:
                self.v[j] = curved
            self.primal_residual[j - n], terms[j] = self.v[j] - curved, 1 + size
            self.primal_error = max(self.primal_error, fabs(self.v[j] - curved) / terms[j])
        for k in range(self.count):
            j = self.index[k]
            residual[j] -= self.sign[k] * self.z[k]
            self.shortfall[k] = self.sign[k] * (self.v[j] - self.limit[k]) - self.s[k]
            size = 1 + fabs(self.v[j]) + self.s[k]
            if fabs(self.shortfall[k]) > self.primal_error * size:
                self.primal_error = fabs(self.shortfall[k]) / size
            products += self.s[k] * self.z[k]
        for j in range(self.total):
            if self.is_fixed(j):
                residual[j] = 0
            size = terms[j] if j < n else 1 + fabs(self.y[j - n])
            if fabs(residual[j]) > self.dual_error * size:
                self.dual_error = fabs(residual[j]) / size
        self.primal_norm, self.dual_norm = largest(n, self.v), largest(self.m, self.y)
        self.mu, self.objective = products / max(self.count, 1), linear + quadratic / 2
        self.worth = fabs(dot(self.m, self.y, self.primal_residual))
        self.gap = (products + self.worth) / (1 + fabs(self.objective))

    def advance(self):
        """One iteration. Returns RUNNING, OUT_OF_TIME, or NO_PIVOT if the arithmetic has broken down."""
        cdef int verdict
        with nogil:
            verdict = self.iterate()
        return <Verdict> verdict

    cdef int iterate(self) except -1 nogil:
        cdef double centre
        self.weigh()
        self.relax_caution()
        while True:
            if not self.system.factor(self.weight, 0):
                return OUT_OF_TIME
            centre = self.predict()
            self.correct(centre)
            if self.inaccuracy <= USELESS or self.system.caution >= MOST_CAUTION:
                break
            self.system.caution *= 100
        self.improve_centrality(centre)
        if not isfinite(dot(self.total, self.direction.v, self.direction.v) + self.inaccuracy):
            return NO_PIVOT
        self.choose_lengths()
        axpy(self.total, self.primal_step, self.direction.v, self.v)
        axpy(self.count, self.primal_step, self.direction.s, self.s)
        axpy(self.m, self.dual_step, self.direction.y, self.y)
        axpy(self.count, self.dual_step, self.direction.z, self.z)
        self.measure()
        return RUNNING

    cdef void relax_caution(self) noexcept nogil:
        """Regularise less if that was what kept the last direction inexact; and undo a rise by degrees."""
        if self.inaccuracy > 1 and self.system.factors.repairs == 0:
            self.system.caution = max(self.system.caution / 100, LEAST_CAUTION)
        elif self.system.caution > 1:
            self.system.caution = max(self.system.caution / 10, 1)

    cdef void weigh(self) noexcept nogil:
        """The weights, and how accurately each equation must be solved."""
        cdef int j, k, n = self.n
        cdef double* terms = self.terms
        cdef double least = OF_GAP * min(self.gap, OF_GAP), primal = 0, dual = 0, size
        for j in range(n):
            dual += terms[j] * fabs(self.v[j])
        for j in range(n, self.total):
            primal += terms[j] * fabs(self.y[j - n])
        size = 1 + fabs(self.objective)
        primal = max(OF_RESIDUALS * self.primal_error, least * size / max(size, primal), ROUNDING)
        dual = max(OF_RESIDUALS * self.dual_error, least * size / max(size, dual), ROUNDING)
        if self.count == 0:  # the first step can be the last
            primal = dual = 10 * ROUNDING
        for j in range(self.total):
            self.weight[j] = INFINITY if self.is_fixed(j) else 0
            self.importance[j] = 1 / (terms[j] * (dual if j < n else primal))
        for k in range(self.count):
            self.reciprocal[k] = 1 / self.s[k]
            self.weight[self.index[k]] += self.z[k] * self.reciprocal[k]

    cdef double predict(self) noexcept nogil:
        """The affine-scaling direction. Returns the mu to aim for: low if that direction gets far."""
        cdef int k
        cdef double share
        for k in range(self.count):
            self.direction.target[k] = -self.s[k] * self.z[k]
        self.find(&self.direction, REFINEMENTS if self.count == 0 else 0)
        if self.count == 0:
            return 0
        share = min(self.mu_after(min(self.direction.primal, 1), min(self.direction.dual, 1)) / self.mu, 1)
        share = max(share * share * share, LEAST_CENTRING)
        return max(self.mu * share, min(self.mu, LAG * self.worth / self.count))

    cdef void correct(self, double centre) noexcept nogil:
        cdef int k
        cdef Direction* d = &self.direction
        cdef double trust = min(min(d.primal, d.dual) / SHORT_STEP, 1)
        for k in range(self.count):
            d.target[k] += centre - trust * d.s[k] * d.z[k]
        if self.count:
            self.find(d, REFINEMENTS)

    cdef void improve_centrality(self, double centre) noexcept nogil:
        """Aim for a longer step, and pull the products that would stray there back towards the centre."""
        cdef int _corrector, k
        cdef Direction* d = &self.direction
        cdef double primal, dual, reached, before, low = SMALL_PRODUCT * centre, high = LARGE_PRODUCT * centre
        for _corrector in range(self.correctors):
            before = min(d.primal, 1) + min(d.dual, 1)
            if min(d.primal, d.dual) > LONG_STEP:
                return
            primal, dual = min(1.5 * d.primal + REACH, 1), min(1.5 * d.dual + REACH, 1)
            for k in range(self.count):
                reached = (self.s[k] + primal * d.s[k]) * (self.z[k] + dual * d.z[k])
                self.trial.target[k] = d.target[k] + max(clamp(reached, low, high) - reached, -high)
            self.find(&self.trial, REFINEMENTS)
            if not min(self.trial.primal, 1) + min(self.trial.dual, 1) > LEAST_GAIN * before:
                return
            self.direction, self.trial = self.trial, self.direction

    cdef void find(self, Direction* d, int refinements) noexcept nogil:
        """The Newton direction for its `target`, and how far it may be followed."""
        cdef int j, k
        cdef double primal = 0, dual = 0, ds, dz
        for j in range(self.total):
            self.pull[j] = -self.dual_residual[j]
        for k in range(self.count):
            ds = (d.target[k] - self.z[k] * self.shortfall[k]) * self.reciprocal[k]
            self.pull[self.index[k]] += self.sign[k] * ds
        self.solve_reduced(d, refinements)
        d.primal_blocker = d.dual_blocker = -1
        for k in range(self.count):
            ds = d.s[k] = self.sign[k] * d.v[self.index[k]] + self.shortfall[k]
            dz = d.z[k] = (d.target[k] - self.z[k] * ds) * self.reciprocal[k]
            if -ds > primal * self.s[k]:
                primal, d.primal_blocker = -ds / self.s[k], k
            if -dz > dual * self.z[k]:
                dual, d.dual_blocker = -dz / self.z[k], k
        d.primal, d.dual = 1 / max(primal, 1e-3), 1 / max(dual, 1e-3)

    cdef void solve_reduced(self, Direction* d, int refinements) noexcept nogil:
        """v and y, from `pull` and the primal residual."""
        cdef int j, n = self.n
        cdef double* weight = self.weight
        copy(n, self.pull, self.right_side)
        for j in range(n, self.total):
            self.right_side[j] = self.primal_residual[j - n] + self.pull[j] / weight[j] if weight[j] else 0
        self.inaccuracy = self.system.solve(self.right_side, d.v, self.importance, refinements)
        for j in range(n, self.total):
            d.y[j - n] = -d.v[j]
            d.v[j] = (self.pull[j] + d.v[j]) / weight[j] if weight[j] else 0

    cdef double mu_after(self, double primal, double dual) noexcept nogil:
        cdef int k
        cdef double products = 0
        for k in range(self.count):
            products += (self.s[k] + primal * self.direction.s[k]) * (self.z[k] + dual * self.direction.z[k])
        return products / self.count

    cdef void choose_lengths(self) noexcept nogil:
        """Stop where the product of the blocking limit is a small share of the mean (Mehrotra's rule)."""
        cdef Direction* d = &self.direction
        cdef double primal = min(d.primal, 1), dual = min(d.dual, 1), share, kept
        cdef int k
        self.primal_step = self.dual_step = 1
        if self.count == 0:
            return
        kept = BLOCKING_PRODUCT * self.mu_after(primal, dual)
        if (k := d.primal_blocker) >= 0:
            share = 1 - kept / (self.s[k] * max(self.z[k] + dual * d.z[k], 1e-300))
            self.primal_step = min(d.primal * clamp(share, LEAST_TO_BOUNDARY, MOST_TO_BOUNDARY), 1)
        if (k := d.dual_blocker) >= 0:
            share = 1 - kept / (self.z[k] * max(self.s[k] + primal * d.s[k], 1e-300))
            self.dual_step = min(d.dual * clamp(share, LEAST_TO_BOUNDARY, MOST_TO_BOUNDARY), 1)

    def point(self):
        return to_vector(self.v, self.total)

    def duals(self):
        """The multipliers of the limits of v, each of a sign that a limit allows."""
        duals = new_vector(self.total)
        cdef double* d = data(duals)
        cdef int j, k, n = self.n
        clear(self.total, d)
        for k in range(self.count):
            d[self.index[k]] += self.sign[k] * self.z[k]
        for j in range(n, self.total):
            if self.is_fixed(j):
                d[j] = self.y[j - n]
        return duals

    def sides(self):
        """For each entry of v: 1 if its lower limit seems to bind, -1 if its upper one does, else 0.

        Of a slack and its multiplier, the one that is to vanish fell by the larger share in the last step.
        """
        sides = new_vector(self.total)
        cdef double* side = data(sides)
        cdef Direction* d = &self.direction
        cdef int j, k
        cdef double slack_left, multiplier_left
        clear(self.total, side)
        for k in range(self.count):
            j = self.index[k]
            slack_left = self.s[k] / (self.s[k] - self.primal_step * d.s[k])
            multiplier_left = self.z[k] / (self.z[k] - self.dual_step * d.z[k])
            if slack_left < multiplier_left and (side[j] == 0 or self.s[k] < self.s[k - 1]):
                side[j] = self.sign[k]
        return sides
