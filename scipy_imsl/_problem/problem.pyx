"""A minimisation problem with bounds and two-sided rows, its points, and the order of the user's calls.

Simulation codes run their model in the objective, and their other functions read what it left. So at each
point the order is: the objective, the rows, the gradient, the rows' Jacobians, and only then differences.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.limits cimport LONG_MAX
from libc.math cimport NAN, fabs, isfinite

from scipy_imsl._kernels.dense cimport all_finite, copy, multiply
from scipy_imsl._kernels.memory cimport checked_data, to_vector
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.margins cimport CLEAR
from scipy_imsl._problem.smooth cimport PLAIN, Care, Smooth
from scipy_imsl._problem.variables cimport Variables, open_limits

from scipy_imsl._problem.evaluation import BudgetSpent


@cython.final
cdef class Point:
    pass


@cython.final
cdef class Problem:
    """Minimise `objective` within the variables' bounds, subject to lower <= rows <= upper.

    `matrix` holds the linear rows, and zeros in the rows that the `curved` functions occupy.
    It is only read, so it may be the user's own. The methods that evaluate or derive return whether
    what they stored is finite.
    """

    def __init__(
        self, Variables variables, Smooth objective, matrix=None, lower=None, upper=None, list curved=None
    ):
        cdef int j, n = variables.n, m = 0 if matrix is None else len(matrix)
        cdef Smooth part
        self.n, self.m, self.variables, self.objective = n, m, variables, objective
        self.curved, self.max_trials = curved or [], LONG_MAX
        self.parts = [objective, *self.curved]
        self.arena = variables.arena
        for part in self.parts:
            self.differenced |= part.derivative is None
            self.supplied |= part.derivative is not None
        if m == 0:
            return
        self.matrix_owner, self.matrix = matrix, checked_data(matrix, <Py_ssize_t> m * n)
        self.lower, self.upper = self.arena.copy_of(lower, m), self.arena.copy_of(upper, m)
        self.is_linear, self.accepted = self.arena.ints(m), self.arena.doubles(m)
        self.first_values = self.arena.doubles(m)
        multiply(m, n, self.matrix, variables.start, self.first_values)
        open_limits(m, self.lower, self.upper)
        for j in range(m):
            self.is_linear[j] = True
        for part in self.curved:
            for j in range(part.first_row, part.first_row + part.function.m):
                self.is_linear[j] = False

    cdef Point new_point(self):
        """A point that is not yet placed or evaluated."""
        cdef Point point = Point.__new__(Point)
        point.arena, point.f, point.A, point.call = self.arena, NAN, self.matrix, -1
        point.x, point.g = self.arena.doubles(self.n), self.arena.doubles(self.n)
        if self.m:
            point.c, point.c_error = self.arena.doubles(self.m), self.arena.doubles(self.m)
        if self.curved:
            point.A = self.arena.copy_of(self.matrix_owner, <Py_ssize_t> self.m * self.n)
        return point

    cdef void assign(self, Point target, Point source) noexcept:
        target.f, target.f_error = source.f, source.f_error
        target.noisy, target.call = source.noisy, source.call
        copy(self.n, source.x, target.x)
        copy(self.n, source.g, target.g)
        if self.m:
            copy(self.m, source.c, target.c)
            copy(self.m, source.c_error, target.c_error)
        if self.curved:
            copy(<Py_ssize_t> self.m * self.n, source.A, target.A)

    cdef int evaluate(self, Point point) except -1:
        return self.evaluate_objective(point) and self.evaluate_rows(point)

    cdef int probe(self, Point point) except -1:
        """`evaluate` for a check. Where the gradient is differenced, the call counts as one for that."""
        self.objective.function.difference_calls += self.objective.derivative is None
        return self.evaluate(point)

    cdef int evaluate_objective(self, Point point) except -1:
        cdef Function function = self.objective.function
        if function.calls - function.difference_calls >= self.max_trials:
            raise BudgetSpent
        point.f, point.call = function.value(point.x), function.calls
        return isfinite(point.f) != 0

    cdef int evaluate_rows(self, Point point) except -1:
        """Alone, this is for linear rows and for points at which the user bars the objective."""
        cdef Smooth block
        if self.m:
            multiply(self.m, self.n, self.matrix, point.x, point.c)
        for block in self.curved:
            if not block.function.evaluate(point.x, point.c + block.first_row):
                return False
        return True

    cdef int revisit(self, Point point) except -1:
        """Call the objective at an evaluated point, unless its last call was there."""
        cdef Function function = self.objective.function
        if point.call != function.calls:
            function.difference_calls += self.objective.derivative is None
            function.peek(point.x)
            point.call = function.calls
        return 0

    cdef int derive(self, Point point) except -1:
        return self._call_derivatives(point) and self.difference(point, PLAIN)

    cdef int derive_with_steps(self, Point point, const double* steps) except -1:
        """`derive`, with forward differences of these steps."""
        cdef Smooth part
        if not self._call_derivatives(point):
            return False
        for part in self.parts:
            if part.derivative is None:
                rows = self.rows_of(part, point)
                if not part.with_steps(point.x, self.values_of(part, point), steps, rows):
                    return False
        self.estimate_errors(point)
        return True

    cdef int _call_derivatives(self, Point point) except -1:
        cdef Smooth part
        if self.supplied:
            self.revisit(point)
            for part in self.parts:
                if part.derivative is not None:
                    if not part.derivative.evaluate(point.x, self.rows_of(part, point)):
                        return False
        return True

    cdef int derive_rows(self, Point point) except -1:
        """For points at which the user bars the objective."""
        cdef Smooth block
        cdef double* rows
        for block in self.curved:
            rows = self.rows_of(block, point)
            if not (
                block.difference(point.x, point.c + block.first_row, rows, PLAIN)
                if block.derivative is None else block.derivative.evaluate(point.x, rows)
            ):
                return False
        self.estimate_errors(point)
        return True

    cdef int difference(self, Point point, Care care) except -1:
        """Form the derivatives that are not supplied, and bring the point's errors up to date."""
        cdef Smooth part
        if self.differenced:
            for part in self.parts:
                if part.derivative is None:
                    rows = self.rows_of(part, point)
                    if not part.difference(point.x, self.values_of(part, point), rows, care):
                        return False
        self.estimate_errors(point)
        return True

    cdef void estimate_errors(self, Point point) noexcept:
        cdef Function function = self.objective.function
        cdef Smooth block
        cdef double terms = 0, noise
        cdef int i, j
        for i in range(self.n):
            terms += fabs(point.g[i] * point.x[i])
        point.f_error = function.error(fabs(point.f), terms)
        point.noisy = function.is_noisy(fabs(point.f), terms)
        for j in range(self.m):
            point.c_error[j] = DBL_EPSILON * (self.row_terms(point, j, point.x) + fabs(point.c[j]))
        for block in self.curved:
            function = block.function
            for j in range(function.m):
                terms = point.c_error[block.first_row + j] / DBL_EPSILON
                noise = function.noise / function.weights[j] if function.weights != NULL else function.noise
                point.c_error[block.first_row + j] = max(function.precision * terms, noise)
            point.noisy |= function.precision > DBL_EPSILON

    cdef int require_finite(self, Point point) except -1:
        """Raise the error for a start at which a value or a derivative is not finite."""
        cdef Smooth part
        x0 = to_vector(point.x, self.n)
        if not isfinite(point.f):
            raise ValueError(f"fun must be finite at the starting point, got {point.f} at x0 = {x0}")
        if not all_finite(self.n, point.g):
            raise ValueError(
                "the gradient of fun must be finite at the starting point, "
                f"got {to_vector(point.g, self.n)} at x0 = {x0}"
            )
        for part in self.curved:
            if not all_finite(<Py_ssize_t> part.function.m * self.n, self.rows_of(part, point)):
                raise ValueError(
                    f"the Jacobian of {part.function.name} must be finite at the starting point, "
                    f"got NaN or inf at x0 = {x0}"
                )
        return 0

    cdef double shortest_step(self, const double* direction) noexcept:
        """The least multiple of a direction that forward differences can guide; 0 for better gradients."""
        cdef Differences differences = self.objective.differences
        return 0 if differences is None or differences.fitted else CLEAR * differences.resolution(direction)

    cdef double row_terms(self, Point point, int j, const double* size) noexcept:
        """By how much row j can change when each variable changes by its size."""
        cdef const double* normal = point.A + <Py_ssize_t> j * self.n
        cdef double total = 0
        cdef int i
        for i in range(self.n):
            total += fabs(normal[i] * size[i])
        return total
