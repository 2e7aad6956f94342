"""The regularised full QP, for a singular working set or tangents that contradict each other.

Rows that are violated or nearly binding get a slack, in units of their scale, so that the problem is
always feasible. The step stays within a box, as tangents that nearly contradict say nothing far away.
"""

cimport cython
from libc.math cimport INFINITY, sqrt

from scipy_imsl._kernels.dense cimport clear, copy, multiply
from scipy_imsl._kernels.dual_active_set cimport QP_SOLVED, DualActiveSet
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._solvers.sqp.state cimport State

cdef double NEAR = 0.1  # a curved row within this share of its scale gets a slack
cdef int SPARE_SLACKS = 60  # beyond 2n and this many, violated rows share one slack, to bound the work
cdef double BOX = 2  # the longest step, relative to x
cdef double HIGHEST_COST = 1e6  # of a slack, relative to the objective's scale


@cython.final
cdef class RegularisedQP:
    """Built for the state's current linearisation. With `free_slacks` they take either sign."""

    def __init__(self, State state, bint free_slacks, double box):
        cdef Py_ssize_t i, j, n = state.n, m = state.m, width
        self.arena = Arena.__new__(Arena)
        cdef int* column = self.arena.ints(m)
        cdef int most = 2 * n + SPARE_SLACKS
        cdef double distance, rounding, shared = 0
        self.n, self.m = n, m
        for j in range(m):
            distance = min(-state.low[j], state.high[j]) / state.row_scale[j]
            column[j] = -1
            rounding = 1e-13 + state.polyhedron.errors[j] / state.row_scale[j]
            if distance < (-rounding if state.problem.is_linear[j] else NEAR):
                if self.slacks < most:
                    column[j] = self.slacks
                    self.slacks += 1
                elif distance < 0:
                    column[j], shared = most, max(shared, -distance)
        self.slacks += shared > 0
        width = n + self.slacks
        self.rows, self.factor = self.arena.doubles(m * width), self.arena.doubles(width * width)
        self.gradient, self.solution = self.arena.doubles(width), self.arena.doubles(width)
        self.low, self.high = self.arena.doubles(m + width), self.arena.doubles(m + width)
        self.multipliers = self.arena.doubles(m + width)
        for j in range(m):
            copy(n, state.here.A + j * n, self.rows + j * width)
            self.low[j], self.high[j] = state.low[j], state.high[j]
            if column[j] < 0:  # what is left of a violation is rounding
                self.low[j], self.high[j] = min(self.low[j], 0), max(self.high[j], 0)
                continue
            distance = state.row_scale[j] if column[j] < most else max(state.low[j], -state.high[j]) / shared
            self.rows[j * width + n + column[j]] = distance if state.low[j] >= -state.high[j] else -distance
        for i in range(n):
            self.low[m + i] = max(state.low[m + i], -box * state.extent[i])
            self.high[m + i] = min(state.high[m + i], box * state.extent[i])
        for i in range(n, width):
            self.low[m + i], self.high[m + i] = -INFINITY if free_slacks else 0, INFINITY
        self.kernel = DualActiveSet(width, m)
        self.kernel.set_rows(m, self.rows)

    cdef int set_model(self, const double* U, const double* g, double slack_curvature) except -1:
        cdef Py_ssize_t i, n = self.n, width = self.n + self.slacks
        copy(n, g, self.gradient)
        for i in range(n):
            copy(n - i, U + i * n + i, self.factor + i * width + i)
        for i in range(n, width):
            self.factor[i * width + i] = sqrt(slack_curvature)
        return self.kernel.load_cholesky(self.factor)

    cdef void set_damping(self, const double* extent, double damping) noexcept:
        """The model of the infeasibility phase: the squared slacks and a multiple of the squared step."""
        cdef int i
        for i in range(self.n + self.slacks):
            self.factor[i] = damping / extent[i] / extent[i] if i < self.n else 1
        clear(self.n, self.gradient)
        self.kernel.load_diagonal(self.factor)

    cdef int solve(self, State state, double slack_cost) except -1:
        """Leave the step and the tangents' values at its end in the state; return whether that worked."""
        cdef int i, j, status
        for i in range(self.slacks):
            self.gradient[self.n + i] = slack_cost
        with nogil:
            status = self.kernel.solve(self.gradient, self.low, self.high, self.solution, self.multipliers)
        if status != QP_SOLVED:
            return False
        copy(self.n, self.solution, state.direction)
        multiply(self.m, self.n, state.here.A, state.direction, state.linear_values)
        for j in range(self.m):
            state.linear_values[j] += state.here.c[j]
        return True


cdef int regularised_step(State state) except -1:
    """Raise the slacks' cost until the step halves the violation or a higher cost no longer helps."""
    cdef RegularisedQP qp = RegularisedQP(state, False, BOX)
    cdef double scale = state.objective_scale, cost = 1, before = state.scaled_violation(state.here.c)
    cdef double least, left
    cdef int j
    for j in range(state.m):
        cost = max(cost, min(state.weights[j] * state.row_scale[j] / scale, HIGHEST_COST) / 2)
    qp.set_model(state.hessian.U, state.here.g, scale * cost)
    if not qp.solve(state, scale * cost):
        return False
    left = state.scaled_violation(state.linear_values)
    if left > 0.5 * before and qp.solve(state, scale * HIGHEST_COST):
        least = state.scaled_violation(state.linear_values)
        while qp.solve(state, scale * cost) and cost < HIGHEST_COST:
            left = state.scaled_violation(state.linear_values)
            if before - left >= 0.5 * (before - least) - 1e-12 * before:
                break
            cost *= 10
    copy(state.m + state.n, qp.multipliers, state.multipliers)
    for j in range(state.m, state.m + state.n):  # the box is no constraint of the problem
        if (qp.low[j] != state.low[j]) if state.multipliers[j] > 0 else (qp.high[j] != state.high[j]):
            state.multipliers[j] = 0
    return True
