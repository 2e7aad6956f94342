"""Serving a call that was written for one of `linprog`'s methods."""

import math
from typing import Any

import numpy as np

from ..._core.limits import UnsupportedProblem
from ..calls import Call
from ..methods.linear.inputs import NON_NEGATIVE, Posed, from_linprog
from ..methods.linear.running import point_fields, run
from ..reading.options import warn
from ..table import METHODS
from . import catalogue
from .catalogue import Replaced

_SHARED = ("maxiter", "disp", "presolve")
_OF_ANY_METHOD = {
    name
    for method in catalogue.METHODS.values()
    if method.family == "linprog"
    for name in method.options.split()
}
_INTERIOR = ("highs-ipm", "interior-point")
_HIGHS_INFINITY = 1e20
_LEAST_HIGHS_TOLERANCE = 1e-10  # it ignores a smaller one
_COUNTERPARTS = {
    "highs": "auto",
    "highs-ds": "linear_programming",
    "simplex": "lin_prog",
    "revised simplex": "lin_prog",
    **dict.fromkeys(_INTERIOR, "sparse_lin_prog"),
}


def serve_linprog(call: Call, method: Replaced, routine: str) -> tuple[Any, str]:
    if np.any(call.get("integrality")):
        raise UnsupportedProblem("it has integer variables")
    routine = _COUNTERPARTS[method.name] if routine == "auto" else routine
    is_highs = method.name.startswith("highs")
    rows = {name: call.get(name) for name in ("A_ub", "b_ub", "A_eq", "b_eq")}
    posed = from_linprog(call.get("c"), **rows, bounds=call.get("bounds", NON_NEGATIVE))
    if is_highs:
        _drop_huge_limits(posed)
    x0 = call.get("x0") if method.name == "revised simplex" else None  # the only method that reads it
    result = run(routine, posed, _options(call, method, routine), call.get("callback"), x0)
    if not is_highs and result["x"] is None:  # these methods return their last point whatever the status
        result.update(point_fields(posed, *posed.program.complete(np.zeros(posed.program.n))))
    return result, result["imsl_routine"]


def _drop_huge_limits(posed: Posed) -> None:
    lower, upper = posed.program.lower_limits, posed.program.upper_limits
    lower[lower <= -_HIGHS_INFINITY], upper[upper >= _HIGHS_INFINITY] = -math.inf, math.inf


def _options(call: Call, method: Replaced, routine: str) -> dict[str, Any]:
    """The method's own are kept if they mean the same here. Names that SciPy has nowhere are passed on."""
    given, own = dict(call.get("options") or {}), {*_SHARED, *method.options.split()}
    ignored = [name for name, value in given.items() if _is_ignored(name, value, own)]
    if ignored:
        warn(
            f"Unrecognized options detected: {', '.join(ignored)}. {method.name} ignores them, and so do we."
        )
    table = METHODS["linear_programming" if routine == "auto" else routine].options
    ours = {name: value for name, value in given.items() if name in table or name not in own}
    if method.name in _INTERIOR and routine != "sparse_lin_prog":
        ours.pop("maxiter", None)  # a few dozen interior steps do for any size
    return {name: value for name, value in ours.items() if name not in ignored}


def _is_ignored(name: str, value: Any, own: set[str]) -> bool:
    if name not in own:
        return name in _OF_ANY_METHOD
    return (
        name.endswith("feasibility_tolerance")
        and isinstance(value, float | int)
        and value < _LEAST_HIGHS_TOLERANCE
    )
