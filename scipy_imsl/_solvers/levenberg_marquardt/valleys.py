"""Following the valleys of a noisy fit, whose slopes are too gentle for the differences to resolve.

A difference step must be short because the residuals are curved, and noise then hides the Jacobian's
weak directions. Along those directions the residuals hardly change, so there the steps can be long. The
secants give a Gauss-Newton step along the valley, and the Jacobian's strong part leads back to its floor.
"""

from collections.abc import Callable

import numpy as np

from ..._core.types import Array

_CLEAR = 100  # times the Jacobian's error: a larger singular value needs no secant
_LENGTHS = (0.04, 0.2, 0.8, 4.0)  # of the secants on each side, relative to the variables' sizes
_STRAIGHT = 10  # times the noise: a secant that bends more is not lengthened beyond the sizes
_FARTHEST = 4  # the longest step, in lengths of its secants
_DAMPINGS = (0.5, 2, 8, 32, 128)  # times the noise
_CORRECTIONS = 4  # of each step
_PAST = 1e-9  # of its size: a variable that is farther past a bound is tied to it,
_TIE = 1e6  # by a spring this much stiffer than the fit
_WORTH = 0.4  # of a significant gain: less will do for a step that the secants foretold


class Valleys:
    """`sample(point)` gives the change of the cost, in units of what is significant, and the residuals.

    `columns` is the transposed Jacobian and `triangle` its factor. A variable whose size is zero stays.
    `error` is the largest error of a column times its variable's size.
    """

    def __init__(
        self,
        sample: Callable[[Array], tuple[float, Array]],
        x: Array,
        box: tuple[Array, Array],
        sizes: Array,
        columns: Array,
        triangle: Array,
        error: float,
    ) -> None:
        self._sample, self._x, self._box, self._sizes, self._columns = sample, x, box, sizes, columns
        free = sizes > 0
        _, singular, free_axes = np.linalg.svd((triangle * sizes)[:, free], full_matrices=False)
        axes = np.zeros((singular.size, x.size))
        axes[:, free] = free_axes
        is_clear = singular > _CLEAR * error
        self._strong = axes[is_clear] * sizes / singular[is_clear, None]  # their images are orthonormal
        self._weak = [axis / np.abs(axis).max() * sizes for axis in axes[~is_clear]]

    def descend(self, residuals: Array, noise: float, least_gain: float) -> Array | None:
        """A lower point, if any. `least_gain` is the fall in the squares that is significant."""
        rest = residuals + self._to_floor(residuals) @ self._columns
        lengths, bends = np.zeros(len(self._weak)), np.zeros(len(self._weak))
        for length in _LENGTHS:
            grows = (bends <= _STRAIGHT * noise) | (length < 1)
            if not grows.any():
                break
            lengths[grows] = length
            steps, secants, bends = self._secants(lengths, residuals)
            if not steps.size:
                break
            normal, pulls = secants @ secants.T, secants @ rest
            for damping in _DAMPINGS:
                shares = self._shares(normal + (damping * noise) ** 2 * np.eye(len(steps)), pulls, steps)
                shares /= max(1, np.abs(shares).max() / _FARTHEST)
                if -shares @ (2 * pulls + normal @ shares) < _WORTH * least_gain:
                    break
                if (point := self._settle(self._x + shares @ steps)) is not None:
                    return point
        return None

    def _shares(self, normal: Array, pulls: Array, steps: Array) -> Array:
        """The best combination of the steps. Variables that it takes past a bound are tied to it, in turn."""
        stiffness, sizes = _TIE * np.trace(normal), np.where(self._sizes > 0, self._sizes, np.inf)
        tied = np.zeros(self._x.size, dtype=bool)
        while np.isfinite(normal).all():
            shares = -np.asarray(np.linalg.lstsq(normal, pulls, rcond=None)[0], dtype=np.float64)
            move = shares @ steps
            allowed = np.clip(self._x + move, *self._box) - self._x
            excess = np.where(tied, 0, np.abs(move - allowed) / sizes)
            if not excess[i := excess.argmax()] > _PAST:
                return shares
            tied[i], row = True, steps[:, i] / sizes[i]
            normal = normal + stiffness * np.outer(row, row)
            pulls = pulls - stiffness * row * allowed[i] / sizes[i]
        return np.zeros(len(steps))

    def _secants(self, lengths: Array, residuals: Array) -> tuple[Array, Array, Array]:
        """Steps along the floor, how each changes the residuals, and how much each weak direction bends."""
        steps, secants, bends = [], [], []
        for direction, length in zip(self._weak, lengths, strict=True):
            ahead, behind = (np.clip(self._x + sign * length * direction, *self._box) for sign in (1, -1))
            forward, backward = self._sample(ahead)[1] - residuals, self._sample(behind)[1] - residuals
            secant = (forward - backward) / 2
            bends.append(np.linalg.norm(forward + backward))
            if np.isfinite(secant @ secant):
                correction = self._to_floor(secant)
                steps.append((ahead - behind) / 2 + correction)
                secants.append(secant + correction @ self._columns)
        return np.array(steps), np.array(secants), np.array(bends)

    def _to_floor(self, residuals: Array) -> Array:
        """The step in the strong directions that removes most of these residuals."""
        return -(self._strong @ (self._columns @ residuals)) @ self._strong

    def _settle(self, point: Array) -> Array | None:
        """Correct a trial point for as long as that helps; return it once it is clearly lower."""
        earlier = np.inf
        for _ in range(1 + _CORRECTIONS):
            point = np.clip(point, *self._box)
            change, residuals = self._sample(point)
            if change < -_WORTH:
                return point
            if not change < earlier - _WORTH:
                break
            correction = self._to_floor(residuals)
            if not (np.abs(correction) <= self._sizes).all():
                break
            point, earlier = point + correction, change
        return None
