"""A fit that has stalled on a kink: gradient sampling (Burke, Lewis and Overton, 2005).

The least convex combination of gradients from points close by either passes the certificate's test, or
gives a step along the kink. It is least in the metric of the Gauss-Newton model. A step that fails shows
the way to a piece whose gradient is still missing.
"""

import numpy as np

from ..._core.types import Array
from ..._kernels.dual_active_set import ArraySolver
from ..._problem.evaluation import Function
from ..._solvers.scalar.problem import ScalarProblem
from ..._solvers.scalar.values import minimize_by_values
from .vicinity import Vicinity

_FINE = 1e-3  # of the sampling radius: how closely a line search finds a kink
_MOST_SAMPLES = 40  # of gradients at one point, and of values along one line


def resolve_kink(near: Vicinity) -> tuple[Array | None, bool]:
    """A lower point if there is one, and otherwise whether x is a minimum on a kink."""
    rng, way, lowest = np.random.default_rng(0), np.zeros(near.x.size), None
    gradients: list[Array] = []
    for count in range(min(2 * near.x.size + 6, _MOST_SAMPLES)):
        way = way / (near.length(way) or 1) + 0.2 * near.scales * rng.uniform(-1, 1, way.size)
        way /= near.length(way)
        for sign in (1, -1) if count == 0 else (1,):  # opposite points are likely to straddle the kink
            if (gradient := near.gradient_at(near.inside(near.x + sign * near.radius * way))) is not None:
                gradients.append(gradient)
        if not gradients:
            continue
        weights, way = _combine(near, np.array(gradients))
        holds = near.passes(weights @ gradients, weights @ np.abs(gradients))
        point = _search(near, way, near.radius)
        for k in np.argsort(-weights)[:2] if holds else ():  # x may still be a little off the kink
            point = _search(near, near.newton(gradients[k]), near.radius * _FINE) if point is None else point
        if holds and point is None:
            return None, True
        lowest = lowest if point is None else point
        # A short step may only have crossed the kink. With the gradient from there it can follow it.
        if point is not None and (holds or count > 0 or near.length(point - near.x) * _FINE > near.radius):
            break
    return lowest, False


def least_combination(vectors: Array) -> Array:
    """The weights of the shortest convex combination of the rows.

    They are the multipliers of: minimise |d| subject to v'd >= 1 for each row v. A constant entry, added
    to each row, makes that feasible and changes no weight.
    """
    rows = np.column_stack([vectors / np.abs(vectors).max(), np.ones(len(vectors))])
    count, size = rows.shape
    lower, upper = np.r_[np.ones(count), np.full(size, -np.inf)], np.full(count + size, np.inf)
    weights = ArraySolver(np.eye(size), rows).solve(np.zeros(size), lower, upper)[2][:count]
    return np.asarray(weights / weights.sum())


def _combine(near: Vicinity, gradients: Array) -> tuple[Array, Array]:
    """The weights of the least combination, and its step. Both depend on which bounds hold."""
    for _ in range(3):
        steps = np.array([near.newton(gradient) for gradient in gradients])
        squares, axes = np.linalg.eigh(-gradients @ steps.T)
        weights = least_combination(axes * np.sqrt(np.maximum(squares, np.finfo(float).tiny)))
        if not near.hold(weights @ gradients, weights @ steps):
            break
    return weights, weights @ steps


def _search(near: Vicinity, step: Array, shortest: float) -> Array | None:
    """The lowest point along the step, which often lies on another kink, if it is clearly lower."""
    length = near.length(step)
    if not 0 < length < np.inf:
        return None
    with np.errstate(all="ignore"):
        rooms = (np.where(step > 0, near.upper, near.lower) - near.x) / step
    last = min(max(2.0, 0.1 / length), rooms[rooms > 0].min(initial=np.inf) * (1 + near.radius))
    first = min(shortest / length, 1.0, last)
    if not near.change(near.x + first * step) < 0:
        return None
    if first == last:  # any gain will do that brings a variable to its bound
        return near.inside(near.x + last * step)
    line = Function(lambda t: near.change(near.x + t[0] * step), (), "fun", 1, 1)
    problem = ScalarProblem(0.0, last, (first, min(1.0, 1 / length, last)), err_abs=_FINE * first)
    problem.choose_start()
    line.max_calls = _MOST_SAMPLES
    found = minimize_by_values(line, problem, None)
    return near.inside(near.x + found.x * step) if found.value < -1 else None
