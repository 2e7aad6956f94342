cimport cython
cimport numpy as cnp

from scipy_imsl._kernels.sparse_lines cimport Lines


cdef enum:
    # Where a variable stands. The two limits are the directions in which it may leave them.
    AT_UPPER = -1
    BASIC = 0
    AT_LOWER = 1
    AT_ZERO = 2  # free, and not basic


@cython.final
cdef class Program:
    cdef readonly int m, n, total, entries
    cdef readonly cnp.ndarray costs, lower_limits, upper_limits
    cdef Lines rows, columns
    cdef readonly Lines hessian  # both triangles; None for a linear program
    cdef double* cost
    cdef double* lower
    cdef double* upper


cdef int* checked_states(object array, Py_ssize_t count) except NULL
cdef cnp.ndarray new_states(Py_ssize_t count)
