"""What SciPy's methods happen to do, and programs have come to rely on."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..._core.limits import UnsupportedProblem
from ..._core.types import Array
from ..calls import Call
from .catalogue import Replaced, Trait

_ORDINARY = 100  # a start within this factor of one tells nothing of the units
_SINGLE = float(np.finfo(np.float32).eps)


def with_habits(
    call: Call, method: Replaced, options: Mapping[str, Any], box: tuple[Any, Any] | None
) -> Call:
    """The call, with its start and functions as the replaced method would use them."""
    if Trait.DERIVATIVE_FREE in method.traits:
        if "initial_simplex" in options:  # it takes the place of x0
            call = call.replace(x0=np.asarray(options["initial_simplex"])[0])
        return (call.replace(fun=_ValueOnly(call.get("fun"))) if call.get("jac") is True else call).without(
            "jac"
        )
    if method.name == "TNC" and callable(callback := call.get("callback")):  # whatever its argument's name
        call = call.replace(callback=lambda x: callback(x))
    functions = {name: call.get(name) for name in ("fun", "jac") if callable(call.get(name))}
    if method.name == "trust-constr":
        return call.replace(**{name: OffBounds(f, *box) for name, f in functions.items()}) if box else call
    if _is_single(call, method):
        return call.replace(**{name: _InSingle(f) for name, f in functions.items()})
    return call


def assumed_options(call: Call, method: Replaced, start: Array, keeps_scales: bool) -> dict[str, Any]:
    """Our options for what a method of `minimize` takes for granted."""
    options = {"_precision": _SINGLE} if _is_single(call, method) else {}
    return (
        options
        if keeps_scales or not _has_ordinary_start(call, method, start)
        else options | {"x_scale": 1.0}
    )


def _has_ordinary_start(call: Call, method: Replaced, start: Array) -> bool:
    """Whether nothing speaks against the unit scales that SciPy's methods assume.

    With equal scales every step is a combination of gradients, so x cannot drift along a direction on
    which nothing depends. Differences need every variable to be of its scale. With a gradient it is enough
    that the largest is, or that one starts at zero, where a slope is a poorer guide than the program's units.
    """
    sizes = np.abs(start)
    if _has_gradient(call, method):
        return bool(sizes.min() == 0 or 1 / _ORDINARY <= sizes.max() <= _ORDINARY)
    return bool(((sizes == 0) | ((sizes >= 1 / _ORDINARY) & (sizes <= _ORDINARY))).all())


def _has_gradient(call: Call, method: Replaced) -> bool:
    return Trait.DERIVATIVE_FREE not in method.traits and (
        call.get("jac") is True or callable(call.get("jac"))
    )


def _is_single(call: Call, method: Replaced) -> bool:
    """Whether the functions get x in single precision. Not for differences, which need every digit."""
    is_kept = _has_gradient(call, method) and method.name != "trust-constr"
    return is_kept and getattr(call.get("x0"), "dtype", None) == np.float32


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


class _InSingle:
    """A function that is given x in the precision of the start, as most of SciPy's methods give it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, x: Any, *args: Any) -> Any:
        return self._function(x.astype(np.float32), *args)


class _ValueOnly:
    """A function that returns its gradient too, for a method that ignores it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, x: Any, *args: Any) -> Any:
        return self._function(x, *args)[0]
