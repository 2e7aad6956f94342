"""The search for a witness that a point is no minimum.

A residual alone cannot decide this: no threshold suits both a narrow valley and a kink. A witness is a point
that is as feasible, is reached by going downhill all the way, and is lower by more than is negligible. It is
sought along Newton steps, along a direction of negative curvature, off plateaus and towards the other
answers. Every test is a ratio of like quantities, so units do not matter.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core.types import Array
from . import noise
from .findings import Finding, Judgement
from .model import Model, newton_step, restore, valley_floor
from .problems import Problem
from .survey import survey

SAME_POINT = 3e-2  # of a variable's size: a little more than two answers may each be off
_ROUNDS = 6
_SETTLED = 0.03  # the last round's share of the gain, if the rounds are converging
_RUNGS = (2**-10, 2**-8, 2**-6, 2**-4, 2**-3, 0.25, 0.5, 1.0)
_SHORT_RUNGS = (2**-20, 2**-17, 2**-14, 2**-12, 2**-11)
_LATE_RUNGS = (*(1 - 2.0**-k for k in range(1, 13)), 1.0)  # a plateau may last nearly all the way
_FAR_RUNGS = tuple(2.0**k for k in range(-3, 9))  # for a variable that has no effect near its start
_IDLE_TRIED = 10
_AROUND = 0.2  # of the variables' sizes: a plateau is flat for this far
_NOISE_MARGIN = 10
_ASTRAY = 0.7  # a correction of this share of a step makes it a step in another direction
UNFIT = "jac or jac_sparsity does not fit the values, and there are too many variables to do without it"


def seek_witness(
    problem: Problem, origin: Model, step: Array, rivals: list[Array], first: float, verdict: Judgement
) -> None:
    model, best = origin, origin.x
    for round_ in range(_ROUNDS):
        if round_:
            if (closer := survey(problem, best, abs(first - verdict.witness))) is None:
                return verdict.give_up(UNFIT)
            model = closer
            step = newton_step(problem, model)[0]
        step = step / max(1.0, np.abs(step / model.scale).max())
        walks = [_walk(problem, model, step, (*_RUNGS, 2.0, 4.0))]
        if round_ == 0:
            lower = [rival for rival in rivals if problem.value(problem.clip(rival)) < model.value]
            directions = [rival - model.x for rival in lower] + _negative_curvature(model)
            walks += [_walk(problem, model, direction, _RUNGS) for direction in directions]
            exits = _off_the_plateau(model, [problem.start, *lower])
            walks += [_walk(problem, model, direction, _LATE_RUNGS) for direction in exits]
            walks += [_walk(problem, model, axis, _FAR_RUNGS) for axis in _idle_axes(problem, model)]
        if model.product is not None:  # the bounds may spoil a Newton step, but never this one
            walks.append(_walk(problem, model, _diagonal_step(model), _RUNGS))
        verdict.witness, best = min(walks, key=lambda walk: walk[0])
        yardstick = _Yardstick(problem, origin, best, abs(first - verdict.witness))
        gain = origin.value - verdict.witness
        verdict.doubt = 2 * gain + yardstick.invisible
        verdict.blur = yardstick.blur(verdict.doubt)
        if not yardstick.is_negligible(gain, best - origin.x):
            verdict.finding = Finding.NOT_OPTIMAL
            return
        if yardstick.is_negligible(100 * (model.value - verdict.witness), 100 * (best - model.x)):
            return  # many more such steps would not change the finding
    if gain > yardstick.invisible and model.value - verdict.witness > _SETTLED * gain:
        verdict.finding = Finding.NOT_OPTIMAL  # the floor of a long valley: short steps, and no end to them


def seek_on_averages(
    problem: Problem, model: Model, rivals: list[Array], first: float, verdict: Judgement
) -> None:
    """Differences mean nothing here. A gain counts if fresh samples show it well above the scatter."""
    verdict.residual, model.noise = math.nan, 0.0
    best = noise.search(problem, model, rivals, noise.Sample(verdict.value, verdict.scatter))
    here, there = noise.resample(problem, model.x, best)
    gain, clear = here.mean - there.mean, noise.CLEAR * max(here.deviation, there.deviation)
    verdict.value, verdict.witness, verdict.doubt = here.mean, there.mean, clear + 2 * max(gain, 0.0)
    yardstick = _Yardstick(problem, model, best, abs(first - there.mean))
    if gain > clear and not yardstick.is_negligible(gain, best - model.x):
        verdict.finding = Finding.NOT_OPTIMAL
    elif abs(first - here.mean) > clear:
        verdict.finding = Finding.WITHIN_NOISE
    else:
        verdict.give_up("the noise hides any difference between the start, the answer and the points around")


def is_plateau(problem: Problem, model: Model, first: float) -> bool:
    """Whether the method stayed at the start's level, and the objective is the same all around."""
    level = _NOISE_MARGIN * model.noise
    is_exact_fit = problem.residuals is not None and model.value == 0
    has_sought_feasibility = problem.excess(problem.rows(problem.start)).any()
    if (
        problem.costs is not None
        or is_exact_fit
        or has_sought_feasibility
        or abs(first - model.value) > level
    ):
        return False
    mixtures = np.random.default_rng(0).uniform(-1, 1, (2, model.x.size)) * _AROUND * model.scale
    points = [problem.clip(model.x + sign * mixture) for mixture in mixtures for sign in (1, -1)]
    points = [point for point in points if (point != model.x).any()]
    return bool(points) and all(abs(problem.value(point) - model.value) <= level for point in points)


class _Yardstick:
    """What counts as a small move from a point, and as a small gain."""

    def __init__(self, problem: Problem, model: Model, best: Array, drop: float) -> None:
        x, slope, curvature = model.x, np.abs(model.gradient), np.abs(model.curvature)
        # A variable that ends at zero has no size of its own. It takes that of its start, or else the
        # distance over which it changes the objective by as much as the whole run did.
        reach = np.abs(problem.start)
        if problem.costs is not None:
            reach = model.scale
        elif drop == 0:  # the start was the minimum, and only the box can say what is far from zero
            width = problem.upper - problem.lower
            reach = np.where(reach > 0, reach, np.where((width > 0) & np.isfinite(width), width, 1.0))
        else:
            natural = np.fmin(np.sqrt(2 * drop / curvature), drop / slope)
            reach = np.where(reach > 0, reach, np.where(np.isfinite(natural), natural, model.scale))
        is_vanishing = np.abs(best) < 0.7 * np.abs(x)
        self.sizes = np.maximum(np.abs(x), np.where(is_vanishing, 1.0, 0.02) * reach)
        self._relief = float((curvature * self.sizes**2 + slope * self.sizes).max())
        self._value, self._drop, self._curvature = abs(model.value), drop or self._relief, curvature
        self._scale = model.scale
        restored = (model.restoring_tolerances(problem.start) / model.row_terms()).max(initial=0.0)
        leak = 100 * restored * float(slope @ model.scale)
        # Relief and drop ignore a constant added to the objective, which would make any gain look small.
        self.invisible = max(
            _NOISE_MARGIN * model.noise + leak,
            1e-4 * min(self._value, max(drop, 1e-2 * self._relief)),
            1e-12 * min(drop, self._relief),
        )

    def blur(self, doubt: float) -> Array:
        """A share of each variable's size; or, where the objective curves, the move that `doubt` allows."""
        is_curved = self._curvature * self._scale**2 > doubt
        return np.maximum(
            SAME_POINT * self.sizes, np.where(is_curved, np.sqrt(2 * doubt / self._curvature), 0)
        )

    def is_negligible(self, gain: float, move: Array) -> bool:
        """The thresholds are empirical: SciPy's default tolerances meet them on well-scaled problems."""
        distance = np.abs(move / self.sizes).max()
        return bool(
            gain <= self.invisible
            or (distance <= 1e-2 and gain <= 1e-3 * max(self._value, self._drop))
            or (gain >= self._value / 2 and gain <= 1e-11 * self._relief)  # started next to a value of zero
            or (distance <= 1e-1 and gain <= 1e-5 * self._drop)  # a flat minimum of value zero
        )


def _walk(problem: Problem, model: Model, direction: Array, rungs: tuple[float, ...]) -> tuple[float, Array]:
    """The lowest value and point along a direction, up to the first rise: past it lies another valley."""
    value, best = model.value, model.x
    length = np.linalg.norm(direction / model.scale)
    for share in rungs if 0 < length < math.inf else ():
        aim = problem.clip(model.x + share * direction)
        point = restore(problem, model, aim)
        if point is None or np.linalg.norm((point - aim) / model.scale) > _ASTRAY * share * length:
            if share == _RUNGS[0]:  # the rows may bend over a much shorter length than the objective
                return _walk(problem, model, direction, _SHORT_RUNGS)
            break  # the direction leaves the feasible set
        trial = problem.value(point)
        if trial > value and model.columns is not None:
            point = valley_floor(problem, model, point, direction)
            if np.linalg.norm((point - aim) / model.scale) > _ASTRAY * share * length:
                break
            trial = problem.value(point)
        if not trial <= value + _NOISE_MARGIN * model.noise:
            break
        if trial < value:
            value, best = trial, point
    return value, best


def _diagonal_step(model: Model) -> Array:
    least = np.abs(model.gradient) / model.scale + np.finfo(np.float64).tiny
    return -model.gradient / np.maximum(model.curvature, least)


def _is_idle(model: Model) -> Any:
    effect = np.abs(model.gradient) * model.scale + np.abs(model.curvature) * model.scale**2
    return effect <= 1e-10 * max(effect.max(), abs(model.value))


def _idle_axes(problem: Problem, model: Model) -> Iterator[Array]:
    """Both ways along variables that never had an effect, as those of a peak far from the data."""
    is_unmoved = np.abs(model.x - problem.start) <= SAME_POINT * model.scale
    is_loose = (problem.lower < problem.upper) & ~model.jacobian.any(axis=0)
    for i in np.flatnonzero(_is_idle(model) & is_unmoved & is_loose)[:_IDLE_TRIED]:
        axis = np.where(np.arange(model.x.size) == i, model.scale, 0.0)
        yield from (axis, -axis)


def _off_the_plateau(model: Model, aims: list[Array]) -> list[Array]:
    """Moves of only those variables that have lost their effect, as a rate does that has grown huge."""
    is_idle = _is_idle(model)
    return [np.where(is_idle, aim - model.x, 0) for aim in aims] if is_idle.any() else []


def _negative_curvature(model: Model) -> list[Array]:
    if model.hessian is None:
        return []
    eigenvalues, vectors = np.linalg.eigh(model.hessian * np.outer(model.scale, model.scale))
    direction = vectors[:, 0] * model.scale
    return [direction, -direction] if eigenvalues[0] < -1e-6 * abs(eigenvalues[-1]) else []
