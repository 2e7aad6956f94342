from scipy_imsl._kernels.sparse_lines cimport Lines


cdef struct Magnitudes:  # what tells of sizes, besides the matrix; all pointers are borrowed
    int n
    const double* cost
    const double* curvature  # the diagonal of the Hessian, or NULL
    const double* lower  # of the n variables, and then of the rows
    const double* upper


cdef double equilibrate(
    Lines rows, const Magnitudes* given, bint balance, double least_share, double* unit
) except -1
