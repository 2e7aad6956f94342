"""What the active-set method notes about an optimal vertex: other optima, and dependent equations.

Both questions change the vertex, so they are asked last.
"""

from libc.math cimport fabs

from scipy_imsl._kernels.memory cimport checked_data
from scipy_imsl._solvers.lp.budget cimport UNBOUNDED, Budget
from scipy_imsl._solvers.lp.program cimport AT_LOWER, AT_UPPER, BASIC
from scipy_imsl._solvers.lp.vertex cimport Vertex

from scipy_imsl._solvers.lp.primal import primal_simplex

cdef double REAL_STEP = 1e-6  # in a scaled problem: more than the tolerances could account for
cdef double REAL_ENTRY = 1e-9

cdef enum:
    # A note must not cost much beside the solve, so each search is cut short.
    MOST_EDGES = 10
    MOST_PIVOTS = 30


def has_other_optima(Vertex v, point, duals):
    """Whether a constraint with a zero multiplier can be left by a positive step."""
    cdef const double* x = checked_data(point, v.total)
    cdef const double* d = checked_data(duals, v.total)
    cdef int j, tried = 0
    if not v.factored:
        v.refactor()
    for j in range(v.total):
        if v.state[j] == BASIC or d[j] != 0 or v.program.lower[j] == v.program.upper[j]:
            continue
        v.solve_column(j)
        if (v.state[j] != AT_UPPER and can_move(v, x, 1)) or (v.state[j] != AT_LOWER and can_move(v, x, -1)):
            return True
        tried += 1
        if tried == MOST_EDGES:
            break
    return tried > 0 and can_leave_vertex(v, x, d)


cdef bint can_move(Vertex v, const double* x, double direction) noexcept nogil:
    """Along the edge in `column`."""
    cdef int k, j
    cdef double rate, room
    for k in range(v.column.count):
        j, rate = v.basic[v.column.index[k]], direction * v.column.value[v.column.index[k]]
        if fabs(rate) > REAL_ENTRY:
            room = x[j] - v.program.lower[j] if rate > 0 else v.program.upper[j] - x[j]
            if room < REAL_STEP * fabs(rate):
                return False
    return True


cdef bint can_leave_vertex(Vertex v, const double* x, const double* d) except -1:
    """At a degenerate vertex every edge may be blocked: maximise the way from it on the optimal face."""
    cdef int j, p
    cdef double distance = 0
    for j in range(v.total):
        v.posed_lower[j], v.posed_upper[j], v.posed_cost[j] = v.program.lower[j], v.program.upper[j], 0
        if v.state[j] != BASIC and d[j] != 0:
            v.posed_lower[j] = v.posed_upper[j] = x[j]
        elif v.state[j] != BASIC:
            v.posed_cost[j] = 1 if v.state[j] == AT_UPPER else -1
    if primal_simplex(v, Budget(MOST_PIVOTS)) == UNBOUNDED:
        return True
    v.restore_limits()
    v.compute_values()
    for j in range(v.total):
        distance = max(distance, fabs(v.x[j] - x[j]) if v.state[j] != BASIC else 0)
    for p in range(v.m):
        if max(v.floor[p] - v.value[p], v.value[p] - v.ceiling[p]) > REAL_ENTRY:
            return False
        distance = max(distance, fabs(v.value[p] - x[v.basic[p]]) / (1 + fabs(v.value[p])))
    return distance > REAL_STEP


def has_dependent_equations(Vertex v):
    """Whether an equation is basic, and no variable or inequality can take its place."""
    cdef int j, k, p, q, pivots = 0
    cdef double top
    for p in range(v.m):
        j = v.basic[p]
        if j < v.n or v.program.lower[j] < v.program.upper[j]:
            continue
        v.solve_row(p)
        v.price(&v.rho)
        q, top = -1, REAL_ENTRY
        for k in range(v.row_count):
            j = v.row_index[k]
            if fabs(v.row_value[k]) > top and (j < v.n or v.program.lower[j] < v.program.upper[j]):
                q, top = j, fabs(v.row_value[k])
        if q < 0:
            return True
        if pivots < MOST_PIVOTS and not v.factors.is_stale():
            v.solve_column(q)
            if fabs(v.column.value[p]) > 0.5 * top:
                v.exchange(p, q, AT_LOWER, 0)
                pivots += 1
    return False
