"""Options: each method declares the names that it takes, and what a valid value is."""

import math
import numbers
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import OptimizeWarning

from ..._core.types import Array

Check: TypeAlias = Callable[[str, Any], Any]
"""Takes an option's name and value; returns the clean value or raises ValueError."""

_LIBRARIES = (str(Path(__file__).parents[2]) + os.sep, str(Path("scipy", "optimize")) + os.sep)


class Option(NamedTuple):
    """One spelling of a setting. Several spellings may share a `setting`."""

    setting: str
    check: Check


OptionTable: TypeAlias = Mapping[str, Option]


_FROM_SWITCH = ("_caller_test", "_caller_test_binds", "_precision")  # private: see `Settings`


def parse_options(table: OptionTable, given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that the user gave, checked. None stands for the default.

    Where two spellings set the same thing, the later one in the table holds, with a warning if they
    differ. `tol` yields silently, as it does in SciPy.
    """
    if not given:
        return {}
    if unknown := [name for name in given if name not in table and name not in _FROM_SWITCH]:
        warn(f"Unknown solver options: {', '.join(unknown)}")
    settings: dict[str, Any] = {name[1:]: given[name] for name in _FROM_SWITCH if name in given}
    spelled: dict[str, str] = {}
    for name, (setting, check) in table.items():
        if given.get(name) is None:
            continue
        value = check(name, given[name])
        if spelled.get(setting, "tol") != "tol" and not np.array_equal(settings[setting], value):
            warn(f"The options {spelled[setting]} and {name} set the same thing; {name} is used.")
        settings[setting], spelled[setting] = value, name
    return settings


def warn(message: str, category: type[Warning] = OptimizeWarning) -> None:
    """Warn at the user's call, however many of our frames and SciPy's lie between."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and any(library in frame.f_code.co_filename for library in _LIBRARIES):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def invalid(name: str, value: Any, rule: str) -> ValueError:
    return ValueError(f"{name} must be {rule}, got {value!r}")


def _number(name: str, value: Any, rule: str, holds: Callable[[float], bool]) -> float:
    number = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    if not isinstance(number, numbers.Real) or not holds(float(number)):
        raise invalid(name, value, rule)
    return float(number)


def finite(name: str, value: Any) -> float:
    return _number(name, value, "a finite number", math.isfinite)


def positive(name: str, value: Any) -> float:
    return _number(name, value, "a positive number", lambda v: v > 0)


def non_negative(name: str, value: Any) -> float:
    return _number(name, value, "a finite number, zero or more", lambda v: 0 <= v < math.inf)


def fraction(name: str, value: Any) -> float:
    return _number(name, value, "a number between 0 and 1, exclusive", lambda v: 0 < v < 1)


def count(name: str, value: Any) -> int:
    """A budget. Users write 1e4 and inf for these."""
    rule = "a whole number, zero or more"
    return int(
        min(_number(name, value, rule, lambda v: v >= 0 and (v == math.inf or v == int(v))), 2**31 - 1)
    )


def positive_count(name: str, value: Any) -> int:
    _number(name, value, "a whole number, one or more", lambda v: v >= 1)
    return count(name, value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, numbers.Integral | np.bool_):
        raise invalid(name, value, "True or False")
    return bool(value)


def one_of(*choices: Any) -> Check:
    def check(name: str, value: Any) -> Any:
        if not isinstance(value, str | numbers.Real) or value not in choices:
            raise invalid(name, value, "one of " + ", ".join(map(repr, choices)))
        return value

    return check


def positive_numbers(name: str, value: Any) -> Array:
    """A scalar or a vector; `per_variable` fits it to the problem."""
    try:
        array = np.array(value, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        array = np.array([math.nan])
    if array.ndim != 1 or not (np.isfinite(array) & (array > 0)).all():
        raise invalid(name, value, "a positive finite number, or a vector of them")
    return array


def per_variable(name: str, array: Array | None, n: int) -> Array | None:
    if array is None or array.size == n:
        return array
    if array.size != 1:
        raise invalid(name, array, f"a scalar or {n} numbers, one for each variable")
    return np.full(n, array[0])


def warn_unused_hessian(routine: str, hess: Any, hessp: Any) -> None:
    """As SciPy does for its own methods that use no second derivatives."""
    if hess is not None or hessp is not None:
        given = "hess" if hess is not None else "hessp"
        warn(f"Method {routine} does not use Hessian information ({given}).", RuntimeWarning)
