"""From a pair of optimal interior solutions to an optimal basis (Megiddo, 1991; Bixby and Saltzman, 1994).

The dual push moves the multiplier of each basic variable to zero, and the primal push moves each nonbasic
variable to a limit. A push that is blocked makes a pivot instead, so there is at most one for each.
Neither changes the objective. The simplex method mends what the errors of the two solutions leave.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._solvers.lp.budget cimport RUNNING, Budget, Verdict
from scipy_imsl._solvers.lp.program cimport AT_LOWER, AT_UPPER, AT_ZERO, BASIC
from scipy_imsl._solvers.lp.vertex cimport Vertex

import numpy as np

cdef double LEEWAY = 1e-8  # by which a limit or a sign may be passed for a larger pivot, as in Harris's test
cdef double SMALLEST_PIVOT = 1e-6
cdef double AGREEMENT = 1e-6  # between the pivot as found from its row and from its column


@cython.final
cdef class Pushes:
    cdef Arena arena
    cdef Vertex v
    cdef Budget budget
    cdef double* x
    cdef double* d
    cdef int* place  # of each basic variable

    def __cinit__(self, Vertex vertex, point, duals, Budget budget):
        self.arena, self.v, self.budget = Arena(), vertex, budget
        self.x, self.d = self.arena.copy_of(point, vertex.total), self.arena.copy_of(duals, vertex.total)
        self.place = self.arena.ints(vertex.total)

    cdef int run(self) except -1 nogil:
        cdef int j, verdict = RUNNING
        self.refactor()
        for j in range(self.v.total):
            if verdict == RUNNING and self.v.state[j] == BASIC and fabs(self.d[j]) > LEEWAY:
                verdict = self.budget.permit(self.v.iteration_work()) or self.push_dual(j)
        for j in range(self.v.total):
            if verdict == RUNNING and self.v.state[j] != BASIC and self.x[j] != self.destination(j):
                verdict = self.budget.permit(self.v.iteration_work()) or self.push_primal(j)
        for j in range(self.v.total):
            if self.v.state[j] != BASIC:
                self.v.place(j, self.nearer_side(j))
        return verdict

    cdef int refactor(self) except -1 nogil:
        cdef int p
        self.v.refactor()
        for p in range(self.v.m):
            self.place[self.v.basic[p]] = p
        return 0

    cdef inline int nearer_side(self, int j) noexcept nogil:
        if self.v.lower[j] == -INFINITY and self.v.upper[j] == INFINITY:
            return AT_ZERO
        return AT_LOWER if self.x[j] - self.v.lower[j] <= self.v.upper[j] - self.x[j] else AT_UPPER

    cdef inline double destination(self, int j) noexcept nogil:
        cdef int side = self.nearer_side(j)
        return self.v.lower[j] if side == AT_LOWER else self.v.upper[j] if side == AT_UPPER else 0

    cdef inline double dual_room(self, int j, double rate) noexcept nogil:
        """How far a multiplier that falls at this rate is from having the wrong sign."""
        if self.x[j] == (self.v.upper[j] if rate > 0 else self.v.lower[j]):
            return INFINITY
        return max(self.d[j] if rate > 0 else -self.d[j], 0)

    cdef inline double primal_room(self, int j, double rate) noexcept nogil:
        return max(self.x[j] - self.v.lower[j] if rate > 0 else self.v.upper[j] - self.x[j], 0)

    cdef int push_dual(self, int j) except -1 nogil:
        cdef int k, q = -1, p = self.place[j]
        cdef double rate, room, whole = self.d[j], share = 1, reach = 1, top = SMALLEST_PIVOT
        self.v.solve_row(p)
        self.v.price(&self.v.rho)
        for k in range(self.v.row_count):
            if fabs(self.v.row_value[k]) > SMALLEST_PIVOT:
                rate = whole * self.v.row_value[k]
                reach = min(reach, (self.dual_room(self.v.row_index[k], rate) + LEEWAY) / fabs(rate))
        for k in range(self.v.row_count if reach < 1 else 0):
            if fabs(self.v.row_value[k]) > top:
                rate = whole * self.v.row_value[k]
                room = self.dual_room(self.v.row_index[k], rate)
                if room <= reach * fabs(rate):
                    q, top, share = self.v.row_index[k], fabs(self.v.row_value[k]), room / fabs(rate)
        for k in range(self.v.row_count if share > 0 else 0):
            self.d[self.v.row_index[k]] -= share * whole * self.v.row_value[k]
        self.d[j] -= share * whole
        if q < 0:
            return RUNNING
        self.d[q] = 0
        self.v.solve_column(q)
        return self.pivot(p, q)

    cdef int push_primal(self, int q) except -1 nogil:
        cdef int k, i, p = -1
        cdef double rate, room, share = 1, reach = 1, top = SMALLEST_PIVOT
        cdef double end = self.destination(q), whole = end - self.x[q]
        cdef const double* column = self.v.column.value
        self.v.solve_column(q)
        for k in range(self.v.column.count):
            i = self.v.column.index[k]
            if fabs(column[i]) > SMALLEST_PIVOT:
                rate = whole * column[i]
                reach = min(reach, (self.primal_room(self.v.basic[i], rate) + LEEWAY) / fabs(rate))
        for k in range(self.v.column.count if reach < 1 else 0):
            i = self.v.column.index[k]
            if fabs(column[i]) > top:
                rate = whole * column[i]
                room = self.primal_room(self.v.basic[i], rate)
                if room <= reach * fabs(rate):
                    p, top, share = i, fabs(column[i]), room / fabs(rate)
        for k in range(self.v.column.count):
            i = self.v.column.index[k]
            self.x[self.v.basic[i]] -= share * whole * column[i]
        self.x[q] = end if p < 0 else self.x[q] + share * whole
        if p < 0:
            return RUNNING
        self.x[self.v.basic[p]] = self.destination(self.v.basic[p])
        self.v.solve_row(p)
        return self.pivot(p, q)

    cdef int pivot(self, int p, int q) except -1 nogil:
        """One that the factors are too inexact for is left to the simplex method."""
        cdef const double* rho = self.v.rho.value
        cdef double from_row = self.v.program.columns.dot(q, rho) if q < self.v.n else -rho[q - self.v.n]
        cdef bint agrees = fabs(from_row - self.v.column.value[p]) <= AGREEMENT * fabs(from_row)
        if agrees:
            self.v.exchange(p, q, self.nearer_side(self.v.basic[p]), self.x[q])
            self.place[q] = p
        if not agrees or self.v.factors.is_stale():
            self.refactor()
        return self.budget.count(2)


def cross_over(Vertex vertex, point, duals, Budget budget):
    """Move the vertex to the basis of a complementary pair. Returns RUNNING, or why it had to stop."""
    program = vertex.program
    depth = np.minimum(point - program.lower_limits, program.upper_limits - point)
    inside = np.flatnonzero(depth > 0)
    states = np.full(vertex.total, <int> AT_LOWER, np.intc)
    states[inside[np.argsort(-depth[inside], kind="stable")[: vertex.m]]] = <int> BASIC
    vertex.start_from(states)
    cdef Pushes pushes = Pushes(vertex, point, duals, budget)
    cdef int verdict
    with nogil:
        verdict = pushes.run()
    return <Verdict> verdict
