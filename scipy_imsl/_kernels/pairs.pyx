"""The last few secant pairs (s, y), and their inverse Hessian by the two-loop recursion (Nocedal, 1980).

The pairs are stored in single precision, each vector with a unit of its own, which halves the memory and the
traffic to it. All arithmetic is in double precision on the rounded numbers, so the matrix is exactly the BFGS
matrix of those, and definite. Every variable meets the same operations in the same order.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, frexp, ldexp

from scipy_imsl._kernels.dense cimport norm
from scipy_imsl._kernels.memory cimport Arena

import numpy as np

cnp.import_array()

cdef int TOP_EXPONENT = 100  # of a stored vector's norm, which leaves 68 decades for its entries
cdef double REMNANT = 1e-6  # of a pair's curvature: less, once variables are struck out, is rounding


@cython.final
cdef class Pairs:
    """Room for a pair is allocated when it is first needed."""

    def __init__(self, int n, int capacity):
        self.n, self.capacity, self.blocks, self.arena = n, capacity, [], Arena.__new__(Arena)
        self.pairs = <Pair*> self.arena.take(capacity, sizeof(Pair))

    cdef int add(self, const double* step, const double* change) except -1:
        """Store a pair in place of the oldest. Returns whether it stays: its curvature is positive."""
        cdef int n = self.n
        if self.count == self.capacity:
            self._remove(0)
        cdef Pair* pair = self.pairs + self.count
        if pair.step == NULL:
            self.blocks.append(np.empty((2, n), dtype=np.float32))
            pair.step = <float*> cnp.PyArray_DATA(self.blocks[len(self.blocks) - 1])
            pair.change = pair.step + n
        pair.step_unit, pair.change_unit = _round(n, step, pair.step), _round(n, change, pair.change)
        pair.curvature = _dot_of_stored(n, pair.step, pair.change) * pair.step_unit * pair.change_unit
        pair.first_curvature = pair.curvature
        self.count += 0 < pair.curvature < INFINITY
        return 0 < pair.curvature < INFINITY

    cdef void strike_out(self, const int* variables, int count) noexcept nogil:
        """Zero these variables in every pair, and drop the pairs that are left without curvature."""
        cdef Pair* pair
        cdef double lost
        cdef int i, j, k
        for k in reversed(range(self.count if count else 0)):
            pair, lost = self.pairs + k, 0
            for j in range(count):
                i = variables[j]
                lost += <double> pair.step[i] * pair.change[i]
                pair.step[i] = pair.change[i] = 0
            pair.curvature -= lost * pair.step_unit * pair.change_unit
            if not pair.curvature > REMNANT * pair.first_curvature:
                self._remove(k)

    cdef void solve(self, double factor, const double* diagonal, double* v) noexcept nogil:
        """v = H v, where H is `factor` times the diagonal (NULL for the identity), updated by the pairs.

        Each pass over v finishes with one pair and takes the inner product for the next.
        """
        cdef int i, k, n = self.n, last = self.count - 1
        cdef Pair* pairs = self.pairs
        cdef double product = 0, multiple = 0
        for k in range(last, -1, -1):
            product = _add_and_dot(n, multiple, pairs[min(k + 1, last)].change, v, pairs[k].step)
            pairs[k].weight = product * pairs[k].step_unit / pairs[k].curvature
            multiple = -pairs[k].weight * pairs[k].change_unit
        if last >= 0:
            _add(n, multiple, pairs[0].change, v)
        for i in range(n):
            v[i] *= factor if diagonal == NULL else factor * diagonal[i]
        multiple = 0
        for k in range(last + 1):
            product = _add_and_dot(n, multiple, pairs[max(k - 1, 0)].step, v, pairs[k].change)
            product *= pairs[k].change_unit / pairs[k].curvature
            multiple = (pairs[k].weight - product) * pairs[k].step_unit
        if last >= 0:
            _add(n, multiple, pairs[last].step, v)

    cdef void _remove(self, int k) noexcept nogil:
        """The pair's room goes to the end of the list, to be used again."""
        cdef Pair removed = self.pairs[k]
        cdef int j
        self.count -= 1
        for j in range(k, self.count):
            self.pairs[j] = self.pairs[j + 1]
        self.pairs[self.count] = removed

    def stored(self):
        """The pairs, oldest first and not copied: each a 2-by-n array, the step's unit and the change's."""
        blocks = {block.ctypes.data: block for block in self.blocks}
        return [
            (blocks[<size_t> self.pairs[k].step], self.pairs[k].step_unit, self.pairs[k].change_unit)
            for k in range(self.count)
        ]


cdef double _round(int n, const double* v, float* stored) noexcept nogil:
    """Store v in single precision, and return its unit, a power of two."""
    cdef int i, exponent
    frexp(norm(n, v), &exponent)
    exponent = max(exponent - TOP_EXPONENT, -1000)
    cdef double inverse = ldexp(1, -exponent)
    for i in range(n):
        stored[i] = <float> (v[i] * inverse)
    return ldexp(1, exponent)


cdef double _dot_of_stored(Py_ssize_t n, const float* u, const float* w) noexcept nogil:
    cdef double[4] sums = [0, 0, 0, 0]
    cdef Py_ssize_t i, j
    for i in range(0, n - 3, 4):
        for j in range(4):
            sums[j] += <double> u[i + j] * w[i + j]
    for i in range(n - n % 4, n):
        sums[0] += <double> u[i] * w[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef void _add(Py_ssize_t n, double a, const float* u, double* v) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        v[i] += a * u[i]


cdef double _add_and_dot(Py_ssize_t n, double a, const float* u, double* v, const float* w) noexcept nogil:
    """v += a u; returns w'v. Four partial sums let the compiler use vector instructions."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef Py_ssize_t i, j
    for i in range(0, n - 3, 4):
        for j in range(4):
            v[i + j] += a * u[i + j]
            sums[j] += v[i + j] * w[i + j]
    for i in range(n - n % 4, n):
        v[i] += a * u[i]
        sums[0] += v[i] * w[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])
