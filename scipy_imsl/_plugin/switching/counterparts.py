"""Serving a call that was written for one of SciPy's methods."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.limits import UnsupportedProblem
from ..._core.outcome import Status
from ..calls import Call
from ..reading.arguments import has_finite_bound, starting_point, variable_bounds
from ..reading.callbacks import print_summary
from ..reading.constraints import FunctionBlock, read_constraints
from ..reading.options import warn
from ..result import IMSLResult
from .catalogue import Replaced, Trait
from .fields import Derivatives, add_fields
from .fits import serve_fit
from .habits import OffBounds, assumed_options, with_habits
from .linear import serve_linprog
from .translation import (
    ITERATIVE,
    Options,
    complaints,
    minimize_options,
    scalar_options,
    sort_options,
    verbosity,
)
from .trust_constr import TrustConstrView
from .yielding import yield_if_unsolved

# In place of a method that stores no n-by-n matrix. A dense factor saves evaluations, but past this many
# variables its upkeep costs more than a typical objective does.
_DENSE_VARIABLES = 200
_DENSE_VARIABLES_WITH_ROWS = 1000  # past this, trust-constr's sparse algebra is much the faster
_WARN_OF_FAILURE = ("BFGS", "CG", "Newton-CG", "brent", "golden", "bounded")  # if `disp` is set


def serve(call: Call, method: Replaced, routine: str, may_yield: bool = False) -> tuple[Any, str]:
    """What `method` would return, computed by `routine` or "auto"; and the routine that ran.

    Raises `UnsupportedProblem` for a call that is better left to SciPy. With `may_yield`, so is a call
    on which we fail, if SciPy's method may do better or the caller could not learn of the failure.
    """
    if call.family in _SERVERS:
        return _SERVERS[call.family](call, method, routine)
    result, options = (_minimize if call.entry == "minimize" else _minimize_scalar)(call, method, routine)
    status = Status(result["status"])
    if may_yield:
        yield_if_unsolved(call, method, result)
    for complaint in complaints(call, method, options):
        warn(*complaint)
    if verbosity(method, options.theirs) == 1:
        print_summary(result)
    if options.theirs.get("disp") and not result["success"] and method.name in _WARN_OF_FAILURE:
        warn(result["message"])
    if status is Status.STOPPED and call.origin is not None:  # the older functions have no code for it
        status = Status.STALLED
    result["status"] = method.codes[status]
    return result, result["imsl_routine"]


def _string(routine: str) -> str:
    return f"imsl-{routine}"


def _minimize(call: Call, method: Replaced, routine: str) -> tuple[IMSLResult, Options]:
    started = time.perf_counter()
    start = starting_point(call.get("x0"))
    n = start.size
    blocks = read_constraints(call.get("constraints"), n)
    lower, upper = variable_bounds(call.get("bounds"), n)
    is_bounded = has_finite_bound(lower, upper)
    if (blocks and Trait.CONSTRAINTS not in method.traits) or (
        is_bounded and Trait.BOUNDS not in method.traits
    ):
        raise UnsupportedProblem(f"{method.name} ignores the call's bounds or constraints, and we would not")
    if routine == "auto":
        routine = _counterpart(method, n, blocks, is_bounded)
    options = sort_options(call, method, routine)
    translated = minimize_options(call, method, routine, options, n)
    if routine in ITERATIVE:
        translated = assumed_options(call, method, start, bool(blocks) or "xscale" in translated) | translated
    call = with_habits(call, method, options.theirs, (lower, upper) if is_bounded else None)
    ours = call.replace(method=_string(routine), tol=None, options=translated)
    if routine != "quadratic_prog":
        ours = ours.without("hess", "hessp")
    elif not callable(call.get("hess")):
        ours = ours.without("hess")
    derivatives = Derivatives(call, lower, upper)
    view = TrustConstrView(derivatives, blocks, started) if method.name == "trust-constr" else None
    if view is not None and call.get("callback") is not None:
        ours = ours.replace(callback=view.adapt(call.get("callback")))
    result = ours.by_drop_in()
    add_fields(result, method, derivatives)
    if view is not None:
        view.complete(result)
    return result, options


def _counterpart(method: Replaced, n: int, blocks: list[Any], is_bounded: bool) -> str:
    if Trait.LARGE_SCALE in method.traits:
        if not blocks and n > _DENSE_VARIABLES:
            return "min_limited_memory"
        if n > _DENSE_VARIABLES_WITH_ROWS:
            raise UnsupportedProblem(f"{n} variables are too many for dense algebra to beat {method.name}")
    if any(isinstance(block, FunctionBlock) for block in blocks):
        return "constrained_nlp"
    return "min_con_gen_lin" if blocks or is_bounded else "min_uncon_multivar"


def _minimize_scalar(call: Call, method: Replaced, routine: str) -> tuple[IMSLResult, Options]:
    is_bounded = Trait.BOUNDS in method.traits
    if is_bounded != (call.get("bounds") is not None):
        raise UnsupportedProblem(f"{method.name} {'needs' if is_bounded else 'takes no'} bounds")
    if routine == "auto":
        routine = "min_uncon" if (call.get("options") or {}).get("grad") is None else "min_uncon_deriv"
    options = sort_options(call, method, routine)
    fun, shape = call.get("fun"), ()

    def noting_shape(x: Any, *args: Any) -> Any:
        nonlocal shape
        value = fun(x, *args)
        shape = getattr(value, "shape", ())
        return value

    ours = call.replace(method=_string(routine), tol=None, options=scalar_options(call, method, options))
    if is_bounded:
        bounds = call.get("bounds")
        lower, upper = variable_bounds(bounds if hasattr(bounds, "lb") else [tuple(bounds)], 1)
        inside = noting_shape if lower is None else OffBounds(noting_shape, lower, upper)
        result = ours.without("bracket").replace(fun=inside).by_drop_in()
    else:
        result = ours.replace(fun=noting_shape).by_drop_in()
    if shape:  # SciPy gives both the shape of what the function returns
        result["x"], result["fun"] = np.reshape(result["x"], shape), np.reshape(result["fun"], shape)
    return result, options


_SERVERS: dict[str, Callable[[Call, Replaced, str], tuple[Any, str]]] = {
    "least_squares": serve_fit,
    "linprog": serve_linprog,
}
