"""What the three quasi-Newton methods of `minimize` share: options, the objective, the result."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..._core.outcome import Outcome
from ..._core.types import Array
from ..._problem.difference_rule import DifferenceRule
from ..._problem.evaluation import Function
from ..._problem.smooth import Smooth
from ..._problem.variables import Variables
from ..._solvers.settings import Settings
from ..reading import options as check
from ..reading.callbacks import make_monitor, print_summary
from ..reading.difference_options import DIFFERENCE_OPTIONS, SCHEMES
from ..reading.options import Option, invalid, per_variable
from ..result import IMSLResult, minimize_result

EPS = float(np.finfo(np.float64).eps)
_ITERATIONS_PER_VARIABLE = 200  # as SciPy's BFGS allows
_LEAST_ITERATIONS = 2000  # narrow curved valleys in a few variables take this many

SHARED_OPTIONS = {
    "tol": Option("tolerance", check.non_negative),
    "maxiter": Option("max_iterations", check.count),
    "maxfun": Option("max_calls", check.positive_count),
    "maxfev": Option("max_calls", check.positive_count),
    "disp": Option("display", check.flag),
    "return_all": Option("return_all", check.flag),
    "x_scale": Option("x_scale", check.positive_numbers),
    "imsl_defaults": Option("imsl_defaults", check.flag),
    **DIFFERENCE_OPTIONS,
}
_SOLVER_SETTINGS = frozenset(Settings.__slots__)


def gradient_function(jac: Any, given: dict[str, Any]) -> Callable[..., Any] | None:
    """The callable in `jac`, if any. A string chooses the difference scheme instead."""
    if callable(jac):
        return jac
    if isinstance(jac, str) and jac in SCHEMES:
        given.setdefault("scheme", SCHEMES[jac])
    elif jac is not None and jac is not False:
        raise invalid("jac", jac, "callable, None, '2-point', '3-point' or 'cs' (minimize also takes True)")
    return None


def typical_sizes(given: Mapping[str, Any], n: int) -> Array | None:
    return per_variable("x_scale or xscale", given.get("x_scale"), n)


def make_objective(
    fun: Callable[..., Any],
    args: Any,
    jac: Callable[..., Any] | None,
    variables: Variables,
    rule: DifferenceRule | None,
    given: Mapping[str, Any],
) -> Smooth:
    function = Function(fun, args if isinstance(args, tuple) else (args,), "fun", variables.n, 1)
    if given:
        function.max_calls = given.get("max_calls", function.max_calls)
        function.precision = max(EPS, given.get("precision", EPS))
    return Smooth(function, jac, "jac", variables, rule)


def solver_settings(
    given: dict[str, Any], callback: Callable[..., Any] | None, variables: Variables
) -> Settings:
    """With `return_all`, the list that will hold the iterates is left in ``given["path"]``."""
    settings = Settings(max(_LEAST_ITERATIONS, _ITERATIONS_PER_VARIABLE * variables.n))
    if given or callback is not None:
        for name in _SOLVER_SETTINGS.intersection(given):
            setattr(settings, name, given[name])
        if "ftol" in given:  # callers of SLSQP and L-BFGS-B set the accuracy with it
            settings.tolerance = min(given["ftol"], given.get("tolerance", math.inf))
        if given.get("return_all"):
            given["path"] = [variables.x0]
        settings.monitor = make_monitor(callback, bool(given.get("display")), given.get("path"))
    return settings


def quasi_newton_result(
    routine: str, outcome: Outcome, objective: Smooth, given: Mapping[str, Any], **fields: Any
) -> IMSLResult:
    result = minimize_result(
        routine, outcome, nfev=objective.function.calls, njev=objective.derivatives, **fields
    )
    if "path" in given:
        result["allvecs"] = given["path"]
    if given.get("display"):
        print_summary(result)
    return result
