"""Looking round a stationary point at which the Jacobian is singular, where derivatives prove nothing.

Such a point may be a minimum with redundant parameters. It may also be a saddle, as when two terms of
a model start out equal, or a plateau on which a parameter has lost its effect.

An exception in the user's function ends the fit, so the probes are modest: they keep the sign of a
parameter that has kept it so far, and go far only along a parameter that has a faint effect.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._core.types import Array

_NULL_LENGTHS = (0.7, 0.1, 0.01)  # relative to the variables' sizes
_NEAR = 0.03  # a minimum shows its curvature on both sides within this share of the size
_INVOLVED = 0.1  # of its size: the least move of a variable that takes part in a direction
_LIFT = 1e-3  # of the size
_SHRINKS = tuple(0.5**k for k in (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 30))
_GROWTHS = (3.0, 10.0)
_FAINT_GROWTHS = tuple(10.0**k for k in range(2, 25))  # for a size that is far too small
_SMALLER_UNITS = (1e-4, 1e-8, 1e-12, 1e-16)  # for a size that is only a guess
_VANISHED = 1e-4  # of its start: a parameter that has fallen so far may be on its way through zero


def keeping_signs(x: Array, start: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The bounds, narrowed for each parameter that still has the sign of its start."""
    edge, keeps = x * _SHRINKS[-1], np.abs(x) > _VANISHED * np.abs(start)
    return (
        np.where(keeps & (x > 0) & (start > 0), np.maximum(lower, edge), lower),
        np.where(keeps & (x < 0) & (start < 0), np.minimum(upper, edge), upper),
    )


class Finding(NamedTuple):
    lower_point: Array | None
    on_plateau: list[int]  # variables that have no effect here, but have one elsewhere


class Surroundings(NamedTuple):
    change: Callable[[Array], float]  # of the cost from its value at x, in units of what is significant
    x: Array
    start: Array
    sizes: Array
    lower: Array
    upper: Array
    is_noisy: bool

    def explore(self, null_directions: Iterable[Array], idle: list[int]) -> Finding:
        """Probe along each idle variable, then along directions that the Jacobian does not see."""
        on_plateau = []
        for i in idle:
            points = [self._with(self.x, i, value) for value in self._values_to_try(i)]
            changes = [self._probe(point) for point in points]
            for sign, change in zip((1, -1), changes[-2:], strict=True):
                self._follow_faint_effect(i, sign, change, points, changes)
            if min(changes) < -1:
                return Finding(points[int(np.argmin(changes))], [])
            flat = [c <= 1 and p[i] != self.x[i] for c, p in zip(changes[:4], points, strict=False)]
            if ((flat[0] and flat[2]) or (flat[1] and flat[3])) and any(
                1 < change < np.inf for change in changes
            ):
                on_plateau.append(i)
        for direction in null_directions:
            for length in _NULL_LENGTHS:
                for sign in (1, -1):
                    point = np.clip(self.x + sign * length * direction, self.lower, self.upper)
                    if self._probe(point) < -1:
                        return Finding(point, [])
        return Finding(self._wake(idle), on_plateau)

    def has_run_off(self, i: int, earlier: float, null_directions: list[Array], is_loose: bool) -> bool:
        """Whether a variable that grew from the size `earlier` follows an asymptote.

        It has only drifted if the way back costs nothing. `is_loose` is the answer if the Jacobian
        shows no such way.
        """
        ways = [way for way in null_directions if abs(way[i]) > _INVOLVED * self.sizes[i]]
        back = np.copysign(earlier, self.x[i]) - self.x[i]
        for way in ways:
            if not self._probe(np.clip(self.x + back / way[i] * way, self.lower, self.upper)) > 1:
                return False
        return bool(ways) or is_loose

    def _follow_faint_effect(
        self, i: int, sign: int, change: float, points: list[Array], changes: list[float]
    ) -> None:
        """Add probes ever farther out, for as long as they change the cost but not significantly."""
        for growth in _FAINT_GROWTHS:
            point = self._with(self.x, i, self.x[i] + sign * growth * self.sizes[i])
            if self.is_noisy or not 0 < abs(change) <= 1 or point[i] == points[-1][i]:
                return
            points.append(point)
            changes.append(change := self._probe(point))

    def _wake(self, idle: list[int]) -> Array | None:
        """A variable may be idle only because an amplitude sits on its bound. Lift those a little."""
        inward = (self.x == self.lower).astype(float) - (self.x == self.upper)
        inward[idle] = 0
        if not inward.any():
            return None
        lifted = np.clip(self.x + _LIFT * inward * self.sizes, self.lower, self.upper)
        for i in idle:
            for value in self._values_to_try(i):
                if self._probe(point := self._with(lifted, i, value)) < -1:
                    return point
        return None

    def _values_to_try(self, i: int) -> Iterator[float]:
        """A near and a far value on each side, then values towards the start, towards zero and outwards."""
        x, size, start = float(self.x[i]), float(self.sizes[i]), float(self.start[i])
        yield from (x + _NEAR * size, x - _NEAR * size, x + size, x - size, start, 0.5 * (x + start))
        yield from (x * share for share in _SHRINKS)
        growths = _SMALLER_UNITS + _GROWTHS if x == start else _GROWTHS
        yield from (x + sign * growth * size for growth in growths for sign in (1, -1))

    def _with(self, base: Array, i: int, value: float) -> Array:
        point = base.copy()
        point[i] = min(max(value, self.lower[i]), self.upper[i])
        return point

    def _probe(self, point: Array) -> float:
        if np.array_equal(point, self.x) or not np.isfinite(point).all():
            return 0.0
        with np.errstate(all="ignore"):
            return self.change(point)
