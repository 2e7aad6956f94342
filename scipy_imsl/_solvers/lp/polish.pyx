"""The point and the duals of a basis, to the last digit, with an estimate of the noise in each.

Iterative refinement makes the backward error small in every component (Skeel, 1980). The noise is
found by solving with random residuals of the size of the rounding errors. A value within its noise
of a limit or of zero belongs there: that is how a degenerate vertex comes out exact.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from scipy_imsl._kernels.dense cimport clear, largest
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_vector, to_vector
from scipy_imsl._kernels.sparse_lines cimport Lines, Vector, allocate_vector, list_nonzeros
from scipy_imsl._solvers.lp.program cimport AT_LOWER, AT_UPPER, Program
from scipy_imsl._solvers.lp.vertex cimport Vertex

cdef double UNDERFLOW = 1e-300
cdef double SECOND_ORDER = 1e-28  # the noise of the noise, beside the largest value

cdef enum:
    PROBES = 2  # one alone may cancel by chance


@cython.final
cdef class Polisher:
    """`passes` is the number of solves for each answer: the first and its refinements."""

    cdef Arena arena
    cdef Vertex v
    cdef Vector work
    cdef double* sizes
    cdef public int passes

    def __cinit__(self, Vertex vertex):
        self.arena, self.v, self.passes = Arena(), vertex, 2
        self.sizes = self.arena.doubles(vertex.m)
        allocate_vector(&self.work, self.arena, vertex.m)

    def point(self):
        """The basic solution for the program's own limits, and its noise."""
        x = self.rough_point()
        return x, self.refine_point(data(x), self.passes - 1)

    def rough_point(self):
        """The same from one solve. It may be called between iterations."""
        cdef Program program = self.v.program
        cdef int j, state
        point = new_vector(program.total)
        cdef double* x = data(point)
        self.prepare()
        for j in range(program.total):
            state, x[j] = self.v.state[j], 0
            if state == AT_LOWER or state == AT_UPPER:
                x[j] = nearest_finite(program.lower[j], program.upper[j], state)
        self.correct_point(x)
        return point

    def ray(self):
        """After UNBOUNDED, the direction that proves it, and its noise."""
        ray = to_vector(self.v.proof, self.v.total)
        return ray, self.refine_point(data(ray), self.passes)

    def duals(self):
        """The dual vector for the program's own costs, and its noise."""
        return self.duals_for(self.v.program.cost, self.v.program.cost)

    def farkas(self):
        """After INFEASIBLE, the dual ray that proves it, and its noise."""
        return self.duals_for(self.v.proof, NULL)

    cdef int prepare(self) except -1:
        if not self.v.factored:
            with nogil:
                self.v.refactor()
        return 0

    cdef void correct_point(self, double* x) noexcept nogil:
        cdef const int* index = self.v.program.rows.index
        cdef const double* value = self.v.program.rows.value
        cdef int i, e, n = self.v.n
        cdef double residual, size, term
        for i in range(self.v.m):
            residual, size = x[n + i], fabs(x[n + i])
            for e in range(self.v.program.rows.start[i], self.v.program.rows.end[i]):
                term = value[e] * x[index[e]]
                residual -= term
                size += fabs(term)
            self.work.value[i], self.sizes[i] = residual, size
        self.solve(False)
        for i in range(self.v.m):
            x[self.v.basic[i]] += self.work.value[i]

    cdef object refine_point(self, double* x, int passes):
        cdef int p, _pass
        estimate = new_vector(self.v.total)
        cdef double* noise = data(estimate)
        cdef double least
        for _pass in range(passes):
            self.correct_point(x)
        clear(self.v.total, noise)
        least = SECOND_ORDER * largest(self.v.total, x)
        for _pass in range(PROBES):
            self.probe(False)
            for p in range(self.v.m):
                noise[self.v.basic[p]] = max(noise[self.v.basic[p]], fabs(self.work.value[p]), least)
        return estimate

    cdef tuple duals_for(self, const double* basic_cost, const double* cost):
        cdef int i, j, e, _pass, n = self.v.n, m = self.v.m
        cdef Lines columns = self.v.program.columns
        duals, estimate = new_vector(n + m), new_vector(n + m)
        cdef double* d = data(duals)
        cdef double* noise = data(estimate)
        cdef double least
        self.prepare()
        clear(m, d + n)
        clear(m, noise + n)
        for _pass in range(self.passes):
            self.correct_duals(basic_cost, d + n)
        least = SECOND_ORDER * largest(m, d + n)
        for _pass in range(PROBES):
            self.probe(True)
            for i in range(m):
                noise[n + i] = max(noise[n + i], fabs(self.work.value[i]), least)
        for i in range(m):
            noise[n + i] = max(noise[n + i], DBL_EPSILON * fabs(d[n + i]))
        for j in range(n):
            d[j] = cost[j] if cost != NULL else 0
            noise[j] = DBL_EPSILON * fabs(d[j])
            for e in range(columns.start[j], columns.end[j]):
                d[j] -= columns.value[e] * d[n + columns.index[e]]
                noise[j] += fabs(columns.value[e]) * noise[n + columns.index[e]]
        return duals, estimate

    cdef void correct_duals(self, const double* cost, double* y) noexcept nogil:
        cdef int p, j, e, n = self.v.n
        cdef const int* index = self.v.program.columns.index
        cdef const double* value = self.v.program.columns.value
        cdef double residual, size
        for p in range(self.v.m):
            j = self.v.basic[p]
            residual, size = cost[j], fabs(cost[j])
            if j >= n:
                residual += y[j - n]
            else:
                for e in range(self.v.program.columns.start[j], self.v.program.columns.end[j]):
                    residual -= value[e] * y[index[e]]
                    size += fabs(value[e] * y[index[e]])
            self.work.value[p], self.sizes[p] = residual, size
        self.solve(True)
        for p in range(self.v.m):
            y[p] += self.work.value[p]
        for p in range(self.v.m):
            if self.v.basic[p] >= n:
                y[self.v.basic[p] - n] = -cost[self.v.basic[p]]

    cdef void probe(self, bint transposed) noexcept nogil:
        cdef int i
        cdef double draw
        for i in range(self.v.m):
            draw = 2 * self.v.random() - 1
            self.work.value[i] = (draw + (0.5 if draw > 0 else -0.5)) * self.sizes[i] * DBL_EPSILON
        self.solve(transposed)

    cdef void solve(self, bint transposed) noexcept nogil:
        """No value is dropped: the smallest may be the only term of its row."""
        cdef double negligible = self.v.factors.negligible
        self.v.factors.negligible = UNDERFLOW
        list_nonzeros(&self.work)
        if transposed:
            self.v.factors.solve_transposed(&self.work, False)
        else:
            self.v.factors.solve(&self.work, False)
        self.v.factors.negligible = negligible


cdef inline double nearest_finite(double lower, double upper, int state) noexcept nogil:
    cdef double wanted = lower if state == AT_LOWER else upper, other = upper if state == AT_LOWER else lower
    return wanted if wanted - wanted == 0 else other if other - other == 0 else 0


def snap(values, noise, double margin, Program program=None):
    """A copy in which each value within `margin` times its noise of zero, or of a limit, is put there."""
    cdef int j, count = len(values)
    cdef const double* error = checked_data(noise, count)
    snapped = to_vector(checked_data(values, count), count)
    cdef double* x = data(snapped)
    cdef double radius
    if program is not None and program.total != count:
        raise ValueError(f"expected {program.total} values, got {count}")
    for j in range(count):
        radius = margin * error[j]
        if program is not None and fabs(x[j] - program.lower[j]) <= radius:
            x[j] = program.lower[j]
        elif program is not None and fabs(x[j] - program.upper[j]) <= radius:
            x[j] = program.upper[j]
        elif fabs(x[j]) <= radius:
            x[j] = 0
    return snapped
