"""Spellucci's SQP: An SQP method for general nonlinear programs using only equality constrained
subproblems, and A new technique for inconsistent QP problems in the SQP method (both 1998).

Departures, each of which solved more test problems or took fewer evaluations:

- The equality-constrained step is taken when it satisfies the other tangents and its multipliers have the
  right signs. Otherwise the dual method pivots on from the same factors to the solution of the full
  subproblem. Rows far from binding are left out only if the user sets del0.
- The start is first projected on the linear rows.
- Rows and objective are scaled by their gradients, so tau0 and the floor of the weights are unit-free.
- The weights stay closer to the multipliers, and B is softened when a step shows less curvature.
- The update also honours the last few secant equations, where they agree: see `secants`.
- The second-order correction is decided from the constraints alone, before the objective is called.
- The infeasibility phase minimises squares, leaves saddle points, and is also the remedy for a stall at
  an infeasible point. Infeasibility is reported only when it fails.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt

from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._kernels.dense cimport axpy, clear, copy, multiply
from scipy_imsl._kernels.dual_active_set cimport QP_SOLVED
from scipy_imsl._kernels.memory cimport to_matrix, to_vector
from scipy_imsl._solvers.sqp.infeasibility cimport reduce_violation
from scipy_imsl._solvers.sqp.penalty cimport Penalty, penalty_term
from scipy_imsl._solvers.sqp.regularised cimport regularised_step
from scipy_imsl._solvers.sqp.search cimport BAD_CONSTRAINT, BAD_OBJECTIVE, NO_DECREASE, UPHILL, ArcSearch
from scipy_imsl._solvers.sqp.state cimport State
from scipy_imsl._solvers.sqp.update cimport SKIPPED, update_hessian
from scipy_imsl._solvers.sqp.working_set cimport (
    equality_step,
    leave_out_distant_rows,
    range_space_step,
    select_working_set,
)

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status, name_rows

cdef double FAR_FROM_FEASIBLE = 0.1  # a start with more scaled violation gets the infeasibility phase
cdef double NEARLY_FEASIBLE = 1e-4  # a smaller scaled violation at a stall may be due to noise
cdef double HUGE_MULTIPLIER = 1e4  # scaled; such a price comes from tangents that nearly contradict
cdef double FAR_STEP = 10  # relative to x; no tangent can be trusted that far
cdef double SHORT_STEP = 1e-2  # a step cut to this share shows a poor model,
cdef int SHORT_STEPS = 5  # and so many in a row are a stall
cdef int SLUGGISH_STEPS = 8  # as are so many regularised steps that hardly lower the violation
cdef int MOST_RESTORATIONS = 10
cdef tuple UPDATES = ("skipped", "BFGS", "Pantoja-Mayne", "damped")


@cython.final
cdef class SQP(State):
    cdef Penalty penalty
    cdef ArcSearch arc
    cdef Point best
    cdef double best_violation, binding_distance, multiplier_slack, violation_mark, unrestored
    cdef int restorations, sluggish, short_steps
    cdef bint singular, subproblem_failed, linear_conflict

    def __init__(self, Problem problem, settings, sqp_settings, first_values):
        """`first_values` are those of the curved rows at the start, and anything in the linear rows."""
        State.__init__(self, problem, settings, sqp_settings)
        self.penalty = Penalty(self, sqp_settings.objective_scale_limit)
        self.arc = ArcSearch(self)
        self.binding_distance = sqp_settings.binding_distance
        self.multiplier_slack = sqp_settings.multiplier_slack
        self.best = Point.__new__(Point)
        self.best.x, self.best.g = self.arena.doubles(self.n), self.arena.doubles(self.n)
        self.best.f = self.best_violation = self.violation_mark = self.unrestored = INFINITY
        multiply(self.m, self.n, self.problem.matrix, self.here.x, self.here.c)
        axpy(self.m, 1, self.arena.copy_of(first_values, self.m), self.here.c)

    cdef int begin(self) except -1:
        self.problem.require_finite_rows(self.here)
        self.infer_sizes()
        self.choose_metric()
        self.rescale()
        if not self.linear_rows_hold():
            self.enter_linear_rows()
        if self.linear_conflict:
            reduce_violation(self, 0, False)
            return self.report_infeasible()
        cdef double threshold = self.largest_violation if self.user_units else FAR_FROM_FEASIBLE
        if self.violation(self.here.c) > threshold or not self.guards_hold(self.here):
            reduce_violation(self, 0.5 * threshold, self.guarded != NULL or self.user_units)
            if not self.guards_hold(self.here):
                return self.report_infeasible()
        if not self.evaluate_objective_here():
            self.return_to_start()
        self.note_start()
        self.restart()
        return 0

    cdef int iterate(self) except -1:
        self.rescale()
        self.penalty.scale_objective(self)
        self.subproblem_failed = not self.find_direction()
        if self.subproblem_failed:
            self.judge.assess(self.here, self.multipliers)
            return self.stall()
        if not self.check():
            return 0
        self.remember_best()
        self.penalty.update_weights(self)
        if self.trace is not None:
            self.trace_direction()
        if not self.arc.search(self):
            return self.stall()
        update = SKIPPED
        if self.accept_step(self.arc.penalty - penalty_term(self, self.weights, self.there.c)):
            update = update_hessian(self)
        if self.trace is not None:
            self.trace_step(update)
        if self.status is None and self.is_sluggish():
            self.stall()
        return 0

    cdef int enter_linear_rows(self) except -1:
        """Project the start on the linear rows, unless the curved ones are undefined there."""
        cdef int i
        for i in range(self.n):
            self.diagonal[i] = 1 / self.metric[i] ** 2
        self.kernel.load_diagonal(self.diagonal)
        if not self.project_start(False, True):
            self.linear_conflict, self.detail = True, self.name_conflict() + " "
            return 0
        self.move(self.there, self.direction)
        if self.problem.evaluate_rows(self.there) and self.problem.derive_rows(self.there):
            self.here, self.there = self.there, self.here
            self.judge.locate(self.here)
            self.rescale()
        return 0

    cdef int evaluate_objective_here(self) except -1:
        return self.problem.evaluate_objective(self.here) and self.derive_first(self.here)

    cdef int return_to_start(self) except -1:
        """The objective is undefined where the constraints alone have led. At the start that is an error."""
        if self.guarded == NULL:
            copy(self.n, self.problem.variables.start, self.here.x)
            self.problem.evaluate_rows(self.here)
            self.problem.derive_rows(self.here)
        return self.evaluate_start()

    cdef int find_direction(self) except -1:
        """The equality-constrained step if it will do, else that of the full or the regularised QP."""
        cdef int j, status = QP_SOLVED
        self.linearise()
        if self.binding_distance < INFINITY:
            leave_out_distant_rows(self, min(self.binding_distance, max(sqrt(self.judge.kkt_error), 1e-6)))
        cdef double slack = 0 if self.stalls else self.multiplier_slack
        cdef bint found = range_space_step(self, slack)
        self.singular = not (found or select_working_set(self))
        subproblem = "equality-constrained"
        if not found and (self.singular or not equality_step(self, slack)):
            subproblem = "full"
            with nogil:
                status = self.kernel.solve(self.here.g, self.low, self.high, self.direction, self.multipliers)
            multiply(self.m, self.n, self.here.A, self.direction, self.linear_values)
        axpy(self.m, 1, self.here.c, self.linear_values)
        self.regularised = status != QP_SOLVED or self.is_nearly_inconsistent()
        if self.regularised:
            subproblem = "regularised"
            if not regularised_step(self):
                clear(self.m + self.n, self.multipliers)
                return False
        if self.trace is not None:
            working = [j for j in range(self.m + self.n) if self.multipliers[j] != 0]
            self.trace("subproblem", {"kind": subproblem, "working set": working, "singular": self.singular})
        return True

    cdef bint is_nearly_inconsistent(self) noexcept:
        """Whether the tangents can only be met far away, or at a price beyond all proportion."""
        cdef int j, k
        if not self.problem.curved or self.scaled_violation(self.here.c) < 1e-6:
            return False
        for j in range(self.m):
            if fabs(self.multipliers[j]) * self.row_scale[j] > HUGE_MULTIPLIER * self.objective_scale:
                return True
        for k in range(self.kernel.count):
            j = self.kernel.active[k]
            self.work[k] = max(self.low[j], 0) + min(self.high[j], 0)
        if self.relative_length(self.direction) <= FAR_STEP:
            return False
        self.kernel.reach(self.work, self.step)
        return self.relative_length(self.step) > FAR_STEP

    cdef bint is_sluggish(self) noexcept:
        """Whether the last steps were all cut very short, or regularised without lowering the violation."""
        cdef double violation = self.scaled_violation(self.here.c)
        self.short_steps = self.short_steps + 1 if self.arc.sigma < SHORT_STEP * self.arc.first else 0
        if self.regularised and violation > 0.9 * self.violation_mark:
            self.sluggish += 1
        else:
            self.sluggish, self.violation_mark = 0, violation
        if self.sluggish < SLUGGISH_STEPS and self.short_steps < SHORT_STEPS:
            return False
        self.sluggish = self.short_steps = 0
        return True

    cdef int stall(self) except -1:
        """At an infeasible point the first remedy is the infeasibility phase."""
        if self.judge.rows.holds(self.here, True) or self.restorations >= MOST_RESTORATIONS:
            return State.stall(self)
        cdef bint slight = self.scaled_violation(self.here.c) < NEARLY_FEASIBLE
        if slight and (self.shed_violation() or self.stalls == 0):
            return State.stall(self)
        self.restorations += 1
        self.remember_best()
        self.spend_evaluation()
        cdef bint restored = reduce_violation(self, 0, True) or self.judge.rows.holds(self.here, True)
        if not self.evaluate_objective_here():
            self.here.f = NAN
            if restored:
                return self.finish(Status.STALLED, Condition.IMSL_BAD_OBJ_EVAL)
        if not restored:
            if self.here.f == self.here.f:
                self.remember_best()
            if self.here.f != self.here.f or self.judge.rows.violation > 0.9 * self.unrestored:
                return self.report_infeasible()
            self.unrestored = self.judge.rows.violation  # the objective may yet pull x out of this hollow
            if not self.user_units:
                self.largest_violation += 2 * self.violation(self.here.c)
        self.stalls, self.judge.measured, self.judge.seen.gain = 0, False, 0
        clear(self.m + self.n, self.multipliers)
        clear(self.m, self.row_scale)
        self.penalty.forget()
        self.restart()
        return False

    cdef int shed_violation(self) except -1:
        """Remove a slight violation, such as noisy steps leave, and keep all that has been learnt."""
        self.remember_best()
        self.spend_evaluation()
        reduce_violation(self, 0, False)
        if not self.evaluate_objective_here():
            self.here.f = NAN
            self.fall_back()
        return self.judge.rows.holds(self.here, True)

    cdef int report_infeasible(self) except -1:
        cdef int j
        if not self.linear_conflict and self._blame_derivative():
            return False
        if self.best_violation == 0:
            return self.finish(Status.STALLED, Condition.IMSL_STATIONARY_PT_2)
        self.fall_back()
        self.judge.rows.holds(self.here, True)
        violated = [
            j for j in range(self.m)
            if fabs(self.problem.excess(j, self.here.c[j])) > 1e-9 * self.judge.rows.terms[j]
        ]
        self.detail += f"Violated at x: {name_rows(violated)}."
        if self.here.f != self.here.f and self.guards_hold(self.here):
            self.evaluate_objective_here()
        return self.finish(
            Status.INFEASIBLE,
            Condition.IMSL_QP_INFEASIBLE if self.linear_conflict else Condition.IMSL_STATIONARY_PT_1,
        )

    cdef void remember_best(self) noexcept:
        """Keep the lowest feasible iterate or, while there is none, the least infeasible."""
        cdef double violation = 0 if self.judge.rows.holds(self.here, True) else self.judge.rows.violation
        if violation < self.best_violation or (
            violation == self.best_violation and self.here.f < self.best.f
        ):
            self.best_violation, self.best.f = violation, self.here.f
            copy(self.n, self.here.x, self.best.x)
            copy(self.n, self.here.g, self.best.g)

    cdef int fall_back(self) except -1:
        if self.m == 0:
            return State.fall_back(self)
        if self.best_violation == INFINITY or (self.status is Status.UNBOUNDED and self.here.f < self.best.f):
            return 0
        if isfinite(self.here.f):
            self.remember_best()
        self.here.f = self.best.f
        copy(self.n, self.best.x, self.here.x)
        copy(self.n, self.best.g, self.here.g)
        self.problem.evaluate_rows(self.here)
        self.problem.derive_rows(self.here)
        return 0

    cdef int load_diagonal(self, const double* diagonal) except -1:
        self.hessian.reset(diagonal)
        self.kernel_current = False
        clear(self.m, self.weights)
        return 0

    cdef int probe_direction(self, double length, double* direction) except -1:
        if self.guarded == NULL and (self.problem.curved or self.iterations or self.m == 0):
            return State.probe_direction(self, length, direction)
        self.feasible_direction(length, direction)
        self.move(self.spare, direction)
        if not (self.problem.evaluate_rows(self.spare) and self.guards_hold(self.spare)):
            clear(self.n, direction)
        return 0

    cdef int give_up(self) except -1:
        if self.subproblem_failed:
            condition = Condition.IMSL_WORKING_SET_SINGULAR
        elif self.arc.undefined == BAD_OBJECTIVE:
            condition = Condition.IMSL_BAD_OBJ_EVAL
        elif self.arc.undefined == BAD_CONSTRAINT:
            condition = Condition.IMSL_BAD_CONSTR_EVAL
        elif not self.judge.rows.holds(self.here, True):
            condition = Condition.IMSL_SLOW_PRIMAL_PROGRESS
        elif self.singular or self.regularised:
            condition = Condition.IMSL_LIN_DEP_GRAD
        elif self.arc.obstacle == UPHILL:
            condition = Condition.IMSL_STATIONARY_PT_3
        elif self.arc.obstacle == NO_DECREASE:
            condition = Condition.IMSL_STEPSIZE_SELECTION
        else:
            tiny = self.step_length < 1e-8
            condition = Condition.IMSL_SLOW_PROGRESS_IN_X if tiny else Condition.IMSL_SMALL_CHANGE
        return self.finish(Status.STALLED, condition)

    cdef int finish(self, object status, object condition) except -1:
        if condition is Condition.IMSL_TOO_MANY_ITN:
            condition = Condition.IMSL_ITMAX_EXCEEDED_1
        return State.finish(self, status, condition)

    cdef int trace_direction(self) except -1:
        cdef int m = self.m, n = self.n
        factor = to_matrix(self.hessian.U, n, n)
        self.trace("penalty", {
            "value": self.here.f + penalty_term(self, self.weights, self.here.c),
            "objective scale": 1 / self.objective_scale,
        })
        self.trace("primal", {
            "x": to_vector(self.here.x, n),
            "constraints": to_vector(self.here.c, m),
            "direction": to_vector(self.direction, n),
        })
        self.trace("dual", {
            "multipliers": to_vector(self.multipliers, m + n),
            "weights": to_vector(self.weights, m),
        })
        self.trace("derivatives", {
            "gradient": to_vector(self.here.g, n),
            "Jacobian": to_matrix(self.here.A, m, n),
            "Hessian": factor.T @ factor,
        })
        return 0

    cdef int trace_step(self, int update) except -1:
        self.trace("backtracking", {"trials": self.arc.trials, "predicted change": self.arc.predicted})
        self.trace("step", {
            "length": self.arc.sigma, "corrected": self.arc.corrected, "update": UPDATES[update]
        })
        return 0
