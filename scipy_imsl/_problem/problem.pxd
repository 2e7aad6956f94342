cimport cython

from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._kernels.memory cimport Arena


cdef class Point:
    cdef double* x
    cdef double f
    cdef double* g
    cdef double* c  # the rows' values
    cdef double* A  # the rows' gradients
    cdef Arena arena


@cython.final
cdef class Problem:
    cdef readonly int n, m
    cdef readonly Variables variables
    cdef readonly Smooth objective
    cdef readonly list curved
    cdef list parts
    cdef double* lower  # of the m rows, then of the n variables
    cdef double* upper
    cdef int* is_linear
    cdef double* matrix
    cdef object matrix_owner
    cdef Arena arena

    cdef Point new_point(self)
    cdef int evaluate_rows(self, Point point) except -1
    cdef int evaluate_objective(self, Point point) except -1
    cdef int derive_rows(self, Point point) except -1
    cdef int derive_objective(self, Point point) except -1
    cdef int require_finite_rows(self, Point point) except -1
    cdef double row_terms(self, Point point, int j, const double* size) noexcept

    cdef inline double excess(self, int j, double value) noexcept nogil:
        """How far a value of constraint j lies above (positive) or below (negative) its limits."""
        return value - self.upper[j] if value > self.upper[j] else min(value - self.lower[j], 0)
