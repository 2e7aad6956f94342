"""Cholesky factors and their inverses, in place, in the lower triangle of a row-major matrix.

LAPACK sees that triangle as an upper one. A large matrix goes a panel at a time, so that Ctrl-C gets through.
"""

from libc.math cimport sqrt
from scipy.linalg.cython_blas cimport dsyrk, dtrmm, dtrsm
from scipy.linalg.cython_lapack cimport dpotrf, dtrtri

from scipy_imsl._kernels.dense cimport SHORT, dot
from scipy_imsl._kernels.memory cimport poll_signals

cdef int PANEL = 128
cdef double ONE = 1, MINUS_ONE = -1


cdef bint cholesky(int n, double* L) except -1 nogil:
    """False if the matrix is not positive definite."""
    cdef int first = 0, width, rest, info
    cdef double* corner
    cdef double* below
    if n < SHORT:
        return short_cholesky(n, L)
    while True:
        width, corner = min(PANEL, n - first), L + <Py_ssize_t> first * (n + 1)
        dpotrf("U", &width, corner, &n, &info)
        first += width
        if info != 0 or first == n:
            return info == 0
        rest, below = n - first, corner + width * n
        dtrsm("L", "U", "T", "N", &width, &rest, &ONE, corner, &n, below, &n)
        dsyrk("U", "T", &rest, &width, &MINUS_ONE, below, &n, &ONE, below + width, &n)
        poll_signals()


cdef bint short_cholesky(int n, double* L) noexcept nogil:
    cdef int i, k
    cdef double* row
    for i in range(n):
        row = L + i * n
        for k in range(i):
            row[k] = (row[k] - dot(k, row, L + k * n)) / L[k * n + k]
        row[i] = sqrt(row[i] - dot(i, row, row))
        if not row[i] > 0:
            return False
    return True


cdef int invert_lower(int n, double* L) except -1 nogil:
    cdef int first = 0, width, info
    cdef double* panel
    while first < n:
        width, panel = min(PANEL, n - first), L + <Py_ssize_t> first * n
        if first:
            poll_signals()
            dtrmm("L", "U", "N", "N", &first, &width, &ONE, L, &n, panel, &n)
            dtrsm("R", "U", "N", "N", &first, &width, &MINUS_ONE, panel + first, &n, panel, &n)
        dtrtri("U", "N", &width, panel + first, &n, &info)
        first += width
    return 0


cdef int gram(int n, int rows, double* A, int stride, bint by_columns, double* G) except -1 nogil:
    """The lower triangle of G = A'A. A's rows, or with `by_columns` its columns, are `stride` apart."""
    cdef int first = 0, width
    cdef double kept = 0
    while first < rows:
        width = min(PANEL, rows - first)
        if by_columns:
            dsyrk("U", "T", &n, &width, &ONE, A + first, &stride, &kept, G, &n)
        else:
            dsyrk("U", "N", &n, &width, &ONE, A + <Py_ssize_t> first * stride, &stride, &kept, G, &n)
        first, kept = first + width, 1
        if first < rows:
            poll_signals()
    return 0
