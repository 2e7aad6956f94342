cimport cython

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.minimum_degree cimport Forecast
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._kernels.supernodes cimport Supernodes


ctypedef int (*Watch)(void* context) except -1 nogil  # returns whether to stop


@cython.final
cdef class SparseLDL:
    cdef Arena arena
    cdef Lines graph
    cdef Supernodes pattern
    cdef int size, positive
    cdef int* order
    cdef Forecast forecast
    cdef int repairs  # pivots of the last factorisation that were lost in rounding, or of the wrong sign
    cdef Watch watch  # NULL, or called with `context` every few milliseconds
    cdef void* context

    cdef double* blocks
    cdef double* pivots
    cdef double* reciprocals
    cdef double* terms  # the moduli of all that was summed into each pivot
    cdef int given  # entries of the matrix below the diagonal
    cdef int* given_place
    cdef double* given_value

    cdef double* permuted
    cdef double* product
    cdef double* weighted
    cdef int* position
    cdef int* waiting
    cdef int* behind
    cdef int* cursor

    cdef int choose_order(self, Lines graph, int positive, const int* first) except -1
    cdef int prepare(self) except -1
    cdef bint factor(self, const double* diagonal) except -1 nogil
    cdef void solve(self, const double* b, double* x) noexcept nogil

    cdef double accept_pivot(self, int j, double pivot) noexcept nogil
    cdef void factor_thin(self) noexcept nogil
    cdef double collect_updates(self, int s) noexcept nogil
    cdef double update(self, int s, int source) noexcept nogil
    cdef void factor_block(self, int s) noexcept nogil
    cdef void enqueue(self, int s) noexcept nogil
    cdef void forward(self, double* x) noexcept nogil
    cdef void backward(self, double* x) noexcept nogil
