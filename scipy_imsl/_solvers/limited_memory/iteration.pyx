"""Limited-memory BFGS (Nocedal, 1980), with bounds by two-metric projection (Bertsekas, 1982).

A variable is held if the diagonal model alone would carry it to a bound; it is sent there. The others take
the quasi-Newton step of the pairs restricted to them. The sum is projected on the bounds, so that any number
of them can become active or free at once, and the search follows the segment to that point.

Departures from the papers:

- The first matrix is a diagonal that each step revises: see `first_matrix`.
- A held variable is struck out of the pairs for good, so the recursion needs no mask.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from scipy_imsl._kernels.dense cimport clamp, dot
from scipy_imsl._kernels.pairs cimport Pairs
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._solvers.limited_memory.first_matrix cimport (
    Diagonal,
    Groups,
    centre,
    find_groups,
    sums_vanish,
)
from scipy_imsl._solvers.line_search cimport LineSearch
from scipy_imsl._solvers.quasi_newton cimport first_diagonal
from scipy_imsl._solvers.solver cimport Solver

import numpy as np

from scipy_imsl._core.conditions import Condition

cdef double KEPT_DESCENT = 0.1  # the share of a step's slope that must survive its projection
cdef double LOOSE = 0.8  # the share of its slope that a step may leave: a closer search saves too few steps
cdef double GROWTH = 4  # of the first matrix, after a step that shows no curvature


@cython.final
cdef class LimitedMemory(Solver):
    cdef readonly Pairs pairs
    cdef readonly Diagonal diagonal
    cdef LineSearch line
    cdef Groups groups  # of variables whose sums the steps keep
    cdef char* held
    cdef int* newly_held
    cdef double longest  # multiple of the direction that meets no further bound

    def __init__(self, Problem problem, settings, int memory):
        Solver.__init__(self, problem)
        self.pairs, self.line = Pairs(self.n, memory), LineSearch(problem, settings)
        is_given = problem.variables.scale_given and np.ptp(problem.variables.scales) > 0
        self.diagonal = Diagonal(self.n, is_given)
        self.held, self.newly_held = <char*> self.arena.take(self.n, 1), self.arena.ints(self.n)
        self.is_constrained, self.longest = problem.variables.bounded, INFINITY
        if not problem.differenced:
            self.line.accuracy = LOOSE

    cdef int start(self) except -1:
        self.evaluate_start()
        self.restart(NULL)
        if not self.is_constrained:
            self.groups = find_groups(self.n, self.here.g)
        return 0

    cdef int propose(self) except -1:
        cdef const double* g = self.here.g
        cdef double* d = self.direction
        cdef int i
        if self.is_constrained:
            self.choose_held()
        else:
            for i in range(self.n):
                d[i] = -g[i]
        with nogil:
            self.pairs.solve(self.diagonal.factor, self.diagonal.entries, d)
        if sums_vanish(self.groups, self.n, g):
            centre(self.groups, self.n, d)
        self.gain = -dot(self.n, g, d)
        if self.is_constrained and self.gain < INFINITY:
            self.project()
        self.gain = fabs(self.gain)
        return self.gain < INFINITY

    cdef int search(self) except -1:
        return self.line.search(self, self.longest)

    cdef int accept(self) except -1:
        cdef Point before = self.here, after = self.there
        cdef double* step = self.spare.x
        cdef double* change = self.spare.g
        cdef int i, n = self.n
        self.here, self.there = after, before
        for i in range(n):
            step[i], change[i] = after.x[i] - before.x[i], after.g[i] - before.g[i]
        for i in range(n if self.is_constrained else 0):
            self.held[i] &= step[i] == 0  # one that has moved belongs to this pair
            change[i] = 0 if self.held[i] else change[i]
        if not self.is_informative(change):
            return 0
        cdef double curvature = dot(n, step, change)
        if 0 < curvature < INFINITY and self.pairs.add(step, change):
            self.diagonal.revise(step, change, curvature, self.pairs.count)
        elif self.progress > 1e3 * after.f_error:
            self.diagonal.factor *= GROWTH * max(self.line.alpha, 1)
        return 0

    cdef int restart(self, const double* curvature) except -1:
        first_diagonal(self, curvature, self.diagonal.learnt)
        self.diagonal.reset(curvature != NULL)
        self.pairs.count = self.groups.size = 0
        return 0

    cdef void choose_held(self) noexcept:
        """Set the `multipliers`, and leave the free variables' steepest descent in the `direction`."""
        cdef Variables variables = self.problem.variables
        cdef const double* x = self.here.x
        cdef const double* g = self.here.g
        cdef double gap
        cdef bint held
        cdef int i, count = 0
        for i in range(self.n):
            gap = x[i] - variables.lower[i] if g[i] > 0 else variables.upper[i] - x[i]
            held = gap < self.diagonal.entry(i) * fabs(g[i]) or variables.is_fixed(i)
            self.newly_held[count] = i
            count += held and not self.held[i]
            self.held[i] = held
            self.direction[i], self.multipliers[i] = 0 if held else -g[i], g[i] if gap == 0 else 0
        self.pairs.strike_out(self.newly_held, count)

    cdef void project(self) noexcept:
        """Aim at the projection of the step, which is first shortened if that would lose its descent."""
        cdef Variables variables = self.problem.variables
        cdef const double* x = self.here.x
        cdef const double* g = self.here.g
        cdef double* d = self.direction
        cdef double share = 1, gain, below, above, room, longest = INFINITY
        cdef int i
        while share > 1e-12:
            gain = 0
            for i in range(self.n):
                gain -= g[i] * clamp(share * d[i], variables.lower[i] - x[i], variables.upper[i] - x[i])
            if gain >= KEPT_DESCENT * share * self.gain:
                break
            share *= 0.3
        for i in range(self.n):
            below, above = variables.lower[i] - x[i], variables.upper[i] - x[i]
            d[i] = (below if g[i] > 0 else above) if self.held[i] else clamp(share * d[i], below, above)
            room = above if d[i] > 0 else -below
            if room < longest * fabs(d[i]):
                longest = room / fabs(d[i])
        self.gain, self.longest = -dot(self.n, g, d), longest

    cdef bint is_informative(self, const double* change) noexcept:
        """Whether the change of the gradient stands out from the errors of noisy differences."""
        cdef Differences differences = self.problem.objective.differences
        cdef int i
        if differences is None or not self.here.noisy:
            return True
        for i in range(self.n):
            if fabs(change[i]) > 2 * differences.error[i]:
                return True
        return False

    cdef object diagnosis(self):
        return Condition.IMSL_BAD_OBJ_EVAL if self.line.met_wall else Condition.IMSL_NO_FURTHER_PROGRESS
