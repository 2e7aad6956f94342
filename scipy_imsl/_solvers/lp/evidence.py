"""The checks of an answer, written out as a `Certificate`."""

import numpy as np

from ..._core.certificate import Certificate
from .answer import Answer
from .program import Program

_ROUNDING = 8 * float(np.finfo(float).eps)  # of a sum that is formed again, as a share of its terms
_UNDERFLOW = 1e-240  # the checks count smaller terms as zero


def certify(program: Program, answer: Answer, status: int, tolerance: float) -> Certificate:
    """`status` is `linprog`'s. An answer that passed only at a looser tolerance shows that one."""
    n, point, holds, reason = program.n, answer.point, status == 0, reason_for(status)
    if point is None:
        return without_point(tolerance, reason)
    tolerance = max(tolerance, answer.error) if holds else tolerance
    duals = np.zeros(program.total) if answer.duals is None else answer.duals
    excuse = np.zeros(program.total) if answer.excuse is None else answer.excuse
    if answer.least_terms is not None:
        excuse = excuse + tolerance * answer.least_terms
    with np.errstate(all="ignore"):
        costs, curved = program.costs[:n], program.curve(point)
        terms = np.abs(costs) + np.abs(curved) + program.combine_rows(duals, True)
        error = _ROUNDING * (terms + program.curve(point, True)) + excuse[:n] + _UNDERFLOW
        nearest = np.clip(point, program.lower_limits, program.upper_limits)
        row_terms = program.row_sizes(point) + np.abs(nearest[n:])
        row_allowance = (tolerance + _ROUNDING) * row_terms + excuse[n:] + _UNDERFLOW
        return Certificate(
            holds=holds,
            level="smooth" if holds else None,
            tolerance=tolerance,
            residual=costs + curved - program.combine_rows(duals) - duals[:n],
            allowance=tolerance * terms + error,
            violation=np.roll(np.abs(point - nearest), -n),
            violation_allowance=np.concatenate([row_allowance, np.zeros(n)]),
            multipliers=np.roll(duals, -n),
            curvature=np.zeros(n),
            objective_scale=float(np.abs(point[:n]) @ (np.abs(costs) + np.abs(curved))),
            error=error,
            reason=reason,
        )


def without_point(tolerance: float, reason: str) -> Certificate:
    """For a problem that has no solution. The arrays are empty."""
    none = np.empty(0)
    return Certificate(
        holds=False,
        level=None,
        tolerance=tolerance,
        residual=none,
        allowance=none,
        violation=none,
        violation_allowance=none,
        multipliers=none,
        curvature=none,
        objective_scale=0.0,
        error=none,
        reason=reason,
    )


def reason_for(status: int) -> str:
    """What decided, for each of `linprog`'s status codes."""
    return (
        "The point is feasible, and the multipliers of the limits that bind account for the gradient.",
        "The run was stopped before it had a point that passes the check.",
        "No point is feasible: a weighted sum of the constraints contradicts itself.",
        "There is no minimum: the objective falls without end along a feasible ray.",
        "No point was found that passes the check.",
    )[status]
