"""The table of methods: one record for each, entered by the `method` decorator where it is defined."""

import enum
import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar, cast

from .._core.limits import UnsupportedProblem
from .reading.options import OptionTable

_PACKAGE = "scipy_imsl"
_F = TypeVar("_F", bound=Callable[..., Any])


class Takes(enum.Flag):
    """What may restrict the variables."""

    NOTHING = 0
    BOUNDS = enum.auto()
    LINEAR_ROWS = enum.auto()
    NONLINEAR_ROWS = enum.auto()


class Method(NamedTuple):
    """`entries` are the entry points that serve it, the usual one first."""

    name: str
    function: Callable[..., Any]
    entries: tuple[str, ...]
    options: OptionTable
    takes: Takes


METHODS: dict[str, Method] = {}


def public(function: _F) -> _F:
    """Let a function pickle under its public name, so that stored ones outlive the private layout."""
    function.__module__ = _PACKAGE
    return function


def method(*entries: str, options: OptionTable, takes: Takes) -> Callable[[_F], _F]:
    """Enter a public method in the table, and make it refuse calls from another entry point."""

    def enter(function: _F) -> _F:
        name = function.__name__
        METHODS[name] = Method(name, public(function), entries, options, takes)

        @functools.wraps(function)
        def guarded(*arguments: Any, **keywords: Any) -> Any:
            if (entry := _caller(keywords, entries)) is not None:
                _require_entry(entry, name)
            return function(*arguments, **keywords)

        return cast(_F, guarded)

    return enter


def _caller(keywords: Mapping[str, Any], entries: tuple[str, ...]) -> str | None:
    """Which of SciPy's two entry points that call any function passes these keywords."""
    if "hessp" in keywords or ("constraints" in keywords and "solve_qp" not in entries):
        return "minimize"
    return "minimize_scalar" if "bracket" in keywords and "bounds" in keywords else None


def routines(entry: str) -> list[str]:
    return [name for name, record in METHODS.items() if entry in record.entries]


def label(routine: str) -> str:
    """The string that stands for a routine as a `method`."""
    return "imsl" if routine == "auto" else "imsl-" + routine.replace("_", "-")


def routine_name(method: Any) -> str | None:
    """The name of our routine (or "auto") that `method` stands for; None if it is not ours."""
    if not isinstance(method, str):
        name = getattr(method, "__name__", None) if getattr(method, "__module__", None) == _PACKAGE else None
        return name if name in METHODS or name == "auto" else None
    name = method.lower().replace("-", "_")
    if name in METHODS:
        raise ValueError(f"method={method!r} is not a method's string. Use {label(name)!r} or imsl.{name}.")
    if not name.startswith("imsl"):
        return None
    name = "auto" if name == "imsl" else name.removeprefix("imsl_")
    if name not in METHODS and name != "auto":
        known = ", ".join(map(label, ["auto", *METHODS]))
        raise ValueError(f"method must be one of {known} or SciPy's, got {method!r}")
    return name


def resolve(entry: str, method: Any) -> str | None:
    """As `routine_name`, but no method means "auto", and the routine must serve this entry point."""
    name = "auto" if method is None else routine_name(method)
    if name is not None and name != "auto":
        _require_entry(entry, name)
    return name


def _require_entry(entry: str, name: str) -> None:
    if entry not in (entries := METHODS[name].entries):
        raise UnsupportedProblem(
            f"{name} is a method of {' and '.join(entries)}, not of {entry}. "
            f"Use one of {', '.join(routines(entry))}."
        )
