"""The trust-region subproblem: minimise |b + A z| subject to |z| <= radius and lower <= z <= upper.

A is the scaled Jacobian and b the residuals. A *face* is a choice of variables that stay on their
bounds. On a face the step is Moré's (1978): z = -inv(A'A + damping I) A'b, with the damping found by
Newton's method on 1 / |z|. A step that leaves the box is followed along its projection, the variables
that it stops are pinned, and the others are solved for again.

`dense_model` and `sparse_model` supply the algebra.
"""

from libc.math cimport INFINITY, isfinite, sqrt

from scipy_imsl._kernels.dense cimport clamp, clear, copy, norm, scale
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_vector

cdef double RADIUS_SLACK = 1.1  # a step so close to the edge is scaled back, as in Moré's method
cdef int DAMPING_ITERATIONS = 30  # a safeguard: Newton's method takes about three
cdef int PROJECTIONS = 4  # halvings tried before a step settles for the first bound in its way


cdef class Model:
    """Call `load`, fill `error`, `lower`, `upper` and `held`, call `open_face`, then ask for steps."""

    def __init__(self, int n):
        cdef Arena arena = Arena.__new__(Arena)
        self.n, self.arena, self.most_faces = n, arena, n + 1
        self.error, self.lower, self.upper = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.target, self.candidate, self.packed = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.held, self.pinned, self.order = arena.ints(n), arena.ints(n), arena.ints(n)

    def solve_arrays(self, matrix, b, norms, double error, double radius, lower, upper):
        """The step, its damping and its gain, for callers that hold arrays."""
        cdef int i
        z = new_vector(self.n)
        self.load(matrix, b, checked_data(norms, self.n), self.arena.filled(self.n, 1), 1)
        for i in range(self.n):
            self.error[i], self.lower[i], self.upper[i] = error, lower[i], upper[i]
        self.open_face()
        self.step(radius, data(z))
        return z, self.damping, self.gain(data(z))

    cdef int movable(self) noexcept:
        cdef int i, count = 0
        for i in range(self.n):
            count += not self.held[i]
        return count

    cdef int open_face(self) except -1:
        """Factor the face on which only the held variables stay."""
        cdef int i
        for i in range(self.n):
            self.pinned[i] = self.held[i]
        self._factor_face(NULL)
        self.face_is_first = True
        return 0

    cdef int step(self, double radius, double* z) except -1:
        cdef double room = 1  # the share of the squared radius that the pinned variables leave
        cdef int i, face
        if not self.face_is_first:
            self.open_face()
        clear(self.n, z)
        self.limited = False
        for face in range(self.most_faces):
            if face > 0:
                room = 1
                for i in range(self.n):
                    room -= (z[i] / radius) ** 2 if self.pinned[i] else 0
                if not room > 0:
                    break
                self._factor_face(z)
                self.face_is_first = False
            self._fit_radius(radius * sqrt(room))
            copy(self.n, z, self.target)
            self._unpack(self.target)
            if face > 0 and self.gain(self.target) < self.gain(z) or self._walk_to_target(z):
                break
        for i in range(self.n):
            assert not (z[i] < self.lower[i] or z[i] > self.upper[i]), "a step has left its bounds"
        assert not norm(self.n, z) > RADIUS_SLACK * radius, "a step has left its trust region"
        return 0

    cdef void _unpack(self, double* z) noexcept:
        cdef int k
        for k in range(self.free):
            z[self.order[k]] = self.packed[k]

    cdef int _fit_radius(self, double radius) except -1:
        """Raise the damping until the step fits.

        1 / |z| is concave in the damping, so Newton's method rises monotonically to the root. Where an
        inexact derivative makes it overshoot, the secant method falls monotonically back.
        """
        cdef double damping = self._least_damping(), length = self._solve(damping), rise
        cdef double too_little = damping, too_long = length
        cdef int _iteration
        for _iteration in range(DAMPING_ITERATIONS):
            if not length <= RADIUS_SLACK * radius:
                too_little, too_long = damping, length
                rise = (length / radius - 1) * self._curvature(length)
                damping = damping + rise if 0 < rise < INFINITY else max(1e20 * damping, 1e-200)
            elif 0 < 2 * length < radius < too_long / RADIUS_SLACK:
                rise = (1 / radius - 1 / too_long) / (1 / length - 1 / too_long)
                damping = too_little + rise * (damping - too_little)
            else:
                break
            length = self._solve(damping)
            self.limited = True
        if not isfinite(length):
            clear(self.free, self.packed)
        elif length > radius * (1 if self.face_is_first else RADIUS_SLACK):  # it also offsets the pinned ones
            scale(self.free, radius / length, self.packed)
            self.limited = True
        return 0

    cdef int _walk_to_target(self, double* z) except -1:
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

    cdef void _project(self, const double* z, double t) noexcept:
        cdef int i
        for i in range(self.n):
            self.candidate[i] = clamp(z[i] + t * (self.target[i] - z[i]), self.lower[i], self.upper[i])

    # The algebra

    cdef int load(self, matrix, b, const double* slope, const double* scales, double unit) except -1:
        """Take the weighted Jacobian, the residuals b and the columns' norms.

        A is the Jacobian with each column divided by its scale, and b is divided by `unit`. The `matrix`
        is a `SparseJacobian`, or the triangular factor of the Jacobian and b.
        """
        raise NotImplementedError

    cdef double gain(self, const double* z) except? -1:
        """|b|^2 - |b + A z|^2."""
        raise NotImplementedError

    cdef double full_step(self, double* z) except? -1:
        """The minimiser on the open face, whatever the radius and the bounds. Returns its `gain`."""
        raise NotImplementedError

    cdef int respond(self, const double* gradient, double* z) except -1:
        """The step for another gradient, with the last step's face and damping. False if there is none."""
        raise NotImplementedError

    cdef int drop_visible_part(self, double* z) except -1:
        """Change z so that A z vanishes on the open face."""
        raise NotImplementedError

    cdef int may_hide_directions(self, int most_rank) except -1:
        """Whether the errors of A may have kept the steps from some of the open face's directions."""
        return self.rank < most_rank

    cdef double weakest_pivot(self, const double* reference) noexcept:
        """The least ratio of a trusted pivot to its variable's reference (one, if NULL)."""
        return INFINITY

    cdef int _factor_face(self, const double* z) except -1:
        """Set `free`, `rank` and `order`. The pinned variables have moved by z, unless that is NULL."""
        raise NotImplementedError

    cdef double _least_damping(self) noexcept:
        return 0

    cdef double _solve(self, double damping) except? -1:
        """Put the free variables' step for this damping in `packed`, and return its length."""
        raise NotImplementedError

    cdef double _curvature(self, double length) except? -1:
        """z'z / z'inv(A'A + damping I) z for the step in `packed`, whose length is given."""
        raise NotImplementedError
