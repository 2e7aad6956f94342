"""The fields that every constrained `minimize` method reports."""

from typing import Any

import numpy as np

from ..._core.outcome import Outcome
from ..._core.types import Array
from ..._kernels.scans import row_residuals, slsqp_order


def constraint_fields(
    outcome: Outcome, lower: Array, upper: Array, sizes: list[int] | None = None
) -> dict[str, Any]:
    """`lower` and `upper` are the rows' limits, `sizes` the number of rows in each of the user's constraints.

    Bounds always hold, so only rows can be violated.
    """
    assert outcome.row_values is not None and outcome.row_multipliers is not None
    residuals, violation = row_residuals(outcome.row_values, lower, upper)
    return {
        "lagrange_multipliers": outcome.row_multipliers,
        "constraint_residuals": residuals,
        "active_constraints": np.asarray(outcome.active_rows, dtype=np.intp),
        "bound_multipliers": outcome.bound_multipliers,
        "multipliers": slsqp_order(outcome.row_multipliers, lower, upper, sizes or [lower.size]),
        "maxcv": violation,
    }
