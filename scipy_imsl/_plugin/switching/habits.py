"""What SciPy's methods happen to do, and programs have come to rely on."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.limits import UnsupportedProblem


class OffBounds:
    """A function that was written for a method which stays strictly inside its bounds.

    On a bound it may divide by zero or take the logarithm of zero. It is then undefined there, as if it
    had returned NaN, and NumPy's warnings about it are not the program's concern.
    """

    def __init__(self, function: Callable[..., Any], lower: Any, upper: Any) -> None:
        is_fixed = np.equal(lower, upper)  # such a variable is never off its bounds
        self._function = function
        self._limits = np.array([np.where(is_fixed, np.nan, limit) for limit in (lower, upper)])
        self._last: Any = None

    def __call__(self, x: Any, *args: Any, **kwargs: Any) -> Any:
        if not np.count_nonzero(self._limits == x):
            self._last = self._function(x, *args, **kwargs)
            return self._last
        try:
            with np.errstate(all="ignore"):
                self._last = self._function(x, *args, **kwargs)
        except (ArithmeticError, ValueError):
            if self._last is None:
                raise UnsupportedProblem("the start is on a bound, where the function raises") from None
            return _undefined(self._last)
        return self._last


def _undefined(like: Any) -> Any:
    if isinstance(like, tuple):  # a value and its gradient
        return tuple(map(_undefined, like))
    return (
        like * np.nan
        if hasattr(like, "toarray") or hasattr(like, "matvec")
        else np.full(np.shape(like), np.nan)
    )


class InPrecision:
    """A function that is given x in the precision of the start, as most of SciPy's methods give it."""

    def __init__(self, function: Callable[..., Any], dtype: Any) -> None:
        self._function, self._dtype = function, dtype

    def __call__(self, x: Any, *args: Any) -> Any:
        return self._function(x.astype(self._dtype), *args)


class ValueOnly:
    """A function that returns its gradient too, for a method that ignores it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, x: Any, *args: Any) -> Any:
        return self._function(x, *args)[0]
