"""Measuring a problem's local model from its values alone.

This shares no code with the solvers' differences or their optimality check, so that a fault in
those cannot vouch for itself.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from .._core.types import Array
from . import large
from .model import Model, newton_step
from .problems import Interrupted, Problem

EPS = float(np.finfo(np.float64).eps)
_STEP = 1e-4  # of a variable's size: about the fourth root of EPS, as suits second differences
_CLEAR = 1e4  # a difference is trusted when it is this many times the noise
_ROUGH = 1e-6  # more scatter than this may be a very steep function's own shape, so look closer
_ADAPTATIONS = 25
_FULL_HESSIAN = 30  # past this many variables its n^2 / 2 evaluations are spared
_MANY_VARIABLES, _MANY_ENTRIES = 300, 10_000_000  # past either, derivatives are used if there are any
DENSE_VARIABLES = 2000  # the most that are worth a difference each, or dense algebra, in their place


def survey(problem: Problem, x: Array, drop: float) -> Model | None:
    """`drop` is how far the objective has moved since the start. None if a large problem's `jac` is wrong."""
    if problem.costs is not None:
        return _linear_survey(problem, x)
    value, residuals = problem.sample(x)
    guess = np.maximum(np.abs(x), 1e-3 * np.abs(problem.start))
    noise = max(_noise(problem, x, value, guess), problem.scatter)
    is_huge = x.size * np.size(residuals) > _MANY_ENTRIES  # type: ignore[arg-type]
    has_derivatives = problem.jac is not None or problem.pattern is not None
    if (is_huge or x.size > _MANY_VARIABLES) and has_derivatives and not problem.row_lower.size:
        model = large.survey(problem, x, value, noise)
        if model is not None or is_huge or x.size > DENSE_VARIABLES:
            return model
    return _by_coordinates(problem, x, value, residuals, guess, noise, drop)


def _by_coordinates(
    problem: Problem, x: Array, value: float, residuals: Array | None, guess: Array, noise: float, drop: float
) -> Model:
    n = x.size
    here = np.concatenate([[value], problem.rows(x), [] if residuals is None else residuals])
    m = problem.row_lower.size
    slopes, bends = np.zeros((2, n, here.size))
    steps, moved = np.zeros(n), np.zeros((n, 1 + m))
    for i in np.flatnonzero(problem.lower < problem.upper).tolist():
        # A start of zero says nothing about a variable's size, so the objective's response must.
        clear = _CLEAR * noise + (0.0 if problem.start[i] else 1e-8 * drop)
        farthest = 5e-3 * max(abs(x[i]), abs(problem.start[i]) or max(1e2, np.abs(x).max()))
        search = _StepSearch(_STEP * (guess[i] or 1.0), farthest, clear, _STEP * max(abs(value), drop))
        steps[i], slopes[i], bends[i] = _column(problem, x, i, here, search)
        if not steps[i] and problem.undefined:  # it raises on both sides, however short the step
            raise Interrupted from problem.undefined[0]
        moved[i] = (here + steps[i] * slopes[i] + 0.5 * steps[i] ** 2 * bends[i])[: 1 + m]
    scale = np.maximum.reduce([np.abs(x), np.abs(problem.start), 100 * np.abs(steps)])
    model = Model(x, value, here[1 : 1 + m], noise, scale, slopes[:, 0], slopes[:, 1 : 1 + m].T, bends[:, 0])
    _size_unknown_variables(problem, model, drop or abs(value))
    if residuals is not None:  # Gauss-Newton's matrix is more accurate than second differences
        model.columns = columns = slopes[:, 1:]
        model.gradient, model.hessian = columns @ residuals, columns @ columns.T
        model.curvature = np.diag(model.hessian)
        return model
    weights = np.concatenate([[1.0], -newton_step(problem, model)[1] if m else []])
    model.curvature = bends @ weights
    if n <= _FULL_HESSIAN:
        model.hessian = np.diag(model.curvature)
        for i, j in itertools.combinations(np.flatnonzero(steps).tolist(), 2):
            corner = x.copy()
            corner[[i, j]] += steps[[i, j]]
            twist = _sample(problem, corner) - moved[i] - moved[j] + here
            if np.isfinite(twist).all():
                model.hessian[i, j] = model.hessian[j, i] = twist @ weights / (steps[i] * steps[j])
    return model


def _size_unknown_variables(problem: Problem, model: Model, height: float) -> None:
    """One that starts at zero takes the least size at which it fills its box, a row, or `height`."""
    magnitudes = np.abs(model.jacobian)
    terms = (magnitudes @ np.abs(model.x) + np.abs(model.rows))[:, None]
    in_rows = np.where(magnitudes > 0, terms / magnitudes, 0).max(axis=0, initial=0.0)
    size = np.fmin.reduce(
        [
            problem.upper - problem.lower,
            np.where(in_rows > model.scale, in_rows, np.inf),
            np.sqrt(2 * height / np.abs(model.curvature)),
            height / np.abs(model.gradient),
        ]
    )
    is_unknown = (problem.start == 0) & np.isfinite(size)
    model.scale[is_unknown] = np.maximum(model.scale, size)[is_unknown]
    model.scale[model.scale == 0] = 1.0  # fixed at zero


def linear_scale(problem: Problem, x: Array) -> Array:
    """A variable at zero gets the size at which it would matter in one of its rows."""
    entries = abs(problem.matrix).tocoo()
    entries.eliminate_zeros()
    terms = entries @ np.abs(x) + np.abs(np.nan_to_num(problem.row_upper, posinf=0))
    scale = np.abs(x)
    np.maximum.at(scale, entries.col, terms[entries.row] / entries.data)
    width = np.nan_to_num(problem.upper - problem.lower, posinf=0)
    return np.where(scale > 0, scale, np.where(width > 0, width, scale.max() or 1.0))


def _linear_survey(problem: Problem, x: Array) -> Model:
    assert problem.costs is not None
    noise, scale = EPS * float(np.abs(problem.costs) @ np.abs(x)), linear_scale(problem, x)
    matrix = problem.matrix.toarray()
    return Model(x, problem.value(x), problem.rows(x), noise, scale, problem.costs, matrix, np.zeros(x.size))


def _sample(problem: Problem, x: Array) -> Array:
    value, residuals = problem.sample(x)
    return np.concatenate([[value], problem.rows(x), [] if residuals is None else residuals])


def _noise(problem: Problem, x: Array, value: float, size: Array) -> float:
    """The scatter of the values, from fourth differences along a line too short to bend."""
    inward = np.where(problem.upper - x >= x - problem.lower, 1.0, -1.0)
    direction = inward * size * (1 + np.sin(1 + np.arange(x.size)) / 2)
    scatter = 0.0
    for stride in (1e-6, 1e-11):
        values = [problem.value(problem.clip(x + k * stride * direction)) for k in range(1, 8)]
        if scatter and len(set(values)) < len(values):
            break  # the finer line is lost in the function's rounding
        scatter = math.sqrt(np.mean(np.diff(values, 4) ** 2) / 70)  # 70 is the sum of the squared weights
        if not scatter > _ROUGH * abs(value):
            break
    return max(EPS * abs(value), scatter if math.isfinite(scatter) else 0.0)


class _StepSearch(NamedTuple):
    first: float
    farthest: float  # a step that has no effect on the objective is not lengthened past this
    clear: float  # the least second difference that is trusted
    gross: float  # one past this is no longer local


def _column(
    problem: Problem, x: Array, i: int, here: Array, search: _StepSearch
) -> tuple[float, Array, Array]:
    """A step that suits variable i, and the first and second derivatives of everything along it."""
    room_up, room_down = problem.upper[i] - x[i], x[i] - problem.lower[i]
    h, longest = search.first, max(room_up, room_down) / 2
    found, in_rows_only, growth = (0.0, np.zeros(here.size), np.zeros(here.size)), None, 0.0
    for _ in range(_ADAPTATIONS):
        h = min(h, longest)
        a = h if room_up >= room_down else -h
        points = [x.copy(), x.copy()]
        points[0][i] += a
        points[1][i] += -a if h <= min(room_up, room_down) else 2 * a
        a, b = points[0][i] - x[i], points[1][i] - x[i]
        if a * b * (a - b) == 0:
            break
        first, second = (_sample(problem, problem.clip(point)) for point in points)
        factor = 0.1
        if np.isfinite(first).all() and np.isfinite(second).all():
            bend = 2 * ((first - here) / a - (second - here) / b) / (a - b)
            found = a, (first - here) / a - bend * a / 2, bend
            curved, changed = abs(bend[0]) * h * h, abs(first[0] - here[0])
            if changed == 0 and h >= 1e-2 * search.farthest and (first != here).any():
                in_rows_only = in_rows_only or found
            if changed == 0 and h >= search.farthest:
                break
            if curved <= search.clear and changed <= 1e3 * search.clear and h < longest:
                factor = 10.0
            elif not (curved > max(search.gross, 1e3 * search.clear) > 0 and h > 1e-9 * abs(x[i])):
                break
        if growth not in (0.0, factor):
            break
        h, growth = h * factor, factor
    return in_rows_only if in_rows_only and found[1][0] == 0 else found
