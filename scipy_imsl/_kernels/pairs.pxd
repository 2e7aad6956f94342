cimport cython

from scipy_imsl._kernels.memory cimport Arena


cdef struct Pair:
    float* step
    float* change  # of the gradient
    double step_unit, change_unit  # what a stored 1 stands for
    double curvature  # s'y of the stored numbers, in the user's units
    double first_curvature  # before any variable was struck out
    double weight  # of the change, in the recursion


@cython.final
cdef class Pairs:
    cdef readonly int n, capacity, count
    cdef Pair* pairs  # the oldest first
    cdef list blocks
    cdef Arena arena

    cdef int add(self, const double* step, const double* change) except -1
    cdef void strike_out(self, const int* variables, int count) noexcept nogil
    cdef void solve(self, double factor, const double* diagonal, double* v) noexcept nogil
    cdef void _remove(self, int k) noexcept nogil
