# The normals of linear constraints: m rows, dense or compressed, then a unit vector for each variable.

from libc.math cimport fabs

from scipy_imsl._kernels.dense cimport axpy, dot, multiply


cdef struct Normals:  # all pointers are borrowed
    int m, n
    const double* entries  # row-major, or the non-zeros row by row
    const int* starts  # of each compressed row, m + 1 of them; NULL if the rows are dense
    const int* columns  # of each non-zero


cdef inline double normal_dot(const Normals* A, int j, const double* x) noexcept nogil:
    cdef double total = 0
    cdef int k
    if j >= A.m:
        return x[j - A.m]
    if A.starts == NULL:
        return dot(A.n, A.entries + <Py_ssize_t> j * A.n, x)
    for k in range(A.starts[j], A.starts[j + 1]):
        total += A.entries[k] * x[A.columns[k]]
    return total


cdef inline double normal_terms(const Normals* A, int j, const double* x) noexcept nogil:
    """|a_j|'|x|, to which the rounding error of `normal_dot` is proportional."""
    cdef double total = 0
    cdef const double* row
    cdef int k
    if j >= A.m:
        return fabs(x[j - A.m])
    if A.starts == NULL:
        row = A.entries + <Py_ssize_t> j * A.n
        for k in range(A.n):
            total += fabs(row[k] * x[k])
    else:
        for k in range(A.starts[j], A.starts[j + 1]):
            total += fabs(A.entries[k] * x[A.columns[k]])
    return total


cdef inline void add_normal(const Normals* A, int j, double factor, double* y) noexcept nogil:
    """y += factor a_j."""
    cdef int k
    if j >= A.m:
        y[j - A.m] += factor
    elif A.starts == NULL:
        axpy(A.n, factor, A.entries + <Py_ssize_t> j * A.n, y)
    else:
        for k in range(A.starts[j], A.starts[j + 1]):
            y[A.columns[k]] += factor * A.entries[k]


cdef inline void add_normal_terms(const Normals* A, int j, double factor, double* y) noexcept nogil:
    """y += |factor a_j|."""
    cdef const double* row
    cdef int k
    if j >= A.m:
        y[j - A.m] += fabs(factor)
    elif A.starts == NULL:
        row = A.entries + <Py_ssize_t> j * A.n
        for k in range(A.n):
            y[k] += fabs(factor * row[k])
    else:
        for k in range(A.starts[j], A.starts[j + 1]):
            y[A.columns[k]] += fabs(factor * A.entries[k])


cdef inline void row_values(const Normals* A, const double* x, double* values) noexcept nogil:
    """The m values A x."""
    cdef int j
    if A.starts == NULL:
        multiply(A.m, A.n, A.entries, x, values)
    else:
        for j in range(A.m):
            values[j] = normal_dot(A, j, x)
