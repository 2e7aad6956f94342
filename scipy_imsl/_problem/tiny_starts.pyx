"""Tells a start that is tiny because of its units from one that stands for zero.

People start at 1e-12 to stay off a bound, and earlier solves leave 1e-17 where they mean 0. Such a value
shows a variable's size only if the variable matters at that size: if it moves some function noticeably
beside that function's other terms, or bends the objective. Otherwise it is sized like a start of zero.

The rows are weighed first, since the objective may not be called until they hold.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, floor, isfinite, log10

from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._kernels.dense cimport copy

cdef double NOTICEABLE = 1e-4  # the share of the other terms that a variable's own must reach
cdef double HOMOGENEOUS = 1e-3  # other terms below this share of the tiny ones say nothing about sizes
cdef double SHRUNK = 1e-6  # what is left of them where the other terms are measured: log(0) must not occur
cdef double BENT = 1e-3  # of its slope, the change of slope over a variable's size
cdef double PROBE = 1e-3  # relative; it leaves any row that the variable does not matter in by under 1e-7
cdef double ROUNDING = 100 * DBL_EPSILON / PROBE ** 2  # of a second difference over that step
cdef int DECADES = 3  # starts this alike are probed together, so that the cost does not grow with n


@cython.final
cdef class TinyStarts:
    def __init__(self, Problem problem):
        cdef int i
        self.problem, self.suspect = problem, problem.arena.ints(problem.n)
        for i in range(problem.n):
            self.suspect[i] = problem.variables.starts_tiny(i)
            self.count += self.suspect[i]

    cdef int weigh_rows(self, Point point, Point bare) except -1:
        """Size like zeros, for now, the tiny starts that matter in no row. The rows must be derived."""
        cdef Problem problem = self.problem
        cdef int i, j, n = problem.n
        if self.count == 0:
            return 0
        cdef int* tiny = problem.arena.ints(n)
        for i in range(n):
            tiny[i], bare.x[i] = self.suspect[i], point.x[i] * (SHRUNK if self.suspect[i] else 1)
        problem.variables.clip(bare.x)
        if not (problem.evaluate_rows(bare) and problem.derive_rows(bare)):
            self.count = 0
            return 0
        for j in range(problem.m):
            self._clear_those_that_matter(point, bare, j, tiny)
        for i in range(n):
            if self.suspect[i]:
                self._resize(i, True)
        return self._refresh_rows(point) if self.count else 0

    cdef void _clear_those_that_matter(self, Point point, Point bare, int j, const int* tiny) noexcept:
        cdef Problem problem = self.problem
        cdef Py_ssize_t i, n = problem.n
        cdef double own = 0, others = 0, rest = bare.c[j]
        for i in range(n):
            if tiny[i]:
                own += fabs(point.A[j * n + i] * point.x[i])
                rest -= bare.A[j * n + i] * bare.x[i]
            else:
                others += fabs(bare.A[j * n + i] * bare.x[i])
        others = max(others, min(fabs(rest - problem.lower[j]), fabs(rest - problem.upper[j])))
        for i in range(n if others > HOMOGENEOUS * own else 0):
            if self.suspect[i] and fabs(point.A[j * n + i] * point.x[i]) > NOTICEABLE * others:
                self.suspect[i] = False
                self.count -= 1

    cdef int weigh_objective(self, Point point, Point spare) except -1:
        """Settle the sizes at the first point with a value, at two calls for each group of like starts."""
        cdef const double* start = self.problem.variables.start
        cdef double slope, bend, others = point.f, own = 0
        cdef bint matters, changed = False
        cdef int i
        if self.count == 0:
            return 0
        self.count, groups = 0, {}
        for i in range(self.problem.n):
            if self.suspect[i] and fabs(point.x[i]) <= 2 * fabs(start[i]):
                groups.setdefault(floor(log10(fabs(start[i])) / DECADES), []).append(i)
            elif self.suspect[i]:
                self._resize(i, True)
        responses = [self._response(point, spare, group) for group in groups.values()]
        for slope, _bend in responses:
            own, others = own + fabs(slope), others - slope
        others = fabs(others)
        for group, (slope, bend) in zip(groups.values(), responses, strict=True):
            matters = others > HOMOGENEOUS * own and fabs(slope) > NOTICEABLE * others
            matters |= fabs(bend) > max(ROUNDING * fabs(point.f), BENT * fabs(slope))
            changed |= matters
            for i in group:
                self._resize(i, not matters)
        return self._refresh_rows(point) if changed else 0

    cdef tuple _response(self, Point point, Point spare, list group):
        """The first and second derivatives of f as these variables grow in proportion."""
        cdef Problem problem = self.problem
        cdef double[2] change
        cdef int i, k
        copy(problem.n, point.x, spare.x)
        for k in range(2):
            for i in group:
                spare.x[i] += PROBE * point.x[i]
            problem.variables.clip(spare.x)
            problem.objective.function.difference_calls += 1
            problem.evaluate_objective(spare)
            change[k] = spare.f - point.f
        if not isfinite(change[0] + change[1]):
            return 0.0, float("inf")
        return (2 * change[0] - 0.5 * change[1]) / PROBE, (change[1] - 2 * change[0]) / PROBE ** 2

    cdef int _resize(self, int i, bint as_zero) except -1:
        cdef Variables variables = self.problem.variables
        cdef Smooth part
        if not (as_zero and variables.guessed[i]):  # else the rows may have suggested a better guess
            variables.typical[i] = variables.size_at_zero(i) if as_zero else fabs(variables.start[i])
        variables.guessed[i] = as_zero
        for part in self.problem.parts:
            if part.derivative is None:
                part.differences.length[i] = variables.size_at_zero(i) if as_zero else variables.typical[i]
                part.differences.fitted_step[i] = 0
        return 0

    cdef int _refresh_rows(self, Point point) except -1:
        """Differenced rows depend on the sizes."""
        cdef Smooth part
        for part in self.problem.curved:
            if part.derivative is None:
                return self.problem.require_finite_rows(point)
        return 0
