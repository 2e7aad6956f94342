"""The plane that a wall forms near a point, found by bisection along each axis.

A wall is where a function stops being finite, or jumps to a penalty value.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._core.types import Array

if TYPE_CHECKING:
    from .bundle import Sampler, Values

_FIRST_DEPTH = 1e-3  # how far inside the wall the axes start, in the bundle method's lengths
_LEAST_DEPTH = 1e-7
_REACH = 1e3  # times that depth: an axis that meets no wall within this runs along it
_BISECTIONS = 11  # of the logarithm of the distance: the normal is then right to half a percent


class Wall(NamedTuple):
    """The points x with normal @ (x - base) = 1."""

    normal: Array
    base: Array
    depth: float
    limit: float = 0.5  # of normal @ (x - base): half the depth is kept clear, since the normal is inexact

    def room(self, x: Array) -> float:
        """How far `normal @ x` may grow."""
        return float(self.limit - self.normal @ (x - self.base))


def find_wall(
    sampler: "Sampler", centre: "Values", step: Array, length: Array, last: Wall | None
) -> Wall | None:
    """The wall that lies between the centre and the end of the step; None if the values rise without a jump.

    It costs about 25 calls, and 12 for each variable.
    """
    lower, upper = sampler.lower[centre.rows.size :], sampler.upper[centre.rows.size :]

    def rise(x: Array) -> float:
        values = sampler.values(np.clip(x, lower, upper))
        return np.inf if values is None else values.f - centre.f

    jump, inside, outside = rise(centre.x + step), 0.0, 1.0
    for _ in range(2 * _BISECTIONS):
        middle = 0.5 * (inside + outside)
        inside, outside = (
            (middle, outside) if rise(centre.x + middle * step) < 0.5 * jump else (inside, middle)
        )
    if not rise(centre.x + inside * step) < 0.1 * jump:
        return None
    edge = centre.x + inside * step
    depth = _FIRST_DEPTH
    if last is not None and np.max(np.abs(edge - last.base) / length) < 10 * last.depth:
        depth = 0.1 * last.depth  # the last plane has hardly helped
    base = np.clip(edge - depth * step / np.max(np.abs(step) / length), lower, upper)
    if depth < _LEAST_DEPTH or not rise(base) < 0.5 * jump:
        return None
    normal = np.zeros(step.size)
    for i, axis in enumerate(np.diag(depth * length)):
        for sign in (1, -1) if step[i] >= 0 else (-1, 1):
            if rise(base + sign * _REACH * axis) >= 0.5 * jump:
                near, far = 1 / _REACH, _REACH
                for _ in range(_BISECTIONS):
                    middle = (near * far) ** 0.5
                    near, far = (
                        (middle, far) if rise(base + sign * middle * axis) < 0.5 * jump else (near, middle)
                    )
                normal[i] = sign / (near * axis[i])
                break
    return Wall(normal, base, depth) if normal.any() else None
