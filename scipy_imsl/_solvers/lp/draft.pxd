cimport cython

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._solvers.lp.program cimport Program


cdef struct Entry:
    # A member of two doubly linked lists, its row's and its column's. -1 ends a list.
    int row, column, right, left, down, up
    double value


cdef struct Span:
    # The least and greatest value of a row: the finite terms' sums, and the counts of the infinite ones.
    double least, most
    int unlimited_below, unlimited_above


@cython.final
cdef class Draft:
    cdef Arena arena
    cdef int m, n, total, free, removed
    cdef Entry* entries
    cdef Span* span
    # By variable, then by row.
    cdef int* first
    cdef int* length
    cdef char* gone
    cdef char* changed
    cdef double* cost
    cdef double* lower
    cdef double* upper

    cdef void insert(self, int i, int j, double value) noexcept nogil
    cdef void erase(self, int e) noexcept nogil
    cdef void add_to(self, int i, int j, double change) noexcept nogil
    cdef void remove_row(self, int i) noexcept nogil
    cdef void remove_column(self, int j) noexcept nogil
    cdef void set_limits(self, int j, double lower, double upper) noexcept nogil
    cdef void measure(self, int i) noexcept nogil
    cdef int save_row(self, int i, int without, Lines lines, int line) except -1 nogil
    cdef int save_column(self, int j, int without, Lines lines, int line) except -1 nogil
    cdef Program finish(self, int* kept)
