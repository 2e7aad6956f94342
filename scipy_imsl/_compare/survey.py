"""A local model of a problem, measured from its values alone.

This shares no code with the solvers' differences or their optimality check, so that a fault in
those cannot vouch for itself.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from .._core.types import Array
from .problems import Problem

EPS = float(np.finfo(np.float64).eps)
_STEP = 1e-4  # of a variable's size: about the fourth root of EPS, as suits second differences
_CLEAR = 1e4  # a difference is trusted when it is this many times the noise
_ADAPTATIONS = 12
_FULL_HESSIAN = 30  # past this many variables its n^2 / 2 evaluations are spared
_DAMPING = 1e-2  # the least curvature, as a share of the slope; it keeps steps finite
_ALL_LIMITS = 300  # with more limits than this, only the near ones enter a step
_NEAR = 0.1
RESTORED = 1e-10  # the violation, as a share of the terms of a row, that a trial point may add


@dataclass(slots=True)
class Survey:
    """Derivatives at x. `scale` is each variable's order of size."""

    x: Array
    value: float
    rows: Array
    noise: float
    scale: Array
    gradient: Array
    jacobian: Array
    curvature: Array  # the diagonal of the Lagrangian's Hessian
    hessian: Array | None = None

    def row_terms(self) -> Array:
        """The size of what is summed in each row, against which its violation is measured."""
        sizes = np.maximum(np.abs(self.x), 0.1 * self.scale)
        return np.abs(self.jacobian) @ sizes + np.abs(self.rows) + np.finfo(np.float64).tiny


def survey(problem: Problem, x: Array, drop: float) -> Survey:
    """`drop` is how far the objective has moved since the start."""
    if problem.costs is not None:
        return _linear_survey(problem, x)
    n = x.size
    value, residuals = problem.sample(x)
    here = np.concatenate([[value], problem.rows(x), [] if residuals is None else residuals])
    m = problem.row_lower.size
    guess = np.maximum(np.abs(x), 1e-3 * np.abs(problem.start))
    unknown = problem.start == 0  # such a variable borrows a first guess from the others
    guess[unknown] = np.maximum(guess[unknown], 1e-3 * guess.max() if guess.max() > 1e-12 else 1.0)
    noise = _noise(problem, x, value, guess)
    slopes, bends = np.zeros((2, n, here.size))
    steps, moved = np.zeros(n), np.zeros((n, 1 + m))
    for i in np.flatnonzero(problem.lower < problem.upper):
        clear = _CLEAR * noise + (1e-8 * drop if unknown[i] else 0.0)
        steps[i], slopes[i], bends[i] = _column(
            problem, x, i, _STEP * guess[i], here, clear, max(abs(value), drop)
        )
        moved[i] = (here + steps[i] * slopes[i] + 0.5 * steps[i] ** 2 * bends[i])[: 1 + m]
    scale = np.maximum.reduce([np.abs(x), np.abs(problem.start), guess, 100 * np.abs(steps)])
    model = Survey(x, value, here[1 : 1 + m], noise, scale, slopes[:, 0], slopes[:, 1 : 1 + m].T, bends[:, 0])
    if residuals is not None:  # Gauss-Newton's matrix is more accurate than second differences
        columns = slopes[:, 1:]
        model.gradient, model.hessian = columns @ residuals, columns @ columns.T
        model.curvature = np.diag(model.hessian)
        return model
    weights = np.concatenate([[1.0], -newton_step(problem, model)[1] if m else []])
    model.curvature = bends @ weights
    if n <= _FULL_HESSIAN:
        model.hessian = np.diag(model.curvature)
        for i, j in itertools.combinations(np.flatnonzero(steps), 2):
            corner = x.copy()
            corner[[i, j]] += steps[[i, j]]
            twist = _sample(problem, corner) - moved[i] - moved[j] + here
            if np.isfinite(twist).all():
                model.hessian[i, j] = model.hessian[j, i] = twist @ weights / (steps[i] * steps[j])
    return model


def linear_scale(problem: Problem, x: Array) -> Array:
    """A variable at zero gets the size at which it would matter in one of its rows."""
    entries = abs(problem.matrix).tocoo()
    entries.eliminate_zeros()
    terms = entries @ np.abs(x) + np.abs(np.nan_to_num(problem.row_upper, posinf=0))
    scale = np.abs(x)
    np.maximum.at(scale, entries.col, terms[entries.row] / entries.data)
    width = np.nan_to_num(problem.upper - problem.lower, posinf=0)
    return np.where(scale > 0, scale, np.where(width > 0, width, scale.max() or 1.0))


def _linear_survey(problem: Problem, x: Array) -> Survey:
    assert problem.costs is not None
    noise, scale = EPS * float(np.abs(problem.costs) @ np.abs(x)), linear_scale(problem, x)
    matrix = problem.matrix.toarray()
    return Survey(x, problem.value(x), problem.rows(x), noise, scale, problem.costs, matrix, np.zeros(x.size))


def _sample(problem: Problem, x: Array) -> Array:
    value, residuals = problem.sample(x)
    return np.concatenate([[value], problem.rows(x), [] if residuals is None else residuals])


def _noise(problem: Problem, x: Array, value: float, size: Array) -> float:
    """The scatter of the values, from fourth differences along a line too short to bend."""
    inward = np.where(problem.upper - x >= x - problem.lower, 1.0, -1.0)
    stride = 1e-6 * inward * size * (1 + np.sin(1 + np.arange(x.size)) / 2)
    values = [problem.value(problem.clip(x + k * stride)) for k in range(1, 8)]
    scatter = math.sqrt(np.mean(np.diff(values, 4) ** 2) / 70)  # 70 is the sum of the squared weights
    return max(EPS * abs(value), scatter if math.isfinite(scatter) else 0.0)


def _column(
    problem: Problem, x: Array, i: int, h: float, here: Array, clear: float, height: float
) -> tuple[float, Array, Array]:
    """A step that suits variable i, and the first and second derivatives of everything along it."""
    room_up, room_down = problem.upper[i] - x[i], x[i] - problem.lower[i]
    longest = max(room_up, room_down) / 2
    found, growth = (0.0, np.zeros(here.size), np.zeros(here.size)), 0.0
    for _ in range(_ADAPTATIONS):
        h = min(h, longest)
        a = h if room_up >= room_down else -h
        points = [x.copy(), x.copy()]
        points[0][i] += a
        points[1][i] += -a if h <= min(room_up, room_down) else 2 * a
        first, second = (_sample(problem, problem.clip(point)) for point in points)
        a, b = points[0][i] - x[i], points[1][i] - x[i]
        if a * b * (a - b) == 0:
            break
        if np.isfinite(first).all() and np.isfinite(second).all():
            bend = 2 * ((first - here) / a - (second - here) / b) / (a - b)
            found = a, (first - here) / a - bend * a / 2, bend
            curved, changed = abs(bend[0]) * h * h, abs(first[0] - here[0])
            only_in_rows = changed == 0 and (first != here).any()
            if curved < clear and changed <= 1e3 * clear and not only_in_rows and h < longest:
                factor = 10.0
            elif curved > max(_STEP * height, 1e3 * clear) > 0 and h > 1e-9 * abs(x[i]):
                factor = 0.1
            else:
                break
        else:
            factor = 0.1
        if growth not in (0.0, factor):
            break
        h, growth = h * factor, factor
    return found


def _limits(problem: Problem, model: Survey, x: Array, rows: Array) -> tuple[Array, Array, Array, Array]:
    """The limits as `normals @ step >= needs`, for a step in units of `scale`; and each one's row and sign.

    A limit that the surveyed point misses is moved to that point. Bounds follow the rows.
    """
    m = rows.size
    values = np.concatenate([rows, x])
    lower = np.concatenate([np.minimum(problem.row_lower, model.rows), problem.lower])
    upper = np.concatenate([np.maximum(problem.row_upper, model.rows), problem.upper])
    scaled = model.jacobian * model.scale
    lengths = np.tile(np.concatenate([np.linalg.norm(scaled, axis=1), model.scale]), 2)
    needs = np.concatenate([lower - values, values - upper])
    kept = np.isfinite(needs) & (lengths > 0)
    if kept.sum() > _ALL_LIMITS:
        kept &= needs >= -_NEAR * lengths
    chosen = np.flatnonzero(kept)
    index, sign = chosen % values.size, np.where(chosen < values.size, 1.0, -1.0)
    normals = np.zeros((chosen.size, x.size))
    is_row = index < m
    normals[is_row] = scaled[index[is_row]]
    normals[~is_row, index[~is_row] - m] = model.scale[index[~is_row] - m]
    return normals * sign[:, None], needs[chosen], index, sign


def _least_distance(normals: Array, needs: Array) -> tuple[Array, Array] | None:
    """The shortest z with `normals @ z >= needs`, and its multipliers, through the dual problem."""
    lengths = np.linalg.norm(normals, axis=1)
    unit = (needs / lengths).max(initial=0.0)
    if unit <= 0:
        return np.zeros(normals.shape[1]), np.zeros(needs.size)
    # The margin keeps the two halves of an equation from contradicting each other by rounding.
    columns = np.vstack([normals.T / lengths, needs / (lengths * unit) - 1e-13])
    norms = np.linalg.norm(columns, axis=0)
    target = np.zeros(len(columns))
    target[-1] = 1
    try:
        weights = nnls(columns / norms, target, maxiter=30 * sum(columns.shape))[0] / norms
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None
    if (rest := 1 - columns[-1] @ weights) <= 1e-12:
        return None
    multipliers = weights * unit / (rest * lengths)
    return normals.T @ multipliers, multipliers


def newton_step(problem: Problem, model: Survey) -> tuple[Array, Array, float]:
    """The step to the minimum of the model, made convex; the rows' multipliers; the first-order residual.

    The residual is what is left of the gradient, and of complementarity, as a share of the largest
    slope or curvature, all in units of `scale`.
    """
    scale, m = model.scale, model.rows.size
    slope, diagonal = model.gradient * scale, np.abs(model.curvature) * scale**2
    if not slope.any():
        return np.zeros(scale.size), np.zeros(m), 0.0
    least = max(_DAMPING * np.abs(slope).max(), 1e-14 * diagonal.max())
    reference = max(np.abs(slope).max(), diagonal.max())
    if model.hessian is None and not m:  # the variables are then independent
        curvature = np.maximum(diagonal, least)
        step = (problem.clip(model.x - scale * slope / curvature) - model.x) / scale
        return step * scale, np.zeros(0), float(np.abs(step * curvature).max() / reference)
    if model.hessian is None:
        root = np.diag(np.maximum(diagonal, least) ** -0.5)
    else:
        eigenvalues, vectors = np.linalg.eigh(model.hessian * np.outer(scale, scale))
        root = vectors / np.sqrt(np.maximum(np.abs(eigenvalues), least))
    normals, needs, index, sign = _limits(problem, model, model.x, model.rows)
    free = -root @ (root.T @ slope)
    z, weights = _least_distance(normals @ root, needs - normals @ free) or (0 * free, 0 * needs)
    multipliers = np.bincount(index, sign * weights, m + scale.size)[:m]
    residual = max(np.abs(slope - normals.T @ weights).max(), -(weights @ needs)) / reference
    return (free + root @ z) * scale, multipliers, float(residual)


def restore(problem: Problem, model: Survey, x: Array) -> Array | None:
    """A point near x that misses no limit by more than the surveyed point does."""
    x = problem.clip(x)
    if not model.rows.size:
        return x
    lower, upper = np.minimum(problem.row_lower, model.rows), np.maximum(problem.row_upper, model.rows)
    terms, before = model.row_terms(), math.inf
    for _ in range(30):
        rows = problem.rows(x)
        miss = (np.maximum(lower - rows, rows - upper) / terms).max()
        if miss <= RESTORED:
            return x
        if not miss < 0.9 * before or not (found := _least_distance(*_limits(problem, model, x, rows)[:2])):
            break
        x, before = problem.clip(x + found[0] * model.scale), miss
    return None
