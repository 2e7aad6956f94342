"""Looking round a stationary point at which the Jacobian is singular, where derivatives prove nothing.

Such a point may be a minimum with redundant parameters. It may also be a saddle, as when two terms of
a model start out equal, or a plateau on which a parameter has lost its effect.

An exception in the user's function ends the fit, so the probes are modest: they keep the sign of a
parameter that has kept it so far, and move it by ten scales at most.
"""

from enum import Enum

import numpy as np

from ..._core.types import Array
from .vicinity import Vicinity

_LENGTHS = (0.7, 0.1, 0.01)  # in scales. A saddle shows at the short ones unless noise hides it.
_SHRINKS = tuple(0.5**k for k in (1, 2, 3, 4, 6, 8, 13, 20, 30))  # a rate that is too high hides its term


class Effect(Enum):
    """What a variable whose column has vanished does to the cost farther off."""

    NONE = 0
    PLATEAU = 1  # nothing on one side
    MINIMUM = 2  # raises it on both sides


def explore(
    near: Vicinity, start: Array, idle: list[int], null_directions: list[Array]
) -> tuple[Array | None, dict[int, Effect]]:
    """Probe along each idle variable, then along directions that the Jacobian does not see.

    Returns a lower point, or else None and the effect of each idle variable.
    """
    _keep_signs(near, start)
    effects = {}
    for i in idle:
        values = np.clip(_values_to_try(near.x[i], near.scales[i], start[i]), near.lower[i], near.upper[i])
        changes = np.array([near.change(_with(near.x, i, value)) for value in values])
        if changes.min() < -1:
            return _with(near.x, i, values[changes.argmin()]), {}
        flat = (changes <= 1) & (values != near.x[i])
        if not ((changes > 1) & (changes < np.inf)).any():
            effects[i] = Effect.NONE
        else:
            effects[i] = Effect.PLATEAU if flat[:2].all() or flat[2:4].all() else Effect.MINIMUM
    for direction in null_directions:
        for step in (sign * length * direction for length in _LENGTHS for sign in (1, -1)):
            if near.change(near.x + step) < -1:
                return near.inside(near.x + step), {}
    return None, effects


def _keep_signs(near: Vicinity, start: Array) -> None:
    """Narrow the bounds of each parameter that has not come close to zero or passed it."""
    edge, keeps = near.x * _SHRINKS[-1], np.sign(start) * near.x > _LENGTHS[-1] ** 2 * np.abs(start)
    near.lower = np.where(keeps & (near.x > 0), np.maximum(near.lower, edge), near.lower)
    near.upper = np.where(keeps & (near.x < 0), np.minimum(near.upper, edge), near.upper)


def _values_to_try(x: float, scale: float, start: float) -> list[float]:
    """A near and a far value on each side, then values outwards, towards the start and towards zero."""
    moves = (0.03, 1, -0.03, -1, 3, 10, -3, -10)
    return [*(x + move * scale for move in moves), start, (x + start) / 2, *(x * share for share in _SHRINKS)]


def _with(x: Array, i: int, value: float) -> Array:
    point = x.copy()
    point[i] = value
    return point
