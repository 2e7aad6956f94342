"""A quasi-Newton matrix held as its Cholesky factor: B = U'U, with U upper triangular and row-major."""

cimport cython
cimport numpy as cnp
from libc.math cimport hypot, sqrt

from scipy_imsl._kernels.dense cimport axpy, clear, copy, dot, rotate, scale, transpose
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_matrix
from scipy_imsl._kernels.triangles cimport gram, invert_lower


@cython.final
cdef class HessianFactor:
    """Every operation but `inverse` takes O(n^2)."""

    def __init__(self, int n):
        self.n = n
        self.arena = Arena.__new__(Arena)
        self.U = self.arena.doubles(<Py_ssize_t> n * n)
        self.work = self.arena.doubles(n)

    def load(self, factor):
        """Take the given upper triangular factor."""
        copy(<Py_ssize_t> self.n * self.n, checked_data(factor, <Py_ssize_t> self.n * self.n), self.U)

    def learn(self, step, change):
        """`update` for callers that hold arrays."""
        self.update(checked_data(step, self.n), checked_data(change, self.n))

    cdef void reset(self, const double* diagonal) noexcept nogil:
        cdef Py_ssize_t i, n = self.n
        clear(n * n, self.U)
        for i in range(n):
            self.U[i * n + i] = sqrt(diagonal[i])

    cdef void rescale(self, double factor) noexcept nogil:
        """B *= factor."""
        cdef Py_ssize_t i, n = self.n
        for i in range(n):
            scale(n - i, sqrt(factor), self.U + i * n + i)

    cdef void solve(self, const double* b, double* x) noexcept nogil:
        """x = B^-1 b."""
        cdef Py_ssize_t i, n = self.n
        cdef const double* row
        copy(n, b, x)
        for i in range(n):
            row = self.U + i * n + i
            x[i] /= row[0]
            axpy(n - i - 1, -x[i], row + 1, x + i + 1)
        for i in range(n - 1, -1, -1):
            row = self.U + i * n + i
            x[i] = (x[i] - dot(n - i - 1, row + 1, x + i + 1)) / row[0]

    cdef double multiply(self, const double* p, double* product) noexcept nogil:
        """Return p'Bp, and store Bp unless `product` is NULL."""
        cdef Py_ssize_t i, n = self.n
        for i in range(n):
            self.work[i] = dot(n - i, self.U + i * n + i, p + i)
        if product != NULL:
            clear(n, product)
            for i in range(n):
                axpy(n - i, self.work[i], self.U + i * n + i, product + i)
        return dot(n, self.work, self.work)

    cdef void update(self, const double* step, const double* change) noexcept nogil:
        """The BFGS update; step'change must be positive.

        Rotations turn U step into the first axis. The first row of U then holds exactly the part of B
        that the update removes, so it is replaced, with no subtraction, and the triangle restored.
        """
        cdef Py_ssize_t i, n = self.n
        cdef double* U = self.U
        cdef double* v = self.work
        cdef double length
        self.multiply(step, NULL)
        for i in range(n - 2, -1, -1):
            if v[i + 1] != 0:
                length = hypot(v[i], v[i + 1])
                rotate(n - i, U + i * n + i, U + (i + 1) * n + i, v[i] / length, v[i + 1] / length)
                v[i] = length
        copy(n, change, U)
        scale(n, 1 / sqrt(dot(n, step, change)), U)
        for i in range(n - 1):
            v = U + i * n + i
            if v[n] != 0:
                length = hypot(v[0], v[n])
                rotate(n - i, v, v + n, v[0] / length, v[n] / length)
                v[n] = 0

    cpdef cnp.ndarray inverse(self):
        cdef Arena scratch = Arena.__new__(Arena)
        cdef double* root = scratch.doubles(<Py_ssize_t> self.n * self.n)
        with nogil:
            transpose(self.n, self.n, self.U, root)
            invert_lower(self.n, root)
        return square_of(self.n, root)


cdef cnp.ndarray square_of(int n, double* root):
    """root' root, for a row-major square matrix."""
    cdef cnp.ndarray square = new_matrix(n, n)
    cdef double* G = data(square)
    cdef Py_ssize_t i, j
    with nogil:
        gram(n, n, root, n, False, G)
        for i in range(n):
            for j in range(i):
                G[j * n + i] = G[i * n + j]
    return square
