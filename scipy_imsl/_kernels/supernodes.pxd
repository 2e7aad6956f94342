cimport cython

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.sparse_lines cimport Lines


cdef enum:
    WIDEST = 64  # columns of a supernode: enough for the BLAS, and short work between looks for Ctrl-C


@cython.final
cdef class Supernodes:
    cdef Arena arena
    cdef int size, count, tallest
    cdef int thin  # the first so many supernodes are single short columns
    cdef int* order  # the node of the graph that each column stands for
    cdef int* rank  # its inverse
    cdef int* owner  # the supernode of each column

    # By supernode, with one more entry at the end. Its block is stored by columns, own rows first.
    cdef int* first
    cdef int* row_start
    cdef int* block_start
    cdef int* rows

    cdef int* targets  # where each product of two entries of a thin column is subtracted

    cdef int analyse(self, Lines graph, const int* order) except -1
    cdef int grow_tree(self, Lines graph, int* parent, int* height) except -1
    cdef int rearrange(self, int* parent, int* height) except -1
    cdef int partition(self, const int* parent, const int* height) except -1
    cdef int list_rows(self, Lines graph, const int* parent) except -1
    cdef int list_targets(self) except -1
