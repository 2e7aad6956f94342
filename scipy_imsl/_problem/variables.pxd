cimport cython

from scipy_imsl._kernels.memory cimport Arena


@cython.final
cdef class Variables:
    cdef readonly int n
    cdef readonly bint bounded, scale_given
    cdef double* start
    cdef double* lower
    cdef double* upper
    cdef double* scale
    cdef Arena arena

    cdef void clip(self, double* x) noexcept nogil
    cdef void move(self, const double* x, double alpha, const double* direction, double* out) noexcept nogil
    cdef double length(self, const double* v) noexcept nogil
    cdef void turn_inward(self, const double* x, double* v) noexcept nogil
    cdef void scattered_step(self, const double* x, double length, int seed, double* v) noexcept nogil

    cdef inline bint is_fixed(self, int i) noexcept nogil:
        return self.lower[i] == self.upper[i]


cdef double scatter(int index, int seed) noexcept nogil
cdef void open_limits(int count, double* lower, double* upper) noexcept nogil
