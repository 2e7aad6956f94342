"""What the parts of the SQP share: the iterate, the Hessian, the scales and the penalty weights."""

from libc.math cimport fabs

from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._kernels.hessian_factor cimport HessianFactor
from scipy_imsl._solvers.constrained cimport ConstrainedMinimizer

cdef double LARGEST_VIOLATION = 1  # scaled: the feasible set is then about as far away as x is large
cdef double SCALE_MEMORY = 0.5  # a row's scale falls by at most this factor an iteration


cdef class State(ConstrainedMinimizer):
    def __init__(self, Problem problem, settings, sqp_settings):
        ConstrainedMinimizer.__init__(self, problem, settings)
        cdef int m = self.m, n = self.n
        self.hessian = HessianFactor(n)
        self.extent, self.work = self.arena.doubles(n), self.arena.doubles(n)
        self.row_scale, self.weights = self.arena.doubles(m), self.arena.doubles(m)
        self.linear_values = self.arena.doubles(m)
        self.sides, self.members = self.arena.ints(m + n), self.arena.ints(m + n)
        self.trace = sqp_settings.trace
        self.user_units = sqp_settings.largest_violation is not None
        self.largest_violation = sqp_settings.largest_violation if self.user_units else LARGEST_VIOLATION
        if sqp_settings.keep_feasible is not None:
            self.guarded = self.arena.copy_of(sqp_settings.keep_feasible, m)

    cdef void rescale(self) noexcept:
        """Bring the scales of the variables and the rows up to date."""
        cdef int i, j
        cdef double terms
        for i in range(self.n):
            self.extent[i] = max(fabs(self.here.x[i]), self.metric[i], self.judge.size[i])
        for j in range(self.m):
            terms = max(self.problem.row_terms(self.here, j, self.extent), SCALE_MEMORY * self.row_scale[j])
            terms = terms or fabs(self.problem.excess(j, self.here.c[j]))
            self.row_scale[j] = terms or fabs(self.here.c[j]) or 1

    cdef double scaled_violation(self, const double* values) noexcept:
        """The sum of the rows' violations, each in its own scale."""
        cdef double total = 0
        cdef int j
        for j in range(self.m):
            total += fabs(self.problem.excess(j, values[j])) / self.row_scale[j]
        return total

    cdef double violation(self, const double* values) noexcept:
        """The sum of the violations in the units of `largest_violation`."""
        cdef double total = 0
        cdef int j
        if not self.user_units:
            return self.scaled_violation(values)
        for j in range(self.m):
            total += fabs(self.problem.excess(j, values[j]))
        return total

    cdef double relative_length(self, const double* v) noexcept:
        cdef double length = 0
        cdef int i
        for i in range(self.n):
            length = max(length, fabs(v[i]) / self.extent[i])
        return length

    cdef bint guards_hold(self, Point point) noexcept:
        """Linear rows are kept to rounding, curved ones exactly."""
        cdef int j
        if self.guarded != NULL:
            for j in range(self.m):
                if self.guarded[j] and fabs(self.problem.excess(j, point.c[j])) > (
                    1e-14 * self.row_scale[j] if self.problem.is_linear[j] else 0
                ):
                    return False
        return True
