"""The dual active-set method: the bounded dual simplex.

The active set is the nonbasic rows and bounds, and its multipliers keep the right signs. Each
iteration adds a violated constraint and releases the one whose multiplier reaches zero first.

- The constraint is chosen by dual steepest edge (Forrest and Goldfarb, 1992).
- The ratio test passes the multipliers of boxed variables by flipping them, in groups formed with
  Harris's tolerance, and the first phase solves an auxiliary boxed problem (Koberstein, 2005).
- Costs are perturbed against degeneracy, and shifted where rounding gives a wrong sign. If removing
  these changes leaves a wrong sign, a few primal steps finish the work.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from scipy_imsl._kernels.dense cimport clear, copy
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.sparse_lines cimport clear_vector
from scipy_imsl._solvers.lp.budget cimport (
    INFEASIBLE, NO_PIVOT, OPTIMAL, RUNNING, Budget, Verdict
)
from scipy_imsl._solvers.lp.program cimport AT_LOWER, AT_UPPER, AT_ZERO, BASIC
from scipy_imsl._solvers.lp.vertex cimport (
    REBUILD, RETRY, Progress, Shortlist, Vertex, allocate_shortlist, best_of, check_progress, set_score
)

from scipy_imsl._solvers.lp.primal import primal_simplex

cdef double PERTURBATION = 5  # in dual tolerances
cdef double FREE_REACH = 1000  # the box of a free variable in the first phase: wide, so that it enters
cdef double SAFE_PIVOT = 1e-6  # a smaller one is taken only from fresh factors, and as a last resort
cdef double PIVOT_SHARE = 0.1  # a shorter step is better than a pivot below this share of the best
cdef double AGREEMENT = 1e-7  # between the pivot as found from its row and from its column
cdef double SMALLEST_WEIGHT = 1e-4

cdef enum:
    FEW_BREAKPOINTS = 24  # more than these are narrowed down by bisection


cdef struct Breakpoint:
    int variable
    double slope  # the rate at which its multiplier falls
    double slack  # its multiplier, signed so that it should be positive
    double range


cdef inline double squared_beyond(double excess, double tolerance) noexcept nogil:
    excess = excess if excess > tolerance else 0
    return excess * excess


@cython.final
cdef class DualSimplex:
    cdef Arena arena
    cdef Vertex v
    cdef Budget budget
    cdef Shortlist violated
    cdef Breakpoint* points
    cdef int* group_end
    cdef int phase, flips, postponed
    cdef Progress progress
    cdef bint has_free, desperate

    def __cinit__(self, Vertex vertex, Budget budget):
        self.arena, self.v, self.budget = Arena(), vertex, budget
        self.points = <Breakpoint*> self.arena.take(vertex.total + 1, sizeof(Breakpoint))
        self.group_end = self.arena.ints(vertex.total + 1)
        self.progress = Progress(budget.iterations, vertex.repairs, 0)
        allocate_shortlist(&self.violated, self.arena, vertex.m)

    cdef int solve(self) except -1 nogil:
        """RUNNING means that primal steps must follow."""
        cdef int verdict
        copy(self.v.total, self.v.posed_cost, self.v.cost)
        self.v.restore_limits()
        self.v.refactor()
        self.v.compute_reduced_costs()
        if self.count_wrong_signs(False):
            self.perturb_costs()
            self.phase = 1
            self.box_variables()
            verdict = self.iterate()
            self.v.restore_limits()
            if verdict != OPTIMAL and verdict != INFEASIBLE:
                return verdict
        else:
            self.perturb_costs()
        self.phase = 2
        verdict = self.iterate()
        if verdict != OPTIMAL:
            return verdict
        copy(self.v.total, self.v.posed_cost, self.v.cost)
        self.v.compute_reduced_costs()
        return RUNNING if self.count_wrong_signs(True) else OPTIMAL

    cdef inline bint is_wrong(self, int j) noexcept nogil:
        if self.v.state[j] == AT_ZERO:
            return fabs(self.v.reduced[j]) > self.v.dual_tolerance
        return self.v.move[j] * self.v.reduced[j] < -self.v.dual_tolerance

    cdef int count_wrong_signs(self, bint boxed_too) noexcept nogil:
        cdef int j, count = 0
        for j in range(self.v.total):
            count += self.is_wrong(j) and (boxed_too or self.v.upper[j] - self.v.lower[j] == INFINITY)
        return count

    cdef void perturb_costs(self) noexcept nogil:
        """Each cost moves in the direction that makes the multiplier's sign safer."""
        cdef int j
        cdef double size
        for j in range(self.v.n):
            size = PERTURBATION * self.v.dual_tolerance * (1 + fabs(self.v.cost[j])) * (1 + self.v.random())
            if self.v.upper[j] == INFINITY:
                self.v.cost[j] = self.v.cost[j] + (size if self.v.lower[j] > -INFINITY else 0)
            elif self.v.lower[j] == -INFINITY:
                self.v.cost[j] = self.v.cost[j] - size
            elif self.v.lower[j] < self.v.upper[j]:
                self.v.cost[j] = self.v.cost[j] + (size if self.v.cost[j] >= 0 else -size)

    cdef void box_variables(self) noexcept nogil:
        """The optimum of this problem has the least sum of wrong-signed multipliers."""
        cdef int j
        for j in range(self.v.total):
            if self.v.lower[j] == -INFINITY and self.v.upper[j] == INFINITY:
                self.v.lower[j], self.v.upper[j] = -FREE_REACH, FREE_REACH
            else:
                self.v.lower[j] = -1 if self.v.lower[j] == -INFINITY else 0
                self.v.upper[j] = 1 if self.v.upper[j] == INFINITY else 0
            if self.v.state[j] != BASIC:
                self.v.place(j, self.v.state[j])

    cdef int iterate(self) except -1 nogil:
        cdef int verdict = REBUILD
        while verdict == REBUILD:
            self.rebuild()
            verdict = check_progress(&self.progress, self.v, self.budget.iterations)
            while verdict == RUNNING or verdict == RETRY:
                verdict = self.step()
            self.progress.setbacks += not self.v.factors.is_stale()
        return verdict

    cdef int rebuild(self) except -1 nogil:
        """Recompute everything from fresh factors, and right each wrong sign by a flip or a shift."""
        cdef int j, p
        cdef double target
        self.v.refactor()
        self.v.compute_reduced_costs()
        self.has_free, self.postponed = False, 0
        for j in range(self.v.total):
            self.has_free |= self.v.state[j] == AT_ZERO
            if not self.is_wrong(j):
                continue
            if self.v.upper[j] - self.v.lower[j] < INFINITY:
                self.v.place(j, -self.v.state[j])
            else:
                target = self.v.move[j] * self.v.dual_tolerance * self.v.random()
                self.v.cost[j] = self.v.cost[j] + (target - self.v.reduced[j])
                self.v.reduced[j] = target
        self.v.compute_values()
        for p in range(self.v.m):
            self.rate(p)
        return 0

    cdef inline void rate(self, int p) noexcept nogil:
        cdef double excess = max(self.v.floor[p] - self.v.value[p], self.v.value[p] - self.v.ceiling[p])
        set_score(&self.violated, p, squared_beyond(excess, self.v.primal_tolerance))

    cdef int step(self) except -1 nogil:
        cdef int p = self.choose_violated(), chosen, q, verdict
        cdef bint fresh = self.v.factors.updates == 0
        if p < 0:
            self.desperate = self.postponed > 0
            return OPTIMAL if fresh and not self.postponed else REBUILD
        cdef double side = 1 if self.v.value[p] > self.v.ceiling[p] else -1
        cdef double limit = self.v.ceiling[p] if side > 0 else self.v.floor[p]
        self.v.price(&self.v.rho)
        chosen = self.ratio_test(side, fabs(self.v.value[p] - limit))
        if chosen < 0:
            if not fresh:
                return REBUILD
            clear(self.v.total, self.v.proof)
            self.v.proof[self.v.basic[p]] = side
            return INFEASIBLE
        if self.points[chosen].slope < SAFE_PIVOT and not (self.desperate and fresh):
            return self.postpone(p)
        q = self.points[chosen].variable
        self.v.solve_column(q)
        cdef double pivot = self.points[chosen].slope * side * self.v.move[q]
        cdef double discrepancy = fabs(self.v.column.value[p] / pivot - 1)
        if discrepancy > AGREEMENT and not fresh:
            return REBUILD
        if discrepancy > 0.5:
            return NO_PIVOT if self.desperate else self.postpone(p)
        verdict = self.budget.permit(self.v.iteration_work())
        if verdict != RUNNING:
            return verdict
        self.update_multipliers(p, q, pivot, self.points[chosen].slack)
        self.update_weights(p)
        self.flip_passed()
        self.update_values(p, q, limit, AT_UPPER if side > 0 else AT_LOWER)
        self.desperate = False
        verdict = self.budget.count(self.phase)
        return REBUILD if verdict == RUNNING and self.v.factors.is_stale() else verdict

    cdef int postpone(self, int p) noexcept nogil:
        set_score(&self.violated, p, 0)
        self.postponed += 1
        return RETRY

    cdef int choose_violated(self) noexcept nogil:
        """Also finds its row of the inverse, which shows whether its updated weight flattered it."""
        cdef int p, k
        cdef double weight, believed
        while True:
            p = best_of(&self.violated, self.v.weight, self.v)
            if p < 0:
                return p
            self.v.solve_row(p)
            weight, believed = 0, self.v.weight[p]
            for k in range(self.v.rho.count):
                weight += self.v.rho.value[self.v.rho.index[k]] * self.v.rho.value[self.v.rho.index[k]]
            self.v.weight[p] = weight
            if not believed < 0.25 * weight:
                return p

    cdef int ratio_test(self, double side, double excess) noexcept nogil:
        """The entering breakpoint, or -1 if the dual is unbounded. The first `flips` are to be flipped.

        Breakpoints are passed in groups for as long as flipping them leaves some of the excess.
        """
        cdef int found = self.collect_breakpoints(side), count = found, groups = 0, passed = 0, end
        cdef double reach, removed
        cdef bint bisect
        while passed < count and excess > 0:
            bisect = groups >= 2 and count - passed > FEW_BREAKPOINTS
            reach = self.middle_step(passed, count) if bisect else self.tolerant_step(passed, count)
            end = self.gather(passed, count, reach, &removed)
            if bisect and (end == passed or end == count):  # many ties
                bisect, end = False, self.gather(passed, count, self.tolerant_step(passed, count), &removed)
            if end == passed:
                return -1  # only a NaN can leave a group empty
            if bisect and removed >= excess:
                count = end
                continue
            groups += 1
            self.group_end[groups] = passed = end
            excess -= removed
        if groups == 0 or (excess > self.v.primal_tolerance and count == found):
            return -1
        return self.choose_from_groups(groups)

    cdef double tolerant_step(self, int first, int count) noexcept nogil:
        """The longest step that gives no multiplier the wrong sign by more than the tolerance."""
        cdef int k
        cdef const Breakpoint* points = self.points
        cdef double reach = INFINITY, tolerance = self.v.dual_tolerance
        for k in range(first, count):
            if points[k].slack + tolerance < reach * points[k].slope:
                reach = (points[k].slack + tolerance) / points[k].slope
        return reach + 1e-15 * fabs(reach)

    cdef double middle_step(self, int first, int count) noexcept nogil:
        """The lesser step of two breakpoints drawn at random, since few are passed as a rule."""
        cdef Breakpoint one = self.points[first + <int> (self.v.random() * (count - first))]
        cdef Breakpoint other = self.points[first + <int> (self.v.random() * (count - first))]
        return min(one.slack / one.slope, other.slack / other.slope) + self.v.dual_tolerance

    cdef int gather(self, int first, int count, double reach, double* removed) noexcept nogil:
        """Bring the breakpoints within a step to the front. Returns their end."""
        cdef int k
        cdef Breakpoint* points = self.points
        removed[0] = 0
        for k in range(first, count):
            if points[k].slack <= reach * points[k].slope:
                removed[0] += points[k].slope * points[k].range
                points[k], points[first] = points[first], points[k]
                first += 1
        return first

    cdef int choose_from_groups(self, int groups) noexcept nogil:
        """The largest pivot of the last group that has a good one."""
        cdef int k, best = 0, end, last = groups - 1
        cdef Breakpoint* points = self.points
        cdef Breakpoint chosen
        cdef double top = 0, removed
        for k in range(self.group_end[groups]):
            top = max(top, points[k].slope)
        while groups > 0:
            groups -= 1
            best = self.group_end[groups]
            for k in range(best + 1, self.group_end[groups + 1]):
                if points[k].slope > points[best].slope:
                    best = k
            if points[best].slope >= PIVOT_SHARE * min(top, 1):
                break
        end, chosen = self.group_end[groups + 1] - 1, points[best]
        points[best], points[end] = points[end], chosen
        self.flips = self.group_end[groups]
        if groups < last:  # it may be a wide group, whose earlier members are passed too
            self.flips = self.gather(self.flips, end, chosen.slack / chosen.slope, &removed)
        return end

    cdef int collect_breakpoints(self, double side) noexcept nogil:
        cdef int k, j, count = 0
        cdef Breakpoint* points = self.points
        cdef const int* index = self.v.row_index
        cdef const double* value = self.v.row_value
        cdef double* move = self.v.move
        cdef double slope, smallest = self.v.smallest_pivot
        if self.has_free:
            for k in range(self.v.row_count):
                if self.v.state[index[k]] == AT_ZERO:
                    move[index[k]] = 1 if side * value[k] > 0 else -1
        for k in range(self.v.row_count):
            slope = side * value[k] * move[index[k]]
            points[count].variable, points[count].slope = index[k], slope
            count += slope > smallest
        for k in range(count):
            j = points[k].variable
            points[k].slack, points[k].range = move[j] * self.v.reduced[j], self.v.upper[j] - self.v.lower[j]
        return count

    cdef void update_multipliers(self, int p, int q, double pivot, double slack) noexcept nogil:
        cdef int k
        cdef double step = self.v.reduced[q] / pivot
        cdef double* reduced = self.v.reduced
        cdef const int* index = self.v.row_index
        cdef const double* value = self.v.row_value
        if slack <= 0:  # a step would go backwards: shift the cost instead
            self.v.cost[q] = self.v.cost[q] - reduced[q]
            step = 0
        else:
            for k in range(self.v.row_count):
                reduced[index[k]] -= step * value[k]
        reduced[self.v.basic[p]] = -step

    cdef void update_weights(self, int p) noexcept nogil:
        """Each weight is the squared norm of a row of inv(B). Overwrites rho."""
        cdef int k, i
        cdef const double* column = self.v.column.value
        cdef const double* overlap = self.v.rho.value
        cdef const int* index = self.v.column.index
        cdef double* weight = self.v.weight
        cdef double own = weight[p] / (column[p] * column[p]), cross = 2 / column[p]
        self.v.factors.solve(&self.v.rho, False)
        for k in range(self.v.column.count):
            i = index[k]
            weight[i] = max(weight[i] + column[i] * (own * column[i] - cross * overlap[i]), SMALLEST_WEIGHT)
        weight[p] = max(own, SMALLEST_WEIGHT)

    cdef void flip_passed(self) noexcept nogil:
        cdef int k, j, i
        if self.flips == 0:
            return
        clear_vector(&self.v.extra)
        for k in range(self.flips):
            j = self.points[k].variable
            self.v.add_column(&self.v.extra, j, self.v.move[j] * self.points[k].range)
            self.v.place(j, -self.v.state[j])
        self.v.factors.solve(&self.v.extra, False)
        for k in range(self.v.extra.count):
            i = self.v.extra.index[k]
            self.v.value[i] = self.v.value[i] - self.v.extra.value[i]
            self.rate(i)

    cdef int update_values(self, int p, int q, double limit, int state) except -1 nogil:
        cdef int k, i
        cdef const double* column = self.v.column.value
        cdef const int* index = self.v.column.index
        cdef double* value = self.v.value
        cdef const double* floor = self.v.floor
        cdef const double* ceiling = self.v.ceiling
        cdef double excess, step = (value[p] - limit) / column[p], tolerance = self.v.primal_tolerance
        cdef Shortlist violated = self.violated
        for k in range(self.v.column.count):
            i = index[k]
            value[i] -= step * column[i]
            excess = max(floor[i] - value[i], value[i] - ceiling[i])
            set_score(&violated, i, squared_beyond(excess, tolerance))
        self.violated = violated
        self.v.exchange(p, q, state, self.v.x[q] + step)
        self.rate(p)
        return 0


def dual_simplex(Vertex vertex, Budget budget):
    """Solve the posed problem from the vertex's basis."""
    cdef DualSimplex method = DualSimplex(vertex, budget)
    cdef int verdict
    with nogil:
        verdict = method.solve()
    return primal_simplex(vertex, budget) if verdict == RUNNING else <Verdict> verdict
