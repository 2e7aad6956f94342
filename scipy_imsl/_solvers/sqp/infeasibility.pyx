"""The infeasibility phase: reduce the violation, whatever the objective does.

It takes damped Gauss-Newton steps on the sum of the squared scaled violations, through the regularised
QP. Unlike the sum of their moduli, that sum is smooth, so where it stops falling it is truly least.
"""

from libc.math cimport INFINITY, fabs

from scipy_imsl._problem.problem cimport Point
from scipy_imsl._kernels.dense cimport copy
from scipy_imsl._solvers.sqp.regularised cimport RegularisedQP
from scipy_imsl._solvers.sqp.state cimport State

cdef int MOST_STEPS = 300
cdef double STATIONARY = 1e-9  # a predicted fall of this share of the sum is none
cdef double HALTING = 1e-2  # at the start, a fall this slow is better left to steps that the objective guides
cdef double FIRST_DAMPING = 1e-3, LEAST_DAMPING = 1e-12
cdef double MARGIN = 1e-9  # how far inside a guarded row the phase aims, as a share of its scale
cdef double[3] NUDGES = [1e-2, 0.3, 1.5]  # relative moves off a stationary point, which may be a saddle


cdef int reduce_violation(State state, double target, bint persistent) except -1:
    """Move `state.here` until its violation is within the target; return whether it is.

    If `persistent`, try again from a few nearby points before giving up. The least infeasible point stays.
    """
    cdef Point best = state.spare
    cdef int attempt
    if _descend(state, target, STATIONARY if persistent or target == 0 else HALTING):
        return True
    if not persistent:
        return False
    for attempt in range(6):
        if attempt == 0 or _squares(state, state.here.c) < 0.999 * _squares(state, best.c):
            copy(state.n, state.here.x, best.x)
            copy(state.m, state.here.c, best.c)
        copy(state.n, best.x, state.here.x)
        state.problem.variables.scattered_step(
            state.here.x, NUDGES[attempt // 2], attempt + 3, state.direction
        )
        state.problem.variables.move(state.here.x, 1, state.direction, state.here.x)
        if state.rows_at(state.here) and state.jacobians_at(state.here):
            if _descend(state, target, STATIONARY):
                return True
        else:
            copy(state.n, best.x, state.here.x)
            copy(state.m, best.c, state.here.c)
    if not _squares(state, state.here.c) < 0.999 * _squares(state, best.c):
        copy(state.n, best.x, state.here.x)
    state.rows_at(state.here)
    state.jacobians_at(state.here)
    return False


cdef double _squares(State state, const double* values) noexcept:
    cdef double total = 0
    cdef int j
    for j in range(state.m):
        total += (state.problem.excess(j, values[j]) / state.row_scale[j]) ** 2
    return total


cdef bint _arrived(State state, double target) noexcept:
    return state.guards_hold(state.here) and (
        state.violation(state.here.c) <= target or state.rows_hold(state.here)
    )


cdef int _descend(State state, double target, double least_fall) except -1:
    """Stops where the tangents promise less than the share `least_fall` of the sum."""
    cdef RegularisedQP qp = None
    cdef double damping = FIRST_DAMPING, squares = 0, predicted, ratio, travel, checkpoint = INFINITY
    cdef int step, i
    for step in range(MOST_STEPS):
        if qp is None:
            if _arrived(state, target):
                return True
            for i in range(state.n):
                travel = fabs(state.here.x[i] - state.problem.variables.start[i])
                state.extent[i] = max(state.extent[i], travel)
            state.polyhedron.linearise(state.here)
            _aim_inside_guards(state)
            qp = RegularisedQP(state, True, 10)
            squares = _squares(state, state.here.c)
        if step % 20 == 0:
            if squares > (1 - 1e-5) * checkpoint:
                break
            checkpoint = squares
        qp.set_damping(state.extent, damping)
        ratio = 0
        if qp.solve(state, 0):
            predicted = squares - _squares(state, state.linear_values)
            if predicted <= least_fall * squares:
                if damping <= LEAST_DAMPING or least_fall == HALTING or step > 3 and damping > 1e-3:
                    break
                damping = max(1e-3 * damping, LEAST_DAMPING)
                continue
            state.problem.variables.move(state.here.x, 1, state.direction, state.there.x)
            if state.rows_at(state.there):
                ratio = (squares - _squares(state, state.there.c)) / predicted
        if ratio > 1e-4 and state.jacobians_at(state.there):
            state.here, state.there, qp = state.there, state.here, None
            damping = max(damping * (0.1 if ratio > 0.75 else 1 if ratio > 0.25 else 2), LEAST_DAMPING)
            if state.trace is not None:
                state.trace("infeasibility step", {"violation": state.violation(state.here.c)})
        else:
            damping *= 5
    return _arrived(state, target)


cdef void _aim_inside_guards(State state) noexcept:
    cdef int j
    cdef double margin
    for j in range(state.m if state.guarded != NULL else 0):
        if state.guarded[j] and not state.problem.is_linear[j]:
            margin = MARGIN * state.row_scale[j] + 0.1 * max(state.low[j], -state.high[j], 0)
            margin = min(margin, 0.25 * (state.high[j] - state.low[j]))
            state.low[j] += margin
            state.high[j] -= margin
