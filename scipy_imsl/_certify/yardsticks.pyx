"""What the certificate measures a residual against: the objective's scale φ and the curvature h.

Both come from what the functions did, never from a solver's model. A step s that changes the Lagrangian's
gradient by y shows that h[i] >= y[i]² / |s|'|y|, by the Cauchy-Schwarz inequality. A lower bound can only
make the test stricter. It is weakened for a step so long that the curvature may have changed along it, and
for one so short that y may be the jump at a kink.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from scipy_imsl._kernels.dense cimport add_rows, clear
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._tune cimport T

cdef double VANISHED = 1e-8  # φ keeps this share of the fall where f tends to zero
cdef double NO_FALL = 1e-12  # of |f|: the start was the answer, so the fall is no yardstick
cdef double VOUCHES = 0.03  # a change of the gradient excuses a residual of at most this share of itself
cdef double MEMORY = 0.9  # the share of the curvature that outlasts a short step


@cython.final
cdef class Yardsticks:
    def __init__(self, Problem problem, double least_scale):
        self.problem, self.least_scale = problem, least_scale
        self.highest, self.lowest, self.step_length = -INFINITY, INFINITY, INFINITY
        self.curvature = problem.arena.doubles(problem.n)
        if problem.curved:
            self.change = problem.arena.doubles(problem.n)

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

        `gain` is what is still expected. Where f is about zero, the fall counts up to `largest`.
        """
        cdef double size = fabs(point.f), fall = self.highest - self.lowest + gain, bend = 0
        cdef int i
        if fall <= NO_FALL * size:
            for i in range(self.problem.n):
                bend = max(bend, self.curvature[i] * self.problem.variables.scale[i] ** 2)
            return max(min(size, bend or size), self.least_scale)
        largest = min(fall, largest)
        return max(min(size, fall, max(largest, T[31] * size)), T[40] * min(largest, 100), 1e-8 * largest, min(largest, T[2] * self.first_order), self.least_scale)

    cdef double observe(
        self, Point here, Point there, const double* multipliers, double scale, double negligible, bint moved
    ) noexcept:
        """Learn from two points' gradients, and return |s|'|y|. The test overlooks a `negligible` gain."""
        cdef Problem problem = self.problem
        cdef const double* before = here.g
        cdef const double* after = there.g
        cdef double* size = problem.variables.scale
        cdef double secant = 0, length = 0, step, change
        cdef int i, n = problem.n
        if problem.curved:
            for i in range(n):
                self.change[i] = there.g[i]
            add_rows(problem.m, n, -1, there.A, multipliers, self.change)
            add_rows(problem.m, n, 1, here.A, multipliers, self.change)
            after = self.change
        for i in range(n):
            step = fabs(there.x[i] - here.x[i])
            secant += step * fabs(after[i] - before[i])
            if step > length * size[i]:
                length = step / size[i]
        self.step_length = length
        if not 0 < secant < INFINITY:
            return 0
        cdef double overrated = T[32] * max(self.highest - self.lowest, fabs(there.f), scale) if secant > 1e-3 * scale else INFINITY
        cdef double keep = MEMORY / (1 + secant / scale) if moved else 1
        cdef double weight = min(min(1, scale / secant) / secant, T[3] * T[3] / negligible)
        for i in range(n):
            change = after[i] - before[i]
            self.curvature[i] = max(keep * self.curvature[i], weight * change * change)
            if self.curvature[i] * size[i] * size[i] > overrated:
                size[i] = sqrt(overrated / self.curvature[i])
        return secant

    cdef void forget(self) noexcept:
        clear(self.problem.n, self.curvature)
