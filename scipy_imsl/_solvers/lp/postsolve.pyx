"""The record of a presolve, and the way back: point, duals and basis of the original program.

Each reduction is undone in reverse order (Andersen and Andersen, 1995). With the costs taken as zero,
the same steps carry a proof of infeasibility back.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from scipy_imsl._kernels.dense cimport clear
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_vector
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._solvers.lp.program cimport AT_LOWER, AT_UPPER, BASIC, checked_states, new_states

cdef double CANCELLED = 1e-13  # a sum this small beside its terms is rounding error


cdef struct Solution:
    double* x
    double* d
    int* state
    int n
    double cost_weight
    const double* curved  # H x, or NULL


@cython.final
cdef class Journal:
    """`reduced` is the program that is left. `conflict` is None, or duals that prove it infeasible."""

    def __cinit__(self, int m, int n):
        self.arena, self.m, self.n = Arena(), m, n
        self.records = <Record*> self.arena.take(m + n, sizeof(Record))  # each removes a row or a column
        self.rows, self.columns, self.kept = Lines(m + n, m + n), Lines(m + n, m + n), self.arena.ints(m + n)

    cdef Record* add(self, Kind kind, int row, int column) noexcept nogil:
        cdef Record* record = self.records + self.count
        record.kind, record.row, record.column = kind, row, column
        self.count += 1
        return record

    cdef int reduce_hessian(self, Lines hessian) except -1:
        """Give the reduced program its part of H. The columns that were fixed add to its costs."""
        cdef int j, k, e, n = self.reduced.n
        cdef Arena arena = Arena()
        cdef double* fixed = arena.doubles(self.n)
        cdef int* place = arena.ints(self.n)  # one more than the new number
        cdef Lines part = Lines(n, hessian.used)
        for k in range(self.count):
            if self.records[k].kind == FIXED:
                fixed[self.records[k].column] = self.records[k].low
        for k in range(n):
            place[self.kept[k]] = k + 1
        for k in range(n):
            j = self.kept[k]
            self.reduced.cost[k] += hessian.dot(j, fixed)
            part.open(k, hessian.length(j))
            for e in range(hessian.start[j], hessian.end[j]):
                if place[hessian.index[e]]:
                    part.put(k, place[hessian.index[e]] - 1, hessian.value[e])
        self.reduced.hessian = part
        return 0

    def restore(self, point, duals, states, bint is_ray=False, curved=None):
        """The point, dual vector and states of the original program, from those of the reduced one.

        The duals of a quadratic program need `curved`, which is H x at the restored point.
        """
        cdef int k, j, size = self.reduced.total, total = self.m + self.n
        cdef const double* x = checked_data(point, size)
        cdef const double* d = checked_data(duals, size)
        cdef const int* state = checked_states(states, size)
        cdef bint fixed
        answer = new_vector(total), new_vector(total), new_states(total)
        cdef Solution s = Solution(
            data(answer[0]), data(answer[1]), checked_states(answer[2], total), self.n, not is_ray, NULL
        )
        if curved is not None:
            s.curved = checked_data(curved, self.n)
        clear(total, s.x)
        clear(total, s.d)
        for k in range(size):
            j = self.kept[k]
            s.x[j], s.d[j], s.state[j] = x[k], d[k], state[k]
            fixed = state[k] != BASIC and self.reduced.lower[k] == self.reduced.upper[k]
            if fixed or (is_ray and d[k] != 0):
                s.state[j] = side_of(d[k])
        for k in range(self.count - 1, -1, -1):
            undo(self.records + k, self.rows, self.columns, k, &s)
        return answer


cdef inline int side_of(double dual) noexcept nogil:
    return AT_UPPER if dual < 0 else AT_LOWER


cdef inline double difference(double a, double b) noexcept nogil:
    return a - b if fabs(a - b) > CANCELLED * fabs(a) else 0


cdef inline bint rests_on_moved_limit(const Record* r, int state) noexcept nogil:
    return (state == AT_LOWER and r.moved_lower) or (state == AT_UPPER and r.moved_upper)


cdef double reduced_cost(const Record* r, Lines columns, int k, const Solution* s) noexcept nogil:
    cdef double term, total = s.cost_weight * r.cost, size = fabs(total)
    cdef int e
    if s.curved != NULL:
        total += s.curved[r.column]
        size += fabs(s.curved[r.column])
    for e in range(columns.start[k], columns.end[k]):
        term = columns.value[e] * s.d[s.n + columns.index[e]]
        total -= term
        size += fabs(term)
    return total if fabs(total) > CANCELLED * size else 0


cdef void undo(const Record* r, Lines rows, Lines columns, int k, Solution* s) noexcept nogil:
    cdef int j = r.column, i = s.n + r.row
    cdef double shift
    if r.kind == FIXED:
        s.x[j], s.d[j] = r.low, reduced_cost(r, columns, k, s)
        s.state[j] = r.side if r.side != BASIC else side_of(s.d[j])
    elif r.kind == TIGHTENED:
        if rests_on_moved_limit(r, s.state[j]):
            s.d[i], s.state[i] = s.d[j] / r.entry, s.state[j] if r.entry > 0 else -s.state[j]
            s.d[j], s.state[j] = 0, BASIC
    elif r.kind == FORCED:
        undo_forcing(r, rows, k, s)
    elif r.kind == SUBSTITUTED:
        s.x[j], s.state[j] = (r.low - rows.dot(k, s.x)) / r.entry, BASIC
        s.d[i] = reduced_cost(r, columns, k, s) / r.entry
        s.state[i] = r.side if r.side != BASIC else side_of(s.d[i])
    elif r.kind == HANDED_OVER:
        if rests_on_moved_limit(r, s.state[r.other]):
            shift = s.d[r.other] / r.other_entry
            s.d[i], s.d[j], s.d[r.other] = difference(s.d[i], -shift), -r.entry * shift, 0
            s.state[j] = s.state[r.other] if r.entry * r.other_entry < 0 else -s.state[r.other]
            s.state[i], s.state[r.other] = side_of(s.d[i]), BASIC
    else:
        undo_absorption(r, rows.dot(k, s.x), s)


cdef void undo_forcing(const Record* r, Lines rows, int k, Solution* s) noexcept nogil:
    """The row takes the least dual that gives every one of its columns the right sign."""
    cdef int e, entering = -1
    cdef double dual = 0
    for e in range(rows.start[k], rows.end[k]):
        if r.side * s.d[rows.index[e]] / rows.value[e] > r.side * dual:
            dual, entering = s.d[rows.index[e]] / rows.value[e], rows.index[e]
    if entering >= 0:
        for e in range(rows.start[k], rows.end[k]):
            s.d[rows.index[e]] = difference(s.d[rows.index[e]], dual * rows.value[e])
        s.d[s.n + r.row], s.state[s.n + r.row], s.state[entering] = dual, r.side, BASIC


cdef void undo_absorption(const Record* r, double others, Solution* s) noexcept nogil:
    """The row's limits were `low` and `high`, and the column's `lower` and `upper`."""
    cdef int j = r.column, i = s.n + r.row
    cdef double at_low = (r.low - others) / r.entry, at_high = (r.high - others) / r.entry
    s.d[j] = -r.entry * s.d[i]
    s.d[i] = difference(s.d[i], -s.cost_weight * r.cost / r.entry)
    if s.state[i] != BASIC:
        s.state[j] = -s.state[i] if r.entry > 0 else s.state[i]
        s.x[j] = r.lower if s.state[j] == AT_LOWER else r.upper
    elif r.low < r.high and r.lower > -INFINITY and r.low <= others + r.entry * r.lower <= r.high:
        s.x[j], s.state[j] = r.lower, AT_LOWER
    elif r.low < r.high and r.upper < INFINITY and r.low <= others + r.entry * r.upper <= r.high:
        s.x[j], s.state[j] = r.upper, AT_UPPER
    elif r.high == INFINITY or (
        r.low > -INFINITY
        and max(r.lower - at_low, at_low - r.upper) <= max(r.lower - at_high, at_high - r.upper)
    ):
        s.x[j], s.state[j], s.state[i] = at_low, BASIC, AT_LOWER
    else:
        s.x[j], s.state[j], s.state[i] = at_high, BASIC, AT_UPPER
    if r.low == r.high:
        s.state[i] = side_of(s.d[i])
