"""The inverse Hessian that the pairs update: a multiple of a diagonal D that is learnt from the steps.

The misfit of D to a pair is (s'D⁻¹s)(y'Dy) / (s'y)², which is at least 1, and 1 if Dy is parallel to s. It is
least if each variable has the same share of s'D⁻¹s as of y'Dy, so each step moves D towards that. The rule is
the same in any units; it is a faster relative of Gilbert and Lemaréchal's diagonal update (1989).

An uneven D has two costs, and a guard against each:

- It scatters the clustered eigenvalues of a problem whose variables are alike. So the identity is used
  unless D fits new pairs clearly better.
- It leads out of the span of the gradients, so x would drift where f is level. The common case is a group of
  variables of which only the differences matter, as in a softmax. Such groups keep their sums.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, log, sqrt

from scipy_imsl._kernels.dense cimport largest
from scipy_imsl._kernels.memory cimport Arena, to_vector

import numpy as np

# These are empirical, apart from the last. An advantage is the logarithm of a ratio of misfits.
cdef double CAUTION = 3, LEAST_CAUTION = 10  # see `_prior`; with less, D follows the noise
cdef double CLEAR = 0.7  # the advantage at which D replaces the identity: half the misfit
cdef double OVERWHELMING = 12  # that a guess needs: pairs are slow to show a variable made too stiff
cdef double TRUSTED = 2  # the advantage that a measured or given D starts with
cdef double PERSISTENCE = 0.8  # the share of the advantage that outlasts a step
cdef double TIMID = 0.1, BOLD = 0.5  # powers of the misfit by which the factor exceeds s'y / y'Dy
cdef double VANISHES = 1e-6  # of the largest entry: a sum of the gradient that single precision explains


@cython.final
cdef class Diagonal:
    """A diagonal that `is_given` by the user's unequal scales is never replaced by the identity."""

    def __init__(self, int n, bint is_given):
        self.arena = Arena.__new__(Arena)
        self.n, self.is_given, self.factor, self.learnt = n, is_given, 1, self.arena.doubles(n)

    cdef void reset(self, bint is_measured) noexcept:
        """Start from the inverse of the Hessian's diagonal, which the caller has left in `learnt`."""
        cdef int i
        for i in range(self.n):
            self.learnt[i] = 1 / self.learnt[i]
        self.entries, self.factor, self.advantage = self.learnt, 1, TRUSTED
        self.is_guess = not (is_measured or self.is_given)

    cdef void revise(self, const double* s, const double* y, double curvature, int pairs) noexcept nogil:
        """Learn from the newest of so many pairs, whose `curvature` s'y is positive."""
        cdef double* D = self.learnt
        cdef int i, moved = 0, n = self.n
        cdef double step = 0, change = 0, plain_step = 0, plain_change = 0
        for i in range(n):
            step += s[i] / D[i] * s[i]
            change += y[i] * D[i] * y[i]
            plain_step += s[i] * s[i]
            plain_change += y[i] * y[i]
            moved += s[i] != 0
        if not (1e-300 < step < INFINITY and 1e-300 < change < INFINITY):
            return
        cdef double advantage = log(plain_step / step * (plain_change / change))
        if self.is_given or not isfinite(advantage):
            advantage = self.advantage = TRUSTED
        if not self.is_guess:
            self.advantage += (1 - PERSISTENCE) * (advantage - self.advantage)
        elif advantage > OVERWHELMING:
            self.advantage = advantage
        else:  # the start's sizes were no guide to the units
            for i in range(n):
                D[i] = 1
            self.entries, self.advantage, step, change = NULL, 0, plain_step, plain_change
        self.is_guess = False
        _balance(n, s, 1 / step, y, 1 / change, _prior(moved, self.advantage), D)
        if self.advantage > (CLEAR if self.entries == NULL else 0):
            self.entries, change = D, 0
            for i in range(n):
                change += y[i] * D[i] * y[i]
        else:
            self.entries, step, change = NULL, plain_step, plain_change
        # The stiffest directions set s'y / y'Dy. The more of them the pairs cover, the more is safe.
        cdef double power = TIMID + (BOLD - TIMID) * min(1, <double> pairs / moved)
        self.factor = curvature / change * (step / curvature * (change / curvature)) ** power

    def to_array(self):
        return self.factor * (np.ones(self.n) if self.entries == NULL else to_vector(self.entries, self.n))


cdef inline double _prior(int moved, double advantage) noexcept nogil:
    """The share of a pair that says little about a variable. The more units differ, the faster D learns."""
    cdef double usual = CAUTION / sqrt(moved)
    return min(usual, max(usual / max(advantage, 1) ** 2, LEAST_CAUTION / moved))


cdef void _balance(
    Py_ssize_t n, const double* s, double s_weight, const double* y, double y_weight, double prior, double* D
) noexcept nogil:
    """Multiply each entry by the root of its share of s over its share of y, each plus the prior."""
    cdef Py_ssize_t i
    for i in range(n):
        D[i] *= sqrt((s[i] / D[i] * s[i] * s_weight + prior) / (y[i] * D[i] * y[i] * y_weight + prior))


cdef Groups find_groups(int n, const double* gradient) noexcept nogil:
    """The smallest groups over which the gradient sums to zero: the rows or the columns of x as a matrix."""
    cdef double allowed = VANISHES * largest(n, gradient)
    cdef int size
    for size in range(2, n + 1):
        if n % size == 0:
            if _sums_within(Groups(size, 1), n, gradient, allowed):
                return Groups(size, 1)
            if _sums_within(Groups(size, n // size), n, gradient, allowed):
                return Groups(size, n // size)
    return Groups(0, 0)


cdef bint sums_vanish(Groups groups, int n, const double* gradient) noexcept nogil:
    return groups.size > 0 and _sums_within(groups, n, gradient, VANISHES * largest(n, gradient))


cdef void centre(Groups groups, int n, double* step) noexcept nogil:
    """Subtract each group's mean."""
    cdef double* first
    cdef double mean
    cdef int j, k
    for k in range(n // groups.size):
        first = step + _first(groups, k)
        mean = _sum(groups, first) / groups.size
        for j in range(groups.size):
            first[j * groups.stride] -= mean


cdef bint _sums_within(Groups groups, int n, const double* v, double allowed) noexcept nogil:
    cdef int k
    for k in range(n // groups.size):
        if not fabs(_sum(groups, v + _first(groups, k))) < allowed:
            return False
    return True


cdef inline int _first(Groups groups, int k) noexcept nogil:
    return k * groups.size if groups.stride == 1 else k


cdef inline double _sum(Groups groups, const double* first) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(groups.size):
        total += first[j * groups.stride]
    return total
