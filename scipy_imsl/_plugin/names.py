"""Which routine a `method` argument names, and which entry points each routine serves."""

from collections.abc import Callable
from typing import Any, TypeVar

from .._core.limits import UnsupportedProblem

_SCALAR = ("min_uncon", "min_uncon_deriv")
ROUTINES = {
    "minimize": (*_SCALAR, "min_uncon_multivar", "quadratic_prog", "min_con_gen_lin", "constrained_nlp"),
    "minimize_scalar": _SCALAR,
    "least_squares": ("nonlin_least_squares", "bounded_least_squares"),
    "linprog": ("linear_programming", "lin_prog"),
}
_BY_STRING = {"imsl": "auto", "imsl-auto": "auto"} | {
    "imsl-" + routine.replace("_", "-"): routine for routines in ROUTINES.values() for routine in routines
}
_PACKAGE = "scipy_imsl"
_F = TypeVar("_F", bound=Callable[..., Any])


def public(function: _F) -> _F:
    """Let a method pickle under its public name, so that stored ones outlive the private layout."""
    function.__module__ = _PACKAGE
    return function


def routine_name(method: Any) -> str | None:
    """The name of our routine (or "auto") that `method` stands for; None if it is not ours."""
    if not isinstance(method, str):
        ours = getattr(method, "__module__", None) == _PACKAGE and method.__name__ in _BY_STRING.values()
        return method.__name__ if ours else None
    if not method.lower().startswith("imsl"):
        return None
    if (name := _BY_STRING.get(method.lower().replace("_", "-"))) is None:
        raise ValueError(f"method must be one of {', '.join(_BY_STRING)} or SciPy's, got {method!r}")
    return name


def resolve(entry: str, method: Any) -> str | None:
    """As `routine_name`, but no method means "auto", and the routine must serve this entry point."""
    name = "auto" if method is None else routine_name(method)
    if name is not None and name != "auto" and name not in ROUTINES[entry]:
        home = next(other for other, routines in ROUTINES.items() if name in routines)
        raise UnsupportedProblem(
            f"{name} is a method of {home}, not of {entry}. Use one of {', '.join(ROUTINES[entry])}."
        )
    return name
