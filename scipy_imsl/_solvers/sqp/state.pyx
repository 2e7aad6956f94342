"""What the parts of the SQP share: the iterate, the Hessian, the scales and the penalty weights."""

from libc.math cimport NAN, fabs

from scipy_imsl._kernels.hessian_factor cimport HessianFactor
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.scales cimport even_scales
from scipy_imsl._solvers.polyhedron cimport Polyhedron
from scipy_imsl._solvers.quasi_newton cimport Updates
from scipy_imsl._solvers.solver cimport Solver

cdef double LARGEST_VIOLATION = 1  # scaled: the feasible set is then about one extent away
cdef double HOLDS = 1e-12  # a scaled violation that no step needs to remove


cdef class State(Solver):
    def __init__(self, Problem problem, sqp_settings):
        Solver.__init__(self, problem)
        cdef int m = self.m, n = self.n
        self.polyhedron = Polyhedron(problem, self.here)
        self.hessian, self.updates = HessianFactor(n), Updates(self)
        self.kernel, self.low, self.high = self.polyhedron.kernel, self.polyhedron.low, self.polyhedron.high
        self.more_work = self.polyhedron.more_work
        self.extent, self.work = self.arena.doubles(n), self.arena.doubles(n)
        self.row_scale, self.weights = self.arena.doubles(m), self.arena.doubles(m)
        self.linear_values = self.arena.doubles(m)
        self.sides, self.members = self.arena.ints(m + n), self.arena.ints(m + n)
        self.trace, self.is_constrained = sqp_settings.trace, True
        self.user_units = sqp_settings.largest_violation is not None
        self.largest_violation = sqp_settings.largest_violation if self.user_units else LARGEST_VIOLATION
        if sqp_settings.keep_feasible is not None:
            self.guarded = self.arena.copy_of(sqp_settings.keep_feasible, m)
        self.barred = self.user_units or self.guarded != NULL

    cdef void rescale(self) noexcept:
        """Bring the scales of the variables and the rows up to date."""
        cdef int i, j
        cdef double terms
        even_scales(self.problem.variables, self.extent)
        for i in range(self.n):
            self.extent[i] = max(self.extent[i], self.problem.variables.scale[i])
        for j in range(self.m):
            terms = self.problem.row_terms(self.here, j, self.extent)
            terms = terms or fabs(self.problem.excess(j, self.here.c[j]))
            self.row_scale[j] = terms or fabs(self.here.c[j]) or 1

    cdef void hessian_times(self, const double* v, double* out) noexcept:
        if self.kernel_current:
            self.kernel.hessian_times(v, out)
        else:
            self.hessian.multiply(v, out)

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
                    1e-14 * self.row_scale[j] + self.polyhedron.errors[j] if self.problem.is_linear[j] else 0
                ):
                    return False
        return True

    cdef bint rows_hold(self, Point point) noexcept:
        cdef int j
        for j in range(self.m):
            if fabs(self.problem.excess(j, point.c[j])) > HOLDS * self.row_scale[j] + 4 * point.c_error[j]:
                return False
        return True

    cdef int rows_at(self, Point point) except -1:
        """Evaluate the rows, after the objective unless that is barred or no row is a function."""
        point.f = NAN
        if self.problem.curved and not self.barred:
            self.problem.evaluate_objective(point)
        return self.problem.evaluate_rows(point)

    cdef int jacobians_at(self, Point point) except -1:
        """Likewise derive them."""
        cdef Problem problem = self.problem
        if problem.curved and problem.supplied and not self.barred:
            problem.revisit(point)
            if problem.objective.derivative is not None:
                problem.objective.derivative.evaluate(point.x, point.g)
        return problem.derive_rows(point)
