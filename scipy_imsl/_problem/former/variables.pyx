"""The variables: their start, their bounds and their typical sizes."""

cimport cython
from libc.math cimport INFINITY, fabs, floor, isfinite

from scipy_imsl._kernels.dense cimport clamp
from scipy_imsl._kernels.memory cimport Arena, to_vector

cdef double TINY = 1e-4  # a larger start does little harm as a size, whatever it stands for
cdef double GOLDEN = 0.6180339887498949, PLASTIC = 0.7548776662466927


cdef double scatter(int index, int seed) noexcept nogil:
    """A repeatable number of modulus 1/2 to 1 that no problem's symmetry is likely to share."""
    cdef double t = (index + 1) * (GOLDEN + seed * PLASTIC)
    t -= floor(t)
    return t if t >= 0.5 else t - 1


@cython.final
cdef class Variables:
    """The start is clipped into the bounds. A bound of None is absent.

    `typical` is the size below which a variable counts as small: the user's, else that of the start.
    A start of zero shows no size; such a variable is `guessed` to be of size one, or as large as its
    bounds allow. Solvers revise the sizes as they learn more, unless `sizes_given`.
    """

    def __init__(self, object start, object lower=None, object upper=None, object typical=None):
        cdef int i, n = len(start)
        self.n = n
        self.arena = Arena.__new__(Arena)
        self.start = self.arena.copy_of(start, n)
        self.lower = self.arena.filled(n, -INFINITY) if lower is None else self.arena.copy_of(lower, n)
        self.upper = self.arena.filled(n, INFINITY) if upper is None else self.arena.copy_of(upper, n)
        self.sizes_given = typical is not None
        self.typical = self.arena.copy_of(typical, n) if self.sizes_given else self.arena.doubles(n)
        self.guessed = self.arena.ints(n)
        self.clip(self.start)
        for i in range(n):
            self.bounded |= isfinite(self.lower[i]) or isfinite(self.upper[i])
            if self.sizes_given:
                continue
            self.typical[i] = fabs(self.start[i])
            if self.typical[i] == 0:
                self.guessed[i] = True
                self.typical[i] = self.size_at_zero(i)

    @property
    def x0(self):
        return to_vector(self.start, self.n)

    cdef bint starts_tiny(self, int i) noexcept nogil:
        """Whether the start may stand for zero rather than show a size: see `tiny_starts`."""
        return not self.sizes_given and 0 < fabs(self.start[i]) < TINY * self.size_at_zero(i)

    cdef void clip(self, double* x) noexcept nogil:
        cdef int i
        for i in range(self.n):
            x[i] = clamp(x[i], self.lower[i], self.upper[i])

    cdef void inward_direction(self, const double* x, double length, int seed, double* v) noexcept nogil:
        """A scattered step of about `length` times each variable's size, with x + v inside the bounds."""
        cdef int i
        cdef double below, above
        for i in range(self.n):
            v[i] = length * self.size(i, x) * scatter(i, seed)
            below, above = self.lower[i] - x[i], self.upper[i] - x[i]
            if not below <= v[i] <= above:
                v[i] = min(fabs(v[i]), above) if above >= -below else max(-fabs(v[i]), below)
