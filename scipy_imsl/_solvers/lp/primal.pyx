"""The bounded-variable revised primal simplex method (Murtagh, 1981).

- The entering variable is chosen by steepest edge within a reference set (Forrest and Goldfarb, 1992).
- The first phase minimises the sum of violations, passing breakpoints while the sum falls (Maros, 1986).
- The ratio test is that of Harris (1973). Against degeneracy the limits of the basic variables are
  widened at random, in place of Bland's rule, which is far slower; they are restored before the end.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport qsort

from scipy_imsl._kernels.dense cimport add_rows, clear, copy
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.sparse_lines cimport add_entry, clear_vector
from scipy_imsl._solvers.lp.budget cimport (
    CYCLING, INFEASIBLE, NO_PIVOT, OPTIMAL, RUNNING, UNBOUNDED, Budget, Verdict
)
from scipy_imsl._solvers.lp.program cimport AT_LOWER, AT_UPPER, AT_ZERO, BASIC
from scipy_imsl._solvers.lp.vertex cimport (
    REBUILD, RETRY, Progress, Shortlist, Vertex, allocate_shortlist, best_of, check_progress, set_score
)

cdef double PERTURBATION = 10  # in primal tolerances
cdef double LARGEST_SHIFT = 100  # in primal tolerances: a larger violation goes back to the first phase
cdef double FIRST_PHASE_STRICTNESS = 0.01  # its reduced costs must bear out a claim of infeasibility
cdef double SAFE_PIVOT = 1e-6  # a smaller one is taken only from fresh factors, and as a last resort
cdef double PIVOT_SHARE = 0.1  # a shorter step is better than a pivot below this share of the best
cdef double AGREEMENT = 1e-7  # between the pivot as found from its row and from its column
cdef double SMALLEST_WEIGHT = 1e-4

cdef enum:
    STALL = 10  # degenerate steps in a row before the limits are widened
    MOST_PASSES = 12
    MOST_BAD_WEIGHTS = 10
    OWN_LIMIT = -1  # the entering variable reaches its other limit first
    NO_LIMIT = -2


cdef struct Breakpoint:
    double step, rate
    int place, state


cdef int by_step(const void* a, const void* b) noexcept nogil:
    cdef const Breakpoint* first = <const Breakpoint*> a
    cdef const Breakpoint* second = <const Breakpoint*> b
    if first.step != second.step:
        return -1 if first.step < second.step else 1
    return first.place - second.place


@cython.final
cdef class PrimalSimplex:
    cdef Arena arena
    cdef Vertex v
    cdef Budget budget
    cdef Shortlist attractive
    cdef Breakpoint* blocking
    cdef Breakpoint* passable
    cdef double* weight
    cdef double* overlap  # of each variable's edge with the entering one's, if the matrix is dense
    cdef double* reference  # 1 for the variables in which edges are measured, else 0
    cdef int phase, violations, stalled, postponed, bad_weights
    cdef Progress progress
    cdef double perturbation, tolerance
    cdef bint widened, shifted, desperate

    def __cinit__(self, Vertex vertex, Budget budget):
        self.arena, self.v, self.budget = Arena(), vertex, budget
        self.blocking = <Breakpoint*> self.arena.take(vertex.m, sizeof(Breakpoint))
        self.passable = <Breakpoint*> self.arena.take(vertex.m, sizeof(Breakpoint))
        self.weight, self.reference = self.arena.doubles(vertex.total), self.arena.doubles(vertex.total)
        self.overlap = self.arena.doubles(vertex.n)
        self.progress = Progress(budget.iterations, vertex.repairs, 0)
        self.perturbation = PERTURBATION * vertex.primal_tolerance
        allocate_shortlist(&self.attractive, self.arena, vertex.total)

    cdef int solve(self) except -1 nogil:
        """Each pass starts from the true limits. The last is one that had no need to change them."""
        cdef int _pass, verdict, before
        self.reset_weights()
        for _pass in range(MOST_PASSES):
            self.v.restore_limits()
            self.widened = self.shifted = False
            self.phase, self.stalled, before = 1, 0, self.budget.iterations
            verdict = self.iterate()
            if verdict != OPTIMAL and verdict != UNBOUNDED:
                return verdict
            if not (self.widened or self.shifted) or self.budget.iterations == before:
                return verdict
            self.perturbation *= 0.5
        return CYCLING

    cdef int iterate(self) except -1 nogil:
        cdef int verdict = REBUILD
        while verdict == REBUILD:
            self.rebuild()
            verdict = check_progress(&self.progress, self.v, self.budget.iterations)
            while verdict == RUNNING or verdict == RETRY:
                verdict = self.step()
            self.progress.setbacks += not self.v.factors.is_stale()
        return verdict

    cdef void reset_weights(self) noexcept nogil:
        cdef int j
        self.bad_weights = 0
        for j in range(self.v.total):
            self.weight[j], self.reference[j] = 1, self.v.state[j] != BASIC

    cdef inline double violation_cost(self, int p) noexcept nogil:
        return (self.v.value[p] > self.v.ceiling[p] + self.v.primal_tolerance) - (
            self.v.value[p] < self.v.floor[p] - self.v.primal_tolerance
        )

    cdef int rebuild(self) except -1 nogil:
        """Recompute everything from fresh factors, and decide the phase."""
        cdef int p, j
        cdef double excess
        if self.v.refactor():
            self.reset_weights()
        self.v.compute_values()
        clear(self.v.total, self.v.cost)
        self.violations = self.postponed = 0
        for p in range(self.v.m):
            excess = max(self.v.floor[p] - self.v.value[p], self.v.value[p] - self.v.ceiling[p])
            if self.phase == 2 and 1 < excess / self.v.primal_tolerance < LARGEST_SHIFT:
                self.shift_limit(p)
            self.v.cost[self.v.basic[p]] = self.violation_cost(p)
            self.violations += self.violation_cost(p) != 0
        self.phase = 1 if self.violations else 2
        self.tolerance = self.v.dual_tolerance * (FIRST_PHASE_STRICTNESS if self.violations else 1)
        if self.phase == 2:
            copy(self.v.total, self.v.posed_cost, self.v.cost)
        self.v.compute_reduced_costs()
        for j in range(self.v.total):
            self.rate(j)
        return 0

    cdef inline void rate(self, int j) noexcept nogil:
        cdef double gain = -self.v.move[j] * self.v.reduced[j]
        if self.v.state[j] == AT_ZERO:
            gain = fabs(self.v.reduced[j])
        set_score(&self.attractive, j, gain * gain * (gain > self.tolerance))

    cdef void shift_limit(self, int p) noexcept nogil:
        """Move the limit that a basic variable has crossed to its value. A fixed one stays fixed."""
        cdef int j = self.v.basic[p]
        cdef bint fixed = self.v.lower[j] == self.v.upper[j]
        if fixed or self.v.value[p] < self.v.floor[p]:
            self.v.floor[p] = self.v.lower[j] = self.v.value[p]
        if fixed or self.v.value[p] > self.v.ceiling[p]:
            self.v.ceiling[p] = self.v.upper[j] = self.v.value[p]
        self.shifted = True

    cdef void widen_limits(self, int p) noexcept nogil:
        cdef int j = self.v.basic[p]
        cdef double width = self.perturbation * (1 + self.v.random())
        if self.v.lower[j] == self.v.upper[j] or (self.phase == 1 and self.v.cost[j] != 0):
            return
        if self.v.posed_lower[j] - self.v.lower[j] < self.perturbation:
            self.v.floor[p] = self.v.lower[j] = self.v.lower[j] - width
        if self.v.upper[j] - self.v.posed_upper[j] < self.perturbation:
            self.v.ceiling[p] = self.v.upper[j] = self.v.upper[j] + width

    cdef int step(self) except -1 nogil:
        cdef int q = best_of(&self.attractive, self.weight, self.v), verdict
        cdef bint fresh = self.v.factors.updates == 0
        cdef Breakpoint stop
        cdef double discrepancy
        if q < 0:
            self.desperate = self.postponed > 0
            return self.conclude() if fresh and not self.postponed else REBUILD
        cdef double direction = 1 if self.v.reduced[q] < 0 else -1
        self.v.solve_column(q)
        if not self.confirm(q, direction):
            return RETRY
        stop = self.ratio_test(q, direction)
        if stop.place == NO_LIMIT:
            if not fresh:
                return REBUILD
            if self.phase == 1:  # only entries too small to pivot on made it look attractive
                set_score(&self.attractive, q, 0)
                return RETRY
            clear(self.v.total, self.v.proof)
            self.v.proof[q] = direction
            return UNBOUNDED
        if stop.place != OWN_LIMIT:
            if stop.rate < SAFE_PIVOT and not (self.desperate and fresh):
                return self.postpone(q)
            self.v.solve_row(stop.place)
            discrepancy = fabs(self.column_times(q, self.v.rho.value) / self.v.column.value[stop.place] - 1)
            if discrepancy > AGREEMENT and not fresh:
                return REBUILD
            if discrepancy > 0.5:
                return NO_PIVOT if self.desperate else self.postpone(q)
        verdict = self.budget.permit(self.v.iteration_work())
        if verdict != RUNNING:
            return verdict
        self.advance(q, direction, stop)
        self.desperate = False
        verdict = self.budget.count(self.phase)
        if verdict == RUNNING and (self.v.factors.is_stale() or (self.phase == 1 and not self.violations)):
            return REBUILD
        return verdict

    cdef int conclude(self) noexcept nogil:
        if self.phase == 2:
            return OPTIMAL
        copy(self.v.total, self.v.cost, self.v.proof)
        return INFEASIBLE

    cdef int postpone(self, int q) noexcept nogil:
        set_score(&self.attractive, q, 0)
        self.postponed += 1
        return RETRY

    cdef inline double column_times(self, int j, const double* y) noexcept nogil:
        return self.v.program.columns.dot(j, y) if j < self.v.n else -y[j - self.v.n]

    cdef bint confirm(self, int q, double direction) noexcept nogil:
        """Recompute q's reduced cost and weight from its column. Returns whether it is still attractive."""
        cdef int k, i, j
        cdef double entry, reduced = self.v.cost[q], weight = self.reference[q]
        for k in range(self.v.column.count):
            i = self.v.column.index[k]
            j, entry = self.v.basic[i], self.v.column.value[i]
            reduced -= self.v.cost[j] * entry
            weight += self.reference[j] * entry * entry
        weight = max(weight, SMALLEST_WEIGHT)
        self.bad_weights += not 0.25 * weight < self.weight[q] < 4 * weight
        self.v.reduced[q], self.weight[q] = reduced, weight
        self.rate(q)
        return -direction * reduced > self.tolerance

    cdef Breakpoint ratio_test(self, int q, double direction) noexcept nogil:
        cdef int k, p, blocking = 0, passable = 0, state
        cdef double rate, value, near, far, tolerance = self.v.primal_tolerance
        cdef double own = self.v.upper[q] - self.v.lower[q], reach = own
        cdef Breakpoint best = Breakpoint(own, 0, OWN_LIMIT if own < INFINITY else NO_LIMIT, 0)
        for k in range(self.v.column.count):
            p = self.v.column.index[k]
            rate, value = direction * self.v.column.value[p], self.v.value[p]
            if rate > 0:
                state, far, near = AT_LOWER, value - self.v.floor[p], value - self.v.ceiling[p]
            else:
                state, far, near = AT_UPPER, self.v.ceiling[p] - value, self.v.floor[p] - value
            rate = fabs(rate)
            if rate <= self.v.smallest_pivot or (self.phase == 1 and far < -tolerance):
                continue
            if self.phase == 1 and near > tolerance and near <= reach * rate:
                self.passable[passable] = Breakpoint(near / rate, rate, p, -state)
                passable += 1
            if far <= reach * rate and far < INFINITY:
                self.blocking[blocking] = Breakpoint(far / rate, rate, p, state)
                blocking += 1
                reach = min(reach, max(far + tolerance, 0) / rate)
        if own > reach:
            for k in range(blocking):
                if self.blocking[k].step <= reach and self.blocking[k].rate > best.rate:
                    best = self.blocking[k]
        return self.pass_breakpoints(best, passable, fabs(self.v.reduced[q]), reach) if passable else best

    cdef Breakpoint pass_breakpoints(
        self, Breakpoint last, int count, double slope, double reach
    ) noexcept nogil:
        """Go past variables that become feasible, as far as `last`, while the sum of violations falls."""
        cdef int k = 0
        cdef double top = last.rate
        qsort(self.passable, count, sizeof(Breakpoint), by_step)
        while k < count and slope > self.tolerance and self.passable[k].step <= reach:
            slope -= self.passable[k].rate
            top = max(top, self.passable[k].rate)
            k += 1
        if k == 0 or (slope > self.tolerance and last.place == OWN_LIMIT):
            return last
        if slope > self.tolerance and last.rate >= PIVOT_SHARE * min(top, 1):
            return last
        while k > 0:
            k -= 1
            if self.passable[k].rate >= PIVOT_SHARE * min(top, 1):
                return self.passable[k]
        return last

    cdef int advance(self, int q, double direction, Breakpoint stop) except -1 nogil:
        cdef int k, p = stop.place
        cdef double step = direction * max(stop.step, 0)
        cdef double* value = self.v.value
        if stop.step < 0:
            self.shift_limit(p)
        for k in range(self.v.column.count):
            value[self.v.column.index[k]] -= step * self.v.column.value[self.v.column.index[k]]
        if p == OWN_LIMIT:
            self.v.place(q, -self.v.state[q])
            self.v.row_count = 0
        else:
            self.pivot(p, q, stop.state, self.v.x[q] + step)
        self.rate(q)
        if self.phase == 1:
            self.revise_costs()
        self.stalled = self.stalled + 1 if stop.step <= self.v.primal_tolerance else 0
        if self.stalled == STALL:
            self.widened, self.stalled = True, 0
            for k in range(self.v.m):
                self.widen_limits(k)
        elif self.widened and p != OWN_LIMIT:
            self.widen_limits(p)
        return 0

    cdef int pivot(self, int p, int q, int state, double value) except -1 nogil:
        """Update the reduced costs and weights along the pivot row, then exchange."""
        cdef int k, i, j, leaving = self.v.basic[p]
        cdef double ratio, overlap, pivot = self.v.column.value[p], step = self.v.reduced[q] / pivot
        cdef double own = self.weight[q], inverse = 1 / pivot
        cdef double* reduced = self.v.reduced
        self.v.price(&self.v.rho)
        clear_vector(&self.v.extra)
        for k in range(self.v.column.count):
            i = self.v.column.index[k]
            self.v.extra.index[self.v.extra.count] = i
            self.v.extra.value[i] = self.reference[self.v.basic[i]] * self.v.column.value[i]
            self.v.extra.count += self.v.extra.value[i] != 0
        self.v.factors.solve_transposed(&self.v.extra, False)
        if self.v.dense != NULL:
            clear(self.v.n, self.overlap)
            add_rows(self.v.m, self.v.n, 1, self.v.dense, self.v.extra.value, self.overlap)
        for k in range(self.v.row_count):
            j, ratio = self.v.row_index[k], self.v.row_value[k] * inverse
            if self.v.lower[j] == self.v.upper[j]:
                continue
            reduced[j] -= step * self.v.row_value[k]
            if self.v.dense != NULL and j < self.v.n:
                overlap = self.overlap[j]
            else:
                overlap = self.column_times(j, self.v.extra.value)
            self.weight[j] = max(
                self.weight[j] + ratio * (ratio * own - 2 * overlap),
                self.reference[j] + self.reference[q] * ratio * ratio,
                SMALLEST_WEIGHT,
            )
            self.rate(j)
        self.v.exchange(p, q, state, value)
        self.v.reduced[leaving], self.weight[leaving] = -step, max(own * inverse * inverse, SMALLEST_WEIGHT)
        if self.phase == 1 and self.v.cost[leaving] != 0:
            reduced[leaving] -= self.v.cost[leaving]
            self.v.cost[leaving] = 0
            self.violations -= 1
        self.rate(leaving)
        if self.bad_weights > MOST_BAD_WEIGHTS:
            self.reset_weights()
        return 0

    cdef void revise_costs(self) noexcept nogil:
        """The first phase's costs change with the set of violated limits."""
        cdef int k, p, j
        cdef double cost
        cdef double* reduced = self.v.reduced
        clear_vector(&self.v.extra)
        for k in range(self.v.column.count):
            p = self.v.column.index[k]
            j, cost = self.v.basic[p], self.violation_cost(p)
            if cost != self.v.cost[j]:
                add_entry(&self.v.extra, p, cost - self.v.cost[j])
                self.violations += (cost != 0) - (self.v.cost[j] != 0)
                self.v.cost[j] = cost
        if self.v.extra.count == 0 or self.violations == 0:
            return
        self.v.factors.solve_transposed(&self.v.extra, False)
        self.v.price(&self.v.extra)
        for k in range(self.v.row_count):
            reduced[self.v.row_index[k]] -= self.v.row_value[k]
            self.rate(self.v.row_index[k])


def primal_simplex(Vertex vertex, Budget budget):
    """Solve the posed problem from the vertex's basis."""
    cdef PrimalSimplex method = PrimalSimplex(vertex, budget)
    cdef int verdict
    with nogil:
        verdict = method.solve()
    return <Verdict> verdict
