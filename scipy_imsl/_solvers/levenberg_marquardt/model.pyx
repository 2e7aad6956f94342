"""The trust-region subproblem: minimise |b + A z| subject to |z| <= radius and lower <= z <= upper.

A is the triangular factor of the scaled Jacobian. A *face* is a choice of variables that stay on their
bounds. On a face the step is Moré's (1978): z = -inv(A'A + damping I) A'b, with the damping found by
Newton's method on 1 / |z|. A step that leaves the box is followed along its projection, the variables
that it stops are pinned, and the others are solved for again.

A direction that the Jacobian's errors could account for is dropped, so a singular problem takes the
shortest step instead of one that its rounding errors choose.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from scipy.linalg.cython_lapack cimport dlaqps, dorm2r

from scipy_imsl._kernels.dense cimport axpy, clamp, clear, copy, dot, norm, scale
from scipy_imsl._kernels.memory cimport Arena, poll_signals
from scipy_imsl._solvers.levenberg_marquardt.triangle cimport damp, solve_transposed, solve_upper

cdef double CLEAR_PIVOT = 1e3  # times its error: with such pivots throughout, no reordering is needed
cdef double SLIGHT = 1e-7  # of the weakest pivot: a damping that only selects the shortest solution
cdef double RADIUS_SLACK = 1.1
cdef int DAMPING_ITERATIONS = 30
cdef int PROJECTIONS = 4  # halvings tried before a step settles for the first bound in its way
cdef int PANEL = 32  # columns that LAPACK factors between two looks for Ctrl-C


@cython.final
cdef class Model:
    """Fill `A`, `error`, `lower`, `upper` and `held`, call `open_face`, then ask for steps."""

    def __init__(self, int n):
        cdef Py_ssize_t square = <Py_ssize_t> (n + 1) * (n + 1)
        cdef Arena arena = Arena.__new__(Arena)
        self.n, self.arena = n, arena
        self.A, self.face = arena.doubles(square), arena.doubles(square)
        self.damped, self.block = arena.doubles(square), arena.doubles(square)
        self.error, self.lower, self.upper = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.target, self.candidate = arena.doubles(n), arena.doubles(n)
        self.packed, self.image = arena.doubles(n), arena.doubles(n)
        self.held, self.pinned, self.order = arena.ints(n), arena.ints(n), arena.ints(n)

    cdef int open_face(self) except -1:
        """Factor the face on which only the held variables stay."""
        cdef int i
        for i in range(self.n):
            self.pinned[i] = self.held[i]
        self._factor_face(NULL)
        self.face_is_first = True
        return 0

    cdef double full_step(self, double* z) except? -1:
        """The minimiser on the open face, whatever the radius and the bounds. Returns its `gain`."""
        cdef int k
        self._solve(self._least_damping())
        clear(self.n, z)
        for k in range(self.free):
            z[self.order[k]] = self.packed[k]
        return norm(self.rank, self.face + <Py_ssize_t> self.free * (self.free + 1)) ** 2

    cdef int step(self, double radius, double* z) except -1:
        cdef double room = radius
        cdef int i, k
        if not self.face_is_first:
            self.open_face()
        clear(self.n, z)
        self.limited = False
        while True:
            self._fit_radius(room)
            copy(self.n, z, self.target)
            for k in range(self.free):
                self.target[self.order[k]] = self.packed[k]
            if not self.face_is_first and self.gain(self.target) < self.gain(z):
                return 0
            if self._walk_to_target(z):
                return 0
            room = 1
            for i in range(self.n):
                if self.pinned[i]:
                    room -= (z[i] / radius) ** 2
            room = radius * sqrt(max(room, 0.01))
            self._factor_face(z)
            self.face_is_first = False

    cdef double gain(self, const double* z) noexcept nogil:
        """|b|^2 - |b + A z|^2."""
        self._apply(z)
        cdef const double* b = self.A + <Py_ssize_t> self.n * (self.n + 1)
        return -2 * dot(self.n, b, self.image) - dot(self.n, self.image, self.image)

    cdef void respond(self, const double* gradient, double* z) noexcept nogil:
        """The step for another gradient, on the face and with the damping of the last step."""
        cdef const double* T = self.damped if self.damping > 0 else self.face
        cdef int k
        for k in range(self.free):
            self.packed[k] = -gradient[self.order[k]]
        solve_transposed(self.free, T, self.free + 1, self.packed)
        solve_upper(self.free, T, self.free + 1, self.packed)
        clear(self.n, z)
        for k in range(self.free):
            z[self.order[k]] = self.packed[k]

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

    cdef double weakest_pivot(self, const double* reference) noexcept nogil:
        """The least ratio of a trusted pivot to its variable's reference (one, if NULL)."""
        cdef double weakest = INFINITY, pivot
        cdef Py_ssize_t k
        for k in range(self.rank):
            pivot = fabs(self.face[k * (self.free + 2)])
            weakest = min(weakest, pivot if reference == NULL else pivot / reference[self.order[k]])
        return weakest

    cdef void _apply(self, const double* z) noexcept nogil:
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

    cdef double _least_damping(self) noexcept nogil:
        if self.rank == self.free:
            return 0
        return clamp(SLIGHT * self.weakest_pivot(NULL), 1e-150, 1e150) ** 2

    cdef double _solve(self, double damping) except? -1:
        """Put the free variables' step for this damping in `packed`, and return its length."""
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

    cdef int _fit_radius(self, double radius) except -1:
        """Raise the damping until the step fits. From below, Newton's method rises monotonically."""
        cdef double damping = self._least_damping(), length = self._solve(damping), slope
        cdef int k, _iteration, free = self.free
        for _iteration in range(DAMPING_ITERATIONS):
            if length <= RADIUS_SLACK * radius:
                break
            for k in range(free):
                self.candidate[k] = self.packed[k] / length
            solve_transposed(free, self.damped if damping > 0 else self.face, free + 1, self.candidate)
            slope = norm(free, self.candidate)
            slope = (length / radius - 1) / slope / slope
            damping = damping + slope if 0 < slope < INFINITY else max(1e20 * damping, 1e-200)
            length = self._solve(damping)
            self.limited = True
        if not isfinite(length):
            clear(free, self.packed)
        elif length > radius and self.face_is_first:  # elsewhere the step must also offset the pinned ones
            scale(free, radius / length, self.packed)
            self.limited = True
        return 0

    cdef bint _walk_to_target(self, double* z) noexcept nogil:
        """Move z towards the target, pin the variables that bounds stop, and return whether none did."""
        cdef double first = INFINITY, t = 1, reach, bound, safe_gain
        cdef int i, blocker = -1, _halving
        for i in range(self.n):
            bound = clamp(self.target[i], self.lower[i], self.upper[i])
            if bound != self.target[i] and not self.pinned[i]:
                reach = (bound - z[i]) / (self.target[i] - z[i])
                if reach < first:
                    first, blocker = reach, i
        if blocker < 0:
            copy(self.n, self.target, z)
            return True
        self._project(z, first)
        safe_gain = self.gain(self.candidate)
        for _halving in range(PROJECTIONS):
            self._project(z, t)
            if t <= first or self.gain(self.candidate) > safe_gain:
                break
            t *= 0.5
        else:
            t = first
        self._project(z, max(t, first))
        for i in range(self.n):
            z[i], bound = self.candidate[i], clamp(self.target[i], self.lower[i], self.upper[i])
            if bound != self.target[i] and (z[i] == bound or i == blocker):
                z[i], self.pinned[i] = bound, True
        return False

    cdef void _project(self, const double* z, double t) noexcept nogil:
        cdef int i
        for i in range(self.n):
            self.candidate[i] = clamp(z[i] + t * (self.target[i] - z[i]), self.lower[i], self.upper[i])
