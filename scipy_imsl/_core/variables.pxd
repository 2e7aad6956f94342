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

    cdef void clip(self, double* x) noexcept nogil
    cdef void inward_direction(self, const double* x, double length, int seed, double* v) noexcept nogil

    cdef inline double size(self, int i, const double* x) noexcept nogil:
        return max(fabs(x[i]), self.typical[i])

    cdef inline bint is_fixed(self, int i) noexcept nogil:
        return self.lower[i] == self.upper[i]


cdef double scatter(int index, int seed) noexcept nogil
