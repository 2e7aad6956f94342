"""Handing a model to SciPy's `milp` on request. None of our methods takes integer columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from .._plugin.result import IMSLResult

HIGHS = "highs"
_OPTIMAL, _INFEASIBLE, _UNBOUNDED = 0, 2, 3  # the codes of both milp and linprog
_UNDECIDED = "unbounded or infeasible"


def solve_by_highs(
    posed: Mapping[str, Any], constant: float, options: Mapping[str, Any] | None
) -> IMSLResult:
    """`posed` holds milp's arguments. The objective has `constant` added."""
    n = posed["c"].size
    posed = _with_constant(posed, constant) if constant else posed
    answer = milp(**posed, options=dict(options or {}))  # it empties the dict that it is given
    if _UNDECIDED in answer.message:  # without an objective, only one of the two is possible
        blind = milp(**{**posed, "c": np.zeros_like(posed["c"])}, options=dict(options or {}))
        if blind.status == _OPTIMAL:
            answer.update(status=_UNBOUNDED, message="The problem is unbounded.")
        elif blind.status == _INFEASIBLE:
            answer = blind
    return IMSLResult(
        answer,
        x=None if answer.x is None else answer.x[:n],
        fun=None if answer.fun is None else np.float64(answer.fun),
        message=f"HiGHS, through scipy.optimize.milp: {answer.message.strip()}",
        imsl_routine=HIGHS,
        imsl_conditions=(),
        dual=None,
        bound_multipliers=None,
    )


def _with_constant(posed: Mapping[str, Any], constant: float) -> dict[str, Any]:
    """As the cost of a column fixed at 1, so that the relative gap is that of the true objective."""
    rows, bounds, n = posed["constraints"], posed["bounds"], posed["c"].size
    matrix = sparse.csr_array(rows.A, copy=True)
    matrix.resize(matrix.shape[0], n + 1)
    return {
        "c": np.append(posed["c"], constant),
        "constraints": LinearConstraint(matrix, rows.lb, rows.ub),
        "bounds": Bounds(np.append(bounds.lb, 1), np.append(bounds.ub, 1)),
        "integrality": np.append(posed.get("integrality", np.zeros(n, dtype=np.intp)), 0),
    }
