cimport cython

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._problem.smooth cimport Care, Smooth
from scipy_imsl._problem.variables cimport Variables


@cython.final
cdef class Point:
    cdef double* x
    cdef double f
    cdef double* g
    cdef double* c  # the rows' values
    cdef double* A  # the rows' gradients
    cdef double f_error  # to expect in f, from rounding or noise
    cdef double* c_error
    cdef bint noisy  # whether those errors are more than rounding in double precision
    cdef long call  # of the objective that gave f
    cdef Arena arena


@cython.final
cdef class Problem:
    cdef readonly int n, m
    cdef readonly Variables variables
    cdef readonly Smooth objective
    cdef readonly list curved
    cdef list parts  # the objective and the curved rows
    cdef bint differenced, supplied  # whether any derivative is
    cdef double* lower  # of the rows
    cdef double* upper
    cdef double* first_values  # of the rows, at the start
    cdef double* accepted  # violation of rows that conflict only by errors in their data
    cdef bint widened  # whether any is
    cdef int* is_linear
    cdef double* matrix
    cdef object matrix_owner
    cdef public long max_trials  # calls of the objective, apart from those for differences
    cdef Arena arena

    cdef Point new_point(self)
    cdef void assign(self, Point target, Point source) noexcept
    cdef int evaluate(self, Point point) except -1
    cdef int probe(self, Point point) except -1
    cdef int evaluate_objective(self, Point point) except -1
    cdef int evaluate_rows(self, Point point) except -1
    cdef int revisit(self, Point point) except -1
    cdef int derive(self, Point point) except -1
    cdef int derive_with_steps(self, Point point, const double* steps) except -1
    cdef int _call_derivatives(self, Point point) except -1
    cdef int derive_rows(self, Point point) except -1
    cdef int difference(self, Point point, Care care) except -1
    cdef void estimate_errors(self, Point point) noexcept
    cdef int require_finite(self, Point point) except -1
    cdef double shortest_step(self, const double* direction) noexcept
    cdef double row_terms(self, Point point, int j, const double* size) noexcept

    cdef inline double* values_of(self, Smooth part, Point point) noexcept:
        return &point.f if part is self.objective else point.c + part.first_row

    cdef inline double* rows_of(self, Smooth part, Point point) noexcept:
        return point.g if part is self.objective else point.A + <Py_ssize_t> part.first_row * self.n

    cdef inline double excess(self, int j, double value) noexcept nogil:
        """How far a value of row j lies above (positive) or below (negative) its limits."""
        return value - self.upper[j] if value > self.upper[j] else min(value - self.lower[j], 0)
