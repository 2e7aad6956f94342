"""Sliding along a wall, beyond which the residuals are not finite or jump to a penalty.

The wall's normal comes from its distance along the refused step, measured by bisection from a point
beside x for each variable. The Gauss-Newton step is then projected on the wall, in the model's metric.
"""

import numpy as np

from ..._core.types import Array
from .vicinity import Vicinity

_BESIDE = 1e-3  # in scales: how far from x the wall is measured. It is also the accuracy of the normal.
_HALVINGS = 16  # of the distance to the wall, and of a step along it
_REACH = 30 * _BESIDE  # a wall that is farther from a point beside x runs along the refused step


def slide(near: Vicinity, refused: Array, gradient: Array, height: float) -> Array | None:
    """A lower point, or None. A change of `height` marks the wall."""
    ahead = refused / near.length(refused)
    normal = np.zeros(near.x.size)
    for i in np.flatnonzero(near.lower < near.upper):
        beside = near.x.copy()
        move = _BESIDE * near.scales[i]
        beside[i] += move if near.upper[i] - beside[i] >= beside[i] - near.lower[i] else -move
        beside = near.inside(beside)
        normal[i] = -_distance(near, beside, ahead, height) / (beside[i] - near.x[i])
    step, away = near.newton(gradient), near.newton(normal)
    if not normal @ away < 0:
        return None
    step -= (normal @ step) / (normal @ away) * away
    step -= 10 * _BESIDE * near.length(step) * away / (normal @ away)  # clear of the normal's errors
    for halving in range(_HALVINGS):
        point = near.inside(near.x + 0.5**halving * min(1, 1 / (near.length(step) or 1)) * step)
        if near.change(point) < -max(1, _BESIDE * height / 100):
            return point
    return None


def _distance(near: Vicinity, point: Array, ahead: Array, height: float) -> float:
    """From the point to the wall along `ahead`; negative if the point lies beyond it."""
    free, blocked = -_REACH, _REACH
    for _ in range(_HALVINGS):
        middle = (free + blocked) / 2
        free, blocked = (middle, blocked) if near.change(point + middle * ahead) < height else (free, middle)
    return (free + blocked) / 2
