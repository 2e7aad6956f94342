from scipy_imsl._kernels.memory cimport Arena


cdef class Secants:
    cdef Arena arena
    cdef int n, capacity, stored
    cdef double* history  # steps and changes in turn, the newest first
    cdef double* conjugated  # likewise
    cdef double* curvature  # step'change of each conjugated pair

    cdef int add(self, const double* step, const double* change) noexcept nogil
    cdef double* step(self, int k) noexcept nogil
    cdef double* change(self, int k) noexcept nogil
    cdef bint _conjugate(self, int k) noexcept nogil
