"""What the quasi-Newton updates share: the first matrix, the secant pair, and the sizing of B."""

cimport cython
from libc.math cimport fabs

from scipy_imsl._kernels.dense cimport add_rows, clamp, dot, scale
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.scales cimport even_scales
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._solvers.secants cimport Secants
from scipy_imsl._solvers.solver cimport Solver

FLAT = 1e-8  # a step with this share of the modelled curvature shows none
cdef double FIRST_STEP = 2  # in scales; too long a step costs one trial, too short a one many updates
cdef double SOFTEST = 0.3, STIFFEST = 10  # the least and the largest factor by which one update scales B
cdef double MOST_SKEW = 2  # the factor by which the values may revise a step's curvature


cdef void first_diagonal(Solver solver, const double* curvature, double* diagonal) noexcept:
    """A diagonal B whose step is about as long as the scales, or shorter where curvature is known."""
    cdef Variables variables = solver.problem.variables
    cdef Point here = solver.here
    cdef double slope = 0, length = 1
    cdef int i
    even_scales(variables, diagonal)
    for i in range(solver.n):
        length = max(length, variables.scale[i] / diagonal[i])
        if here.x[i] != (variables.lower[i] if here.g[i] > 0 else variables.upper[i]):
            slope = max(slope, fabs(here.g[i]) * diagonal[i])
    slope = slope / (FIRST_STEP * length) or fabs(here.f) or 1
    for i in range(solver.n):
        diagonal[i] = slope / diagonal[i] / diagonal[i]
        if curvature != NULL:
            diagonal[i] = max(curvature[i], fabs(here.g[i]) / variables.scale[i]) or diagonal[i]
        diagonal[i] = clamp(diagonal[i], 1e-300, 1e300)


@cython.final
cdef class Updates:
    def __init__(self, Solver solver):
        self.secants = Secants(solver.n)
        self.step, self.change = solver.arena.doubles(solver.n), solver.arena.doubles(solver.n)
        self.diagonal = solver.arena.doubles(solver.n)
        if solver.problem.differenced:
            self.last_error = solver.arena.doubles(solver.n)

    cdef void reset(self, Solver solver, const double* curvature) noexcept:
        """Forget the secants, and set the `diagonal` to start from."""
        first_diagonal(solver, curvature, self.diagonal)
        self.count, self.secants.stored = curvature != NULL, 0

    cdef void take_step(self, Solver solver) noexcept:
        """Move the solver to `there`, and keep the `step` and the `change` of the Lagrangian's gradient."""
        cdef Problem problem = solver.problem
        cdef Point before = solver.here, after = solver.there
        cdef int i, n = solver.n
        solver.here, solver.there = after, before
        for i in range(n):
            self.step[i], self.change[i] = after.x[i] - before.x[i], after.g[i] - before.g[i]
        if problem.curved:
            add_rows(solver.m, n, -1, after.A, solver.multipliers, self.change)
            add_rows(solver.m, n, 1, before.A, solver.multipliers, self.change)

    cdef double end_curvature(self, Solver solver) noexcept:
        """Scale the `change` to the curvature near the end of the step, and return that.

        The gradients alone give the mean over the step. With the values they fix a cubic (Biggs, 1971),
        whose curvature is taken at 5/6 of the way.
        """
        cdef Differences differences = solver.problem.objective.differences
        cdef int i, n = solver.n
        cdef double mean = dot(n, self.step, self.change), error = solver.here.f_error
        for i in range(0 if differences is None else n):
            error += fabs(self.step[i]) * max(differences.error[i], self.last_error[i])
            self.last_error[i] = differences.error[i]
        if not solver.here.noisy and not mean > 3 * VISIBLE * (error - solver.here.f_error):
            return min(mean, 0)  # the errors of the last differences would spoil `hess_inv`
        if not mean > VISIBLE * CLEAR * error:
            return mean
        cdef double slopes = dot(n, solver.there.g, self.step) + dot(n, solver.here.g, self.step)
        cdef double skew = (slopes - 2 * (solver.here.f - solver.there.f)) / mean
        cdef double factor = clamp(1 + 2 * skew, 1 / MOST_SKEW, MOST_SKEW)
        scale(n, factor, self.change)
        return factor * mean

    cdef double sizing(self, double curvature, double modelled) noexcept:
        """By how much to scale B before an update, given the true and the modelled curvature of the step.

        BFGS soon repairs a model that is too flat but is slow with one that is too stiff (Powell, 1986),
        so B is mostly softened (Al-Baali, 1998). It is stiffened only while the steps span less than a tenth
        of the space: all the rest would have to be repaired one direction at a time.
        """
        self.count += 1
        if self.count == 1:
            return curvature / modelled
        return clamp(curvature / modelled, SOFTEST, STIFFEST if 10 * self.count < self.secants.n else 1)
