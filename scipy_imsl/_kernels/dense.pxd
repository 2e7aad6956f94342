# Dense vectors and row-major matrices. Short vectors are handled in line, long ones by BLAS.

from libc.math cimport fabs, isfinite
from libc.string cimport memcpy, memset


cdef enum:
    SHORT = 24  # below this length a call of BLAS costs more than the loop


cdef double long_dot(int n, const double* x, const double* y) noexcept nogil
cdef void long_axpy(int n, double a, const double* x, double* y) noexcept nogil
cdef void long_rotate(int n, double* x, double* y, double c, double s) noexcept nogil
cdef double norm(int n, const double* x) noexcept nogil
cdef void multiply(int rows, int columns, const double* A, const double* x, double* y) noexcept nogil
cdef void add_rows(
    int rows, int columns, double a, const double* A, const double* x, double* y
) noexcept nogil
cdef void add_outer(
    int rows, int columns, double a, const double* x, const double* y, double* A
) noexcept nogil
cdef void transpose(int rows, int columns, const double* A, double* out) noexcept nogil


cdef inline double dot(int n, const double* x, const double* y) noexcept nogil:
    cdef double total = 0
    cdef int i
    if n >= SHORT:
        return long_dot(n, x, y)
    for i in range(n):
        total += x[i] * y[i]
    return total


cdef inline void axpy(int n, double a, const double* x, double* y) noexcept nogil:
    """y += a x."""
    cdef int i
    if n >= SHORT:
        long_axpy(n, a, x, y)
        return
    for i in range(n):
        y[i] += a * x[i]


cdef inline void rotate(int n, double* x, double* y, double c, double s) noexcept nogil:
    """(x, y) = (c x + s y, c y - s x)."""
    cdef int i
    if n >= SHORT:
        long_rotate(n, x, y, c, s)
        return
    for i in range(n):
        x[i], y[i] = c * x[i] + s * y[i], c * y[i] - s * x[i]


cdef inline void scale(Py_ssize_t n, double a, double* x) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i] *= a


cdef inline void copy(Py_ssize_t n, const double* source, double* target) noexcept nogil:
    memcpy(target, source, n * sizeof(double))


cdef inline void clear(Py_ssize_t n, double* x) noexcept nogil:
    memset(x, 0, n * sizeof(double))


cdef inline double largest(Py_ssize_t n, const double* x) noexcept nogil:
    """The largest modulus. NaN is passed over."""
    cdef double top = 0
    cdef Py_ssize_t i
    for i in range(n):
        if fabs(x[i]) > top:
            top = fabs(x[i])
    return top


cdef inline bint all_finite(Py_ssize_t n, const double* x) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        if not isfinite(x[i]):
            return False
    return True


cdef inline double clamp(double value, double lower, double upper) noexcept nogil:
    return lower if value < lower else upper if value > upper else value
