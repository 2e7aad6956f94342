"""The result of a quadratic program. Most fields are assembled on first use, as a small solve is so short."""

import math
from typing import Any

import numpy as np

from ...._core.conditions import Condition
from ...._core.outcome import Status, compose_message, name_constraints
from ...._core.types import Array, Indices
from ...._kernels.scans import row_residuals, slsqp_order
from ...._solvers.lp.answer import Answer
from ...._solvers.lp.budget import Verdict
from ...._solvers.lp.evidence import certify
from ...._solvers.lp.program import Program as SparseProgram
from ...._solvers.quadratic.driver import LINPROG_CODES, certify_dense
from ...._solvers.quadratic.program import Program
from ...._solvers.quadratic.proximal import Report
from ...deferred import defer
from ...result import IMSLResult

_SOLVED = Status.SOLVED
_PLAIN_SUCCESS = compose_message(_SOLVED, ())
_CERTIFICATE = ("certificate",)
# What linprog leaves as None when there is no solution
_OF_A_SOLUTION = (
    "jac",
    "dual",
    "lagrange_multipliers",
    "bound_multipliers",
    "constraint_residuals",
    "active_constraints",
)
_LATER = frozenset({*_OF_A_SOLUTION, "multipliers", "maxcv"})
_ON_LIMIT = 1e-11  # share of its terms within which a row counts as active
_ENDINGS = {
    Verdict.OPTIMAL: (Status.SOLVED, ()),
    Verdict.INFEASIBLE: (Status.INFEASIBLE, (Condition.IMSL_SYSTEM_INCONSISTENT,)),
    Verdict.UNBOUNDED: (Status.UNBOUNDED, (Condition.IMSL_PROB_UNBOUNDED,)),
    Verdict.OUT_OF_ITERATIONS: (Status.BUDGET, (Condition.IMSL_TOO_MANY_ITN,)),
    Verdict.OUT_OF_TIME: (Status.BUDGET, (Condition.IMSL_TIME_LIMIT,)),
    Verdict.NO_PIVOT: (Status.STALLED, (Condition.IMSL_NO_MORE_PROGRESS,)),
}


def dense_result(program: Program, report: Report, for_minimize: bool = False) -> IMSLResult:
    status, conditions = report.status, report.conditions
    is_solved = status is _SOLVED
    result = IMSLResult(
        x=program.point(),
        fun=np.float64(program.value),
        success=is_solved,
        status=0 if is_solved else int(status) if for_minimize else LINPROG_CODES[status],
        message=compose_message(status, conditions, report.detail) if conditions else _PLAIN_SUCCESS,
        nit=report.iterations,
        imsl_routine="quadratic_prog",
        imsl_conditions=conditions,
        kkt_error=program.kkt_error,
        add_to_diag_h=report.shift,
    )

    def assemble() -> dict[str, Any]:
        found, m = program.evidence(), program.m
        rows = (found[name][:m] for name in ("values", "lower", "upper", "multipliers", "row_terms"))
        return _solution_fields(found["gradient"], found["multipliers"][m:], *rows)

    if not is_solved and not for_minimize and result["status"] in (2, 3):
        result.update(dict.fromkeys(("x", "fun", *_OF_A_SOLUTION)))
    defer(result, _LATER, assemble)
    defer(result, _CERTIFICATE, lambda: {"certificate": certify_dense(program, report)})
    return result


def sparse_result(program: SparseProgram, answer: Answer, tolerance: float, crossed: int = -1) -> IMSLResult:
    """`crossed` is the variable or row whose limits cross, if one does."""
    n, detail = program.n, ""
    status, conditions = _ENDINGS[answer.verdict]
    if crossed >= 0:
        conditions = (Condition.IMSL_BOUNDS_INCONSISTENT,)
        detail = f"See {name_constraints([(crossed - n) % program.total], program.m)}."
    elif answer.conflict is not None:
        detail = f"In conflict: {name_constraints(_in_conflict(program, answer.conflict), program.m)}."
    elif answer.violation_accepted:
        conditions = (Condition.IMSL_VIOLATION_ACCEPTED,)
        detail = f"The largest violation is {answer.violation:.1e}."
    code = LINPROG_CODES[status]
    result = IMSLResult(
        x=None,
        fun=None,
        success=code == 0,
        status=code,
        message=compose_message(status, conditions, detail),
        nit=answer.iterations,
        imsl_routine="sparse_quadratic_prog",
        imsl_conditions=conditions,
        kkt_error=answer.error,
        add_to_diag_h=0.0,
    )
    if (point := answer.point) is None:
        result.update(dict.fromkeys(_OF_A_SOLUTION), multipliers=None, maxcv=math.nan)
    else:
        costs, curved = program.costs[:n], program.curve(point)
        result["x"], result["fun"] = point[:n].copy(), point[:n] @ (costs + curved / 2)

        def assemble() -> dict[str, Any]:
            duals = np.zeros(program.total) if answer.duals is None else answer.duals.copy()
            limits = program.lower_limits[n:], program.upper_limits[n:]
            return _solution_fields(
                costs + curved, duals[:n], point[n:], *limits, duals[n:], program.row_sizes(point)
            )

        defer(result, _LATER, assemble)
    defer(result, _CERTIFICATE, lambda: {"certificate": certify(program, answer, code, tolerance)})
    return result


def _in_conflict(program: SparseProgram, weights: Array) -> list[int]:
    """Rows first, and then the bounds of the variables that do not cancel from the rows' weighted sum."""
    is_left = np.abs(program.combine_rows(weights)) > _ON_LIMIT * program.combine_rows(weights, True)
    return np.flatnonzero(np.concatenate([weights[program.n :] != 0, is_left])).tolist()


def _solution_fields(
    gradient: Array, of_bounds: Array, values: Array, lower: Array, upper: Array, duals: Array, terms: Array
) -> dict[str, Any]:
    """The last five are the rows'. Bounds always hold, so only rows can be violated."""
    residuals, violation = row_residuals(values, lower, upper)
    active: Indices = np.flatnonzero(
        (duals != 0) | (lower == upper) | (np.abs(residuals) <= _ON_LIMIT * terms)
    )
    return {
        "jac": gradient,
        "dual": duals,
        "lagrange_multipliers": duals,
        "bound_multipliers": of_bounds,
        "constraint_residuals": residuals,
        "active_constraints": active,
        "multipliers": slsqp_order(duals, lower, upper, [lower.size]),
        "maxcv": violation,
    }


def announced(result: IMSLResult) -> IMSLResult:
    print(f"{result.imsl_routine}: {result.message}")
    if result.fun is not None:
        print(f"objective {result.fun:.10g} after {result.nit} iterations")
    return result
