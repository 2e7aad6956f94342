"""What TOLMIN and the SQP share: a step's limits, the projection of the start, and the report on rows."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs

from scipy_imsl._problem.problem cimport Problem
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._problem.variables cimport Variables, scatter
from scipy_imsl._kernels.dense cimport axpy, clamp, clear, copy, dot, largest, scale
from scipy_imsl._kernels.dual_active_set cimport QP_INFEASIBLE, QP_SOLVED, DualActiveSet
from scipy_imsl._kernels.memory cimport to_vector
from scipy_imsl._solvers.minimizer cimport Minimizer

import numpy as np

from scipy_imsl._core.outcome import name_indices, name_rows

cdef double HOLDS = 50 * DBL_EPSILON  # a row missed by this share of its terms holds
cdef double CALM = 0.01  # a row that changes by less than this share of its terms has hardly noticed
cdef double IMPLAUSIBLE = 1e3  # a guessed size is revised if the rows suggest one this far from it


cdef class ConstrainedMinimizer(Minimizer):
    def __init__(self, Problem problem, settings):
        Minimizer.__init__(self, problem, settings)
        self.kernel = DualActiveSet(self.n, self.m)
        self.kernel.set_rows(self.m, self.here.A)
        self.low, self.high = self.arena.doubles(self.m + self.n), self.arena.doubles(self.m + self.n)

    cdef void linearise(self) noexcept:
        """The limits that the rows' tangents and the bounds put on a step from `here`."""
        cdef int j, m = self.m
        cdef double value
        for j in range(m + self.n):
            value = self.here.c[j] if j < m else self.here.x[j - m]
            self.low[j], self.high[j] = self.problem.lower[j] - value, self.problem.upper[j] - value
        self.kernel.origin = self.here.x

    cdef double effect(self, int j, const double* step) noexcept:
        """How much a step changes the tangent of constraint j."""
        return dot(self.n, self.here.A + <Py_ssize_t> j * self.n, step) if j < self.m else step[j - self.m]

    cdef bint linear_rows_hold(self) noexcept:
        cdef Problem problem = self.problem
        cdef double terms
        cdef int i, j
        for i in range(self.n):
            self.step[i] = fabs(self.here.x[i])
        for j in range(self.m):
            if problem.is_linear[j] and not problem.lower[j] <= self.here.c[j] <= problem.upper[j]:
                terms = problem.row_terms(self.here, j, self.step)
                if fabs(problem.excess(j, self.here.c[j])) > HOLDS * terms:
                    return False
        return True

    cdef int project_start(self, bint equalities_only, bint with_bounds) except -1:
        """The shortest step in the metric that satisfies the chosen linear constraints; False if none does.

        The step is left in `direction`. The kernel must hold the metric.
        """
        cdef int j, status
        cdef bint chosen
        self.linearise()
        for j in range(self.m + self.n):
            chosen = self.problem.is_linear[j] != 0 if j < self.m else with_bounds
            if j < self.m and equalities_only and self.problem.lower[j] != self.problem.upper[j]:
                chosen = False
            if not chosen:
                self.low[j], self.high[j] = -INFINITY, INFINITY
        clear(self.n, self.change)
        with nogil:
            status = self.kernel.solve(self.change, self.low, self.high, self.direction, self.multipliers)
        clear(self.m + self.n, self.multipliers)
        return status != QP_INFEASIBLE

    cdef int infer_sizes(self) except -1:
        """Give variables that start at zero the size at which they would matter in the rows."""
        cdef Problem problem = self.problem
        cdef Variables variables = problem.variables
        cdef double* least = self.step
        cdef double* most = self.change
        cdef double* row_terms = self.low
        cdef const double* normal
        cdef double terms, residue, size
        cdef int i, j, n = self.n
        self.tiny_starts.weigh_rows(self.here, self.spare)
        clear(n, most)
        for i in range(n):
            least[i] = INFINITY
        for j in range(self.m):
            normal, terms = self.here.A + <Py_ssize_t> j * n, 0
            for size in (problem.lower[j], problem.upper[j]):
                if fabs(size) < INFINITY:
                    terms = max(terms, fabs(self.here.c[j] - size))
            residue = 0
            for i in range(n):
                terms = max(terms, fabs(normal[i] * self.here.x[i]))
                residue += fabs(normal[i] * self.here.x[i]) if variables.guessed[i] else 0
            if terms < IMPLAUSIBLE * residue:  # made of starts that stand for zero
                terms = 0
            row_terms[j] = terms
            for i in range(n):
                if normal[i] != 0 and terms > 0:
                    size = terms / fabs(normal[i])
                    least[i], most[i] = min(least[i], size), max(most[i], size)
        for i in range(n):
            if variables.guessed[i] and most[i] > 0:
                size = clamp(variables.typical[i], least[i], most[i])
                size = min(size, max(-variables.lower[i], variables.upper[i]))
                if size > 0 and not 1 / IMPLAUSIBLE < size / variables.typical[i] < IMPLAUSIBLE:
                    variables.typical[i] = self.confirmed_size(i, size, row_terms)
        self.judge.locate(self.here)
        return 0

    cdef double confirmed_size(self, int i, double size, const double* row_terms) except -1:
        """A slope may be tiny just at the start, so grow towards `size` only while curved rows stay calm."""
        cdef Problem problem = self.problem
        cdef double calm = problem.variables.typical[i]
        cdef int j
        while problem.curved and calm < size:
            copy(self.n, self.here.x, self.spare.x)
            self.spare.x[i] += calm if problem.variables.upper[i] >= -problem.variables.lower[i] else -calm
            problem.variables.clip(self.spare.x)
            if not problem.evaluate_rows(self.spare):
                return calm
            for j in range(self.m):
                if row_terms[j] > 0 and fabs(self.spare.c[j] - self.here.c[j]) > CALM * row_terms[j]:
                    return calm
            calm *= 10
        return size

    cdef int feasible_direction(self, double length, double* direction) except -1:
        """A scattered step that keeps the equalities and crosses no tangent; zero if none is found.

        It runs along the kernel's active equalities, and into the interior of its active inequalities.
        """
        cdef int i, j, k, n = self.n, m = self.m, count = self.kernel.count
        cdef double share = 1, rate
        cdef double* part = self.diagonal
        for i in range(n):
            self.change[i] = scatter(i, 0) / self.judge.size[i]
        self.kernel.project(self.change, direction)
        scale(n, 0.5 / self.scaled_length(direction) if count < n and largest(n, direction) else 0, direction)
        for k in range(count):
            j = self.kernel.active[k]
            self.change[k] = -self.kernel.side[j] * fabs(scatter(k, 1))
            self.change[k] *= self.problem.lower[j] < self.problem.upper[j]
            self.change[k] *= self.judge.rows.terms[j] if j < m else self.judge.size[j - m]
        self.kernel.reach(self.change, part)
        if largest(n, part):
            axpy(n, 0.5 / self.scaled_length(part), part, direction)
        scale(n, length, direction)
        self.linearise()
        for j in range(m + n):
            if self.low[j] < self.high[j]:
                rate = self.effect(j, direction)
                if fabs(rate) > HOLDS * (self.judge.rows.terms[j] if j < m else self.judge.size[j - m]):
                    share = min(share, max((self.high[j] if rate > 0 else self.low[j]) / rate, 0))
        if share > 0.1:
            scale(n, share, direction)
            return 0
        # At a degenerate vertex: the nearest step that other binding constraints allow too.
        self.kernel.hessian_times(direction, part)
        scale(n, -1, part)
        if self.kernel.solve(part, self.low, self.high, direction, self.arena.doubles(m + n)) != QP_SOLVED:
            clear(n, direction)
        elif self.scaled_length(direction) > length:
            scale(n, length / self.scaled_length(direction), direction)
        return 0

    cdef void follow_rows(self, double* direction) noexcept:
        cdef double length = self.scaled_length(direction)
        if largest(self.m, self.judge.multipliers):
            self.kernel.hessian_times(direction, self.change)
            self.kernel.project(self.change, direction)
            if self.scaled_length(direction) < CALM * length:
                clear(self.n, direction)

    cdef str name_conflict(self):
        """The constraints that the kernel last found to contradict each other."""
        found = sorted([self.kernel.conflict[k] for k in range(self.kernel.conflict_count)])
        rows, bounds = [j for j in found if j < self.m], [j - self.m for j in found if j >= self.m]
        text = f"In conflict: {name_rows(rows)}"
        return text + (f" and the bounds of x[{name_indices(bounds)}]." if bounds else ".")

    cdef int complete(self, object outcome) except -1:
        cdef int j, m = self.m
        cdef Smooth part
        self.judge.rows.holds(self.here, True)
        outcome.row_values = to_vector(self.here.c, m)
        outcome.row_multipliers = to_vector(self.judge.multipliers, m)
        outcome.bound_multipliers = to_vector(self.judge.multipliers + m, self.n)
        for part in self.problem.parts:
            if part.derivative is None and not part.differences.sees_fixed():
                for j in range(self.n):
                    if self.problem.variables.is_fixed(j):  # no difference may move it
                        outcome.bound_multipliers[j] = NAN
                        if part is self.problem.objective:
                            outcome.gradient[j] = NAN
        outcome.active_rows = np.array([j for j in range(m) if self.judge.rows.binding[j]], dtype=np.intp)
        return 0
