"""The dual active-set method for min g'x + x'Gx / 2 with lower <= (A x, x) <= upper and G definite.

Goldfarb and Idnani, A numerically stable dual method for solving strictly convex quadratic programs
(1983), with the safeguards of Powell, On the quadratic programming algorithm of Goldfarb and Idnani
(1985). Each iterate minimises the objective on its active set with multipliers of the right sign;
violated constraints are enforced one by one.

Departures: limits are two-sided and bounds are not rows; a solve starts from any active set; and a
violated constraint that depends on the active ones is first tested against their limits, so that
rounding at a degenerate point causes neither pivots nor a false verdict of infeasibility.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memmove, memset

from scipy_imsl._kernels.active_factors cimport AT_LOWER, AT_UPPER, INACTIVE
from scipy_imsl._kernels.dense cimport add_rows, all_finite, axpy, clamp, clear, copy, largest, multiply, norm
from scipy_imsl._kernels.memory cimport checked_data, data, new_vector, poll_signals, to_matrix
from scipy_imsl._kernels.normals cimport normal_dot, normal_terms, row_values

# Shares of the terms that cancel in a quantity
cdef double VIOLATED = 1e-14  # a smaller violation is rounding
cdef double IMPLIED = 1e-13  # the same for a combination of constraints
cdef double CONTRADICTED = 1e-10  # a contradiction must exceed this, as the data are rounded too
cdef double GLARING = 1e-7  # a violation that nothing excuses
cdef double DEPENDENT = 1e-13  # a normal with less outside the active span lies in it
cdef double NEARLY_DEPENDENT = 1e-8

cdef int FRESH_ROUNDS = 2  # later rounds only refine x, since computing it afresh brings new rounding errors
cdef int ROUNDS = 10
cdef double FIRST_NOISE = 1e-3 * DBL_EPSILON  # excused in x; it grows tenfold with each round
cdef int CHANGES_PER_CONSTRAINT = 50  # a solve that needs more is cycling
cdef long long POLL_EFFORT = 5_000_000  # multiplications between looks for Ctrl-C
cdef long long CACHED_ENTRIES = 50_000  # with more in dense rows, pricing them all takes most of a pivot
cdef int PARTIAL_PRICINGS = 20  # between two full ones, which keep the choice of pivots about as good


@cython.final
cdef class DualActiveSet(ActiveFactors):
    """A solver for n variables and up to max_rows rows, which keeps its active set between solves."""

    def __init__(self, int n, int max_rows):
        ActiveFactors.__init__(self, n, max_rows)
        self.u, self.values = self.arena.doubles(n), self.arena.doubles(max_rows + n)
        self.excused, self.spanned = self.arena.ints(max_rows + n), self.arena.ints(max_rows + n)
        self.conflict = self.arena.ints(n + 1)
        self.magnitude = self.arena.doubles(n)

    cdef void release_all(self) noexcept nogil:
        ActiveFactors.release_all(self)
        memset(self.spanned, 0, (self.max_rows + self.n) * sizeof(int))

    cdef void release(self, int position) noexcept nogil:
        self.remove(position, NULL)
        memset(self.spanned, 0, (self.max_rows + self.n) * sizeof(int))

    cdef int solve(
        self, const double* g, const double* lower, const double* upper, double* x, double* multipliers
    ) except -1 nogil:
        """Returns a QPStatus. x is only written, and lies within its bounds unless they cross.

        G x + g is the sum of multiplier times normal. Limits and multipliers have m + n entries.
        """
        cdef int i, k, index, status = QP_INFEASIBLE
        self.g, self.lower, self.upper, self.x = g, lower, upper, x
        self.conflict_count = 0
        clear(self.n, x)
        clear(self.m + self.n, multipliers)
        if self.limits_cross():
            return status
        self.measure()
        self.adopt_limits()
        self.origin_length = 0
        if self.origin != NULL:
            for i in range(self.n):
                self.work[i] = self.origin[i] / self.size[i]
            self.origin_length = norm(self.n, self.work)
        status = self.iterate()
        for k in range(self.count):
            index = self.active[k]
            if lower[index] == upper[index]:
                self.side[index] = AT_UPPER if self.u[k] < 0 else AT_LOWER
            if self.u[k] * self.side[index] < 0:
                multipliers[index] = self.u[k]
        if not all_finite(self.n, x) or not all_finite(self.count, self.u):
            status = QP_NO_PROGRESS
        for i in range(self.n):
            x[i] = clamp(x[i], lower[self.m + i], upper[self.m + i])
        return status

    cdef int iterate(self) except -1 nogil:
        """Enforce constraints until none is violated at an x that has just been cleared of drift."""
        cdef long long before, budget = self.changes + CHANGES_PER_CONSTRAINT * <long long> (self.m + self.n)
        cdef int round_, index, status, partial = 0
        cdef bint is_large = self.normals.starts == NULL and <long long> self.m * self.n > CACHED_ENTRIES
        self.noise = FIRST_NOISE
        self.epoch = 0
        memset(self.excused, 0, (self.m + self.n) * sizeof(int))
        for round_ in range(ROUNDS):
            if round_ < FRESH_ROUNDS:
                self.settle()
            self.refine()
            self.epoch += 1
            before, status = self.changes, QP_SOLVED
            while status == QP_SOLVED:
                index, partial = self.most_violated(True) if partial else -1, max(partial - 1, 0)
                if index < 0:
                    index, partial = self.most_violated(False), PARTIAL_PRICINGS * is_large
                if index < 0:
                    break
                if self.observer != NULL and self.observer(self.context):
                    return QP_PAUSED
                if self.changes > budget:
                    return QP_NO_PROGRESS
                status = self.enforce(index)
            if self.changes == before or status != QP_SOLVED:
                return status
            self.noise *= 10
        return QP_NO_PROGRESS

    cdef bint limits_cross(self) noexcept nogil:
        cdef int j
        for j in range(self.m + self.n):
            if not self.lower[j] <= self.upper[j] or self.lower[j] == INFINITY or self.upper[j] == -INFINITY:
                self.conflict[0], self.conflict_count = j, 1
                return True
        return False

    cdef int adopt_limits(self) except -1 nogil:
        """Release members whose limit is gone, and activate the equalities, fixed variables first."""
        cdef int j, k, total = self.m + self.n
        cdef bint only_equalities = True
        self.limited = total
        while self.limited and self.lower[self.limited - 1] == -INFINITY == -self.upper[self.limited - 1]:
            self.limited -= 1
        for k in range(self.count - 1, -1, -1):
            j = self.active[k]
            if not isfinite(self.active_limit(k)):
                self.release(k)
            elif self.lower[j] != self.upper[j]:
                only_equalities = False
        for k in range(total):
            j = k + self.m if k < self.n else k - self.n
            if self.lower[j] == self.upper[j] and self.side[j] == INACTIVE and not self.spanned[j]:
                if self.activate(j, AT_LOWER):
                    self.count_change()
                else:
                    self.spanned[j] = only_equalities
                    self.count_effort()
        return 0

    cdef int settle(self) except -1 nogil:
        """Minimise on the active set, dropping members until every multiplier has the right sign."""
        cdef int k, index, worst, n = self.n
        cdef double wrong, margin
        cdef double* y = self.spare  # x = Z y
        multiply(n, n, self.Z, self.g, self.w)
        while True:
            for k in range(self.count):
                y[k] = self.active_limit(k)
            self.solve_r(y, True)
            for k in range(self.count):
                self.u[k] = y[k] + self.w[k]
            self.solve_r(self.u, False)
            worst, margin = -1, FIRST_NOISE * (largest(self.count, y) + largest(self.count, self.w))
            for k in range(self.count):
                index = self.active[k]
                wrong = self.u[k] * self.side[index] * self.weight[index]
                if wrong > margin and self.lower[index] != self.upper[index]:
                    worst, margin = k, wrong
            if worst < 0:
                break
            self.drop(worst, self.w)
            self.count_change()
        for k in range(self.count, n):
            y[k] = -self.w[k]
        clear(n, self.x)
        add_rows(n, n, 1, self.Z, y, self.x)
        return 0

    cdef void refine(self) noexcept nogil:
        """Put x back on the active constraints. The second pass removes the errors of a large first one."""
        cdef int _pass, k, q = self.count
        for _pass in range(2):
            for k in range(q):
                self.r[k] = self.active_limit(k) - normal_dot(&self.normals, self.active[k], self.x)
            self.solve_r(self.r, True)
            add_rows(q, self.n, 1, self.Z, self.r, self.x)
        for k in range(q):
            if self.active[k] >= self.m:
                self.x[self.active[k] - self.m] = self.active_limit(k)

    cdef int most_violated(self, bint partial) noexcept nogil:
        """The constraint that is farthest from x in units of `size`, or -1.

        Partial pricing looks only at the bounds, and at the rows that were violated the last time.
        """
        cdef int j, chosen = -1
        cdef double violation, distance = 0
        cdef const double* values = self.values
        cdef const double* weight = self.weight
        if partial:
            for j in range(self.m):
                if not (self.side[j] or self.lower[j] <= values[j] <= self.upper[j]):
                    self.values[j] = normal_dot(&self.normals, j, self.x)
        else:
            row_values(&self.normals, self.x, self.values)
        copy(self.n, self.x, self.values + self.m)
        self.measure_x()
        for j in range(self.limited):
            violation = max(self.lower[j] - values[j], values[j] - self.upper[j])
            if violation > distance * weight[j] and not self.side[j] and self.is_violated(j, violation):
                if weight[j] == 0:
                    return j
                chosen, distance = j, violation / weight[j]
        return chosen

    cdef void measure_x(self) noexcept nogil:
        cdef int i, n = self.n
        cdef double* magnitude = self.magnitude
        cdef double* scaled = self.work
        cdef const double* x = self.x
        cdef const double* size = self.size
        for i in range(n):
            magnitude[i] = fabs(x[i])
            scaled[i] = x[i] / size[i]
        self.length = norm(n, scaled)
        self.extent = self.length + self.origin_length
        if self.origin_length:
            for i in range(n):
                magnitude[i] += fabs(self.origin[i])

    cdef bint is_violated(self, int index, double violation) noexcept nogil:
        """Whether a violation is more than rounding."""
        cdef double excess = violation - self.noise * self.length * self.weight[index]
        if self.limit_errors != NULL:
            excess -= self.limit_errors[index]
        if excess <= 0 or self.excused[index] == self.epoch:
            return False
        if excess > VIOLATED * self.weight[index] * self.extent:  # a bound on the terms saves adding them up
            return True
        return excess > VIOLATED * normal_terms(&self.normals, index, self.magnitude)

    cdef int enforce(self, int index) except -1 nogil:
        """Raise a violated constraint's multiplier until it holds, dropping those whose own reach zero."""
        cdef double value = normal_dot(&self.normals, index, self.x)
        cdef int k, member, blocking, side = AT_LOWER if value < self.lower[index] else AT_UPPER
        cdef double limit = self.lower[index] if side == AT_LOWER else self.upper[index]
        cdef double shortfall = limit - value, multiplier = 0, length, rate, negligible, share
        cdef bint dependent, untouched = True
        self.express(index)
        while True:
            self.split()
            self.cancelling += self.weight[index]
            negligible = DEPENDENT * self.cancelling
            dependent = not self.free_length > negligible
            if untouched and self.free_length <= NEARLY_DEPENDENT * self.cancelling:
                if self.contradiction(index, shortfall) <= IMPLIED and self.excusable:
                    break
            blocking, length = -1, INFINITY
            if not dependent:
                length = max(-side * shortfall, 0) / self.free_length / self.free_length
            for k in range(self.count):
                member = self.active[k]
                rate = self.r[k] * side * self.side[member]
                if rate > 0 and -self.side[member] * self.u[k] < length * rate:
                    if self.lower[member] != self.upper[member] and (
                        not dependent or rate * self.weight[member] > negligible
                    ):
                        blocking, length = k, max(-self.side[member] * self.u[k], 0) / rate
            if blocking < 0 and dependent:
                share = self.contradiction(index, shortfall)
                if share <= CONTRADICTED and self.excusable:
                    axpy(self.count, multiplier, self.r, self.u)  # the active normals take its share back
                    break
                self.record_conflict(index)
                return QP_INFEASIBLE if share > IMPLIED else QP_NO_PROGRESS
            if not isfinite(length):
                return QP_NO_PROGRESS
            length *= -side
            multiplier += length
            axpy(self.count, -length, self.r, self.u)
            if not dependent:
                self.free_direction()
                axpy(self.n, length, self.z, self.x)
                shortfall -= length * self.free_length * self.free_length
            self.count_change()
            if blocking < 0:
                self.u[self.count] = multiplier
                self.append(index, side)
                return QP_SOLVED
            self.drop(blocking, self.w)
            untouched = False
        self.excused[index] = self.epoch
        self.count_effort()
        return QP_SOLVED

    cdef double contradiction(self, int index, double shortfall) noexcept nogil:
        """By what share of all terms a combination r of the active normals misses if they hold exactly.

        Also sets `excusable`: a large r explains a large violation, but nobody would accept one.
        """
        cdef int k, member
        cdef double residual, drift = 0, errors = 0, gap = shortfall
        cdef double terms = normal_terms(&self.normals, index, self.magnitude)
        if self.limit_errors != NULL:
            errors = self.limit_errors[index]
        for k in range(self.count):
            member = self.active[k]
            residual = self.active_limit(k) - normal_dot(&self.normals, member, self.x)
            drift = max(drift, fabs(residual) / self.weight[member])
            if self.r[k] != 0:
                gap -= self.r[k] * residual
                terms += fabs(self.r[k]) * normal_terms(&self.normals, member, self.magnitude)
                if self.limit_errors != NULL:
                    errors += fabs(self.r[k]) * self.limit_errors[member]
        cdef double glaring = self.weight[index] * (GLARING * self.extent + drift / GLARING)
        self.excusable = fabs(shortfall) <= errors + glaring
        gap = (gap if shortfall > 0 else -gap) - errors
        return gap / (terms + self.cancelling * drift) if gap > 0 else 0

    cdef void record_conflict(self, int index) noexcept nogil:
        cdef int k
        self.conflict[0], self.conflict_count = index, 1
        for k in range(self.count):
            if fabs(self.r[k]) * self.weight[self.active[k]] > DEPENDENT * self.cancelling:
                self.conflict[self.conflict_count] = self.active[k]
                self.conflict_count += 1

    cdef void drop(self, int position, double* carried) noexcept nogil:
        self.remove(position, carried)
        memmove(self.u + position, self.u + position + 1, (self.count - position) * sizeof(double))
        self.epoch += 1

    cdef int count_change(self) except -1 nogil:
        self.changes += 1
        return self.count_effort()

    cdef int count_effort(self) except -1 nogil:
        self.effort += <long long> self.n * (self.m + self.n)
        if self.effort > POLL_EFFORT:
            self.effort = 0
            poll_signals()
        return 0

    cdef double active_limit(self, int position) noexcept nogil:
        cdef int index = self.active[position]
        return self.lower[index] if self.side[index] == AT_LOWER else self.upper[index]


cdef class ArraySolver:
    """`DualActiveSet` for callers that hold arrays."""

    cdef DualActiveSet solver
    cdef object rows

    def __init__(self, U, A):
        cdef int n = len(U), m = len(A)
        self.solver, self.rows = DualActiveSet(n, m), A
        self.solver.load_cholesky(checked_data(U, n * n))
        self.solver.set_rows(m, checked_data(A, m * n))

    def solve(self, g, lower, upper):
        """The status, x, the multipliers and the constraints in conflict."""
        cdef int n = self.solver.n, total = self.solver.m + n
        x, multipliers = new_vector(n), new_vector(total)
        cdef const double* low = checked_data(lower, total)
        cdef const double* high = checked_data(upper, total)
        status = self.solver.solve(checked_data(g, n), low, high, data(x), data(multipliers))
        return status, x, multipliers, [self.solver.conflict[k] for k in range(self.solver.conflict_count)]

    def activate(self, int index, int side):
        if not 0 <= index < self.solver.m + self.solver.n:
            raise IndexError(index)
        return self.solver.activate(index, side)

    def bfgs_update(self, step, change):
        self.solver.bfgs_update(checked_data(step, self.solver.n), checked_data(change, self.solver.n))

    def scale_hessian(self, double factor):
        self.solver.scale_hessian(factor)

    def factors(self):
        """The active constraints, Z, R (its upper triangle counts), and the changes made so far."""
        cdef int n = self.solver.n, q = self.solver.count
        Z, R = to_matrix(self.solver.Z, n, n).T, to_matrix(self.solver.R, n, n)[:q, :q]
        return [self.solver.active[k] for k in range(q)], Z, R, self.solver.changes
