"""A secant estimate S of the part of the Hessian that J'J leaves out: the sum of r[i] times its Hessian.

Without it, a fit whose residuals stay large converges slowly. The update and its sizing are those of
Dennis, Gay and Welsch (1981). Everything is in the scaled variables of the model.
"""

cimport cython
from libc.math cimport fabs

from scipy_imsl._kernels.dense cimport add_outer, axpy, copy, dot, largest, multiply, scale
from scipy_imsl._kernels.memory cimport Arena, poll_signals
from scipy_imsl._kernels.triangles cimport cholesky, gram
from scipy_imsl._solvers.levenberg_marquardt.dense_model cimport DenseModel
from scipy_imsl._solvers.levenberg_marquardt.triangle cimport solve_transposed

cdef double FIRST_SHIFT = 1e-5, SHIFT_GROWTH = 10, LAST_SHIFT = 0.05  # beside the largest entry of S


@cython.final
cdef class Secant:
    def __init__(self, int n):
        self.n = n
        self.arena = Arena.__new__(Arena)
        self.S, self.miss = self.arena.doubles(<Py_ssize_t> n * n), self.arena.doubles(n)

    cdef void rescale(self, const double* ratio) noexcept nogil:
        """Follow a change of scales; `ratio` is the old over the new."""
        cdef Py_ssize_t i, j
        for i in range(self.n):
            for j in range(self.n):
                self.S[i * self.n + j] *= ratio[i] * ratio[j]

    cdef double bend(self, const double* z) noexcept nogil:
        """z'S z, leaving S z in `miss`."""
        multiply(self.n, self.n, self.S, z, self.miss)
        return dot(self.n, z, self.miss)

    cdef void update(self, const double* z, const double* change, const double* unseen) noexcept nogil:
        """Make S z equal `unseen`, the part of the gradient's `change` that is due to J changing."""
        cdef int i, n = self.n
        cdef double curvature = dot(n, z, change), bend = fabs(self.bend(z)), shrink = 1
        if fabs(dot(n, z, unseen)) < bend:
            shrink = fabs(dot(n, z, unseen)) / bend
            scale(<Py_ssize_t> n * n, shrink, self.S)
        if not curvature > 0:
            return
        for i in range(n):
            self.miss[i] = unseen[i] - shrink * self.miss[i]
        axpy(n, -0.5 * dot(n, z, self.miss) / curvature, change, self.miss)
        add_outer(n, n, 1 / curvature, self.miss, change, self.S)
        add_outer(n, n, 1 / curvature, change, self.miss, self.S)

    cdef int augment(self, DenseModel model) except -1:
        """Give the model the Hessian A'A + S + shift I, if a small shift makes that definite."""
        cdef Py_ssize_t j, n = self.n, order = n + 1
        cdef double* b = model.A + n * order
        cdef double size = largest(n * n, self.S)
        self.shift = 0
        while not self._factor(model):
            poll_signals()
            self.shift = SHIFT_GROWTH * self.shift if self.shift else FIRST_SHIFT * size
            if not 0 < self.shift < LAST_SHIFT * size:
                return False
        for j in range(n):
            self.miss[j] = 0 if model.held[j] else dot(j + 1, model.A + j * order, b)
            copy(j + 1, model.block + j * n, model.A + j * order)
        solve_transposed(n, model.A, order, self.miss)
        copy(n, self.miss, b)
        return True

    cdef bint _factor(self, DenseModel model) except -1:
        """Put the Cholesky factor in the model's work space, and return whether there is one."""
        cdef int n = self.n, order = n + 1
        cdef Py_ssize_t i, j
        cdef bint is_definite
        cdef double* H = model.block
        with nogil:
            gram(n, n, model.A, order, True, H)
            for j in range(n):
                for i in range(j + 1):
                    if model.held[i] or model.held[j]:
                        H[j * n + i] = i == j
                    else:
                        H[j * n + i] += self.S[j * n + i] + (self.shift if i == j else 0)
            is_definite = cholesky(n, H)
        return is_definite
