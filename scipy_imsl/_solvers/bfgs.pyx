"""BFGS on a Cholesky factor: Dennis and Schnabel (1983), appendix A.

Each iteration solves B d = -g, searches along d, and updates the factor of B, all in O(n^2).

Departures from the book:

- The search also asks for Wolfe's curvature condition, so that no update has to be skipped.
- The first B follows the scales of the variables and the size of the gradient, and B is softened whenever
  a step shows less curvature than it models.
- The update also honours the last few secant equations, where they agree: see `secants`.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from scipy_imsl._kernels.dense cimport dot, scale
from scipy_imsl._kernels.hessian_factor cimport HessianFactor
from scipy_imsl._problem.problem cimport Problem
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._solvers.line_search cimport LineSearch
from scipy_imsl._solvers.quasi_newton cimport Updates
from scipy_imsl._solvers.secants cimport Secants
from scipy_imsl._solvers.solver cimport Solver

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status

cdef int MAXIMAL_STEPS = 5  # in a row, of length max_step, show an unbounded problem: IMSL's rule
cdef double TINY_STEP = 1e-10  # in scales: failing after such a step is false convergence


@cython.final
cdef class BFGS(Solver):
    cdef HessianFactor hessian
    cdef LineSearch line
    cdef Updates updates
    cdef object settings
    cdef double max_step
    cdef int maximal_steps
    cdef bint has_model

    def __init__(self, Problem problem, settings):
        Solver.__init__(self, problem)
        self.hessian, self.updates = HessianFactor(self.n), Updates(self)
        self.line = LineSearch(problem, settings)
        self.settings, self.max_step = settings, settings.max_step

    cdef int start(self) except -1:
        cdef double floor = self.settings.first_hessian_floor
        cdef int i
        self.evaluate_start()
        self.restart(NULL)
        if self.settings.first_factor is not None:
            self.hessian.load(self.settings.first_factor)
            self.updates.count = 1
        elif floor > 0:
            floor = max(fabs(self.here.f), floor)
            for i in range(self.n):
                self.updates.diagonal[i] = floor / self.problem.variables.scale[i] ** 2
            self.hessian.reset(self.updates.diagonal)
            self.updates.count = 1
        return 0

    cdef int propose(self) except -1:
        self.hessian.solve(self.here.g, self.direction)
        scale(self.n, -1, self.direction)
        self.gain = -dot(self.n, self.here.g, self.direction)
        assert not self.gain < 0, "B is definite, so its direction leads downhill"
        return self.gain < INFINITY

    cdef int search(self) except -1:
        cdef double limit = self.step_limit()
        if not self.line.search(self, limit):
            return False
        self.maximal_steps = self.maximal_steps + 1 if self.line.alpha >= limit else 0
        if self.maximal_steps == MAXIMAL_STEPS:
            detail = "Five steps in a row had the length max_step; raise it if the minimum lies farther."
            self.end(Status.UNBOUNDED, Condition.IMSL_UNBOUNDED, detail)
        return True

    cdef int accept(self) except -1:
        cdef Updates updates = self.updates
        cdef Secants secants = updates.secants
        cdef int k
        updates.take_step(self)
        cdef double curvature = updates.end_curvature(self)
        cdef double modelled = self.hessian.multiply(updates.step, NULL)
        if not (0 < curvature < INFINITY and modelled > 0):
            return 0
        cdef double factor = updates.sizing(curvature, modelled)
        with nogil:
            if factor != 1:
                self.hessian.rescale(factor)
            for k in reversed(range(secants.add(updates.step, updates.change))):
                self.hessian.update(secants.step(k), secants.change(k))
        return 0

    cdef int restart(self, const double* curvature) except -1:
        self.updates.reset(self, curvature)
        self.hessian.reset(self.updates.diagonal)
        self.has_model = True
        return 0

    cdef double step_limit(self) noexcept:
        """The multiple of the direction that has the length `max_step`."""
        cdef Variables variables = self.problem.variables
        cdef double squares = 0
        cdef int i
        if self.max_step == INFINITY:
            return INFINITY
        for i in range(self.n):
            squares += (self.direction[i] / (variables.scale[i] if variables.scale_given else 1)) ** 2
        return self.max_step / sqrt(squares)

    cdef object diagnosis(self):
        if self.line.met_wall:
            return Condition.IMSL_BAD_OBJ_EVAL
        if 0 < self.problem.variables.length(self.updates.step) < TINY_STEP:
            return Condition.IMSL_FALSE_CONVERGENCE
        return Condition.IMSL_NO_FURTHER_PROGRESS

    cdef int complete(self, object outcome) except -1:
        if not self.has_model:  # a budget ended the run before the first gradient
            self.restart(NULL)
        outcome.inverse_hessian = self.hessian.inverse()
        return 0
