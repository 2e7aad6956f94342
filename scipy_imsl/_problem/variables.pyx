"""The variables: their start, their bounds and their scales."""

cimport cython
from libc.math cimport INFINITY, fabs, floor, isfinite

from scipy_imsl._kernels.dense cimport clamp
from scipy_imsl._kernels.memory cimport Arena, to_vector

cdef double GOLDEN = 0.6180339887498949, PLASTIC = 0.7548776662466927  # ratios that fractions fit worst
cdef double NO_LIMIT = 1e300  # the largest float, written for infinity, would overflow in any arithmetic
cdef double SNAP = 1e-14  # a variable this close to a bound, beside its move, has reached it


cdef double scatter(int index, int seed) noexcept nogil:
    """A repeatable number of modulus 1/2 to 1 that no problem's symmetry is likely to share."""
    cdef double t = (index + 1) * (GOLDEN + seed * PLASTIC)
    t -= floor(t)
    return t if t >= 0.5 else t - 1


cdef void open_limits(int count, double* lower, double* upper) noexcept nogil:
    cdef int j
    for j in range(count):
        if lower[j] <= -NO_LIMIT < upper[j]:
            lower[j] = -INFINITY
        if upper[j] >= NO_LIMIT > lower[j]:
            upper[j] = INFINITY


@cython.final
cdef class Variables:
    """The start is clipped into the bounds. A bound of None is absent.

    `scale` is the length over which each variable is expected to matter. It sizes first steps, differences
    and probes. Unless the user gives it, it begins as |start|, or 1 for a start of zero.
    `scales.infer_scales` then corrects it, and it grows with the distance travelled.
    """

    def __init__(self, object start, object lower=None, object upper=None, object scale=None):
        cdef int i, n = len(start)
        self.n, self.scale_given = n, scale is not None
        self.arena = Arena.__new__(Arena)
        self.start = self.arena.copy_of(start, n)
        self.lower = self.arena.filled(n, -INFINITY) if lower is None else self.arena.copy_of(lower, n)
        self.upper = self.arena.filled(n, INFINITY) if upper is None else self.arena.copy_of(upper, n)
        self.scale = self.arena.copy_of(scale, n) if self.scale_given else self.arena.doubles(n)
        open_limits(n, self.lower, self.upper)
        self.clip(self.start)
        for i in range(n):
            self.bounded |= isfinite(self.lower[i]) or isfinite(self.upper[i])
            if not self.scale_given:
                self.scale[i] = fabs(self.start[i]) or self.scale_at_zero(i)

    @property
    def x0(self):
        return to_vector(self.start, self.n)

    @property
    def scales(self):
        return to_vector(self.scale, self.n)

    cdef void clip(self, double* x) noexcept nogil:
        cdef int i
        for i in range(self.n):
            x[i] = clamp(x[i], self.lower[i], self.upper[i])

    cdef void move(self, const double* x, double alpha, const double* direction, double* out) noexcept nogil:
        """out = x + alpha direction, with the variables that reach a bound exactly on it."""
        cdef double moved, near
        cdef int i
        if not self.bounded:
            for i in range(self.n):
                out[i] = x[i] + alpha * direction[i]
            return
        for i in range(self.n):
            moved, near = x[i] + alpha * direction[i], SNAP * fabs(alpha * direction[i])
            moved = self.lower[i] if moved <= self.lower[i] + near else moved
            out[i] = self.upper[i] if moved >= self.upper[i] - near else moved

    cdef double length(self, const double* v) noexcept nogil:
        """The largest entry of a step, each in its variable's scale."""
        cdef double longest = 0
        cdef int i
        for i in range(self.n):
            if fabs(v[i]) > longest * self.scale[i]:
                longest = fabs(v[i]) / self.scale[i]
        return longest

    cdef void turn_inward(self, const double* x, double* v) noexcept nogil:
        """Reverse or shorten each entry of a step that would cross a bound."""
        cdef double below, above
        cdef int i
        for i in range(self.n):
            below, above = self.lower[i] - x[i], self.upper[i] - x[i]
            if not below <= v[i] <= above:
                v[i] = min(fabs(v[i]), above) if above >= -below else max(-fabs(v[i]), below)

    cdef void scattered_step(self, const double* x, double length, int seed, double* v) noexcept nogil:
        """A step of about `length` scales in every variable, with x + v inside the bounds."""
        cdef int i
        for i in range(self.n):
            v[i] = length * self.scale[i] * scatter(i, seed)
        self.turn_inward(x, v)
