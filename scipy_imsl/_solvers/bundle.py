"""A proximal bundle method, for the kinks and walls at which a quasi-Newton method stalls.

It keeps the values and gradients of points near x. Each is a cutting plane, and the step d solves

    minimise  t + mu |d|^2 / 2   subject to   g_k'd - alpha_k <= t,   and likewise for the rows,

where alpha_k is by how much plane k misses the value at x (Kiwiel, 1990). The multipliers of the planes
combine their gradients into the one of least norm. If that is about zero and the combined alpha is small,
x is stationary. Otherwise a search along d either gains, or finds a plane that cuts d off.

Inside, f is measured in the objective's scale, and each variable in the length that changes f by that much.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .._core.types import Array
from .._kernels.dual_active_set import ArraySolver, QPStatus
from .walls import Wall, find_wall

_LOCALITY = 1e-2  # a plane's alpha is at least this times its squared distance, as f may not be convex
_SERIOUS = 0.1  # the share of the predicted decrease that a step must bring
_LEVEL_CURVATURE = 1e-3  # the dual method needs some in t; this little only rescales the multipliers
_LEAST_WEIGHT = 1e-8  # mu; with less, the subproblem is a linear program to working precision
_SPARE_PLANES = 10  # beyond 2 n
_JUMP = 1e2  # no slope is much above one in these units, so a change this much steeper is a wall
_BACKTRACKS = 25


class Values(NamedTuple):
    x: Array
    f: float
    rows: Array


class Plane(NamedTuple):
    at: Values
    gradient: Array
    jacobian: Array


class Sampler(Protocol):
    """The problem, as the bundle method sees it."""

    lower: Array  # of the rows, then of the variables
    upper: Array
    is_linear: Array
    scale: Array
    differenced: bool

    def values(self, x: Array) -> Values | None:
        """None where a function is not finite, or may not be called."""

    def slopes(self, steps: Array) -> tuple[Array, Array] | None:
        """The gradient and the Jacobian at the last point evaluated, with these steps if differenced."""


@dataclass(slots=True)
class Plan:
    """A solution of the subproblem. `step`, `decrease` and `error` are in the method's own units."""

    step: Array
    decrease: float  # of the penalty function, as the model predicts it
    error: float  # the combined alpha
    weights: Array  # of the planes in the objective
    row_weights: Array  # of each plane in each row: multipliers, in the user's units
    on_wall: bool


class Bundle:
    def __init__(self, sampler: Sampler, centre: Values, first: Plane, unit: float, noise: float) -> None:
        """`unit` is the objective's scale, and `noise` the error in its values."""
        self.sampler, self.centre, self.unit, self.noise = sampler, centre, unit, noise / unit
        self.last_centre = centre
        self.m = centre.rows.size
        self.planes = [first]
        self.wall: Wall | None = None
        self.multipliers, self.penalties = np.zeros(self.m), np.zeros(self.m)
        self.weight = 1e3  # mu
        self.step = min(1e6 * self.noise, self.noise**0.5)  # of differences
        self.clearance = min(300 * self.step, 1e-4)  # so far beside a kink, they seldom cross it
        self.length = self._lengths()
        self.rng = np.random.default_rng(0)  # a sample that misses its piece must not be repeated

    def _lengths(self) -> Array:
        slopes = [np.abs(p.gradient) + np.abs(self.multipliers) @ np.abs(p.jacobian) for p in self.planes]
        return self.sampler.scale / np.maximum(1, np.max(slopes, axis=0) * self.sampler.scale / self.unit)

    def sample(self, at: Values, distance: float) -> Plane | None:
        """The plane at the point last evaluated or, since differences must not straddle a kink, beside it."""
        if self.sampler.differenced:
            shift = self._scattered(max(1e-2 * distance, self.clearance))
            for sign in (1, -1):
                beside = self.sampler.values(self._inside(at.x + sign * shift * self.length))
                if beside is not None and not self._is_jump(abs(beside.f - at.f) / self.unit, shift):
                    break
            at = beside or at
        slopes = self.sampler.slopes(self.step * self.length)
        return None if slopes is None else Plane(at, *slopes)

    def is_sound(self, plan: Plan) -> bool:
        """Whether the weightiest plane predicts a value close by. The gradients of noise cancel too."""
        plane = self.planes[np.argmax(plan.weights)]
        if not self.sampler.differenced:  # it may lie right on the kink
            at = self.sampler.values(self._inside(plane.at.x + self._scattered(self.clearance) * self.length))
            plane = (at and self.sample(at, 0)) or plane
        near = self.sampler.values(self._inside(plane.at.x + self._scattered(10 * self.step) * self.length))
        if near is None:
            return True
        terms = plane.gradient * (near.x - plane.at.x)
        miss = abs(near.f - plane.at.f - terms.sum())
        return bool(miss <= _SERIOUS * np.abs(terms).sum() + _JUMP * self.noise * self.unit)

    def _scattered(self, size: float) -> Array:
        return size * self.rng.uniform(0.3, 1, self.length.size) * self.rng.choice([-1, 1], self.length.size)

    def _is_jump(self, change: float, step: Array) -> bool:
        return bool(change > _JUMP * (np.abs(step).sum() + self.noise))

    def _inside(self, x: Array) -> Array:
        return np.clip(x, self.sampler.lower[self.m :], self.sampler.upper[self.m :])

    def solve(self, weight: float) -> Plan | None:
        """The subproblem for this mu."""
        centre, m, n, count = self.centre, self.m, self.length.size, len(self.planes)
        lower, upper = self.sampler.lower, self.sampler.upper
        moves = centre.x - np.array([p.at.x for p in self.planes])
        gradients = np.array([p.gradient for p in self.planes])
        jacobians = np.array([p.jacobian for p in self.planes])
        locality = _LOCALITY * np.max(np.abs(moves) / self.length, axis=1) ** 2
        missed = centre.f - np.array([p.at.f for p in self.planes]) - np.sum(gradients * moves, axis=1)
        alphas = np.maximum(np.abs(missed) / self.unit, locality)
        reach = np.max(np.abs(jacobians) @ self.length, axis=0)
        missed = (
            centre.rows
            - np.array([p.at.rows for p in self.planes])
            - np.einsum("kji,ki->kj", jacobians, moves)
        )
        row_alphas = np.maximum(np.abs(missed), np.outer(locality, reach))
        row_alphas[:, self.sampler.is_linear] = 0

        # Each row's best plane holds on both sides. The others would pin an equality, so they take one side.
        slack = row_alphas - row_alphas.min(axis=0)
        is_best = np.arange(count)[:, None] == np.argmin(row_alphas, axis=0)
        is_curved = np.logical_not(self.sampler.is_linear)
        has_lower = is_best | (is_curved & ((self.multipliers > 0) | np.isinf(upper[:m])))
        has_upper = is_best | (is_curved & ((self.multipliers < 0) | np.isinf(lower[:m])))
        low = np.where(has_lower, lower[:m] - centre.rows - slack, -np.inf)
        high = np.where(has_upper, upper[:m] - centre.rows + slack, np.inf)
        kept = np.isfinite(low) | np.isfinite(high)

        normals = [np.column_stack([gradients * self.length / self.unit, np.full(count, -1.0)])]
        normals.append(np.column_stack([jacobians[kept] * self.length, np.zeros(kept.sum())]))
        lows, highs = [np.full(count, -np.inf), low[kept]], [alphas - alphas.min(), high[kept]]
        if self.wall is not None:
            normals.append(np.append(self.wall.normal * self.length, 0)[None])
            lows.append(np.array([-np.inf]))
            highs.append(np.array([self.wall.room(centre.x)]))
        lows += [(lower[m:] - centre.x) / self.length, np.array([-np.inf])]
        highs += [(upper[m:] - centre.x) / self.length, np.array([np.inf])]
        factor = np.diag(np.sqrt(np.append(np.full(n, weight), _LEVEL_CURVATURE)))
        status, solution, duals, _ = ArraySolver(factor, np.vstack(normals)).solve(
            np.eye(1, n + 1, n)[0], np.concatenate(lows), np.concatenate(highs)
        )
        total = -duals[:count].sum()
        if status != QPStatus.QP_SOLVED or not total > 0:
            return None
        weights, row_weights = -duals[:count] / total, np.zeros((count, m))
        row_weights[kept] = duals[count : count + kept.sum()] * self.unit / total
        penalties = np.maximum(self.penalties, 2 * np.abs(row_weights.sum(axis=0)))
        self.penalties = np.maximum(penalties, _LOCALITY * self.unit / np.where(reach > 0, reach, np.inf))
        return Plan(
            solution[:n],
            self._penalty(centre) - solution[n],
            weights @ alphas + np.sum(np.abs(row_weights) * row_alphas) / self.unit,
            weights,
            row_weights,
            self.wall is not None and duals[count + kept.sum()] != 0,
        )

    def combine(self, plan: Plan) -> tuple[Array, Array, Array, Array]:
        """The combined gradient and Jacobian, the rows' multipliers, and the mean modulus of the terms."""
        gradients = np.array([p.gradient for p in self.planes])
        jacobians = np.array([p.jacobian for p in self.planes])
        multipliers = plan.row_weights.sum(axis=0)
        shares = np.maximum(plan.row_weights * np.sign(multipliers), 0)  # a combination has one sign
        shares[-1, multipliers == 0] = 1
        jacobian = np.einsum("kj,kji->ji", shares / shares.sum(axis=0), jacobians)
        spread = np.einsum("kj,kji->ji", shares / shares.sum(axis=0), np.abs(jacobians)) - np.abs(jacobian)
        spread = plan.weights @ np.abs(gradients) + np.abs(multipliers) @ spread
        return plan.weights @ gradients, np.ascontiguousarray(jacobian), multipliers, spread

    def _penalty(self, at: Values) -> float:
        lower, upper = self.sampler.lower[: self.m], self.sampler.upper[: self.m]
        return float(self.penalties @ np.maximum(np.maximum(lower - at.rows, at.rows - upper), 0)) / self.unit

    def _rise(self, at: Values | None) -> float:
        if at is None:
            return np.inf
        return (at.f - self.centre.f) / self.unit + self._penalty(at) - self._penalty(self.centre)

    def _lowest(self) -> Values:
        """The lowest point among the centre and the planes that are no less feasible."""
        lower, upper = self.sampler.lower[: self.m], self.sampler.upper[: self.m]
        lower, upper = np.minimum(lower, self.centre.rows), np.maximum(upper, self.centre.rows)
        points = [p.at for p in self.planes if (lower <= p.at.rows).all() and (p.at.rows <= upper).all()]
        return min([self.centre, *points], key=lambda at: at.f)

    def has_lower_plane(self, margin: float) -> bool:
        """Gradients cancel on a ridge too, where f falls on both sides."""
        return self._lowest().f < self.centre.f - (margin + 10 * self.noise) * self.unit

    def take_lowest(self) -> None:
        self.last_centre, self.centre = self.centre, self._lowest()

    def advance(self, plan: Plan, least_gain: float = 0.0) -> bool | None:
        """Search along the plan's step. True if the centre moved, False after a null step, None if stuck."""
        self._drop_planes(plan)
        self.multipliers = plan.row_weights.sum(axis=0)
        distance = float(np.max(np.abs(plan.step)))
        if distance == 0:
            return None
        share = first = min(1.0, 1 / distance)
        near = max(_SERIOUS * max(plan.decrease, 0) / _LOCALITY, 1e-12) ** 0.5 / distance
        for _ in range(_BACKTRACKS):
            trial = self.sampler.values(self._inside(self.centre.x + share * plan.step * self.length))
            rise = self._rise(trial)
            is_serious = rise <= -_SERIOUS * share * plan.decrease and rise < -least_gain
            if is_serious and least_gain and trial is not None:  # the penalties may not be exact yet
                is_serious = self._penalty(trial) - self._penalty(self.centre) < -_SERIOUS * rise
            is_beyond_wall = self._is_jump(rise, share * plan.step)
            if trial is not None and (is_serious or (share <= near and not is_beyond_wall)):
                if (plane := self.sample(trial, share * distance)) is not None:
                    self.planes.append(plane)
                    break
            elif is_beyond_wall and share * distance < 1e-3:
                wall = find_wall(
                    self.sampler, self.centre, share * plan.step * self.length, self.length, self.wall
                )
                if wall is not None:
                    self.wall = wall
                    return False
                if trial is not None and (plane := self.sample(trial, share * distance)) is not None:
                    self.planes.append(plane)  # not a wall, only steep
                    break
            share = 0.3 * share if share <= near or plan.on_wall else max(0.1 * share, min(near, 0.5 * share))
        else:
            return None
        if is_serious and trial is not None:
            self.last_centre, self.centre = self.centre, trial
            is_good = share == first and rise <= -0.5 * share * plan.decrease
            self.weight = self.weight / 4 if is_good else self.weight / share**0.5
            self.penalties = np.maximum(0.5 * self.penalties, 2 * np.abs(self.multipliers))
        elif share < first:
            self.weight *= 2
        self.weight, self.length = max(self.weight, _LEAST_WEIGHT), self._lengths()
        return bool(is_serious)

    def approach_wall(self) -> bool:
        """Let the next step meet the wall, which is then located more closely. False if that was tried."""
        if self.wall is None or self.wall.limit > 1:
            return False
        self.wall = self.wall._replace(limit=2.0)
        return True

    def _drop_planes(self, plan: Plan) -> None:
        """Make room, at the cost of the oldest planes that carry no weight."""
        surplus = len(self.planes) - 2 * self.length.size - _SPARE_PLANES
        unused = np.flatnonzero((plan.weights == 0) & ~plan.row_weights.any(axis=1))[: max(surplus, 0)]
        self.planes = [plane for k, plane in enumerate(self.planes) if k not in unused]
