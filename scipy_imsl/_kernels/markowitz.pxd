cimport cython

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.sparse_lines cimport Lines


cdef struct Buckets:
    # Lines in doubly linked lists, one list for each length.
    int* first
    int* next
    int* previous


@cython.final
cdef class Elimination:
    cdef Arena arena
    cdef int m, n, rank, stamp
    cdef double threshold, work
    cdef Py_ssize_t active_entries
    cdef Lines matrix, lower, upper, above, columns, rows
    cdef Buckets column_buckets, row_buckets
    cdef int* order
    cdef int* owner
    cdef int* column_count
    cdef int* row_count
    cdef int* stack
    cdef int* seen
    cdef double* pivot
    cdef double* column_top
    cdef double* multiplier

    cdef int factor(self, const int* basic) except -1 nogil
    cdef int load_pattern(self, const int* basic) except -1 nogil
    cdef int peel_singletons(self, const int* basic) except -1 nogil
    cdef int load_nucleus(self, const int* basic) except -1 nogil
    cdef int reduce_nucleus(self, int size) except -1 nogil
    cdef int choose_pivot(self, int* pivot_row) noexcept nogil
    cdef int eliminate(self, int r, int c) except -1 nogil
    cdef int update_column(self, int c, int r, double factor) except -1 nogil
    cdef void discard_column(self, int c) noexcept nogil
    cdef int finish_densely(self) except -1 nogil
    cdef int eliminate_block(self, double* block, int height, int width) except -1 nogil
    cdef void record(self, int r, int c, double pivot) noexcept nogil
