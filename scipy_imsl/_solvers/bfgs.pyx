"""BFGS on a Cholesky factor: Dennis and Schnabel (1983), appendix A.

Each iteration solves B d = -g, searches along d, and updates the factor of B, all in O(n^2).

Departures from the book:

- The search also asks for Wolfe's curvature condition, so that no update has to be skipped.
- The first B follows the sizes of the variables and of the gradient, and B is softened whenever a step
  shows less curvature than it models.
- The update also honours the last few secant equations, where they agree: see `secants`.
- A small step or a failed search is no reason to claim success: see `minimizer`.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from scipy_imsl._problem.problem cimport Problem
from scipy_imsl._kernels.dense cimport scale
from scipy_imsl._kernels.hessian_factor cimport HessianFactor
from scipy_imsl._solvers.line_search cimport LineSearch
from scipy_imsl._solvers.minimizer cimport Minimizer

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status

cdef double LONGEST_TRIAL = 10  # relative to x: a first trial farther out mostly meets overflow
cdef double LONGEST_STEP = 1e6  # relative to x
cdef int MAXIMAL_STEPS = 5  # in a row, of length max_step, show an unbounded problem
cdef double FALSE_CONVERGENCE_STEP = 1e-10


@cython.final
cdef class BFGS(Minimizer):
    cdef HessianFactor hessian
    cdef LineSearch line
    cdef double max_step
    cdef int maximal_steps

    def __init__(self, Problem problem, settings):
        Minimizer.__init__(self, problem, settings)
        self.hessian = HessianFactor(problem.n)
        self.line = LineSearch(settings, problem.objective.derivative is None and problem.n > 2)
        self.max_step = settings.max_step

    cdef int begin(self) except -1:
        cdef int i
        cdef double floor = self.settings.first_hessian_floor
        self.restart()  # a budget may end the run before the gradient is known
        self.evaluate_start()
        self.restart()
        if self.settings.first_factor is not None:
            self.hessian.load(self.settings.first_factor)
            self.updates = 1
        elif floor > 0:
            for i in range(self.n):
                self.diagonal[i] = max(fabs(self.here.f), floor) / self.problem.variables.typical[i] ** 2
            self.hessian.reset(self.diagonal)
            self.updates = 1
        return 0

    cdef int iterate(self) except -1:
        if not self.check():
            return 0
        self.hessian.solve(self.here.g, self.direction)
        scale(self.n, -1, self.direction)
        cdef double length = self.scaled_length(self.direction), limit = self.step_limit()
        if not self.line.search(self, min(1, LONGEST_TRIAL / length), min(limit, LONGEST_STEP / length)):
            return self.stall()
        if self.accept_step():
            self.update_hessian()
        self.maximal_steps = self.maximal_steps + 1 if self.line.alpha >= limit else 0
        if self.maximal_steps == MAXIMAL_STEPS and self.status is None:
            self.detail = "Five steps in a row had the length max_step; raise it if the minimum lies farther."
            self.finish(Status.UNBOUNDED, Condition.IMSL_UNBOUNDED)
        return 0

    cdef double step_limit(self) noexcept:
        """The multiple of the direction that has the length `max_step`."""
        cdef double squares = 0
        cdef int i
        if self.max_step == INFINITY:
            return INFINITY
        for i in range(self.n):
            squares += (self.direction[i] / self.problem.variables.typical[i]) ** 2 if (
                self.problem.variables.sizes_given
            ) else self.direction[i] ** 2
        return self.max_step / sqrt(squares)

    cdef int update_hessian(self) except -1:
        cdef int k
        cdef double factor, curvature = self.end_curvature()
        cdef double modelled = self.hessian.multiply(self.step, NULL)
        if not (0 < curvature < INFINITY and modelled > 0):
            return 0
        factor = self.first_update_factor(curvature, modelled)
        with nogil:
            if factor != 1:
                self.hessian.rescale(factor)
            for k in reversed(range(self.secants.add(self.step, self.change))):
                self.hessian.update(self.secants.step(k), self.secants.change(k))
        return 0

    cdef int load_diagonal(self, const double* diagonal) except -1:
        self.hessian.reset(diagonal)
        return 0

    cdef int give_up(self) except -1:
        if self.line.met_nan:
            return self.finish(Status.STALLED, Condition.IMSL_BAD_OBJ_EVAL)
        if self.step_length < FALSE_CONVERGENCE_STEP:
            return self.finish(Status.STALLED, Condition.IMSL_FALSE_CONVERGENCE)
        return self.finish(Status.STALLED, Condition.IMSL_NO_FURTHER_PROGRESS)

    cdef int complete(self, object outcome) except -1:
        outcome.inverse_hessian = self.hessian.inverse()
        return 0
