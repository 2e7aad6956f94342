cimport cython

from scipy_imsl._kernels.memory cimport Arena


@cython.final
cdef class Diagonal:
    cdef int n
    cdef double* learnt
    cdef double* entries  # `learnt`, or NULL for the identity
    cdef readonly double factor
    cdef double advantage  # of `learnt` over the identity: a running mean of the log of their misfits' ratio
    cdef bint is_guess, is_given
    cdef Arena arena

    cdef void reset(self, bint is_measured) noexcept
    cdef void revise(self, const double* s, const double* y, double curvature, int pairs) noexcept nogil

    cdef inline double entry(self, int i) noexcept nogil:
        return self.factor if self.entries == NULL else self.factor * self.entries[i]


cdef struct Groups:  # of `size` variables, `stride` apart; the size is 0 if there are none
    int size, stride


cdef Groups find_groups(int n, const double* gradient) noexcept nogil
cdef bint sums_vanish(Groups groups, int n, const double* gradient) noexcept nogil
cdef void centre(Groups groups, int n, double* step) noexcept nogil
