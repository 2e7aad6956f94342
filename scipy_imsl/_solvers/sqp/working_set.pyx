"""The working set, and the equality-constrained subproblem on it that is the usual step."""

from libc.math cimport INFINITY, isfinite

from scipy_imsl._kernels.active_factors cimport AT_LOWER, AT_UPPER, INACTIVE
from scipy_imsl._kernels.dense cimport all_finite, axpy, clear, multiply, norm
from scipy_imsl._kernels.dual_active_set cimport DualActiveSet
from scipy_imsl._kernels.memory cimport poll_signals
from scipy_imsl._solvers.sqp.range_space cimport factor_range, project_by_range
from scipy_imsl._solvers.sqp.state cimport State

cdef int SLOW_SIZE = 500  # from this many variables on, factoring the set takes long enough to interrupt
cdef int RANGE_SPACE_SIZE = 30  # with fewer variables, the full factors cost no more
cdef int GUESSES = 5  # at the working set, before the dual method takes over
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
    """Load the kernel with the working set. False if it is dependent.

    Where all rows are linear the factors of the last iteration still hold.
    """
    cdef DualActiveSet kernel = state.kernel
    cdef int j, k
    cdef bint regular = True
    if state.kernel_current:
        return kernel.count > 0 or state.m == 0
    _guess_sides(state)
    cdef int size = _list_members(state)
    with nogil:
        kernel.set_rows(state.m, state.here.A)
        kernel.load_cholesky(state.hessian.U)
        for k in range(size):
            j = state.members[k]
            if kernel.n >= SLOW_SIZE:
                poll_signals()
            regular &= kernel.activate(j, state.sides[j])
    state.kernel_current = not state.problem.curved
    return regular


cdef bint range_space_step(State state, double multiplier_slack) except -1:
    """`equality_step` from cheaper factors, where the problem suits them. True if it succeeds.

    Factoring is then so much cheaper than pivoting that a few revised guesses at the set are tried too.
    """
    cdef DualActiveSet kernel = state.kernel
    cdef int _guess, k, size
    if state.n < RANGE_SPACE_SIZE or not state.problem.curved or state.guarded != NULL:
        return False
    _guess_sides(state)
    for _guess in range(GUESSES):
        size = _list_members(state)
        if size > state.n:
            return False
        kernel.set_rows(state.m, state.here.A)
        kernel.count = size
        for k in range(size):
            kernel.active[k], kernel.side[state.members[k]] = state.members[k], state.sides[state.members[k]]
        if not factor_range(kernel, state.hessian):
            return False
        project_by_range(kernel, state.hessian, state.here.g, state.more_work, state.work)
        if _complete_step(state, multiplier_slack):
            return True
    return False


cdef void _guess_sides(State state) noexcept:
    """The working set: the equalities, and the inequalities that last had a multiplier."""
    cdef int j
    for j in range(state.m + state.n):
        state.sides[j] = INACTIVE
        if state.low[j] == state.high[j] or (state.multipliers[j] > 0 and isfinite(state.low[j])):
            state.sides[j] = AT_LOWER
        elif state.multipliers[j] < 0 and isfinite(state.high[j]):
            state.sides[j] = AT_UPPER


cdef int _list_members(State state) noexcept:
    """List the working set, fixed variables and equalities first; return its size."""
    cdef int j, k, size = 0, total = state.m + state.n
    for k in range(total):
        j = (k + state.m) % total
        if state.low[j] == state.high[j]:
            state.members[size] = j
            size += 1
    for j in range(total):
        if state.sides[j] != INACTIVE and state.low[j] < state.high[j]:
            state.members[size] = j
            size += 1
    return size


cdef bint equality_step(State state, double multiplier_slack) noexcept:
    """Minimise the model on the working set. True if that step also solves the full subproblem."""
    state.kernel.project(state.here.g, state.more_work)
    return _complete_step(state, multiplier_slack)


cdef bint _complete_step(State state, double multiplier_slack) noexcept:
    """The rest of `equality_step`, given the gradient's projection in the state's `more_work`.

    After a failure the state's `sides` hold a better guess at the working set.
    """
    cdef DualActiveSet kernel = state.kernel
    cdef int j, k, _pass, m = state.m, n = state.n
    cdef double* d = state.direction
    cdef double* by_position = state.work
    cdef double value, allowed
    cdef bint solved = True
    clear(n, d)
    axpy(n, -1, state.more_work, d)
    for _pass in range(2):  # the second removes the rounding errors of the first
        for k in range(kernel.count):
            j = kernel.active[k]
            value = state.polyhedron.effect(state.here, j, d)
            by_position[k] = (state.low[j] if kernel.side[j] == AT_LOWER else state.high[j]) - value
        kernel.reach(by_position, state.more_work)
        axpy(n, 1, state.more_work, d)
    state.hessian_times(d, state.more_work)
    axpy(n, 1, state.here.g, state.more_work)
    kernel.resolve(state.more_work, by_position)
    for k in range(kernel.count):
        j = kernel.active[k]
        value = by_position[k] / state.objective_scale
        value *= state.row_scale[j] if j < m else state.extent[j - m]
        if not isfinite(value):
            return False
        if state.low[j] < state.high[j] and value * kernel.side[j] > multiplier_slack:
            solved, state.sides[j] = False, INACTIVE
        if j >= m:
            d[j - m] = state.low[j] if kernel.side[j] == AT_LOWER else state.high[j]
    multiply(m, n, state.here.A, d, state.linear_values)
    if not all_finite(m, state.linear_values) or not all_finite(n, d):
        return False
    for j in range(m + n):
        value = state.linear_values[j] if j < m else d[j - m]
        allowed = HOLDS * state.row_scale[j] + state.polyhedron.errors[j] if j < m else 0
        if not kernel.side[j] and not state.low[j] - allowed <= value <= state.high[j] + allowed:
            solved, state.sides[j] = False, AT_LOWER if value < state.low[j] else AT_UPPER
    if not solved:
        return False
    clear(m + n, state.multipliers)
    for k in range(kernel.count):
        state.multipliers[kernel.active[k]] = by_position[k]
    return True
