"""Starting points and bounds, from every form that SciPy takes to clean arrays."""

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from ..._core.types import Array
from ..._kernels.scans import first_bad_limit, first_not_finite

_NO_LIMIT = 1e300


def real_array(name: str, value: Any, ndmin: int = 1) -> Array:
    """A new row-major float64 array."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "cSU":
            return np.array(array, dtype=np.float64, order="C", ndmin=ndmin)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be an array of real numbers, got {value!r}")


def require_finite(name: str, array: Array) -> None:
    """`array` is row-major."""
    if (index := first_not_finite(array)) >= 0:
        where = ", ".join(str(i) for i in np.unravel_index(index, array.shape))
        raise ValueError(f"{name} must be finite, got {name}[{where}] = {array.flat[index]}")


def starting_point(x0: Any) -> Array:
    x = real_array("x0", x0)
    if x.ndim != 1 or x.size == 0:
        raise ValueError(f"x0 must be a vector of at least one number, got shape {x.shape}")
    require_finite("x0", x)
    return x


def broadcast_limit(name: str, limit: Any, size: int) -> Array:
    """A new vector of `size` limits, from that many or from one."""
    array = real_array(name, limit)
    if array.shape == (size,):
        return array
    if array.size == 1:
        return array.repeat(size)
    raise ValueError(f"{name} must be a scalar or {size} numbers, got shape {array.shape}")


def require_ordered(name: str, lower: Array, upper: Array) -> None:
    if (i := first_bad_limit(lower, upper)) >= 0:
        raise ValueError(
            f"{name} must have lower <= upper, with a finite value between and no NaN, "
            f"got lower[{i}] = {lower[i]} and upper[{i}] = {upper[i]}"
        )


def variable_bounds(bounds: Any, n: int) -> tuple[Array, Array] | tuple[None, None]:
    """`minimize`'s bounds: None, `Bounds`, a pair for each variable, or one pair for all."""
    if bounds is None:
        return None, None
    if isinstance(bounds, Bounds):
        lower, upper = broadcast_limit("bounds.lb", bounds.lb, n), broadcast_limit("bounds.ub", bounds.ub, n)
    else:
        lower, upper = _from_pairs(bounds.to_numpy() if hasattr(bounds, "to_numpy") else bounds)
        if lower.size == 0:
            return None, None
        if lower.size != n:
            if lower.size != 1:
                raise ValueError(f"bounds must hold a pair for each of the {n} variables, got {lower.size}")
            lower, upper = lower.repeat(n), upper.repeat(n)
    require_ordered("bounds", lower, upper)
    return lower, upper


def _from_pairs(pairs: Any) -> tuple[Array, Array]:
    lower, upper = [], []
    try:
        for low, high in pairs:
            lower.append(-math.inf if low is None else low.item() if type(low) is np.ndarray else low)
            upper.append(math.inf if high is None else high.item() if type(high) is np.ndarray else high)
        return np.array(lower, dtype=np.float64), np.array(upper, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be Bounds or a sequence of (min, max) pairs, got {pairs!r}") from None


def has_finite_bound(lower: Array | None, upper: Array | None) -> bool:
    """The largest float is often written for infinity."""
    return (
        lower is not None and upper is not None and bool(lower.max() > -_NO_LIMIT or upper.min() < _NO_LIMIT)
    )
