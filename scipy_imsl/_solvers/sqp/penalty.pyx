"""The exact penalty function f + sum of weight times violation, its weights, and the objective's scale.

The weights are kept in the user's units. Dividing f by `objective_scale` and each row by its scale gives
Spellucci's scaled function, and only the floor under the weights depends on that.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from scipy_imsl._kernels.dense cimport clamp
from scipy_imsl._solvers.sqp.state cimport State

cdef double MARGIN = 1.2  # of a weight over its multiplier; more would shorten the steps along curved rows
cdef double FLOOR = 1e-3  # under the scaled weights
cdef double WEIGHT_MEMORY = 0.2  # the share of a weight's excess that remains after an iteration
cdef int FREE_RELAPSES = 10


cdef double penalty_term(State state, const double* weights, const double* values) noexcept:
    cdef double total = 0
    cdef int j
    for j in range(state.m):
        total += weights[j] * fabs(state.problem.excess(j, values[j]))
    return total


@cython.final
cdef class Penalty:
    def __init__(self, State state, double scale_limit):
        self.scale_limit = scale_limit
        self.lowered = state.arena.doubles(state.m)
        self.forget()

    cdef void forget(self) noexcept:
        self.level_at_reduction, self.relapses = INFINITY, 0

    cdef void scale_objective(self, State state) noexcept:
        """Follow the change of f over the variables' extent, so that it balances the scaled rows."""
        cdef double change = 0
        cdef int i
        for i in range(state.n):
            if not state.problem.variables.is_fixed(i):
                change = max(change, fabs(state.here.g[i]) * state.extent[i])
        change = change or state.objective_scale or fabs(state.here.f) or 1
        state.objective_scale = clamp(change, 1 / self.scale_limit, self.scale_limit)

    cdef void update_weights(self, State state) noexcept:
        """Raise each weight above its multiplier, and let the others fall towards theirs.

        Falling weights could make the iterates cycle. Once the penalty function has often failed to get
        below its level at the last reduction, they fall only now and then.
        """
        cdef double floor, need, level, multiplier, left
        cdef int j
        for j in range(state.m):
            floor, multiplier = FLOOR * state.objective_scale / state.row_scale[j], fabs(state.multipliers[j])
            need = MARGIN * multiplier + floor
            left = fabs(state.problem.excess(j, state.linear_values[j]))
            if state.regularised and left > 1e-12 * state.row_scale[j]:
                state.weights[j] = need = multiplier or need  # the slack's price makes the step downhill
            state.weights[j] = max(state.weights[j], need)
            self.lowered[j] = need + WEIGHT_MEMORY * (state.weights[j] - need)
        level = state.here.f + penalty_term(state, self.lowered, state.here.c)
        if level < self.level_at_reduction:
            self.level_at_reduction = level
        else:
            self.relapses += 1
            if self.relapses > FREE_RELAPSES and self.relapses % FREE_RELAPSES:
                return
        for j in range(state.m):
            state.weights[j] = self.lowered[j]
