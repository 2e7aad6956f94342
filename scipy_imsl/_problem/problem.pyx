"""A smooth minimisation problem with bounds and two-sided rows, and a point of it."""

cimport cython
from libc.math cimport NAN, fabs, isfinite

from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._kernels.dense cimport all_finite, copy, multiply
from scipy_imsl._kernels.memory cimport Arena, checked_data, to_vector


@cython.final
cdef class Point:
    pass


@cython.final
cdef class Problem:
    """Minimise `objective` within the variables' bounds, subject to lower <= rows <= upper.

    `matrix` holds the linear rows, and zeros in the rows that the `curved` functions occupy.
    It is only read, so it may be the user's own.
    """

    def __init__(
        self, Variables variables, Smooth objective, matrix=None, lower=None, upper=None, list curved=None
    ):
        cdef int j, n = variables.n, m = 0 if matrix is None else len(matrix)
        cdef Smooth block
        self.n, self.m, self.variables, self.objective = n, m, variables, objective
        self.curved = curved or []
        self.parts = [objective, *self.curved]
        self.arena = Arena.__new__(Arena)
        self.lower, self.upper = self.arena.doubles(m + n), self.arena.doubles(m + n)
        copy(n, variables.lower, self.lower + m)
        copy(n, variables.upper, self.upper + m)
        self.is_linear = self.arena.ints(m)
        if m == 0:
            return
        self.matrix_owner, self.matrix = matrix, checked_data(matrix, <Py_ssize_t> m * n)
        copy(m, checked_data(lower, m), self.lower)
        copy(m, checked_data(upper, m), self.upper)
        for j in range(m):
            self.is_linear[j] = True
        for block in self.curved:
            for j in range(block.first_row, block.first_row + block.function.m):
                self.is_linear[j] = False

    cdef Point new_point(self):
        """A point at the start, not yet evaluated."""
        cdef Point point = Point.__new__(Point)
        point.arena = self.arena
        point.x, point.g = self.arena.doubles(self.n), self.arena.doubles(self.n)
        point.c = self.arena.doubles(self.m)
        point.f, point.A = NAN, self.matrix
        copy(self.n, self.variables.start, point.x)
        if self.curved:
            point.A = self.arena.copy_of(self.matrix_owner, <Py_ssize_t> self.m * self.n)
        return point

    # Each of the next four returns whether what it stored is finite.

    cdef int evaluate_rows(self, Point point) except -1:
        cdef Smooth block
        if self.m:
            multiply(self.m, self.n, self.matrix, point.x, point.c)
        for block in self.curved:
            if not block.function.evaluate(point.x, point.c + block.first_row):
                return False
        return True

    cdef int evaluate_objective(self, Point point) except -1:
        point.f = self.objective.function.value(point.x)
        return isfinite(point.f) != 0

    cdef int derive_rows(self, Point point) except -1:
        cdef Smooth block
        cdef bint finite = True
        for block in self.curved:
            finite &= block.derive(
                point.x, point.c + block.first_row, point.A + <Py_ssize_t> block.first_row * self.n
            )
        return finite

    cdef int derive_objective(self, Point point) except -1:
        return self.objective.derive(point.x, &point.f, point.g)

    cdef int require_finite_rows(self, Point point) except -1:
        """Derive the rows at the start, where a derivative that is not finite is an error."""
        cdef Smooth block
        cdef Py_ssize_t n = self.n
        if not self.derive_rows(point):
            for block in self.curved:
                if not all_finite(block.function.m * n, point.A + block.first_row * n):
                    raise ValueError(
                        f"the Jacobian of {block.function.name} must be finite at the starting point, "
                        f"got NaN or inf at x0 = {to_vector(point.x, n)}"
                    )
        return 0

    cdef double row_terms(self, Point point, int j, const double* size) noexcept:
        """By how much row j changes when each variable changes by its size."""
        cdef const double* normal = point.A + <Py_ssize_t> j * self.n
        cdef double total = 0
        cdef int i
        for i in range(self.n):
            total += fabs(normal[i]) * size[i]
        return total
