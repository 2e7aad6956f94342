"""Whether the rows hold at a point and which of them bind, each judged beside the size of its own terms."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from scipy_imsl._problem.optimality cimport row_violation
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._kernels.dense cimport norm
from scipy_imsl._kernels.memory cimport Arena

cdef double TOLERANCE_RATIO = 1e-4  # constraints converge faster than the gradient, so ask more of them
cdef double STALLED_TOLERANCE = 1e-8  # what suffices once no step helps
cdef double GROWN = 1e-2  # of a row's first terms: their growth excuses no more, bar rounding
cdef double UNSHOWN = 100  # times the terms that the iterates have shown
cdef double ROUNDING = 20 * DBL_EPSILON  # of a sum, relative to its terms
cdef double LOUDEST_NOISE = 1e-2  # relative to the terms; more is not noise but structure


@cython.final
cdef class Feasibility:
    """`tolerance` is that of the gradient. The owner points `sizes` at the variables' current sizes.

    If some of those are guesses, it points `shown_sizes` at sizes without the guesses.
    """

    def __init__(self, Problem problem, double tolerance, double limit):
        cdef Arena arena = problem.arena
        cdef int m = problem.m
        self.problem, self.tolerance, self.limit = problem, max(TOLERANCE_RATIO * tolerance, ROUNDING), limit
        self.terms, self.first_terms = arena.doubles(m), arena.doubles(m)
        self.share, self.noise, self.binding = arena.doubles(m), arena.doubles(m), arena.ints(m)

    cdef bint holds(self, Point point, bint stalled) noexcept:
        """Also brings every field up to date with this point."""
        cdef Problem problem = self.problem
        cdef double tolerance = max(self.tolerance, STALLED_TOLERANCE) if stalled else self.tolerance
        cdef double value, terms, trusted, allowed, lower, upper
        cdef bint feasible = True
        cdef int j
        self._measure(point)
        self.violation = 0
        for j in range(problem.m):
            value, terms, lower, upper = point.c[j], self.terms[j], problem.lower[j], problem.upper[j]
            trusted = self._trusted_terms(point, j)
            allowed = min(tolerance * trusted, GROWN * self.first_terms[j])
            allowed = min(max(allowed, ROUNDING * terms), self.limit)
            if stalled:
                allowed = max(allowed, min(4 * self.noise[j], LOUDEST_NOISE * terms))
            if not lower <= value <= upper:
                self.violation = max(self.violation, fabs(problem.excess(j, value)))
                feasible &= terms > 0 and row_violation(value, lower, upper, terms) * terms <= allowed
            allowed = max(allowed, STALLED_TOLERANCE * trusted)
            self.binding[j] = (value <= lower + allowed) + 2 * (value >= upper - allowed)
        return feasible

    cdef double _trusted_terms(self, Point point, int j) noexcept:
        """A size that is a mere guess excuses little more than the variable has shown."""
        if self.shown_sizes == NULL:
            return self.terms[j]
        cdef double shown = self.problem.row_terms(point, j, self.shown_sizes) + fabs(point.c[j])
        return min(self.terms[j], UNSHOWN * shown)

    cdef void _measure(self, Point point) noexcept:
        cdef Problem problem = self.problem
        cdef Smooth block
        cdef double total
        cdef int j
        for j in range(problem.m):
            self.terms[j] = problem.row_terms(point, j, self.sizes) + fabs(point.c[j])
            self.first_terms[j] = self.first_terms[j] or self.terms[j]
            self.noise[j] = DBL_EPSILON * self.terms[j]
        for block in problem.curved:
            total = norm(block.function.m, self.terms + block.first_row)
            for j in range(block.first_row, block.first_row + block.function.m):
                self.share[j] = self.terms[j] / total if total > 0 else 1
                self.noise[j] = max(block.function.precision * self.terms[j], block.noise * self.share[j])
