"""Reductions of a scaled program, after Andersen and Andersen (1995).

Rows go if they are redundant, singletons, forcing or parallel to another. Columns go if they are fixed,
dominated, the slack of a row, or can be solved for from an equation with little fill.
A column that appears in a Hessian has no constant cost to reason from, so it goes only if it is fixed.
Nothing here decides a status: the basis that comes back is checked, and if need be improved, on the
whole program.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t

import numpy as np

from scipy_imsl._kernels.memory cimport Arena, poll_signals
from scipy_imsl._kernels.sparse_lines cimport Lines
from scipy_imsl._solvers.lp.draft cimport Draft, Entry, Span
from scipy_imsl._solvers.lp.postsolve cimport (
    ABSORBED, FIXED, FORCED, HANDED_OVER, SUBSTITUTED, TIGHTENED, Journal, Record
)
from scipy_imsl._solvers.lp.program cimport AT_LOWER, AT_UPPER, AT_ZERO, BASIC, Program

cdef double ROUNDING = 1e-11  # limits this close, absolutely or relatively, count as equal
cdef double CONFLICT = 1e-7  # limits that cross by this much cannot both hold
cdef double PIVOT_SHARE = 0.01  # of the largest entry in the row, for a column to be solved for

cdef enum:
    MOST_PASSES = 60
    MOST_FILL = 2  # net new entries for one substitution
    LONGEST_SUBSTITUTION = 400  # entries touched by one substitution other than a doubleton's
    LONGEST_WITH_SLACKS = 400  # a longer row absorbs one singleton only, as each saves a copy of it
    MOST_COMPARISONS = 8  # with rows of the same hash


cdef inline double slop(double value) noexcept nogil:
    return ROUNDING * (1 + fabs(value)) if fabs(value) < INFINITY else 0


cdef inline double minus(double value, double change) noexcept nogil:
    """A difference that is exactly zero where it cancels."""
    return value - change if fabs(value - change) > 1e-14 * fabs(change) or fabs(change) == INFINITY else 0


@cython.final
cdef class Presolver:
    cdef Arena arena
    cdef Draft p
    cdef Journal journal
    cdef Lines hessian
    cdef int n, m, conflict_row, conflict_side
    cdef double* least_dual
    cdef double* most_dual
    cdef double* spread
    cdef int* has_slack
    cdef int* bucket
    cdef int* chain

    def __cinit__(self, Program program):
        cdef Arena arena = Arena()
        self.arena, self.n, self.m, self.conflict_row = arena, program.n, program.m, -1
        self.p = Draft(program, MOST_FILL * program.m + 2 * program.n + 2)
        self.journal, self.hessian = Journal(program.m, program.n), program.hessian
        self.least_dual, self.most_dual = arena.doubles(program.m), arena.doubles(program.m)
        self.spread, self.has_slack = arena.doubles(self.n), arena.ints(self.m)
        self.bucket, self.chain = arena.ints(2 * self.m), arena.ints(self.m)

    cdef inline bint is_curved(self, int j) noexcept nogil:
        return self.hessian is not None and self.hessian.length(j) > 0

    cdef int run(self) except -1 nogil:
        """Cheap rules until they give out, then the ones that look at the whole program, and so on."""
        cdef int _pass, k, before, sweeps = 0
        for _pass in range(MOST_PASSES):
            before = self.p.removed
            for k in range(self.m):
                if self.p.changed[self.n + k] and not self.p.gone[self.n + k]:
                    self.examine_row(k)
                    if self.conflict_row >= 0:
                        return 0
            for k in range(self.n):
                if self.p.changed[k] and not self.p.gone[k]:
                    self.examine_column(k, _pass > 0, sweeps > 0)
            if _pass > 0 and self.p.removed == before:
                if sweeps == 2:
                    break
                self.merge_parallel_rows()
                self.fix_dominated_columns()
                if sweeps > 0 and self.p.removed == before:
                    break
                for k in range(self.n):
                    self.p.changed[k] = self.p.changed[k] or self.p.length[k] == 1
                sweeps += 1
            poll_signals()
        return 0

    cdef int examine_row(self, int i) except -1 nogil:
        cdef int row = self.n + i
        cdef double lower = self.p.lower[row], upper = self.p.upper[row], least, most
        cdef Entry only
        self.p.changed[row] = False
        self.p.measure(i)
        least = -INFINITY if self.p.span[i].unlimited_below else self.p.span[i].least
        most = INFINITY if self.p.span[i].unlimited_above else self.p.span[i].most
        if least - upper > CONFLICT * (1 + fabs(upper)) or lower - most > CONFLICT * (1 + fabs(lower)):
            self.conflict_row, self.conflict_side = i, AT_UPPER if least > upper else AT_LOWER
        elif self.p.length[row] == 0 or (least >= lower - slop(lower) and most <= upper + slop(upper)):
            self.p.remove_row(i)
        elif self.p.length[row] == 1:
            only = self.p.entries[self.p.first[row]]
            self.merge_row(i, only.column, only.value)
        elif least >= upper - slop(upper):
            self.force_row(i, AT_UPPER)
        elif most <= lower + slop(lower):
            self.force_row(i, AT_LOWER)
        elif self.p.length[row] == 2 and lower == upper:
            self.eliminate_doubleton(i)
        return 0

    cdef void tighten(self, Record* record, int j, double one, double other) noexcept nogil:
        """Confine variable or row j to the interval between two limits."""
        cdef double lower = self.p.lower[j], upper = self.p.upper[j]
        cdef double low = min(one, other), high = max(one, other)
        record.moved_lower, record.moved_upper = low > lower + slop(lower), high < upper - slop(upper)
        if record.moved_lower:
            lower = upper if low >= upper - slop(upper) else low
        if record.moved_upper:
            upper = lower if high <= lower + slop(lower) else high
        self.p.set_limits(j, lower, upper)

    cdef void merge_row(self, int i, int j, double factor) noexcept nogil:
        """Row i is `factor` times variable or row j."""
        cdef Record* record = self.journal.add(TIGHTENED, i, j)
        record.entry = factor
        self.p.remove_row(i)
        self.tighten(record, j, self.p.lower[self.n + i] / factor, self.p.upper[self.n + i] / factor)

    cdef int force_row(self, int i, int side) except -1 nogil:
        cdef int e, k = self.journal.count
        self.journal.add(FORCED, i, -1).side = side
        self.p.save_row(i, -1, self.journal.rows, k)
        self.p.remove_row(i)
        for e in range(self.journal.rows.start[k], self.journal.rows.end[k]):
            self.fix_column(self.journal.rows.index[e], -side if self.journal.rows.value[e] > 0 else side)
        return 0

    cdef int fix_column(self, int j, int side) except -1 nogil:
        """BASIC for a side leaves it to the sign of the reduced cost."""
        cdef int e = self.p.first[j]
        cdef double value = self.p.upper[j] if side == AT_UPPER else 0 if side == AT_ZERO else self.p.lower[j]
        self.p.save_column(j, -1, self.journal.columns, self.journal.count)
        cdef Record* record = self.journal.add(FIXED, -1, j)
        record.low, record.side, record.cost = value, side, self.p.cost[j]
        while e >= 0 and value != 0:
            self.shift_row(self.p.entries[e].row, value * self.p.entries[e].value)
            e = self.p.entries[e].down
        self.p.remove_column(j)
        return 0

    cdef inline void shift_row(self, int i, double amount) noexcept nogil:
        self.p.lower[self.n + i] = minus(self.p.lower[self.n + i], amount)
        self.p.upper[self.n + i] = minus(self.p.upper[self.n + i], amount)

    cdef int eliminate_doubleton(self, int i) except -1 nogil:
        cdef Entry leaving = self.p.entries[self.p.first[self.n + i]], staying = self.p.entries[leaving.right]
        cdef double limit = self.p.lower[self.n + i]
        if self.p.length[leaving.column] > self.p.length[staying.column]:
            leaving, staying = staying, leaving
        if fabs(leaving.value) < PIVOT_SHARE * fabs(staying.value):
            leaving, staying = staying, leaving
        if self.is_curved(leaving.column):
            leaving, staying = staying, leaving
            if self.is_curved(leaving.column) or fabs(leaving.value) < PIVOT_SHARE * fabs(staying.value):
                return 0
        cdef Record* record = self.journal.add(HANDED_OVER, i, leaving.column)
        record.other, record.entry, record.other_entry = staying.column, leaving.value, staying.value
        self.tighten(
            record,
            staying.column,
            minus(limit, leaving.value * self.p.lower[leaving.column]) / staying.value,
            minus(limit, leaving.value * self.p.upper[leaving.column]) / staying.value,
        )
        return self.substitute(i, leaving.column, leaving.value, BASIC)

    cdef int substitute(self, int i, int j, double pivot, int side) except -1 nogil:
        """Solve row i, held at its limit on `side`, for column j, whose bounds cannot bind."""
        cdef int e, f, k = self.journal.count
        cdef double factor
        cdef Record* record = self.journal.add(SUBSTITUTED, i, j)
        record.entry, record.cost, record.side = pivot, self.p.cost[j], side
        record.low = self.p.upper[self.n + i] if side == AT_UPPER else self.p.lower[self.n + i]
        self.p.save_row(i, j, self.journal.rows, k)
        self.p.save_column(j, i, self.journal.columns, k)
        self.p.remove_row(i)
        self.p.remove_column(j)
        self.charge_row(k, record.cost / pivot)
        for e in range(self.journal.columns.start[k], self.journal.columns.end[k]):
            i, factor = self.journal.columns.index[e], self.journal.columns.value[e] / pivot
            self.shift_row(i, factor * record.low)
            for f in range(self.journal.rows.start[k], self.journal.rows.end[k]):
                self.p.add_to(i, self.journal.rows.index[f], -factor * self.journal.rows.value[f])
        return 0

    cdef void charge_row(self, int k, double factor) noexcept nogil:
        """Take a multiple of the row saved with record k off the costs."""
        cdef int e, j
        for e in range(self.journal.rows.start[k], self.journal.rows.end[k]):
            j = self.journal.rows.index[e]
            self.p.cost[j] = minus(self.p.cost[j], factor * self.journal.rows.value[e])

    cdef int examine_column(self, int j, bint may_substitute, bint may_absorb) except -1 nogil:
        cdef int row, e = self.p.first[j]
        cdef double lower = self.p.lower[j], upper = self.p.upper[j], cost = self.p.cost[j]
        cdef bint may_fall = cost >= 0, may_rise = cost <= 0, stopped_below, stopped_above
        if lower == upper:
            return self.fix_column(j, BASIC)
        if self.is_curved(j):
            return 0
        while e >= 0 and (may_fall or may_rise):
            row = self.n + self.p.entries[e].row
            stopped_below, stopped_above = self.p.lower[row] > -INFINITY, self.p.upper[row] < INFINITY
            may_fall &= not (stopped_below if self.p.entries[e].value > 0 else stopped_above)
            may_rise &= not (stopped_above if self.p.entries[e].value > 0 else stopped_below)
            e = self.p.entries[e].down
        if may_fall and lower > -INFINITY:
            return self.fix_column(j, AT_LOWER)
        if may_rise and upper < INFINITY:
            return self.fix_column(j, AT_UPPER)
        if may_fall and may_rise and self.p.length[j] == 0:
            return self.fix_column(j, AT_ZERO)
        if not may_substitute:
            return 0
        self.p.changed[j] = False
        if self.p.length[j] == 1:
            return self.examine_singleton(j, self.p.entries[self.p.first[j]], may_absorb)
        e = self.cheapest_equation(j)
        if e >= 0 and self.is_implied_free(j) and self.is_safe_pivot(self.p.entries[e]):
            self.substitute(self.p.entries[e].row, j, self.p.entries[e].value, BASIC)
        return 0

    cdef int examine_singleton(self, int j, Entry entry, bint may_absorb) except -1 nogil:
        cdef int k, row = self.n + entry.row
        cdef double low = self.p.lower[row], high = self.p.upper[row], dual = self.p.cost[j] / entry.value
        cdef double one = entry.value * self.p.lower[j], other = entry.value * self.p.upper[j]
        cdef Record* record
        cdef bint has_limit = (low if dual > 0 else -high) > -INFINITY
        if (low == high or dual != 0) and has_limit and self.is_implied_free(j) and self.is_safe_pivot(entry):
            k = BASIC if low == high else AT_LOWER if dual > 0 else AT_UPPER
            return self.substitute(entry.row, j, entry.value, k)
        if not may_absorb or (self.has_slack[entry.row] and self.p.length[row] > LONGEST_WITH_SLACKS):
            return 0
        if low == -INFINITY and high == INFINITY:
            return 0
        if dual != 0 and (low < high or not self.is_safe_pivot(entry)):
            return 0
        self.has_slack[entry.row] = True
        k = self.journal.count
        record = self.journal.add(ABSORBED, entry.row, j)
        record.entry, record.cost, record.low, record.high = entry.value, self.p.cost[j], low, high
        record.lower, record.upper = self.p.lower[j], self.p.upper[j]
        self.p.save_row(entry.row, j, self.journal.rows, k)
        self.charge_row(k, dual)
        self.p.remove_column(j)
        self.p.set_limits(row, minus(low, max(one, other)), minus(high, min(one, other)))
        return 0

    cdef int cheapest_equation(self, int j) noexcept nogil:
        """The entry of column j in the shortest equation that would add little fill, or -1."""
        cdef int row, best = -1, e = self.p.first[j]
        cdef double length, shortest = INFINITY, others = self.p.length[j] - 1
        while e >= 0:
            row = self.n + self.p.entries[e].row
            if self.p.lower[row] == self.p.upper[row] and self.p.length[row] < shortest:
                best, shortest = e, self.p.length[row]
            e = self.p.entries[e].down
        length = shortest - 1
        if best < 0 or length * others > min(length + others + 1 + MOST_FILL, <double> LONGEST_SUBSTITUTION):
            return -1
        return best

    cdef bint is_safe_pivot(self, Entry pivot) noexcept nogil:
        cdef int e = self.p.first[self.n + pivot.row]
        while e >= 0 and PIVOT_SHARE * fabs(self.p.entries[e].value) <= fabs(pivot.value):
            e = self.p.entries[e].right
        return e < 0

    cdef bint is_implied_free(self, int j) noexcept nogil:
        """Whether the rows keep the column within its bounds."""
        cdef int row, e = self.p.first[j]
        cdef double lower = self.p.lower[j], upper = self.p.upper[j], a, own_least, own_most, low, high
        cdef bint below = lower == -INFINITY, above = upper == INFINITY
        cdef Span span
        while e >= 0 and not (below and above):
            a, row = self.p.entries[e].value, self.n + self.p.entries[e].row
            span = self.p.span[row - self.n]
            own_least, own_most = min(a * lower, a * upper), max(a * lower, a * upper)
            low, high = -INFINITY, INFINITY  # on the column's term
            if span.unlimited_above == (own_most == INFINITY):
                low = self.p.lower[row] - (span.most - (0 if own_most == INFINITY else own_most))
            if span.unlimited_below == (own_least == -INFINITY):
                high = self.p.upper[row] - (span.least - (0 if own_least == -INFINITY else own_least))
            below |= (low if a > 0 else high) / a >= lower - slop(lower)
            above |= (high if a > 0 else low) / a <= upper + slop(upper)
            e = self.p.entries[e].down
        return below and above

    cdef int fix_dominated_columns(self) except -1 nogil:
        """A singleton column with an infinite bound limits its row's dual, and so other reduced costs."""
        cdef int i, j, e
        cdef double a, least, most
        for i in range(self.m):
            self.least_dual[i] = -INFINITY if self.p.upper[self.n + i] < INFINITY else 0
            self.most_dual[i] = INFINITY if self.p.lower[self.n + i] > -INFINITY else 0
        for j in range(self.n):
            if self.p.length[j] == 1 and not self.is_curved(j):
                i, a = self.p.entries[self.p.first[j]].row, self.p.entries[self.p.first[j]].value
                if (self.p.upper[j] if a > 0 else -self.p.lower[j]) == INFINITY:
                    self.most_dual[i] = min(self.most_dual[i], self.p.cost[j] / a)
                if (self.p.lower[j] if a > 0 else -self.p.upper[j]) == -INFINITY:
                    self.least_dual[i] = max(self.least_dual[i], self.p.cost[j] / a)
        for j in range(self.n):
            least = most = self.p.cost[j]
            e = self.p.first[j]
            while e >= 0 and (least > -INFINITY or most < INFINITY):
                i, a = self.p.entries[e].row, self.p.entries[e].value
                least -= a * (self.most_dual[i] if a > 0 else self.least_dual[i])
                most -= a * (self.least_dual[i] if a > 0 else self.most_dual[i])
                e = self.p.entries[e].down
            if self.p.gone[j] or self.is_curved(j):
                continue
            if least > slop(self.p.cost[j]) and self.p.lower[j] > -INFINITY:
                self.fix_column(j, AT_LOWER)
            elif most < -slop(self.p.cost[j]) and self.p.upper[j] < INFINITY:
                self.fix_column(j, AT_UPPER)
        return 0

    cdef void merge_parallel_rows(self) noexcept nogil:
        """Rows are hashed by their pattern."""
        cdef int i, k, e, slot, tries
        cdef uint64_t key, mixed
        for slot in range(2 * self.m):
            self.bucket[slot] = -1
        for i in range(self.m):
            if self.p.length[self.n + i] < 2:
                continue
            key, e = 0, self.p.first[self.n + i]
            while e >= 0:
                mixed = (self.p.entries[e].column + 1) * 0x9E3779B97F4A7C15ULL
                key += mixed ^ (mixed >> 29)
                e = self.p.entries[e].right
            slot = <int> ((key >> 16) % <uint64_t> (2 * self.m))
            k, tries = self.bucket[slot], 0
            while k >= 0 and tries < MOST_COMPARISONS and not self.merge_if_parallel(i, k):
                k, tries = self.chain[k], tries + 1
            if not self.p.gone[self.n + i]:
                self.chain[i], self.bucket[slot] = self.bucket[slot], i

    cdef bint merge_if_parallel(self, int i, int k) noexcept nogil:
        cdef int e = self.p.first[self.n + i], f = self.p.first[self.n + k]
        cdef double ratio, one, other
        if self.p.length[self.n + i] != self.p.length[self.n + k]:
            return False
        while e >= 0:
            self.spread[self.p.entries[e].column] = self.p.entries[e].value
            e = self.p.entries[e].right
        ratio = self.spread[self.p.entries[f].column] / self.p.entries[f].value
        while f >= 0 and ratio != 0:
            one, other = self.spread[self.p.entries[f].column], ratio * self.p.entries[f].value
            if fabs(one - other) > 1e-14 * fabs(other):
                ratio = 0
            f = self.p.entries[f].right
        e = self.p.first[self.n + i]
        while e >= 0:
            self.spread[self.p.entries[e].column] = 0
            e = self.p.entries[e].right
        if ratio == 0:
            return False
        one, other = self.p.lower[self.n + i] / ratio, self.p.upper[self.n + i] / ratio
        one, other = min(one, other), max(one, other)
        if one > self.p.upper[self.n + k] + ROUNDING or other < self.p.lower[self.n + k] - ROUNDING:
            return False  # the solver will prove the conflict
        self.merge_row(i, self.n + k, ratio)
        return True


def presolve(Program program):
    """The journal of the reductions, or None if there are none."""
    cdef Presolver presolver = Presolver(program)
    cdef Journal journal = presolver.journal
    cdef int k, e
    with nogil:
        presolver.run()
    if presolver.p.removed == 0 and presolver.conflict_row < 0:
        return None
    cdef Program reduced = presolver.p.finish(journal.kept)
    journal.reduced = reduced
    if program.hessian is not None:
        journal.reduce_hessian(program.hessian)
    for k in range(reduced.m if presolver.conflict_row >= 0 else 0):
        if journal.kept[reduced.n + k] == program.n + presolver.conflict_row:
            journal.conflict = np.zeros(reduced.total)
            journal.conflict[reduced.n + k] = presolver.conflict_side
            for e in range(reduced.rows.start[k], reduced.rows.end[k]):
                journal.conflict[reduced.rows.index[e]] = -presolver.conflict_side * reduced.rows.value[e]
    return journal
