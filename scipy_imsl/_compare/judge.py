"""Whether a point is a local minimum, decided without asking the method that returned it.

A residual alone cannot decide this: no threshold suits both a narrow valley and a kink. So the judge
calls a point not optimal only when it has a witness: a point that is as feasible, is reached by going
downhill all the way, and is lower by more than is negligible. It looks along Newton steps, along a
direction of negative curvature, and towards the other answers. Every test is a ratio of like
quantities, so units do not matter.
"""

import enum
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.types import Array
from .model import RESTORED, Model, newton_step, restore, valley_floor
from .problems import Problem
from .survey import linear_scale, survey

_FEASIBLE = 1e-5  # a violation of this share of a row's terms; SciPy's defaults reach it
_CERTIFIED = 1e-7  # the same for the duals of a linear program
_DENSE_ENTRIES = 1_000_000  # a larger linear program is judged by its duals alone
_SAME_POINT = 3e-2  # of a variable's size: a little more than two answers may each be off
_ROUNDS = 6
_SETTLED = 0.03  # the last round's share of the gain, if the rounds are converging
_RUNGS = (2**-10, 2**-8, 2**-6, 2**-4, 2**-3, 0.25, 0.5, 1.0)
_LATE_RUNGS = (*(1 - 2.0**-k for k in range(1, 13)), 1.0)  # a plateau may last nearly all the way
_NOISE_MARGIN = 10
_ASTRAY = 0.7  # a correction of this share of a step makes it a step in another direction


class Finding(enum.Enum):
    OPTIMAL = "optimal"
    NOT_OPTIMAL = "not optimal"
    INFEASIBLE = "infeasible"
    NO_ANSWER = "no answer"


@dataclass(slots=True)
class Judgement:
    finding: Finding
    value: float = math.nan
    violation: float = math.nan  # in the user's units
    residual: float = math.nan
    witness: float = math.nan  # the lowest value that the judge reached from the point
    doubt: float = 0.0  # values that differ by less than this are equally good
    blur: Array | None = None  # points that differ by less than this are the same
    terms: Array | None = None  # of the rows


def judge(problem: Problem, x: Array | None, rivals: list[Array], duals: Any = None) -> Judgement:
    """`rivals` are the other methods' answers. `duals` are checked, and never trusted."""
    if x is None or x.shape != problem.start.shape or not np.isfinite(x).all():
        return Judgement(Finding.NO_ANSWER)
    if problem.integers is not None and problem.integers.any():
        return _judge_integers(problem, x, rivals)
    inside = problem.clip(x)
    value, excess, outside = problem.value(inside), problem.excess(problem.rows(inside)), np.abs(x - inside)
    if not math.isfinite(value) or not np.isfinite(excess).all():
        return Judgement(Finding.NO_ANSWER, value)
    verdict = Judgement(Finding.OPTIMAL, value, max(excess.max(initial=0.0), outside.max()), witness=value)
    if problem.costs is not None and _settled_by_duals(problem, inside, excess, outside, duals, verdict):
        return verdict
    first = problem.value(problem.start)
    first = first if math.isfinite(first) else value
    model = survey(problem, inside, abs(first - value))
    step, multipliers, verdict.residual = newton_step(problem, model)
    verdict.terms = model.row_terms()
    if (excess > _FEASIBLE * verdict.terms).any() or (outside > _FEASIBLE * model.scale).any():
        verdict.finding = Finding.INFEASIBLE
        return verdict
    _seek_witness(problem, model, step, rivals, first, verdict)
    verdict.doubt += 2 * float(np.abs(multipliers) @ excess)  # what the violation has bought
    return verdict


def _seek_witness(
    problem: Problem, origin: Model, step: Array, rivals: list[Array], first: float, verdict: Judgement
) -> None:
    model, best = origin, origin.x
    for round_ in range(_ROUNDS):
        if round_:
            model = survey(problem, best, abs(first - verdict.witness))
            step = newton_step(problem, model)[0]
        step = step / max(1.0, np.abs(step / model.scale).max())
        walks = [_walk(problem, model, step, (*_RUNGS, 2.0, 4.0))]
        if round_ == 0:
            lower = [rival for rival in rivals if problem.value(problem.clip(rival)) < model.value]
            directions = [rival - model.x for rival in lower] + _negative_curvature(model)
            walks += [_walk(problem, model, direction, _RUNGS) for direction in directions]
            exits = _off_the_plateau(model, [problem.start, *lower])
            walks += [_walk(problem, model, direction, _LATE_RUNGS) for direction in exits]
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
        leak = 100 * RESTORED * float(slope @ model.scale) if model.rows.size else 0.0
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
            _SAME_POINT * self.sizes, np.where(is_curved, np.sqrt(2 * doubt / self._curvature), 0)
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


def _off_the_plateau(model: Model, aims: list[Array]) -> list[Array]:
    """Moves of only those variables that have lost their effect, as a rate does that has grown huge."""
    effect = np.abs(model.gradient) * model.scale + np.abs(model.curvature) * model.scale**2
    is_idle = effect <= 1e-10 * effect.max()
    return [np.where(is_idle, aim - model.x, 0) for aim in aims] if is_idle.any() else []


def _negative_curvature(model: Model) -> list[Array]:
    if model.hessian is None:
        return []
    eigenvalues, vectors = np.linalg.eigh(model.hessian * np.outer(model.scale, model.scale))
    direction = vectors[:, 0] * model.scale
    return [direction, -direction] if eigenvalues[0] < -1e-6 * abs(eigenvalues[-1]) else []


def _settled_by_duals(
    problem: Problem, x: Array, excess: Array, outside: Array, duals: Any, verdict: Judgement
) -> bool:
    """Whether weak duality proves the point of a linear program optimal, or nothing else can be tried."""
    assert problem.costs is not None
    magnitudes, scale = abs(problem.matrix), linear_scale(problem, x)
    sizes = np.maximum(np.abs(x), 1e-3 * scale)
    verdict.blur = _SAME_POINT * sizes
    verdict.terms = magnitudes @ sizes + np.abs(problem.row_upper)
    if (excess > _FEASIBLE * verdict.terms).any() or (outside > _FEASIBLE * sizes).any():
        verdict.finding = Finding.INFEASIBLE
        return True
    y = (
        np.zeros(excess.size)
        if duals is None
        else np.where(np.isinf(problem.row_lower), np.minimum(duals, 0), duals)
    )
    reduced = problem.costs - problem.matrix.T @ y
    weights = np.abs(problem.costs) + magnitudes.T @ np.abs(y)
    slack = np.where(reduced > 0, x - problem.lower, problem.upper - x)
    gap = np.abs(reduced) @ np.minimum(slack, scale) + np.abs(y) @ np.abs(problem.row_upper - problem.rows(x))
    total = float(weights @ np.abs(x))
    verdict.residual = float(gap / total) if gap else 0.0
    verdict.doubt = 2 * float(gap) + _CERTIFIED * total
    if verdict.residual <= _CERTIFIED:
        return True
    if (excess.size + x.size) * x.size <= _DENSE_ENTRIES:
        return False
    if verdict.residual > math.sqrt(_CERTIFIED):
        verdict.finding, verdict.witness = Finding.NOT_OPTIMAL, math.nan
    return True


def _judge_integers(problem: Problem, x: Array, rivals: list[Array]) -> Judgement:
    """No local test applies to the discrete variables: they are held, and the others are judged."""
    is_off = (problem.integers >= 2) & (np.abs(x) <= _FEASIBLE)  # a semi-continuous variable at zero
    is_whole = problem.integers % 2 == 1
    held = np.where(is_off, 0.0, problem.clip(np.round(x)))
    lower, upper = (np.where(is_whole | is_off, held, limit) for limit in (problem.lower, problem.upper))
    return judge(replace(problem, lower=lower, upper=upper, integers=None), x, rivals)
