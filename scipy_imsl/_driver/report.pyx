"""The end of a run: the point to return, the last call of the objective, and the `Outcome`."""

from libc.math cimport NAN, isfinite

from scipy_imsl._certify.criterion cimport Verdict
from scipy_imsl._driver.run cimport Run
from scipy_imsl._driver.survey cimport blame_derivative
from scipy_imsl._kernels.memory cimport to_vector
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._solvers.solver cimport Solver

from functools import partial

import numpy as np

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Outcome, Status
from scipy_imsl._problem.evaluation import BudgetSpent


cdef object report(Run run):
    cdef Solver solver = run.solver
    cdef Problem problem = run.problem
    cdef Verdict verdict = run.verdict
    if solver.status is not Status.SOLVED:
        _judge_failure(run)
    cdef Point here = solver.here
    if problem.objective.function.calls and here.f == here.f:
        problem.revisit(here)
    accepted = to_vector(problem.accepted, problem.m) if problem.widened else 0.0
    if problem.widened:
        solver.conditions.append(Condition.IMSL_VIOLATION_ACCEPTED)
        solver.detail = f"{solver.detail} The violation accepted is {accepted.max():.3g}.".lstrip()
    outcome = Outcome(
        solver.status, tuple(solver.conditions), to_vector(here.x, solver.n), here.f,
        to_vector(here.g, solver.n), run.iterations, verdict.kkt_error, solver.detail,
    )
    outcome.certify = partial(verdict.certificate, run.level, run.reason, accepted)
    if solver.is_constrained:
        _add_constraints(run, outcome)
    solver.complete(outcome)
    return outcome


cdef int _judge_failure(Run run) except -1:
    """Return to the best point found, and let the certificate show how it falls short."""
    cdef Solver solver = run.solver
    cdef Problem problem = run.problem
    if Condition.IMSL_STATIONARY_PT_1 in solver.conditions and isfinite(solver.here.f):
        _doubt_infeasibility(run)
    if run.best is not None and solver.status not in (Status.STOPPED, Status.UNBOUNDED):
        if isfinite(solver.here.f):
            run.remember_best()
        problem.assign(solver.here, run.best)
    run.take_stock()
    run.judge_as_is()
    if not run.verdict.feasible:
        run.reason = "A constraint is violated by more than its allowance."
    elif not run.verdict.stationary:
        run.reason = "The gradient of the Lagrangian exceeds its allowance."
    elif Condition.IMSL_WRONG_DERIVATIVE in solver.conditions:
        run.reason = "A supplied derivative disagrees with the values."
    else:
        run.reason = "The run ended before its probes and its model had confirmed the point."
    return 0


cdef int _doubt_infeasibility(Run run) except -1:
    """A wrong Jacobian, or having seen a feasible point, explains a failed restoration better."""
    cdef Solver solver = run.solver
    condition = solver.conditions.pop()
    try:
        if blame_derivative(run):
            return 0
    except BudgetSpent:
        pass
    if run.best_violation == 0:
        return solver.end(Status.STALLED, Condition.IMSL_STATIONARY_PT_2)
    solver.conditions.append(condition)
    return 0


cdef int _add_constraints(Run run, object outcome) except -1:
    cdef Problem problem = run.problem
    cdef Verdict verdict = run.verdict
    cdef int j, m = problem.m
    cdef Smooth part
    outcome.row_values = to_vector(run.solver.here.c, m)
    outcome.row_multipliers = to_vector(verdict.multipliers, m)
    outcome.bound_multipliers = to_vector(verdict.multipliers + m, problem.n)
    outcome.active_rows = np.array([j for j in range(m) if verdict.binding[j]], dtype=np.intp)
    for part in problem.parts:
        if part.derivative is None and not part.differences.sees_fixed():
            for j in range(problem.n):
                if problem.variables.is_fixed(j):  # no difference may move it
                    outcome.bound_multipliers[j] = NAN
                    if part is problem.objective:
                        outcome.gradient[j] = NAN
    return 0
