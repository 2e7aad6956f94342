"""The last few steps and changes of the gradient, made conjugate so that BFGS can honour them all.

A BFGS update keeps an earlier secant equation only if the two steps are conjugate, which takes exact
line searches, and rescaling B loses them all. So each older pair is conjugated against the newer ones,
and the updates are made again, oldest first. On a quadratic, B then has the true curvature on the span
of these steps. The newest equation always holds exactly; an older pair is used only while one symmetric
matrix explains it along with the newer ones.
"""

cimport cython
from libc.string cimport memmove

from scipy_imsl._kernels.dense cimport axpy, copy, dot
from scipy_imsl._kernels.memory cimport Arena, checked_data, to_matrix

cdef int MOST_PAIRS = 8  # more save no further evaluations
cdef int MOST_ENTRIES = 200  # pairs times variables: each pair costs an O(n^2) update in every iteration
cdef double ASYMMETRY = 0.1  # of two pairs' cross terms, beside their curvatures, that is put up with
cdef double NOVEL = 0.01  # the share of a pair's curvature that must lie outside the newer steps


@cython.final
cdef class Secants:
    def __init__(self, int n):
        self.n, self.capacity = n, max(1, min(n, MOST_PAIRS, MOST_ENTRIES // max(n, 1)))
        self.arena = Arena.__new__(Arena)
        self.history = self.arena.doubles(2 * self.capacity * n)
        self.conjugated = self.arena.doubles(2 * self.capacity * n)
        self.curvature = self.arena.doubles(self.capacity)

    def learn(self, step, change):
        """`add` for callers that hold arrays. Returns the conjugated steps and changes as rows."""
        count = self.add(checked_data(step, self.n), checked_data(change, self.n))
        pairs = to_matrix(self.conjugated, 2 * count, self.n)
        return pairs[::2], pairs[1::2]

    cdef int add(self, const double* step, const double* change) noexcept nogil:
        """Record a pair. Return how many conjugated ones there are, each of positive curvature."""
        cdef int k, n = self.n
        self.stored = min(self.stored + 1, self.capacity)
        memmove(self.history + 2 * n, self.history, 2 * (self.stored - 1) * n * sizeof(double))
        copy(n, step, self.history)
        copy(n, change, self.history + n)
        for k in range(self.stored):
            if not self._conjugate(k):
                return k
        return self.stored

    cdef double* step(self, int k) noexcept nogil:
        return self.conjugated + 2 * k * self.n

    cdef double* change(self, int k) noexcept nogil:
        return self.conjugated + (2 * k + 1) * self.n

    cdef bint _conjugate(self, int k) noexcept nogil:
        """Remove from pair k its parts along the newer ones; return whether the rest can be trusted."""
        cdef int newer, n = self.n
        cdef double* step = self.step(k)
        cdef double* change = self.change(k)
        copy(2 * n, self.history + 2 * k * n, step)
        cdef double whole = dot(n, step, change), asymmetry = 0, forth, back
        for newer in range(k):
            forth, back = dot(n, step, self.change(newer)), dot(n, change, self.step(newer))
            asymmetry += (forth - back) / self.curvature[newer] * (forth - back)
            axpy(n, -forth / self.curvature[newer], self.step(newer), step)
            axpy(n, -back / self.curvature[newer], self.change(newer), change)
        self.curvature[k] = dot(n, step, change)
        return self.curvature[k] > NOVEL * whole and asymmetry <= ASYMMETRY * ASYMMETRY * self.curvature[k]
