"""The local model of a large problem, from a number of calls that does not grow with its size.

The derivatives are the user's, or grouped differences. They only suggest where to look: they are first
checked against the values, and a point is still faulted only for a lower value.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._core.types import Array
from .._problem.groups import group_columns
from .model import Model
from .problems import Problem

_STEP = 1e-6  # of a variable's size
_CHECK_STEP = 1e-4
_PROBES = 4  # of the Hessian's diagonal
_NOISE_MARGIN = 100


def sizes(problem: Problem, x: Array) -> Array:
    """A variable that starts at zero is taken to be as large as the typical one."""
    typical = float(np.sqrt(np.mean(x * x))) or 1.0
    return np.maximum(np.abs(x), np.where(problem.start == 0, typical, np.abs(problem.start)))


def survey(problem: Problem, x: Array, value: float, noise: float) -> Model | None:
    """For a problem without rows. None if the derivatives do not fit the values."""
    scale, signs = sizes(problem, x), np.random.default_rng(0)
    gradient, product = _derivatives(problem, x, scale)
    is_free = problem.lower < problem.upper
    probes = [scale * is_free * signs.choice([-1.0, 1.0], x.size) for _ in range(_PROBES)]
    if not _fits_values(problem, x, value, gradient, probes[0], scale, noise):
        return None
    # The 2-norm of each row of the Hessian, in units of the sizes: its diagonal entry, or somewhat more.
    curvature = np.sqrt(sum(product(probe) ** 2 for probe in probes) / _PROBES) / scale
    if not np.isfinite(curvature).all():
        return None
    nothing = np.empty((0, x.size))
    return Model(x, value, np.empty(0), noise, scale, gradient, nothing, curvature, product=product)


def row_terms(problem: Problem, x: Array, rows: Array, lengths: Array) -> Array:
    """About ``|J| lengths``, from the rows' response to moves with random signs."""
    signs, squares = np.random.default_rng(0), np.zeros(rows.size)
    for _ in range(2 * _PROBES):
        move = _CHECK_STEP * lengths * signs.uniform(-1, 1, x.size)
        squares = np.fmax(squares, (problem.rows(problem.clip(x + move)) - rows) ** 2)
    return np.sqrt(squares) / _CHECK_STEP


def _derivatives(problem: Problem, x: Array, scale: Array) -> tuple[Array, Callable[[Array], Array]]:
    """The gradient, and the product of a vector with the Hessian; for a fit, with Gauss-Newton's matrix."""
    if problem.residuals is not None:
        residuals = problem.sample(x)[1]
        jacobian = problem.derivative(x) if problem.pattern is None else _differenced(problem, x, scale)
        if not np.shape(jacobian):  # the user's function is not defined here
            return np.full(x.size, np.nan), np.zeros_like
        transposed = jacobian.T
        return transposed @ residuals, lambda v: transposed @ (jacobian @ v)

    def slope(point: Array) -> Array:
        return np.broadcast_to(problem.derivative(problem.clip(point)), x.shape)

    gradient = slope(x)

    def product(v: Array) -> Array:
        h = _STEP / (np.abs(v / scale).max() or 1.0)
        ahead = x + h * v
        is_blocked = (ahead < problem.lower) | (ahead > problem.upper)  # those are differenced backwards
        behind = slope(x - h * v * is_blocked) if is_blocked.any() else gradient
        return (slope(np.where(is_blocked, x, ahead)) - behind) / h

    return gradient, product


def _fits_values(
    problem: Problem, x: Array, value: float, gradient: Array, probe: Array, scale: Array, noise: float
) -> bool:
    """The trapezoidal rule along a short move must give the change in value."""
    point = problem.clip(x + _CHECK_STEP * probe)
    move, change = point - x, problem.value(point) - value
    before, after = gradient * move, _derivatives(problem, point, scale)[0] * move
    allowed = 0.1 * abs((after - before).sum()) + 1e-2 * np.linalg.norm(before) + _NOISE_MARGIN * noise
    return bool(abs(change - (before + after).sum() / 2) <= allowed)


def _differenced(problem: Problem, x: Array, scale: Array) -> Any:
    """Central differences, with the columns that share no row moved together (Curtis, Powell and Reid)."""
    pattern = problem.pattern.tocoo()
    if problem.groups is None:
        problem.groups = group_columns(sparse.csc_array(problem.pattern))
    ahead, behind = problem.clip(x + _STEP * scale), problem.clip(x - _STEP * scale)
    widths, entries = np.where(ahead > behind, ahead - behind, np.inf), np.zeros(pattern.nnz)
    of_entry = problem.groups[pattern.col]
    for group in range(problem.groups.max() + 1):
        is_moved, chosen = problem.groups == group, of_entry == group
        high, low = (problem.sample(np.where(is_moved, end, x))[1] for end in (ahead, behind))
        change = np.broadcast_to(np.subtract(high, low), pattern.shape[0])  # type: ignore[arg-type]
        entries[chosen] = change[pattern.row[chosen]] / widths[pattern.col[chosen]]
    return sparse.csr_array((entries, (pattern.row, pattern.col)), shape=pattern.shape)
