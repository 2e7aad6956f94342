"""The working set, and the equality-constrained subproblem on it that is the usual step."""

from libc.math cimport INFINITY, isfinite

from scipy_imsl._kernels.active_factors cimport AT_LOWER, AT_UPPER
from scipy_imsl._kernels.dense cimport axpy, clear, multiply, norm
from scipy_imsl._kernels.dual_active_set cimport DualActiveSet
from scipy_imsl._kernels.memory cimport poll_signals
from scipy_imsl._solvers.sqp.state cimport State

cdef int SLOW_SIZE = 500  # from this many variables on, factoring the set takes long enough to interrupt
cdef double HOLDS = 1e-14  # a tangent missed by this share of the row's scale holds


cdef void leave_out_distant_rows(State state, double distance) noexcept:
    """Drop from the subproblem each curved limit that is farther than this and had no multiplier."""
    cdef double reach
    cdef int j
    for j in range(state.m):
        if not state.problem.is_linear[j] and state.multipliers[j] == 0 and state.low[j] < state.high[j]:
            reach = distance * max(1, norm(state.n, state.here.A + <Py_ssize_t> j * state.n))
            if state.low[j] < -reach:
                state.low[j] = -INFINITY
            if state.high[j] > reach:
                state.high[j] = INFINITY


cdef bint select_working_set(State state) except -1:
    """Factor the equalities and the inequalities that last had a multiplier. False if they are dependent.

    Where all rows are linear the factors of the last iteration still hold.
    """
    cdef DualActiveSet kernel = state.kernel
    cdef int j, k, m = state.m, total = state.m + state.n
    cdef bint regular = True
    if state.kernel_current:
        return kernel.count > 0 or m == 0
    with nogil:
        kernel.set_rows(m, state.here.A)
        kernel.load_cholesky(state.hessian.U)
        for k in range(total):
            j = (k + m) % total  # fixed variables first
            if state.low[j] == state.high[j]:
                regular &= _activate(kernel, j, AT_LOWER)
        for j in range(total):
            if state.multipliers[j] != 0 and state.low[j] < state.high[j]:
                if isfinite(state.low[j] if state.multipliers[j] > 0 else state.high[j]):
                    regular &= _activate(kernel, j, AT_LOWER if state.multipliers[j] > 0 else AT_UPPER)
    state.kernel_current = not state.problem.curved
    return regular


cdef inline bint _activate(DualActiveSet kernel, int index, int side) except -1 nogil:
    if kernel.n >= SLOW_SIZE:
        poll_signals()
    return kernel.activate(index, side)


cdef bint equality_step(State state, double multiplier_slack) noexcept:
    """Minimise the model on the working set. True if that step also solves the full subproblem."""
    cdef DualActiveSet kernel = state.kernel
    cdef int j, k, _pass, m = state.m, n = state.n
    cdef double* d = state.direction
    cdef double* by_position = state.work
    cdef double value, allowed
    kernel.project(state.here.g, state.step)
    clear(n, d)
    axpy(n, -1, state.step, d)
    for _pass in range(2):  # the second removes the rounding errors of the first
        for k in range(kernel.count):
            j = kernel.active[k]
            value = state.effect(j, d)
            by_position[k] = (state.low[j] if kernel.side[j] == AT_LOWER else state.high[j]) - value
        kernel.reach(by_position, state.step)
        axpy(n, 1, state.step, d)
    state.hessian.multiply(d, state.step)
    axpy(n, 1, state.here.g, state.step)
    kernel.resolve(state.step, by_position)
    for k in range(kernel.count):
        j = kernel.active[k]
        value = by_position[k] / state.objective_scale
        value *= state.row_scale[j] if j < m else state.extent[j - m]
        if not isfinite(value):
            return False
        if state.low[j] < state.high[j] and value * kernel.side[j] > multiplier_slack:
            return False
        if j >= m:
            d[j - m] = state.low[j] if kernel.side[j] == AT_LOWER else state.high[j]
    multiply(m, n, state.here.A, d, state.linear_values)
    for j in range(m + n):
        value, allowed = (state.linear_values[j], HOLDS * state.row_scale[j]) if j < m else (d[j - m], 0.0)
        if not kernel.side[j] and not state.low[j] - allowed <= value <= state.high[j] + allowed:
            return False
    clear(m + n, state.multipliers)
    for k in range(kernel.count):
        state.multipliers[kernel.active[k]] = by_position[k]
    return True
