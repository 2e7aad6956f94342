"""The subproblem's algebra on the triangular factor of a dense Jacobian.

A direction that the Jacobian's errors could account for is dropped, so a singular problem takes the
shortest step instead of one that its rounding errors choose.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from scipy.linalg.cython_lapack cimport dlaqps, dorm2r

from scipy_imsl._kernels.dense cimport axpy, clamp, clear, copy, dot, norm
from scipy_imsl._kernels.memory cimport Arena, checked_data, poll_signals
from scipy_imsl._solvers.levenberg_marquardt.model cimport Model
from scipy_imsl._solvers.levenberg_marquardt.triangle cimport damp, solve_transposed, solve_upper

cdef double CLEAR_PIVOT = 1e3  # times its error: with such pivots throughout, no reordering is needed
cdef double SLIGHT = 1e-7  # of the weakest pivot: a damping that only selects the shortest solution
cdef int PANEL = 32  # columns that LAPACK factors between two looks for Ctrl-C


@cython.final
cdef class DenseModel(Model):
    def __init__(self, int n):
        cdef Py_ssize_t square = <Py_ssize_t> (n + 1) * (n + 1)
        Model.__init__(self, n)
        self.A, self.face = self.arena.doubles(square), self.arena.doubles(square)
        self.damped, self.block = self.arena.doubles(square), self.arena.doubles(square)
        self.image = self.arena.doubles(n)

    cdef int load(self, matrix, b, const double* slope, const double* scale, double unit) except -1:
        cdef const double* T = checked_data(matrix, <Py_ssize_t> (self.n + 1) * (self.n + 1))
        cdef Py_ssize_t i, j, order = self.n + 1
        for j in range(order):
            for i in range(j + 1):
                self.A[j * order + i] = T[j * order + i] / (scale[j] if j < self.n else unit)
        return 0

    cdef double gain(self, const double* z) except? -1:
        self._apply(z)
        cdef const double* b = self.A + <Py_ssize_t> self.n * (self.n + 1)
        return -2 * dot(self.n, b, self.image) - dot(self.n, self.image, self.image)

    cdef double full_step(self, double* z) except? -1:
        self._solve(self._least_damping())
        clear(self.n, z)
        self._unpack(z)
        return norm(self.rank, self.face + <Py_ssize_t> self.free * (self.free + 1)) ** 2

    cdef int respond(self, const double* gradient, double* z) except -1:
        cdef const double* T = self.damped if self.damping > 0 else self.face
        cdef int k
        for k in range(self.free):
            self.packed[k] = -gradient[self.order[k]]
        solve_transposed(self.free, T, self.free + 1, self.packed)
        solve_upper(self.free, T, self.free + 1, self.packed)
        clear(self.n, z)
        self._unpack(z)
        return True

    cdef int drop_visible_part(self, double* z) except -1:
        """Change as many entries of z as the open face has rank, so that A z vanishes."""
        cdef Py_ssize_t k
        if not self.face_is_first:
            self.open_face()
        clear(self.rank, self.packed)
        for k in range(self.rank, self.free):
            axpy(self.rank, -z[self.order[k]], self.face + k * (self.free + 1), self.packed)
        solve_upper(self.rank, self.face, self.free + 1, self.packed)
        for k in range(self.rank):
            z[self.order[k]] = self.packed[k]
        return 0

    cdef double weakest_pivot(self, const double* reference) noexcept:
        cdef double weakest = INFINITY, pivot
        cdef Py_ssize_t k
        for k in range(self.rank):
            pivot = fabs(self.face[k * (self.free + 2)])
            weakest = min(weakest, pivot if reference == NULL else pivot / reference[self.order[k]])
        return weakest

    cdef void _apply(self, const double* z) noexcept:
        """image = A z."""
        cdef Py_ssize_t j
        clear(self.n, self.image)
        for j in range(self.n):
            axpy(j + 1, z[j], self.A + j * (self.n + 1), self.image)

    cdef int _factor_face(self, const double* z) except -1:
        """The triangle of the free columns and of b, with the pinned variables moved as z says."""
        cdef Py_ssize_t j, n = self.n
        cdef bint is_clear = True
        self.free = 0
        copy(n, self.A + n * (n + 1), self.image)
        for j in range(n):
            if self.pinned[j]:
                if z != NULL:
                    axpy(j + 1, z[j], self.A + j * (n + 1), self.image)
            elif norm(j + 1, self.A + j * (n + 1)) > self.error[j]:
                self.order[self.free] = j
                self.free += 1
                is_clear &= fabs(self.A[j * (n + 2)]) > CLEAR_PIVOT * self.error[j]
        self.rank = self.free
        if self.free == n and is_clear:
            copy((n + 1) * (n + 1), self.A, self.face)
        elif self.free > 0:
            self._pivot()
        return 0

    cdef int _pivot(self) except -1:
        """QR with column pivoting, in units of each column's error, cut off where a pivot is below one."""
        cdef int n = self.n, free = self.free, one = 1, done = 0, left, panel, factored, info
        cdef Arena arena = Arena.__new__(Arena)
        cdef double* work = arena.doubles(<Py_ssize_t> free * min(free, PANEL))
        cdef double* norms = arena.doubles(free)
        cdef double* first_norms = arena.doubles(free)
        cdef double* tau = self.packed
        cdef Py_ssize_t i, k, j
        for k in range(free):
            j = self.order[k]
            for i in range(n):
                self.block[k * n + i] = self.A[j * (n + 1) + i] / self.error[j]
            norms[k] = first_norms[k] = norm(n, self.block + k * n)
        self.rank = 0
        while self.rank == done < free:
            left, panel = free - done, min(free - done, PANEL)
            with nogil:
                dlaqps(
                    &n, &left, &done, &panel, &factored, self.block + <Py_ssize_t> done * n, &n,
                    self.order + done, tau + done, norms + done, first_norms + done, self.candidate, work,
                    &left,
                )
                poll_signals()
            done += factored
            while self.rank < done and fabs(self.block[<Py_ssize_t> self.rank * (n + 1)]) > 1:
                self.rank += 1
        dorm2r("L", "T", &n, &one, &done, self.block, &n, tau, self.image, &n, work, &info)
        clear(<Py_ssize_t> (free + 1) * (free + 1), self.face)
        for k in range(free):
            for i in range(min(k + 1, self.rank)):
                self.face[k * (free + 1) + i] = self.block[k * n + i] * self.error[self.order[k]]
        copy(self.rank, self.image, self.face + <Py_ssize_t> free * (free + 1))
        return 0

    cdef double _least_damping(self) noexcept:
        if self.rank == self.free:
            return 0
        return clamp(SLIGHT * self.weakest_pivot(NULL), 1e-150, 1e150) ** 2

    cdef double _solve(self, double damping) except? -1:
        cdef Py_ssize_t k, free = self.free
        cdef double* T = self.face
        self.damping = damping
        if damping > 0:
            T = self.damped
            copy((free + 1) * (free + 1), self.face, T)
            damp(free, T, sqrt(damping), self.block)
        for k in range(free):
            self.packed[k] = -T[free * (free + 1) + k]
        solve_upper(free, T, free + 1, self.packed)
        return norm(free, self.packed)

    cdef double _curvature(self, double length) except? -1:
        cdef const double* T = self.damped if self.damping > 0 else self.face
        cdef int k
        for k in range(self.free):
            self.candidate[k] = self.packed[k] / length
        solve_transposed(self.free, T, self.free + 1, self.candidate)
        return (1 / norm(self.free, self.candidate)) ** 2
