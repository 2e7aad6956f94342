"""The options of a replaced method, in the terms of the routine that runs instead.

An option of the replaced method is translated, or dropped if it only tunes that algorithm. An option of
another of SciPy's methods is ignored, as SciPy ignores it. Our own options are passed on.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeWarning

from ..calls import Call
from ..reading.options import count
from ..table import METHODS
from . import catalogue
from .catalogue import Replaced, Trait
from .stopping import stopping_test

_SAME_MEANING = ("return_all", "workers", "maxfun", "maxfev", "maxcor", "hess_inv0")
# The routines that take a stopping test. The others end at full accuracy, for little more.
ITERATIVE = ("min_uncon_multivar", "min_limited_memory", "min_con_gen_lin", "constrained_nlp")
_OWN = {method.name: frozenset(method.options.split()) for method in catalogue.METHODS.values()}
_OF_SCIPY = frozenset().union(
    *(_OWN[method.name] for method in catalogue.METHODS.values() if method.family != "linprog")
)
# The evaluations that each allows by default, for each variable. We get no more before it has its turn.
_ROUGH_BUDGETS = {"Nelder-Mead": 200, "Powell": 1000, "COBYLA": 500, "COBYQA": 500}


class Options(NamedTuple):
    """A call's options, sorted by who reads them."""

    theirs: dict[str, Any]  # without those that are None
    ours: dict[str, Any]
    ignored: list[str]


def sort_options(call: Call, method: Replaced, routine: str) -> Options:
    found = Options({}, {}, [])
    own, table = _OWN[method.name], METHODS[routine].options
    for name, value in dict(call.get("options") or {}).items():
        if name in own:
            if value is not None:
                found.theirs[name] = value
        elif name in table and name not in _OF_SCIPY:
            found.ours[name] = value
        else:
            found.ignored.append(name)
    return found


def minimize_options(call: Call, method: Replaced, routine: str, options: Options, n: int) -> dict[str, Any]:
    table, theirs = METHODS[routine].options, options.theirs
    ours = {name: theirs[name] for name in _SAME_MEANING if name in theirs} | _budgets(method, theirs, n)
    if method.name == "TNC" and "maxfun" in ours:  # it counts a value with its differences as one
        ours["max_fcn" if "max_fcn" in table else "maxiter"] = ours.pop("maxfun")
    if method.name == "BFGS":  # elsewhere they are set to suit another kind of direction
        ours["c1"], ours["c2"] = theirs.get("c1"), theirs.get("c2")
    # SciPy reads the relative step if jac names a scheme, and otherwise the absolute one.
    step = (
        "finite_diff_rel_step" if isinstance(call.get("jac"), str) or method.name == "trust-constr" else "eps"
    )
    if method.name != "Newton-CG":  # its step is for the Hessian
        ours[step] = theirs.get(step)
    ours["disp"] = True if verbosity(method, theirs) > 1 else None
    ours = {name: value for name, value in ours.items() if name in table and value is not None}
    test, is_stated = stopping_test(method.name, theirs, call.get("tol"), n)
    if routine in ITERATIVE and (is_stated or Trait.DERIVATIVE_FREE not in method.traits):
        ours["_caller_test"], ours["_caller_test_binds"] = test, is_stated
    return ours | options.ours


def _budgets(method: Replaced, theirs: dict[str, Any], n: int) -> dict[str, int]:
    """`maxiter` counts the replaced method's iterations, which may be worth more or less than ours."""
    iterations = count("maxiter", np.ceil(theirs["maxiter"])) if "maxiter" in theirs else None
    if Trait.DERIVATIVE_FREE in method.traits:
        if "maxfev" in theirs:
            calls = theirs["maxfev"]
        elif iterations is None or method.name == "Powell":
            calls = _ROUGH_BUDGETS[method.name] * n
        else:  # COBYLA counts evaluations; the others take up to two in most iterations
            calls = iterations if method.name == "COBYLA" else 2 * iterations + n + 1
        budgets = {"maxfev": calls}
        return budgets | {"maxiter": iterations * n} if iterations is not None else budgets
    if iterations is None:
        return {}
    if method.name == "L-BFGS-B":  # it counts after the iteration
        iterations = max(iterations, 1)
    # Secant updates take about n steps to learn what one Hessian tells, and two more to use it.
    return {"maxiter": iterations * (n + 2) if Trait.SECOND_ORDER in method.traits else iterations}


def verbosity(method: Replaced, theirs: dict[str, Any]) -> int:
    """What SciPy would print: nothing (0), a summary (1), or also a line for each iteration (2)."""
    level = theirs.get("disp", 0)
    if method.family == "minimize_scalar":  # 1 only warns of a failure
        return 1 if level is True else max(level - 1, 0)
    if method.name == "SLSQP":
        return theirs.get("iprint", 1) if level else 0
    if method.name == "trust-constr":
        return theirs.get("verbose") or int(bool(level))
    return int(level > 0)


def scalar_options(call: Call, method: Replaced, options: Options) -> dict[str, Any]:
    theirs, is_bounded = options.theirs, method.name == "bounded"
    tolerance = "xatol" if is_bounded else "xtol"  # absolute and relative, there as here
    ours = {
        tolerance: theirs.get(tolerance, call.get("tol")),
        "maxfev" if is_bounded else "maxiter": theirs.get("maxiter"),
        "disp": True if verbosity(method, theirs) > 1 else None,
    }
    return {name: value for name, value in ours.items() if value is not None} | options.ours


def complaints(call: Call, method: Replaced, options: Options) -> list[tuple[str, type[Warning]]]:
    """The warnings that SciPy gives of what the method ignores."""
    name, unused = method.name, []
    if Trait.DERIVATIVE_FREE in method.traits and call.get("jac"):
        unused.append("gradient information (jac)")
    if Trait.SECOND_ORDER not in method.traits and call.get("hess") is not None:
        unused.append("Hessian information (hess)")
    if call.get("hessp") is not None and Trait.SECOND_ORDER | Trait.LARGE_SCALE not in method.traits:
        unused.append("Hessian-vector product information (hessp)")
    found: list[tuple[str, type[Warning]]] = [
        (f"Method {name} does not use {what}.", RuntimeWarning) for what in unused
    ]
    if name == "bounded" and call.get("tol") is not None and "xatol" not in options.theirs:
        found.append(
            ("Method 'bounded' does not support relative tolerance in x; tol is absolute.", RuntimeWarning)
        )
    if options.ignored:
        found.append((f"Unknown solver options: {', '.join(map(str, options.ignored))}", OptimizeWarning))
    return found
