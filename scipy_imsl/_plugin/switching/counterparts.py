"""Serving a call that was written for one of SciPy's methods."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.limits import UnsupportedProblem
from ..._core.outcome import Status
from ..calls import Call
from ..reading.arguments import has_finite_bound, starting_point, variable_bounds
from ..reading.constraints import FunctionBlock, read_constraints
from .catalogue import Replaced, Trait, has_fit_bounds
from .fields import Derivatives, add_fields
from .translation import linprog_options, minimize_options, scalar_options
from .trust_constr import TrustConstrView

# Past this many variables, a method that stores no n-by-n matrix is much the faster.
_LARGE = 1000


def serve(call: Call, method: Replaced, routine: str) -> tuple[Any, str]:
    """What `method` would return, computed by `routine` or "auto"; and the routine that ran.

    Raises `UnsupportedProblem` for a call that is better left to SciPy.
    """
    return _SERVERS[call.family](call, method, routine)


def _string(routine: str) -> str:
    return f"imsl-{routine}"


def _refuse_large(n: int, method: Replaced) -> None:
    if n > _LARGE:
        raise UnsupportedProblem(f"{n} variables are too many for dense algebra to beat {method.name}")


def _minimize(call: Call, method: Replaced, routine: str) -> tuple[Any, str]:
    started = time.perf_counter()
    n = starting_point(call.get("x0")).size
    blocks = read_constraints(call.get("constraints"), n)
    lower, upper = variable_bounds(call.get("bounds"), n)
    is_bounded = has_finite_bound(lower, upper)
    if (blocks and Trait.CONSTRAINTS not in method.traits) or (
        is_bounded and Trait.BOUNDS not in method.traits
    ):
        raise UnsupportedProblem(f"{method.name} ignores the call's bounds or constraints, and we would not")
    if routine == "auto":
        if Trait.LARGE_SCALE in method.traits:
            _refuse_large(n, method)
        if any(isinstance(block, FunctionBlock) for block in blocks):
            routine = "constrained_nlp"
        else:
            routine = "min_con_gen_lin" if blocks or is_bounded else "min_uncon_multivar"
    ours = call.replace(method=_string(routine), tol=None, options=minimize_options(call, method, routine))
    if routine != "quadratic_prog" or not callable(call.get("hess")):
        ours = ours.without("hess")
    if routine != "quadratic_prog":
        ours = ours.without("hessp")
    derivatives = Derivatives(call, lower, upper)
    view = TrustConstrView(derivatives, blocks, started) if method.name == "trust-constr" else None
    if view is not None and call.get("callback") is not None:
        ours = ours.replace(callback=view.adapt(call.get("callback")))
    result = ours.by_drop_in()
    add_fields(result, method, derivatives)
    if view is not None:
        view.complete(result)
    result["status"] = method.codes[Status(result["status"])]
    return result, routine


def _minimize_scalar(call: Call, method: Replaced, routine: str) -> tuple[Any, str]:
    is_bounded = Trait.BOUNDS in method.traits
    if is_bounded != (call.get("bounds") is not None):
        raise UnsupportedProblem(f"{method.name} {'needs' if is_bounded else 'takes no'} bounds")
    ours = call.replace(method=_string(routine), tol=None, options=scalar_options(call, method, routine))
    fun, shape = call.get("fun"), ()

    def noting_shape(x: Any, *args: Any) -> Any:
        nonlocal shape
        value = fun(x, *args)
        shape = getattr(value, "shape", ())
        return value

    result = (ours.without("bracket") if is_bounded else ours).replace(fun=noting_shape).by_drop_in()
    if shape:  # SciPy gives both the shape of what the function returns
        result["x"], result["fun"] = np.reshape(result["x"], shape), np.reshape(result["fun"], shape)
    result["status"] = method.codes[Status(result["status"])]
    return result, result["imsl_routine"]


def _least_squares(call: Call, method: Replaced, routine: str) -> tuple[Any, str]:
    is_bounded = has_fit_bounds(call)
    if is_bounded and Trait.BOUNDS not in method.traits:
        raise UnsupportedProblem(f"{method.name} takes no bounds")
    if routine == "auto":
        if method.name != "lm" and call.get("tr_solver") != "exact":  # the Jacobian may well be sparse
            _refuse_large(np.size(call.get("x0", call.get("p0"))), method)
        routine = "bounded_least_squares" if is_bounded else "nonlin_least_squares"
    ours = call.without("tr_solver", "tr_options").replace(method=_string(routine))
    if "args" in call.given:
        ours = ours.replace(args=tuple(call.get("args")))  # SciPy unpacks any sequence here
    return ours.by_drop_in(), routine


def _linprog(call: Call, method: Replaced, routine: str) -> tuple[Any, str]:
    if np.any(call.get("integrality")):
        raise UnsupportedProblem("it has integer variables")
    if routine == "auto":
        routine = "lin_prog" if method.name.endswith("simplex") else "linear_programming"
    ours = call.replace(method=_string(routine), options=linprog_options(call, method, routine))
    if method.name != "revised simplex":  # the only method that reads it
        ours = ours.without("x0")
    return ours.by_drop_in(), routine


_SERVERS: dict[str, Callable[[Call, Replaced, str], tuple[Any, str]]] = {
    "minimize": _minimize,
    "minimize_scalar": _minimize_scalar,
    "least_squares": _least_squares,
    "linprog": _linprog,
}
