"""A solve by the active-set method, with its remedies for rounded limits and prohibitive costs."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._core.certificate import Certificate
from ..._core.conditions import Condition
from ..._core.outcome import Status
from ..._core.progress import Monitor
from ..lp import driver as simplex
from ..lp.answer import Settings
from ..lp.barring import LEAST_BARRING_COST, bar_variables
from ..lp.budget import Verdict
from ..lp.evidence import reason_for, without_point
from .balance import constraints_of
from .program import Program
from .proximal import Report, solve_exactly

Run: TypeAlias = Callable[[Report | None], Report]
"""Solves the program as it now stands, with the iterations and the time that an earlier solve has left."""

EXACT = 1e-12  # the default tolerance: a further step would change little but rounding
LINPROG_CODES = {
    Status.SOLVED: 0,
    Status.BUDGET: 1,
    Status.STOPPED: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
    Status.STALLED: 4,
}
_ROUNDING = 4 * float(np.finfo(float).eps)
_TINY = float(np.finfo(float).tiny)


def solve(
    program: Program,
    tolerance: float = EXACT,
    max_iterations: int = -1,
    time_limit: float = math.inf,
    always_lift: bool = False,
    monitor: Monitor | None = None,
) -> Report:
    """The answer is left in the program, which lets go of the matrices that it borrowed."""
    is_barred = program.has_cost_above(LEAST_BARRING_COST)
    if not is_barred:
        report = solve_exactly(program, tolerance, max_iterations, time_limit, always_lift, monitor, 0)
    if is_barred or report.found_conflict:

        def run(earlier: Report | None) -> Report:
            seconds, done = (
                (time_limit, 0) if earlier is None else (earlier.seconds_left(), earlier.iterations)
            )
            return solve_exactly(program, tolerance, max_iterations, seconds, always_lift, monitor, done)

        report = _solve_barred(program, run) if is_barred else _reconcile(program, report, run)
    program.conclude()
    return report


def _solve_barred(program: Program, run: Run) -> Report:
    """First without the variables that their costs seem to bar."""
    g, lower, upper, curvature = program.variables()
    report = None
    if (barred := bar_variables(g, lower, upper, curvature)) is not None:
        program.replace_variables(*barred[:3])
        report = _reconcile(program, run(None), run)
        is_confirmed = barred.is_confirmed_by(program.evidence()["multipliers"][program.m :])
        program.replace_variables(g, lower, upper)
        if report.status is Status.STOPPED or (report.status is Status.SOLVED and is_confirmed):
            return report
    return _reconcile(program, run(report), run)


def _reconcile(program: Program, report: Report, run: Run) -> Report:
    """Where the rows conflict only by rounding, solve with limits that have moved by as much."""
    if not report.found_conflict:
        return report
    linear, n = constraints_of(program), program.n
    feasible = simplex.solve(linear, Settings(active_set=True, seconds=report.seconds_left()))
    if feasible.verdict != Verdict.OPTIMAL or feasible.point is None:
        return report
    moved = linear.moved_to(feasible.point)
    program.move_limits(moved.lower_limits[n:], moved.upper_limits[n:])
    report = run(report)
    program.move_limits(linear.lower_limits[n:], linear.upper_limits[n:])
    if report.status is Status.INFEASIBLE:  # yet a feasible point is known
        report.status, report.detail = Status.STALLED, ""
        report.conditions = (Condition.IMSL_NO_MORE_PROGRESS,)
    elif feasible.violation_accepted and report.status is Status.SOLVED:
        report.conditions += (Condition.IMSL_VIOLATION_ACCEPTED,)
        report.detail = f"The largest violation is {feasible.violation:.1e}."
    return report


def certify_dense(program: Program, report: Report) -> Certificate:
    """The check that the program made of its last point, written out."""
    code = LINPROG_CODES[report.status]
    reason, holds, tolerance = reason_for(code), code == 0, report.tolerance
    if code in (2, 3):
        return without_point(tolerance, reason)
    if holds:
        tolerance = max(tolerance, program.kkt_error, program.violation)
    elif Condition.IMSL_HESSIAN_INDEFINITE in report.conditions and code == 4:
        reason = "H is indefinite, and the minimum for the shifted H is not a local minimum for H itself."
    found, m = program.evidence(), program.m
    nearest = np.clip(found["values"], found["lower"], found["upper"])
    share = tolerance * (1 + _ROUNDING)
    with np.errstate(all="ignore"):
        row_terms = np.maximum(found["row_terms"], np.abs(nearest[:m]))
        row_allowance = (share + _ROUNDING) * row_terms + found["row_excuse"] + _TINY
        return Certificate(
            holds=holds,
            level="smooth" if holds else None,
            tolerance=tolerance,
            residual=found["residual"],
            allowance=share * found["terms"] + (1 + _ROUNDING) * found["excuse"] + _TINY,
            violation=np.abs(found["values"] - nearest),
            violation_allowance=np.concatenate([row_allowance, np.zeros(program.n)]),
            multipliers=found["multipliers"],
            curvature=np.zeros(program.n),
            objective_scale=abs(program.value),
            error=found["excuse"],
            reason=reason,
        )
