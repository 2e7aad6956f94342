cimport numpy as cnp

from scipy_imsl._kernels.memory cimport Arena


cdef class HessianFactor:
    cdef readonly int n
    cdef double* U
    cdef double* work
    cdef Arena arena

    cdef void reset(self, const double* diagonal) noexcept nogil
    cdef void rescale(self, double factor) noexcept nogil
    cdef void solve(self, const double* b, double* x) noexcept nogil
    cdef double multiply(self, const double* p, double* product) noexcept nogil
    cdef void update(self, const double* step, const double* change) noexcept nogil
    cpdef cnp.ndarray inverse(self)


cdef cnp.ndarray square_of(int n, double* root)
