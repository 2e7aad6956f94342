cimport cython

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._solvers.lp.program cimport Program


cdef enum Kind:
    FIXED  # a column was fixed at `low`, on `side`
    TIGHTENED  # the row, which is `entry` times variable or row `column`, became limits on that
    FORCED  # the row can only just reach its limit on `side`, which fixed all its columns
    SUBSTITUTED  # the column was solved for from the row, held at `low`
    HANDED_OVER  # the column's bounds became bounds on `other`, the second column of the row
    ABSORBED  # the column, a singleton, became the row's slack


cdef struct Record:
    Kind kind
    int row, column, other, side
    bint moved_lower, moved_upper
    double entry, other_entry, cost, low, high, lower, upper


@cython.final
cdef class Journal:
    cdef Arena arena
    cdef int m, n, count
    cdef Record* records
    cdef Lines rows, columns  # for each record, the row and the column as they then were
    cdef int* kept  # the original number of each variable and row of the reduced program
    cdef readonly Program reduced
    cdef readonly object conflict

    cdef Record* add(self, Kind kind, int row, int column) noexcept nogil
    cdef int reduce_hessian(self, Lines hessian) except -1
