cimport cython
from libc.stdint cimport uint64_t

from scipy_imsl._kernels.markowitz cimport Elimination
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.sparse_lines cimport Lines, Vector


cdef struct Ordering:
    # order[k] is the k-th pivot row, or m where an update has left a gap; rank is its inverse.
    int length
    int* order
    int* rank
    uint64_t* pending


cdef class Factors:
    cdef Arena arena
    cdef Lines matrix
    cdef int m, updates
    cdef double size
    cdef double negligible  # solves drop smaller values

    cdef int factor(self, int* basic) except -1 nogil
    cdef void solve(self, Vector* v, bint entering) noexcept nogil
    cdef void solve_transposed(self, Vector* v, bint leaving) noexcept nogil
    cdef int replace(self, int p, const Vector* column) except -1 nogil
    cdef bint is_stale(self) noexcept nogil


@cython.final
cdef class SparseFactors(Factors):
    cdef Elimination elimination
    cdef Lines lower, upper, lower_rows, upper_rows, etas
    cdef Ordering lower_order, upper_order
    cdef Vector spike, eliminator
    cdef double drag, growth, setup_work
    cdef double* reciprocal
    cdef int* eta_row
    cdef int* placed


@cython.final
cdef class DenseFactors(Factors):
    cdef double* inverse
    cdef double* work
    cdef int* swaps
