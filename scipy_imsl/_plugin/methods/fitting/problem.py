"""The parts of a fit as `least_squares` callers pass them, made ready for the solver."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds

from ...._core.limits import INFINITE_LIMIT
from ...._core.types import Array
from ...._kernels.scans import first_bad_limit
from ...reading.arguments import broadcast_limit, real_array, require_ordered
from ...reading.options import invalid

NO_BOUNDS = (-np.inf, np.inf)


def fit_bounds(bounds: Any, n: int) -> tuple[Array, Array] | tuple[None, None]:
    """`(lb, ub)` or `Bounds` as two vectors; Nones if no bound is finite."""
    if bounds is NO_BOUNDS or bounds is None:
        return None, None
    if isinstance(bounds, Bounds):
        lower, upper = broadcast_limit("bounds.lb", bounds.lb, n), broadcast_limit("bounds.ub", bounds.ub, n)
    else:
        try:
            low, high = bounds
        except (TypeError, ValueError):
            raise invalid("bounds", bounds, "Bounds or a pair (lb, ub)") from None
        lower, upper = _limit("bounds[0]", low, n), _limit("bounds[1]", high, n)
    require_ordered("bounds", lower, upper)
    return (lower, upper) if lower.max() > -INFINITE_LIMIT or upper.min() < INFINITE_LIMIT else (None, None)


def _limit(name: str, limit: Any, n: int) -> Array:
    array = real_array(name, limit, ndmin=0)
    if array.ndim > 0 and array.shape != (n,):  # as in SciPy, a list of one is not repeated
        raise ValueError(f"{name} must be a scalar or {n} numbers, got shape {array.shape}")
    return array if array.ndim else array.repeat(n)


def require_inside(x: Array, lower: Array, upper: Array) -> None:
    if (i := max(first_bad_limit(lower, x), first_bad_limit(x, upper))) >= 0:
        raise ValueError(f"x0 must lie within the bounds, got x0[{i}] = {x[i]} for [{lower[i]}, {upper[i]}]")


def first_residuals(fun: Callable[..., Any], args: tuple[Any, ...], x: Array) -> Any:
    """What `fun` returns at the start, once its shape has been checked."""
    if not callable(fun):
        raise TypeError(f"fun must be callable, got {fun!r}")
    returned = fun(x.copy(), *args)
    shape = getattr(returned, "shape", None)
    if shape is None:
        shape = np.array(returned, dtype=object).shape
    if len(shape) > 1 or 0 in shape:
        raise ValueError(f"fun must return a vector of at least one residual, got shape {shape}")
    return returned


@dataclass(frozen=True, slots=True)
class RowScaled:
    """The residuals times `fscale`, in the precision in which they came."""

    function: Callable[..., Any]
    scales: Array

    def __call__(self, x: Any, *args: Any) -> Any:
        return self.apply(self.function(x, *args))

    def apply(self, returned: Any) -> Any:
        values = np.asarray(returned)
        if values.size != self.scales.size or values.dtype.kind not in "fiuc":
            return returned  # the solver names the fault
        return values.ravel() * (
            self.scales.astype(np.float32) if values.dtype == np.float32 else self.scales
        )


def row_scales(scales: Array, m: int) -> Array:
    if scales.size not in (1, m):
        raise invalid("fscale", scales, f"a scalar or {m} numbers, one for each residual")
    return np.broadcast_to(scales, m).copy()


def sparsity_pattern(pattern: Any, m: int, n: int) -> Any:
    """`jac_sparsity` as a CSC array without stored zeros."""
    if not sparse.issparse(pattern):
        pattern = real_array("jac_sparsity", pattern, ndmin=2)
    if pattern.shape != (m, n):
        raise ValueError(f"jac_sparsity must have the Jacobian's shape {(m, n)}, got {pattern.shape}")
    pattern = sparse.csc_array(pattern, copy=True) != 0
    pattern.sort_indices()
    return pattern
