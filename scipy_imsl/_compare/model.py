"""A quadratic model of a problem at a point, and the steps that it suggests."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from .._core.types import Array, Indices
from .problems import Problem

_DAMPING = 1e-2  # the least curvature, as a share of the slope; it keeps steps finite
_ALL_LIMITS = 300  # with more limits than this, only the near ones enter a step
_NEAR = 0.1
_CORRECTIONS = 5
_CONJUGATE_STEPS, _CONJUGATE_TOLERANCE = 40, 1e-2
_AT_BOUND = 1e-4  # of a variable's size

FEASIBLE = 1e-5  # a violation of this share of a row's terms; SciPy's defaults reach it
_PROMISED = 1e-4  # in the user's units: about the loosest absolute tolerance of SciPy's methods
_ROUNDED = 1e-12  # of a row's terms
RESTORED = 1e-5  # the share of the allowed violation that a trial point may add


def allowed_violation(terms: Array, travel: Array) -> Array:
    """`travel` is the part of a row's terms that owes nothing to the origin, such as the run's own moves.

    A time stamp has huge terms and still matters to the second, so large terms alone excuse only rounding.
    Without units that cannot be told from a start next to the answer, where a method keeps its absolute
    tolerance and no more. So that much is allowed too.
    """
    return np.minimum(
        FEASIBLE * terms, np.maximum(FEASIBLE * travel, np.maximum(_PROMISED, _ROUNDED * terms))
    )


@dataclass(slots=True)
class Model:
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
    columns: Array | None = None  # of the Jacobian of a fit's residuals
    product: Callable[[Array], Array] | None = None  # with the Hessian, if that is too large to form

    def row_terms(self) -> Array:
        """The size of what is summed in each row, against which its violation is measured."""
        sizes = np.maximum(np.abs(self.x), 0.1 * self.scale)
        return np.abs(self.jacobian) @ sizes + np.abs(self.rows) + np.finfo(np.float64).tiny

    def allowed_violations(self, start: Array) -> Array:
        return allowed_violation(self.row_terms(), np.abs(self.jacobian) @ np.abs(self.x - start))

    def restoring_tolerances(self, start: Array) -> Array:
        rounding = 8 * np.finfo(np.float64).eps * self.row_terms()
        return np.maximum(RESTORED * self.allowed_violations(start), rounding)


def _limits(problem: Problem, model: Model, x: Array, rows: Array) -> tuple[Array, Array, Indices, Array]:
    """The limits as `normals @ step >= needs`, for a step in units of `scale`; and each one's row and sign.

    A limit that the model's point misses is moved to that point. Bounds follow the rows.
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


def newton_step(problem: Problem, model: Model) -> tuple[Array, Array, float]:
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
    if model.hessian is None and not m:
        curvature = np.maximum(diagonal, least)
        step = (problem.clip(model.x - scale * slope / curvature) - model.x) / scale
        residual = float(np.abs(step * curvature).max() / reference)
        if model.product is not None:
            step = _conjugate_gradients(problem, model, step, curvature, least)
        return step * scale, np.zeros(0), residual
    if model.hessian is None:
        root = np.diag(np.maximum(diagonal, least) ** -0.5)
    else:
        eigenvalues, vectors = np.linalg.eigh(model.hessian * np.outer(scale, scale))
        root = vectors / np.sqrt(np.maximum(np.abs(eigenvalues), least))
    normals, needs, index, sign = _limits(problem, model, model.x, model.rows)
    free = -root @ (root.T @ slope)
    z, weights = _least_distance(normals @ root, needs - normals @ free) or (0 * free, 0 * needs)
    multipliers = np.bincount(index, sign * weights, m + scale.size)[:m].astype(np.float64)
    residual = max(np.abs(slope - normals.T @ weights).max(), -(weights @ needs)) / reference
    return (free + root @ z) * scale, multipliers, float(residual)


def _conjugate_gradients(problem: Problem, model: Model, step: Array, diagonal: Array, shift: float) -> Array:
    """A truncated Newton step in units of `scale`. Variables held by a bound keep their entries of `step`."""
    assert model.product is not None
    scale, slope = model.scale, model.gradient * model.scale
    room = np.where(slope > 0, model.x - problem.lower, problem.upper - model.x)
    is_free = room > _AT_BOUND * scale
    residual, z = -slope * is_free, np.zeros(scale.size)
    direction = residual / diagonal
    size = first = residual @ direction
    for _ in range(_CONJUGATE_STEPS):
        if size <= _CONJUGATE_TOLERANCE**2 * first:
            break
        image = (scale * model.product(scale * direction) + shift * direction) * is_free
        if not (bend := direction @ image) > 0:
            break
        z += size / bend * direction
        residual -= size / bend * image
        scaled = residual / diagonal
        before, size = size, residual @ scaled
        direction = scaled + size / before * direction
    return np.where(is_free, z, step) if z.any() else step


def valley_floor(problem: Problem, model: Model, x: Array, direction: Array) -> Array:
    """For a fit, the lowest point across `direction` from x; a straight step leaves a curved valley."""
    assert model.columns is not None
    is_free = (problem.lower < x) & (x < problem.upper)
    along = np.where(is_free, direction / model.scale, 0)
    across = np.linalg.svd(along[None, is_free])[2][1:].T if is_free.any() else np.empty((0, 0))
    inverse = across @ np.linalg.pinv((model.columns.T * model.scale)[:, is_free] @ across, rcond=1e-8)
    value, residuals = problem.sample(x)
    for _ in range(_CORRECTIONS):
        if residuals is None or not (math.isfinite(value) and inverse.size):
            break
        trial = x.copy()
        trial[is_free] -= model.scale[is_free] * (inverse @ residuals)
        trial = problem.clip(trial)
        lower, residuals = problem.sample(trial)
        if not lower < value:
            break
        x, value = trial, lower
    return x


def restore(problem: Problem, model: Model, x: Array) -> Array | None:
    """A point near x that misses no limit by more than the model's point does."""
    x = problem.clip(x)
    if not model.rows.size:
        return x
    lower, upper = np.minimum(problem.row_lower, model.rows), np.maximum(problem.row_upper, model.rows)
    tolerances, before = model.restoring_tolerances(problem.start), math.inf
    for _ in range(30):
        rows = problem.rows(x)
        miss = (np.maximum(lower - rows, rows - upper) / tolerances).max()
        if miss <= 1:
            return x
        if not miss < 0.9 * before or not (found := _least_distance(*_limits(problem, model, x, rows)[:2])):
            break
        x, before = problem.clip(x + found[0] * model.scale), miss
    return None
