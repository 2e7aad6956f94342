"""What the certificate measures a residual against: the objective's scale φ and the curvature h.

Both come from what the functions did, never from a solver's model. A step s that changes the Lagrangian's
gradient by y shows that h[i] >= y[i]² / |s|'|y|, by the Cauchy-Schwarz inequality. A lower bound can only
make the test stricter. It is weakened for a step so long that the curvature may have changed along it, and
for one so short that y may be the jump at a kink.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from scipy_imsl._kernels.dense cimport add_rows, clear, copy
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.variables cimport Variables

cdef double VANISHED = 1e-5  # φ keeps this share of the fall where f tends to zero,
cdef double DISCOUNT = 1e-3  # and a size beyond REMOTE counts at this rate
cdef double NO_FALL = 1e-12  # of |f|: the start was the answer, so the fall is no yardstick
cdef double VOUCHES = 0.03  # a change of the gradient excuses a residual of at most this share of itself
cdef double MEMORY = 0.9  # the share of the curvature that outlasts a short step
cdef double OVERRATED = 1e6  # a scale over which f would bend by this many times its variation is cut
cdef double SETTLED = 1e-4  # of φ: after the last step that gains more, only a runaway variable moves far


@cython.final
cdef class Yardsticks:
    def __init__(self, Problem problem, double least_scale):
        self.problem, self.least_scale = problem, least_scale
        self.highest, self.lowest, self.step_length = -INFINITY, INFINITY, INFINITY
        self.curvature, self.settled_x = problem.arena.doubles(problem.n), problem.arena.doubles(problem.n)
        if problem.m:
            self.first_terms = problem.arena.doubles(problem.m)
        if problem.curved:
            self.change = problem.arena.doubles(problem.n)

    cdef void begin(self, Point point) noexcept:
        cdef Problem problem = self.problem
        cdef int j
        self.visit(point)
        self._settle(point)
        for j in range(problem.m):
            self.first_terms[j] = problem.row_terms(point, j, problem.variables.scale)
            self.first_terms[j] += fabs(problem.excess(j, point.c[j]))

    cdef void visit(self, Point point) noexcept:
        """Note a new iterate. A variable's scale is at least the distance that it has travelled."""
        cdef Variables variables = self.problem.variables
        cdef double travel, first_order = 0
        cdef int i
        self.highest, self.lowest = max(self.highest, point.f), min(self.lowest, point.f)
        for i in range(variables.n):
            travel = fabs(point.x[i] - variables.start[i])
            first_order += fabs(point.g[i]) * travel
            if travel > variables.scale[i]:
                variables.scale[i] = travel
        self.first_order = first_order

    cdef double objective_scale(self, Point point, double gain, double largest) noexcept:
        """φ: the smaller of |f|, which a constant inflates, and the fall, which a remote start inflates.

        `gain` is what is still expected. `largest` is REMOTE, or infinite to let the fall count in full.
        """
        cdef double size = fabs(point.f), fall = self.fall() + gain, bend = 0
        cdef int i
        if fall <= NO_FALL * size:
            for i in range(self.problem.n):
                bend = max(bend, self.curvature[i] * self.problem.variables.scale[i] ** 2)
            return max(min(size, bend or size), self.least_scale)
        largest = min(fall, largest)
        return max(
            min(size, fall, max(largest, DISCOUNT * size)),
            VANISHED * max(min(largest, REMOTE), DISCOUNT * largest),
            min(largest, self.first_order),  # f may be zero at a kink or a limit, with its slope unabated
            self.least_scale,
        )

    cdef double observe(
        self, Point here, Point there, const double* multipliers, double scale, double negligible, bint moved
    ) noexcept:
        """Learn from two points' gradients, and return |s|'|y|. The test overlooks a `negligible` gain."""
        cdef Problem problem = self.problem
        cdef const double* before = here.g
        cdef const double* after = there.g
        cdef Differences differences = problem.objective.differences
        cdef double* size = problem.variables.scale
        cdef double secant = 0, length = 0, step, change
        cdef int i, n = problem.n
        if problem.curved:
            copy(n, there.g, self.change)
            add_rows(problem.m, n, -1, there.A, multipliers, self.change)
            add_rows(problem.m, n, 1, here.A, multipliers, self.change)
            after = self.change
        for i in range(n):
            step = fabs(there.x[i] - here.x[i])
            secant += step * fabs(after[i] - before[i])
            if step > length * size[i]:
                length = step / size[i]
        if moved:
            self.step_length = length
            if fabs(there.f - here.f) > SETTLED * scale:
                self._settle(there)
        if not 0 < secant < INFINITY:
            return 0
        cdef double keep = MEMORY / (1 + secant / scale) if moved else 1
        cdef double weight = min(min(1, scale / secant) / secant, VOUCHES * VOUCHES / negligible)
        cdef double most_bend = INFINITY
        if secant > DISCOUNT * scale:  # a shorter step may have seen only noise
            most_bend = OVERRATED * max(self.fall(), fabs(there.f), scale)
        for i in range(n):
            change = fabs(after[i] - before[i])
            if differences is not None:
                change = max(change - 2 * differences.value_error / differences.columns[i].step, 0)
            self.curvature[i] = max(keep * self.curvature[i], weight * change * change)
            if self.curvature[i] * size[i] * size[i] > most_bend:
                size[i] = sqrt(most_bend / self.curvature[i])
        return secant

    cdef void _settle(self, Point point) noexcept:
        copy(self.problem.n, point.x, self.settled_x)
        self.settled_f = point.f

    cdef void adopt_second_differences(self) noexcept:
        """Central differences measure the objective's curvature outright, as far as its errors allow."""
        cdef Differences differences = self.problem.objective.differences
        cdef double unresolved, measured
        cdef int i
        for i in range(self.problem.n if differences is not None and differences.fitted else 0):
            unresolved = 4 * differences.value_error / differences.columns[i].step ** 2
            measured = differences.columns[i].curvature
            self.curvature[i] = max(self.curvature[i], measured - unresolved)
            if not self.problem.curved and measured > 0:
                self.curvature[i] = min(self.curvature[i], measured + unresolved)

    cdef void forget(self) noexcept:
        clear(self.problem.n, self.curvature)
