"""TOLMIN: Powell, A tolerant algorithm for linearly constrained optimization calculations (1989).

An inequality with a small residual is treated as if that residual were zero, so that it cannot cut a
step short; the gaps are closed separately, and the tolerance for "small" shrinks as they stop mattering.
The iterates are feasible, and the factor Z of the inverse Hessian is updated along with the active set.

Departures from the paper:

- The feasibility stage takes the nearest feasible point, by the dual method, instead of descending on
  the sum of violations. It is exact in a finite number of steps and names the rows that conflict.
- Inequalities with large residuals are in the subproblem too, with their true residuals, so that one
  step can reach many of them.
- B is softened whenever a step shows less curvature than it models, and the update also honours the last
  few secant equations: see `secants`.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from scipy_imsl._problem.problem cimport Problem
from scipy_imsl._kernels.active_factors cimport AT_LOWER
from scipy_imsl._kernels.dense cimport axpy, copy, dot, multiply
from scipy_imsl._kernels.dual_active_set cimport QP_SOLVED
from scipy_imsl._kernels.hessian_factor cimport square_of
from scipy_imsl._kernels.memory cimport poll_signals
from scipy_imsl._solvers.constrained cimport ConstrainedMinimizer
from scipy_imsl._solvers.line_search cimport LineSearch

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status

cdef double FIRST_TOLERANCE = 0.01  # a residual under this share of its row's terms is small
cdef double LEAST_TOLERANCE = 100 * DBL_EPSILON
cdef double DRIFT = 10 * DBL_EPSILON  # the share of its terms by which rounding may move a row
cdef double LONGEST_TRIAL = 10  # relative to x: a first trial farther out mostly meets overflow
cdef double LONGEST_STEP = 1e6  # relative to x
cdef double FLAT = 1e-8  # a step with this share of the modelled curvature shows none
cdef double SOFTENING = 0.1  # of B, after such a step
cdef int DOMAIN_ATTEMPTS = 6
cdef int PROJECTIONS = 3  # the later ones remove the rounding errors of a long first one


@cython.final
cdef class Tolmin(ConstrainedMinimizer):
    cdef LineSearch line
    cdef readonly double small_residual
    cdef double* gaps
    cdef double* rates

    def __init__(self, Problem problem, settings):
        ConstrainedMinimizer.__init__(self, problem, settings)
        self.line = LineSearch(settings, problem.objective.derivative is None and problem.n > 2)
        self.small_residual = FIRST_TOLERANCE
        self.gaps, self.rates = self.arena.doubles(self.n), self.arena.doubles(self.m)

    cdef int begin(self) except -1:
        self.problem.evaluate_rows(self.here)
        self.infer_sizes()
        if self.linear_rows_hold():
            self.evaluate_start()
        elif not (self.become_feasible() and self.enter_domain()):
            return 0
        self.restart()
        self.note_if_determined()
        return 0

    cdef int iterate(self) except -1:
        cdef double length
        if not self.find_direction():
            return self.stall()
        if not self.check():
            return 0
        if not self.close_gaps():
            return 0
        length = self.scaled_length(self.direction)
        if not self.line.search(
            self,
            min(1, LONGEST_TRIAL / length),
            min(self.longest_step(self.direction, False), LONGEST_STEP / length),
        ):
            return 0 if self.reduce_tolerance(0) or self.repair_feasibility() else self.stall()
        if self.accept_step():
            self.update_hessian()
        return 0

    cdef int become_feasible(self) except -1:
        """The equality stage, then the feasibility stage. Neither calls the objective."""
        cdef int i, _pass
        self.choose_metric()
        for i in range(self.n):
            self.diagonal[i] = 1 / self.metric[i] ** 2
        self.kernel.load_diagonal(self.diagonal)
        if not self.project_start(True, False):
            return self.report_conflict(Condition.IMSL_EQUALITIES_INCONSISTENT)
        if not self.project_start(True, True):
            return self.report_conflict(Condition.IMSL_EQUALITIES_CONFLICT_WITH_BOUNDS)
        for _pass in range(PROJECTIONS):
            if not self.project_start(False, True):
                if _pass == 0:
                    return self.report_conflict(Condition.IMSL_NO_FEASIBLE_POINT)
                break
            self.move(self.here, self.direction)
            self.problem.evaluate_rows(self.here)
            if self.linear_rows_hold():
                break
        return True

    cdef int enter_domain(self) except -1:
        """Evaluate at the first feasible point or, if f is undefined on that boundary, farther inside."""
        cdef Problem problem = self.problem
        cdef int attempt
        self.judge.locate(self.here)
        self.judge.rows.holds(self.here, False)
        copy(self.n, self.here.x, self.there.x)
        for attempt in range(DOMAIN_ATTEMPTS):
            if problem.evaluate_objective(self.there) and self.derive_first(self.there):
                self.here, self.there = self.there, self.here
                problem.evaluate_rows(self.here)
                self.note_start()
                return True
            self.feasible_direction(1e-3 * 8 ** attempt, self.direction)
            self.move(self.there, self.direction)
        problem.objective.function.start(problem.variables.x0)  # raises if the user's own start is no better
        return self.finish(Status.STALLED, Condition.IMSL_BAD_OBJ_EVAL)

    cdef int report_conflict(self, condition) except -1:
        self.detail = self.name_conflict()
        return self.finish(Status.INFEASIBLE, condition)

    cdef int note_if_determined(self) except -1:
        cdef int j
        for j in range(self.m + self.n):
            if self.problem.lower[j] == self.problem.upper[j]:
                self.kernel.activate(j, AT_LOWER)
                poll_signals()
        if self.kernel.count == self.n:
            self.conditions.append(Condition.IMSL_EQUALITIES_DETERMINE_X)
        return 0

    cdef int find_direction(self) except -1:
        """Minimise the model with the small residuals taken for zero; return whether that succeeded."""
        cdef int j, status, m = self.m
        cdef double small
        self.judge.rows.holds(self.here, False)
        self.linearise()
        for j in range(m + self.n):
            small = self.small_residual * self.residual_scale(j)
            if self.low[j] >= -small:
                self.low[j] = 0
            if self.high[j] <= small:
                self.high[j] = 0
            if self.low[j] == self.high[j] and self.problem.lower[j] < self.problem.upper[j]:
                self.low[j], self.high[j] = self.narrow_range(j)
        with nogil:
            status = self.kernel.solve(self.here.g, self.low, self.high, self.direction, self.multipliers)
        return status == QP_SOLVED

    cdef inline double residual_scale(self, int j) noexcept:
        return self.judge.rows.terms[j] if j < self.m else self.judge.size[j - self.m]

    cdef (double, double) narrow_range(self, int j) noexcept:
        """Both limits are near: keep the true ones, lest the range be taken for an equality."""
        cdef double value = self.here.c[j] if j < self.m else self.here.x[j - self.m]
        return min(self.problem.lower[j] - value, 0), max(self.problem.upper[j] - value, 0)

    cdef int close_gaps(self) except -1:
        """Add as much of the move onto the active constraints as the others allow.

        Returns False if instead the tolerance has shrunk, which calls for a new direction.
        """
        cdef int j, k, m = self.m
        cdef double widest = 0, worth = 0, gap, share
        cdef double* closing = self.step
        for k in range(self.kernel.count):
            j = self.kernel.active[k]
            gap = self.here.c[j] if j < m else self.here.x[j - m]
            if self.kernel.side[j] == AT_LOWER:
                gap = self.problem.lower[j] - gap - self.low[j]
            else:
                gap = self.problem.upper[j] - gap - self.high[j]
            if j < m and fabs(gap) <= DRIFT * self.residual_scale(j):
                gap = 0
            self.gaps[k] = gap
            if gap != 0:
                widest = max(widest, fabs(gap) / self.residual_scale(j))
                worth += fabs(gap * self.multipliers[j])
        if widest == 0:
            return True
        if -dot(self.n, self.here.g, self.direction) <= worth and self.reduce_tolerance(widest):
            return False
        self.kernel.reach(self.gaps, closing)
        for k in range(self.kernel.count):
            if self.kernel.active[k] >= m:
                closing[self.kernel.active[k] - m] = self.gaps[k]
        share = min(1, self.longest_step(closing, True))
        axpy(self.n, share, closing, self.direction)
        return True

    cdef bint reduce_tolerance(self, double widest) noexcept:
        """Return whether there was any left to reduce."""
        if self.small_residual <= LEAST_TOLERANCE:
            return False
        self.small_residual = max(LEAST_TOLERANCE, 0.1 * min(self.small_residual, widest))
        return True

    cdef int repair_feasibility(self) except -1:
        """Project x back if it has drifted off the rows, which no descent step would undo."""
        if self.judge.rows.holds(self.here, False) or self.stalls or not self.project_start(False, True):
            return False
        self.move(self.there, self.direction)
        self.problem.evaluate_rows(self.there)
        self.spend_evaluation()
        if not self.judge.rows.holds(self.there, False) or not self.problem.evaluate_objective(self.there):
            return False
        if not self.problem.derive_objective(self.there):
            return False
        self.accept_step()
        return True

    cdef double longest_step(self, const double* move, bint after_direction) noexcept:
        """The multiple of a move, from here or from the end of the direction, that the constraints allow."""
        cdef Problem problem = self.problem
        cdef int j, m = self.m, n = self.n
        cdef double longest = INFINITY, rate, value, room
        multiply(m, n, self.here.A, move, self.rates)
        for j in range(m + n):
            rate = self.rates[j] if j < m else move[j - m]
            if rate == 0 or (after_direction and self.kernel.side[j]):
                continue
            value = self.here.c[j] if j < m else self.here.x[j - m]
            if after_direction:
                value += self.effect(j, self.direction)
            room = max(problem.upper[j] - value if rate > 0 else value - problem.lower[j], 0)
            if room < longest * fabs(rate):
                if j < m and fabs(rate) <= 10 * DRIFT * self.residual_scale(j) * self.scaled_length(move):
                    continue  # the move runs along the row
                longest = (room + (DRIFT * self.residual_scale(j) if j < m else 0)) / fabs(rate)
        return longest if after_direction else max(longest, 1)

    cdef int update_hessian(self) except -1:
        cdef int k
        cdef double factor, curvature = self.end_curvature()
        self.kernel.hessian_times(self.step, self.gaps)
        cdef double modelled = dot(self.n, self.step, self.gaps)
        if not 0 < modelled < INFINITY:
            return 0
        if not FLAT * modelled < curvature < INFINITY:
            if self.step_length > 1e-6:
                self.kernel.scale_hessian(SOFTENING / max(self.line.alpha, 1))
            return 0
        factor = self.first_update_factor(curvature, modelled)
        with nogil:
            if factor != 1:
                self.kernel.scale_hessian(factor)
            for k in reversed(range(self.secants.add(self.step, self.change))):
                self.kernel.bfgs_update(self.secants.step(k), self.secants.change(k))
        return 0

    cdef int load_diagonal(self, const double* diagonal) except -1:
        self.kernel.load_diagonal(diagonal)
        return 0

    cdef int probe_direction(self, double length, double* direction) except -1:
        if self.m == 0:
            return ConstrainedMinimizer.probe_direction(self, length, direction)
        self.feasible_direction(length, direction)
        return 0

    cdef int give_up(self) except -1:
        if self.line.met_nan:
            return self.finish(Status.STALLED, Condition.IMSL_BAD_OBJ_EVAL)
        if self.judge.kkt_error < 1e-3:
            return self.finish(Status.STALLED, Condition.IMSL_NO_MORE_PROGRESS)
        return self.finish(Status.STALLED, Condition.IMSL_NO_FURTHER_PROGRESS)

    cdef int complete(self, object outcome) except -1:
        if self.m == 0:  # where L-BFGS-B's callers look for it
            outcome.inverse_hessian = square_of(self.n, self.kernel.Z)
        return ConstrainedMinimizer.complete(self, outcome)
