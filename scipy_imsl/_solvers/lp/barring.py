"""Costs that are written only to bar their variables, such as 1e30 for a pair that must not be matched.

Beside such a cost every other term is rounding. So the variable is first fixed on the bound that the cost
favours, and the cost is left out. If its multiplier, with the cost put back, has the sign of that bound, the
answer is optimal for the problem as posed.
"""

from typing import NamedTuple

import numpy as np

from ..._core.types import Array

# These only decide what is tried first.
LEAST_BARRING_COST = 1e8
_GAP = 1e6  # from the other costs


class Barred(NamedTuple):
    """The costs and bounds with the variables fixed, and the costs that were left out."""

    costs: Array
    lower: Array
    upper: Array
    left_out: Array

    def is_confirmed_by(self, multipliers: Array) -> bool:
        """They are those of the bounds, in the problem without the costs."""
        return bool((np.sign(self.left_out) * (multipliers + self.left_out) >= 0).all())


def bar_variables(costs: Array, lower: Array, upper: Array, curvature: float) -> Barred | None:
    """Those with costs above the highest wide gap in the sizes of the costs and the largest curvature."""
    if np.abs(costs).max() < LEAST_BARRING_COST:
        return None
    sizes = np.unique(np.abs(np.append(costs, curvature)))
    below = sizes[:-1][(sizes[1:] / _GAP > sizes[:-1]) & (sizes[:-1] >= curvature) & (sizes[:-1] > 0)]
    favoured = np.where(costs > 0, lower, upper)
    barred = np.isfinite(favoured) & (np.abs(costs) > (below[-1] if below.size else np.inf))
    if not barred.any():
        return None
    limits = np.where(barred, favoured, lower), np.where(barred, favoured, upper)
    return Barred(np.where(barred, 0.0, costs), *limits, np.where(barred, costs, 0.0))
