cimport cython

from scipy_imsl._kernels.memory cimport Arena


cdef enum:
    ORDINARY = 10  # scales within this factor of one say nothing about the units


@cython.final
cdef class Variables:
    cdef readonly int n
    cdef readonly bint bounded, scale_given
    cdef bint mixed_units  # whether the scales differ so much that the variables cannot share a unit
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

    cdef inline double scale_at_zero(self, int i) noexcept nogil:
        return min(1, max(-self.lower[i], self.upper[i])) or 1

    cdef inline bint is_fixed(self, int i) noexcept nogil:
        return self.lower[i] == self.upper[i]


cdef double scatter(int index, int seed) noexcept nogil
cdef void open_limits(int count, double* lower, double* upper) noexcept nogil
