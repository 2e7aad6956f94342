"""Spellucci's SQP: An SQP method for general nonlinear programs using only equality constrained
subproblems, and A new technique for inconsistent QP problems in the SQP method (both 1998).

Departures, each of which solved more test problems or took fewer evaluations:

- The equality-constrained step is taken when it satisfies the other linearised constraints and its
  multipliers have the right signs. Otherwise the dual method pivots on from the same factors to the solution
  of the full subproblem. Rows far from binding are left out only if the user sets del0.
- The start is first projected on the linear rows.
- Rows and objective are scaled by their gradients, so tau0 and the floor of the weights are unit-free.
- The weights stay closer to the multipliers, and B is softened when a step shows less curvature.
- The update also honours the last few secant equations, where they agree: see `secants`.
- The infeasibility phase minimises squares, leaves saddle points, and is also the remedy for a stall at
  an infeasible point. Infeasibility is reported only when it fails.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from scipy_imsl._kernels.dense cimport axpy, clear, copy, dot, multiply
from scipy_imsl._kernels.dual_active_set cimport QP_SOLVED
from scipy_imsl._kernels.memory cimport checked_data, to_matrix, to_vector
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.scales cimport infer_scales, settle_scales
from scipy_imsl._solvers.sqp.infeasibility cimport reduce_violation
from scipy_imsl._solvers.sqp.penalty cimport Penalty, penalty_term
from scipy_imsl._solvers.sqp.regularised cimport regularised_step
from scipy_imsl._solvers.sqp.search cimport BAD_CONSTRAINT, BAD_OBJECTIVE, NO_DECREASE, UPHILL, ArcSearch
from scipy_imsl._solvers.sqp.state cimport State
from scipy_imsl._solvers.sqp.update cimport update_hessian
from scipy_imsl._solvers.sqp.working_set cimport (
    equality_step,
    leave_out_distant_rows,
    range_space_step,
    select_working_set,
)

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status, name_rows

cdef double NEARLY_FEASIBLE = 1e-4  # a smaller scaled violation is removed without a restart
cdef double JUMP = 1e6  # a value this many times the last one may be a penalty for leaving the domain
cdef double SHORT_STEP = 1e-2  # a step cut to this share shows a poor model
cdef double FIRST_ORDER = 1e-2  # τ² / σ: the certificate overlooks more of a violation's worth than of a gain
cdef int POOR_STEPS = 8  # in a row are a stall: short ones, or regularised ones that keep the violation
cdef tuple UPDATES = ("skipped", "BFGS", "Pantoja-Mayne", "damped")


@cython.final
cdef class SQP(State):
    cdef Penalty penalty
    cdef ArcSearch arc
    cdef double binding_distance, multiplier_slack, violation_mark, unrestored
    cdef int poor_steps
    cdef bint singular, subproblem_failed

    def __init__(self, Problem problem, settings, sqp_settings, first_value, first_values):
        """The objective, unless `first_value` is None, and the curved rows have been called at the start."""
        State.__init__(self, problem, sqp_settings)
        self.penalty = Penalty(self, sqp_settings.objective_scale_limit)
        self.arc = ArcSearch(self, settings.max_trials)
        self.binding_distance = sqp_settings.binding_distance
        self.multiplier_slack = sqp_settings.multiplier_slack
        self.violation_mark = self.unrestored = INFINITY
        if first_value is not None:
            self.here.f, self.here.call = first_value, problem.objective.function.calls
        if self.m:
            axpy(self.m, 1, checked_data(first_values, self.m), problem.first_values)
            copy(self.m, problem.first_values, self.here.c)

    cdef int start(self) except -1:
        cdef Problem problem = self.problem
        if not self.polyhedron.linear_rows_hold(self.here) and not self.enter_linear_rows():
            return 0
        if self.barred and not self.enter_admissible_set():
            return 0
        spare = None if self.barred else self.spare
        if not (self.evaluate_objective_here() and settle_scales(problem, self.here, spare)):
            if self.guarded == NULL:  # at the user's own start, an undefined function is an error
                copy(self.n, problem.variables.start, self.here.x)
            self.evaluate_start()
        self.rescale()
        return self.restart(NULL)

    cdef int propose(self) except -1:
        self.rescale()
        self.penalty.scale_objective(self)
        self.subproblem_failed = not self.find_direction()
        self.gain = self.expected_gain()
        return not self.subproblem_failed

    cdef double expected_gain(self) noexcept:
        """d'B d, and a share of what the step's changes of the rows are worth."""
        cdef double slope = dot(self.n, self.here.g, self.direction), worth = 0, across = 0, change
        cdef int j
        for j in range(self.m):
            change = self.linear_values[j] - self.here.c[j]
            across += self.multipliers[j] * change
            change = max(self.low[j], -self.high[j], fabs(change)) - self.polyhedron.errors[j]
            worth += fabs(self.multipliers[j]) * max(change, 0)
        if self.regularised or self.singular:  # the multipliers mean little
            return fabs(slope) + worth
        return fabs(slope - across) + FIRST_ORDER * worth

    cdef int search(self) except -1:
        if self.poor_steps == POOR_STEPS:
            self.poor_steps = 0
            return False
        self.penalty.update_weights(self)
        if self.trace is not None:
            self.trace_direction()
        return self.arc.search(self)

    cdef int accept(self) except -1:
        self.updates.take_step(self)
        cdef int update = update_hessian(self)
        cdef double violation = self.scaled_violation(self.here.c)
        cdef bint is_short = self.arc.sigma < SHORT_STEP * self.arc.first
        if is_short or (self.regularised and violation > 0.9 * self.violation_mark):
            self.poor_steps += 1
        else:
            self.poor_steps, self.violation_mark = 0, violation
        self.arc.slack = max(self.progress, 0)
        if self.trace is not None:
            self.trace_step(update)
        return 0

    cdef int restart(self, const double* curvature) except -1:
        self.updates.reset(self, curvature)
        self.hessian.reset(self.updates.diagonal)
        self.kernel_current = False
        self.arc.forget()
        clear(self.m, self.weights)
        return 0

    cdef int enter_linear_rows(self) except -1:
        """Project the start on the linear rows, unless f is undefined there. False if they conflict."""
        cdef Problem problem = self.problem
        if not problem.curved:
            infer_scales(problem, self.here, None)
        problem.assign(self.there, self.here)
        if not self.polyhedron.enter(self.there, self.direction):
            detail = self.polyhedron.name_conflict() + " "
            self.jacobians_at(self.here)
            self.rescale()
            reduce_violation(self, 0, False)
            return not self.report_infeasible(Condition.IMSL_QP_INFEASIBLE, detail)
        if self.rows_at(self.there) and not self.there.f > JUMP * max(fabs(self.here.f), 1):
            self.here, self.there = self.there, self.here
        return True

    cdef int enter_admissible_set(self) except -1:
        """The infeasibility phase, with no call of the objective, until it may be called."""
        if not self.jacobians_at(self.here):
            self.here.f = 0
            self.problem.require_finite(self.here)
        infer_scales(self.problem, self.here, None)
        self.rescale()
        if self.violation(self.here.c) > self.largest_violation or not self.guards_hold(self.here):
            reduce_violation(self, 0.5 * self.largest_violation, True)
        return self.guards_hold(self.here) or not self.report_infeasible(Condition.IMSL_STATIONARY_PT_1, "")

    cdef int evaluate_objective_here(self) except -1:
        """Complete a point at which only the rows may be known."""
        if not isfinite(self.here.f) and not self.problem.evaluate(self.here):
            return False
        return self.problem.derive(self.here)

    cdef int find_direction(self) except -1:
        """The equality-constrained step if it will do, else that of the full or the regularised QP."""
        cdef int j, status = QP_SOLVED
        self.polyhedron.linearise(self.here)
        if self.binding_distance < INFINITY:
            near = sqrt(self.relative_length(self.updates.step)) or INFINITY
            leave_out_distant_rows(self, min(self.binding_distance, near))
        cdef bint found = range_space_step(self, self.multiplier_slack)
        self.singular = not (found or select_working_set(self))
        subproblem = "equality-constrained"
        if not found and (self.singular or not equality_step(self, self.multiplier_slack)):
            subproblem = "full"
            with nogil:
                status = self.kernel.solve(self.here.g, self.low, self.high, self.direction, self.multipliers)
            multiply(self.m, self.n, self.here.A, self.direction, self.linear_values)
        axpy(self.m, 1, self.here.c, self.linear_values)
        self.regularised = status != QP_SOLVED
        if self.regularised:
            subproblem = "regularised"
            if not regularised_step(self):
                clear(self.m + self.n, self.multipliers)
                return False
        if self.trace is not None:
            working = [j for j in range(self.m + self.n) if self.multipliers[j] != 0]
            self.trace("subproblem", {"kind": subproblem, "working set": working, "singular": self.singular})
        return True

    cdef int restore(self) except -1:
        """The infeasibility phase. A second failure that is no better than the first ends the run."""
        cdef bint slight = self.scaled_violation(self.here.c) < NEARLY_FEASIBLE
        cdef bint restored = reduce_violation(self, 0, not slight)
        cdef double violation = self.scaled_violation(self.here.c)
        if not self.evaluate_objective_here():
            if restored:
                return self.end(Status.STALLED, Condition.IMSL_BAD_OBJ_EVAL)
            return self.report_infeasible(Condition.IMSL_STATIONARY_PT_1, "")
        if slight:
            return restored
        if not restored and violation >= NEARLY_FEASIBLE:
            violation = 0
            for j in range(self.m):
                violation = max(violation, fabs(self.problem.excess(j, self.here.c[j])))
            if violation > 0.9 * self.unrestored:
                return self.report_infeasible(Condition.IMSL_STATIONARY_PT_1, "")
            self.unrestored = violation  # the objective may yet pull x out of this local minimum
            if not self.user_units:
                self.largest_violation += 2 * self.violation(self.here.c)
        clear(self.m + self.n, self.multipliers)
        self.penalty.forget()
        self.restart(NULL)
        return True

    cdef int report_infeasible(self, object condition, str detail) except -1:
        cdef int j
        cdef const double* errors = self.polyhedron.errors
        violated = [
            j for j in range(self.m)
            if fabs(self.problem.excess(j, self.here.c[j])) > 1e-9 * self.row_scale[j] + errors[j]
        ]
        if not isfinite(self.here.f) and self.guards_hold(self.here):
            self.evaluate_objective_here()
        return self.end(Status.INFEASIBLE, condition, f"{detail}Violated at x: {name_rows(violated)}.")

    cdef int confine(self, double* step, bint along_rows) except -1:
        self.problem.variables.turn_inward(self.here.x, step)
        if self.m and (along_rows or self.guarded != NULL):
            self.polyhedron.confine(self.here, step, along_rows)
        if self.guarded != NULL:
            self.problem.variables.move(self.here.x, 1, step, self.spare.x)
            if not self.admits(self.spare):
                clear(self.n, step)
        return 0

    cdef int admits(self, Point point) except -1:
        return self.guarded == NULL or (self.problem.evaluate_rows(point) and self.guards_hold(point))

    cdef object diagnosis(self):
        if self.subproblem_failed:
            return Condition.IMSL_WORKING_SET_SINGULAR
        if self.arc.undefined == BAD_OBJECTIVE:
            return Condition.IMSL_BAD_OBJ_EVAL
        if self.arc.undefined == BAD_CONSTRAINT:
            return Condition.IMSL_BAD_CONSTR_EVAL
        if self.scaled_violation(self.here.c) > NEARLY_FEASIBLE:
            return Condition.IMSL_SLOW_PRIMAL_PROGRESS
        if self.singular:
            return Condition.IMSL_LIN_DEP_GRAD
        if self.arc.obstacle == UPHILL:
            return Condition.IMSL_STATIONARY_PT_3
        if self.arc.obstacle == NO_DECREASE:
            return Condition.IMSL_STEPSIZE_SELECTION
        tiny = self.relative_length(self.updates.step) < 1e-8
        return Condition.IMSL_SLOW_PROGRESS_IN_X if tiny else Condition.IMSL_SMALL_CHANGE

    cdef int end(self, object status, object condition, str detail="") except -1:
        if condition is Condition.IMSL_TOO_MANY_ITN:
            condition = Condition.IMSL_ITMAX_EXCEEDED_1
        return State.end(self, status, condition, detail)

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
