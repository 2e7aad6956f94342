"""The triangular factor of a Jacobian, and the inverse of J'J that it gives.

Householder reflections fold the rows into the triangle a block at a time. Each block stays in the
cache, J is neither changed nor copied, and Q is never stored. Matrices are stored column by column.
"""

from libc.math cimport copysign, hypot
from libc.stdlib cimport free, malloc
from scipy.linalg.cython_lapack cimport dtpqrt

from scipy_imsl._kernels.dense cimport axpy, clear, copy, dot, norm, scale
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_matrix, poll_signals
from scipy_imsl._kernels.triangles cimport gram

cdef enum:
    WIDE = 32  # from this order on, LAPACK's blocked reflections beat plain ones
    BLOCK_ROWS = 512
    DAMPING_ROWS = 128  # fewer, since each block skips the columns before it
    POLL_WORK = 10000000  # operations between two looks for Ctrl-C

cdef double NEGLIGIBLE = 1e-300  # a reflection of less would overflow


cdef int _absorb(int order, double* T, int stride, int rows, double* block) except -1 nogil:
    """Replace the triangle T by that of T stacked on the block, which is destroyed."""
    cdef int k, j, info, sloped = 0, panel = WIDE
    cdef double length, pivot, tau, inner
    cdef double* v
    if order >= WIDE:
        v = <double*> malloc(2 * sizeof(double) * WIDE * order)
        if v == NULL:
            raise MemoryError
        dtpqrt(&rows, &order, &sloped, &panel, T, &stride, block, &rows, v, &panel, v + WIDE * order, &info)
        free(v)
        return 0
    for k in range(order):
        v = block + k * rows
        length, pivot = norm(rows, v), T[k * stride + k]
        if length < NEGLIGIBLE:
            continue
        length = -copysign(hypot(length, pivot), pivot)
        T[k * stride + k], tau = length, (length - pivot) / length
        if k + 1 < order:
            scale(rows, 1 / (pivot - length), v)
        for j in range(k + 1, order):
            inner = tau * (T[j * stride + k] + dot(rows, v, block + j * rows))
            T[j * stride + k] -= inner
            axpy(rows, -inner, v, block + j * rows)
    return 0


cdef int factor(
    int m, int n, const double* J, const double* weights, const double* values, double* T
) except -1:
    """The triangle, of order n + 1, of [diag(weights) J, values]. Either vector may be NULL."""
    cdef Py_ssize_t i, j, first = 0, order = n + 1
    cdef int rows = min(m, BLOCK_ROWS)
    cdef double work = 0
    cdef Arena arena = Arena.__new__(Arena)
    cdef double* block = arena.doubles(rows * order)
    clear(order * order, T)
    with nogil:
        while first < m:
            rows = min(m - first, rows)
            for j in range(n):
                copy(rows, J + j * m + first, block + j * rows)
                if weights != NULL:
                    for i in range(rows):
                        block[j * rows + i] *= weights[first + i]
            if values != NULL:
                copy(rows, values + first, block + (order - 1) * rows)
            else:
                clear(rows, block + (order - 1) * rows)
            _absorb(order, T, order, rows, block)
            first += rows
            work += <double> rows * order * order
            if work > POLL_WORK:
                work = poll_signals()
    return 0


cdef int damp(int n, double* T, double diagonal, double* block) except -1:
    """Stack the triangle, of order n + 1, on n rows of a multiple of the identity. `block` is work space."""
    cdef Py_ssize_t k, rows, first = 0, order = n + 1
    while first < n:
        rows = min(n - first, DAMPING_ROWS)
        clear(rows * (order - first), block)
        for k in range(rows):
            block[k * (rows + 1)] = diagonal
        if order < WIDE:
            return _absorb(order, T, order, rows, block)
        with nogil:
            _absorb(order - first, T + first * (order + 1), order, rows, block)
            poll_signals()
        first += rows
    return 0


cdef void solve_upper(int n, const double* T, int stride, double* x) noexcept nogil:
    """x = inv(T) x."""
    cdef Py_ssize_t j
    for j in range(n - 1, -1, -1):
        x[j] /= T[j * stride + j]
        axpy(j, -x[j], T + j * stride, x)


cdef void solve_transposed(int n, const double* T, int stride, double* x) noexcept nogil:
    """x = inv(T') x."""
    cdef Py_ssize_t j
    for j in range(n):
        x[j] = (x[j] - dot(j, T + j * stride, x)) / T[j * stride + j]


def triangle_of(columns):
    """The triangle that `gram_inverse` takes, for the Jacobian whose columns are the rows given."""
    n, m = columns.shape
    triangle = new_matrix(n + 1, n + 1)
    factor(m, n, checked_data(columns, n * m), NULL, NULL, data(triangle))
    return triangle


cdef void _eliminate(int order, double* T, Py_ssize_t column, int row) noexcept nogil:
    """Reflect rows `row` to `column`, so that this column ends at `row`."""
    cdef double* v = T + column * order + row
    cdef int count = column - row
    cdef double pivot = v[0], length = -copysign(norm(count + 1, v), v[0]), inner
    cdef double* other
    cdef Py_ssize_t j
    scale(count, 1 / (pivot - length), v + 1)
    v[0] = length
    for j in range(column + 1, order - 1):
        other = T + j * order + row
        inner = (length - pivot) / length * (other[0] + dot(count, v + 1, other + 1))
        other[0] -= inner
        axpy(count, -inner, v + 1, other + 1)


def gram_inverse(triangle, errors, double tolerance):
    """The rank of J, and a symmetric g2 inverse of J'J with zeros for the dependent columns.

    Columns are taken in their natural order. One is dependent if what the earlier ones leave of it is
    within the relative `errors` of the columns involved, or its square within `tolerance` of the column's.
    """
    cdef int n = len(errors), order = n + 1, rank = 0
    cdef Arena arena = Arena.__new__(Arena)
    cdef double* error = arena.copy_of(errors, n)
    cdef double* T = arena.copy_of(triangle, <Py_ssize_t> order * order)
    cdef double* root = arena.doubles(<Py_ssize_t> n * n)  # the inverse is root root'
    cdef double* share = arena.doubles(n)
    cdef int* kept = arena.ints(n)
    cdef double* column
    cdef double rest, doubt
    cdef Py_ssize_t i, j
    inverse = new_matrix(n, n)
    cdef double* G = data(inverse)
    for j in range(n):
        column = T + j * order
        error[j] *= norm(j + 1, column)
        rest, doubt = norm(j - rank + 1, column + rank), error[j]
        copy(rank, column, share)
        solve_upper(rank, T, order, share)
        for i in range(rank):
            doubt = hypot(doubt, share[i] * error[kept[i]])
        if not (rest > max(doubt, NEGLIGIBLE) and (rest / norm(j + 1, column)) ** 2 > tolerance):
            continue
        if rank < j:
            _eliminate(order, T, j, rank)
            copy(rank + 1, column, T + <Py_ssize_t> rank * order)
        for i in range(rank):
            root[<Py_ssize_t> rank * n + kept[i]] = -share[i] / column[rank]
        root[<Py_ssize_t> rank * n + j] = 1 / column[rank]
        kept[rank] = j
        rank += 1
        poll_signals()
    with nogil:
        gram(n, n, root, n, False, G)
        for j in range(n):
            for i in range(j):
                G[i * n + j] = G[j * n + i]
    return rank, inverse
