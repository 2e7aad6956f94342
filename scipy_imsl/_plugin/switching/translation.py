"""The options of a replaced method, in the terms of the routine that runs instead.

An option of the replaced method is translated, or dropped if it only tunes that algorithm. Any other
name is passed on, so that our own options work and a misspelt one still gets its warning.
"""

import math
from typing import Any

from ..._solvers.settings import DEFAULT_TOLERANCE
from ..calls import Call
from ..table import METHODS
from .catalogue import Replaced, Trait

_SHARED = ("maxiter", "disp", "return_all", "eps", "finite_diff_rel_step", "workers")
_SAME_MEANING = frozenset({*_SHARED, "maxfun", "maxfev", "xrtol", "c1", "c2", "hess_inv0"})
_FIRST_ORDER_TOLERANCES = ("gtol", "xtol")


def _split(call: Call, own: set[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The replaced method's options that are set, and the other options."""
    options = dict(call.get("options") or {})
    theirs = {name: value for name, value in options.items() if name in own and value is not None}
    return theirs, {name: value for name, value in options.items() if name not in own}


def minimize_options(call: Call, method: Replaced, routine: str) -> dict[str, Any]:
    table = METHODS[routine].options
    own = {*_SHARED, *method.options.split()}
    theirs, others = _split(call, own)
    ours = {name: theirs[name] for name in _SAME_MEANING.intersection(theirs)}
    if Trait.DERIVATIVE_FREE not in method.traits:  # whose tolerances are the sizes of a simplex
        ours["tol"] = _tolerance(theirs, own, call.get("tol"))
    ours["disp"] = _prints(theirs, method)
    if method.name == "TNC":
        ours.pop("maxiter", None)  # it has no effect there
        if "maxfun" in ours:  # it counts a value with its differences as one
            ours["max_fcn" if "max_fcn" in table else "maxiter"] = ours.pop("maxfun")
    if method.name != "BFGS":  # they are set to suit another kind of direction
        ours.pop("c1", None), ours.pop("c2", None)
    # SciPy reads the relative step if jac names a scheme, and otherwise the absolute one.
    is_relative = isinstance(call.get("jac"), str) or method.name == "trust-constr"
    ours.pop("eps" if is_relative else "finite_diff_rel_step", None)
    if method.name == "Newton-CG":  # its step is for the Hessian
        ours.pop("eps", None)
    return {name: value for name, value in ours.items() if name in table and value is not None} | others


def _tolerance(theirs: dict[str, Any], own: set[str], tol: float | None) -> float | None:
    """The loosest of the tolerances that the caller set, since any of them would end SciPy's run."""
    wanted = []
    for name in own.intersection(("ftol", *_FIRST_ORDER_TOLERANCES)):
        value = theirs.get(name, tol)
        if value is None or value < 0:  # TNC's way to ask for the default
            continue
        if name == "ftol":  # the error in the value is the square of that in x, so a tiny ftol asks little
            value = max(value, min(math.sqrt(value), DEFAULT_TOLERANCE))
        wanted.append(value)
    return max(wanted, default=None)


def _prints(theirs: dict[str, Any], method: Replaced) -> bool | None:
    if method.name == "SLSQP" and theirs.get("iprint", 1) <= 0:
        return None
    return True if theirs.get("disp", 0) > 0 or theirs.get("verbose", 0) > 0 else None


def scalar_options(call: Call, method: Replaced, routine: str) -> dict[str, Any]:
    tolerance = method.options  # xtol is relative and xatol absolute, there as here
    theirs, others = _split(call, {"maxiter", "disp", tolerance})
    ours = {tolerance: theirs.get(tolerance, call.get("tol"))}
    ours["maxfev" if method.name == "bounded" else "maxiter"] = theirs.get("maxiter")
    level = theirs.get("disp", 0)
    ours["disp"] = True if level is True or level > 1 else None  # 1 reports only a failure
    return {name: value for name, value in ours.items() if value is not None} | others


def linprog_options(call: Call, method: Replaced, routine: str) -> dict[str, Any]:
    theirs, others = _split(call, {"maxiter", "disp", "presolve", *method.options.split()})
    if method.name in ("highs-ipm", "interior-point"):  # a few dozen of their steps do for any size
        theirs.pop("maxiter", None)
    return {name: value for name, value in theirs.items() if name in METHODS[routine].options} | others
