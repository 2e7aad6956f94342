"""Dense vectors and row-major matrices, on the BLAS that SciPy ships."""

from libc.math cimport fabs, sqrt
from scipy.linalg.cython_blas cimport daxpy, ddot, dgemv, dger, dnrm2, drot

cdef int ONE = 1
# A sum of squares between these limits has neither overflowed nor lost digits to underflow.
cdef double SAFE_LOW = 1e-280, SAFE_HIGH = 1e280


cdef double long_dot(int n, const double* x, const double* y) noexcept nogil:
    return ddot(&n, <double*> x, &ONE, <double*> y, &ONE)


cdef void long_axpy(int n, double a, const double* x, double* y) noexcept nogil:
    daxpy(&n, &a, <double*> x, &ONE, y, &ONE)


cdef void long_rotate(int n, double* x, double* y, double c, double s) noexcept nogil:
    drot(&n, x, &ONE, y, &ONE, &c, &s)


cdef double norm(int n, const double* x) noexcept nogil:
    """The Euclidean norm, free of overflow. It is not finite if an entry is not."""
    cdef double squares
    if n == 1:
        return fabs(x[0])
    squares = dot(n, x, x)
    if SAFE_LOW < squares < SAFE_HIGH or squares != squares:
        return sqrt(squares)
    return dnrm2(&n, <double*> x, &ONE)


cdef void multiply(int rows, int columns, const double* A, const double* x, double* y) noexcept nogil:
    """y = A x."""
    cdef double one = 1, zero = 0
    cdef int j
    if <Py_ssize_t> rows * columns < 2 * SHORT:
        for j in range(rows):
            y[j] = dot(columns, A + j * columns, x)
    else:
        dgemv("T", &columns, &rows, &one, <double*> A, &columns, <double*> x, &ONE, &zero, y, &ONE)


cdef void add_rows(
    int rows, int columns, double a, const double* A, const double* x, double* y
) noexcept nogil:
    """y += a A'x."""
    cdef double one = 1
    cdef int j
    if <Py_ssize_t> rows * columns < 2 * SHORT:
        for j in range(rows):
            axpy(columns, a * x[j], A + j * columns, y)
    else:
        dgemv("N", &columns, &rows, &a, <double*> A, &columns, <double*> x, &ONE, &one, y, &ONE)


cdef void add_outer(
    int rows, int columns, double a, const double* x, const double* y, double* A
) noexcept nogil:
    """A += a x y'."""
    if rows > 0 and columns > 0:
        dger(&columns, &rows, &a, <double*> y, &ONE, <double*> x, &ONE, A, &columns)


cdef void transpose(int rows, int columns, const double* A, double* out) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(rows):
        for j in range(columns):
            out[j * rows + i] = A[i * columns + j]
