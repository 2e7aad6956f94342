"""Gathers the evidence on a point of a `Problem` for the certificate's test. It calls no function."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from scipy_imsl._certify.criterion cimport Verdict
from scipy_imsl._certify.multipliers cimport least_multipliers
from scipy_imsl._certify.yardsticks cimport Yardsticks
from scipy_imsl._kernels.dense cimport axpy, clear
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport Smooth

from scipy_imsl._core.certificate import TOLERANCE


@cython.final
cdef class Examiner:
    def __init__(self, Problem problem, settings):
        self.problem, self.verdict = problem, Verdict(problem.variables, problem.m)
        self.yardsticks = Yardsticks(problem, settings.value_floor)
        self.evidence.curvature = self.yardsticks.curvature
        self.evidence.precision = max(settings.gradient_precision, DBL_EPSILON)
        self.evidence.lower, self.evidence.upper = problem.lower, problem.upper
        self.evidence.first_values, self.evidence.largest_scale = problem.first_values, INFINITY
        self.evidence.largest_violation = settings.violation_limit
        self.step = problem.arena.doubles(problem.n)
        if problem.m:
            self.multipliers = problem.arena.doubles(problem.m)
        if problem.differenced:
            self.gradient_error = problem.arena.doubles(problem.n)

    cdef double noise(self, Point point, const double* multipliers) noexcept:
        """The error to expect in the Lagrangian's value."""
        cdef double noise = point.f_error
        cdef int j
        for j in range(self.problem.m):
            noise += fabs(multipliers[j]) * point.c_error[j]
        return noise

    cdef void _estimate_gradient_error(self, const double* multipliers) noexcept:
        """The error that differences leave in the Lagrangian's gradient."""
        cdef Smooth part
        cdef double weight
        cdef int j
        clear(self.problem.n, self.gradient_error)
        for part in self.problem.parts:
            if part.derivative is None:
                weight = part is self.problem.objective
                for j in range(0 if weight else part.function.m):
                    weight = max(weight, fabs(multipliers[part.first_row + j]) / (
                        part.function.weights[j] if part.function.weights != NULL else 1
                    ))
                axpy(self.problem.n, weight, part.differences.error, self.gradient_error)

    cdef void _locate(self, Point point, double tolerance) noexcept:
        self.evidence.tolerance, self.evidence.x, self.evidence.gradient = tolerance, point.x, point.g
        self.evidence.jacobian, self.evidence.values = point.A, point.c
        self.evidence.value_error = point.c_error

    cdef bint is_feasible(self, Point point, double tolerance) noexcept:
        self._locate(point, tolerance)
        return self.verdict.judge_rows(&self.evidence)

    cdef bint judge(
        self, Point point, const double* multipliers, double tolerance, double objective_scale, double noise
    ) noexcept:
        """The test with these multipliers. `noise` is that which may excuse a residual."""
        cdef Smooth part
        self._locate(point, tolerance)
        self.evidence.objective_scale, self.evidence.noise = objective_scale, noise
        self.evidence.multipliers, self.evidence.gradient_error = multipliers, self.gradient_error
        for part in self.problem.parts:
            if part.derivative is not None:
                self.evidence.precision = max(self.evidence.precision, part.derivative.precision)
        if self.problem.differenced:
            self._estimate_gradient_error(multipliers)
        return self.verdict.judge(&self.evidence)

    cdef int examine(
        self, Point point, const double* multipliers, double tolerance, double objective_scale, double noise
    ) except -1:
        """`judge` with the solver's multipliers and, if they fail at a feasible point, with the best ones.

        Errors of differences that exceed the allowance prove nothing, unless noise forbids smaller ones.
        """
        cdef bint holds = self.judge(point, multipliers, tolerance, objective_scale, noise)
        if not holds and self.problem.m and self.verdict.feasible:
            if least_multipliers(self.verdict, &self.evidence, self.multipliers):
                holds = self.judge(point, self.multipliers, tolerance, objective_scale, noise)
        self.resolved = not self.problem.differenced or self._is_resolved()
        return holds and self.resolved

    cdef bint _is_resolved(self) noexcept:
        cdef Verdict verdict = self.verdict
        cdef Smooth part, objective = self.problem.objective
        cdef const double* scale = self.problem.variables.scale
        cdef double tolerance = max(verdict.tolerance, TOLERANCE), widest = 0, noise = 0
        cdef double enough, curvature, length
        cdef bint fitted = True
        cdef int i
        for part in self.problem.parts:
            fitted &= part.derivative is not None or part.differences.fitted
        if fitted and self.evidence.noise > 0:
            return True
        for i in range(verdict.n):
            widest = max(widest, tolerance * fabs(self.evidence.gradient[i]) * scale[i])
        if objective.function.noise > 0 or objective.function.precision > DBL_EPSILON:  # the steps suit it
            noise = self.evidence.noise
        for i in range(verdict.n):
            curvature = verdict.curvature[i]
            if objective.differences is not None:
                curvature = min(objective.differences.assumed_curvature(i), CLEAR * curvature or INFINITY)
            enough = tolerance * sqrt(verdict.objective_scale * curvature) + widest / scale[i]
            length = 1 if CLEAR * scale[i] < 1 else scale[i]  # a start may be small by chance
            curvature = min(curvature or INFINITY, verdict.objective_scale / length ** 2)
            enough += 3 * VISIBLE * sqrt(noise * curvature)
            if objective.function.noise > 0 and self.evidence.gradient[i] == 0 and not fitted:
                if not self.problem.variables.is_fixed(i):  # the values may be rounded to fixed decimals
                    return False
            if self.gradient_error[i] > enough + fabs(verdict.multipliers[verdict.m + i]):
                return False
        return True
