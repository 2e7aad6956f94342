cimport cython
from libc.math cimport fabs

from scipy_imsl._kernels.memory cimport Arena


@cython.final
cdef class Variables:
    cdef readonly int n
    cdef readonly bint bounded, sizes_given
    cdef double* start
    cdef double* lower
    cdef double* upper
    cdef double* typical
    cdef int* guessed
    cdef Arena arena

    cdef bint starts_tiny(self, int i) noexcept nogil
    cdef void clip(self, double* x) noexcept nogil
    cdef void inward_direction(self, const double* x, double length, int seed, double* v) noexcept nogil

    cdef inline double size(self, int i, const double* x) noexcept nogil:
        return max(fabs(x[i]), self.typical[i])

    cdef inline double size_at_zero(self, int i) noexcept nogil:
        """The size to guess for a variable whose start shows none."""
        return 1 if self.is_fixed(i) else min(1, max(-self.lower[i], self.upper[i]))

    cdef inline bint is_fixed(self, int i) noexcept nogil:
        return self.lower[i] == self.upper[i]


cdef double scatter(int index, int seed) noexcept nogil
