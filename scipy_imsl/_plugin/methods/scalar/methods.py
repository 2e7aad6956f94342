"""`min_uncon` and `min_uncon_deriv`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...._core.limits import UnsupportedProblem
from ...._core.outcome import Outcome
from ...._problem.difference_rule import DifferenceRule
from ...._problem.evaluation import BudgetSpent, Derivative
from ...._solvers.scalar.slopes import minimize_by_slopes
from ...._solvers.scalar.values import minimize_by_values
from ...reading.difference_options import DIFFERENCE_OPTIONS, difference_rule
from ...reading.options import (
    Option,
    count,
    finite,
    flag,
    invalid,
    non_negative,
    parse_options,
    positive_count,
    positive_numbers,
    warn,
)
from ...result import IMSLResult
from ...table import Takes, method
from .call import ROOT_EPSILON, ScalarCall, require_one_variable

_MANUAL_ERR_ABS, _MANUAL_STEP = 1e-4, 1.0


def _step(name: str, value: Any) -> float:
    if (step := finite(name, value)) == 0:
        raise invalid(name, value, "a finite number other than zero")
    return step


def _err_rel(name: str, value: Any) -> float:
    tolerance = finite(name, value)
    return ROOT_EPSILON if tolerance < 0 else tolerance


def _grad_tol(name: str, value: Any) -> float:
    return max(finite(name, value), 0.0)


def _function(name: str, value: Any) -> Any:
    if not callable(value):
        raise invalid(name, value, "a function")
    return value


_COMMON_OPTIONS = {
    "xguess": Option("xguess", finite),
    "tol": Option("tol", non_negative),
    "xtol": Option("err_rel", non_negative),
    "xrtol": Option("err_rel", non_negative),
    "xatol": Option("err_abs", non_negative),
    "ftol": Option("ftol", non_negative),
    "maxiter": Option("maxiter", count),
    "maxfun": Option("max_fcn", positive_count),
    "maxfev": Option("max_fcn", positive_count),
    "max_fcn": Option("max_fcn", positive_count),
    "x_scale": Option("x_scale", positive_numbers),
    "imsl_defaults": Option("imsl_defaults", flag),
    "disp": Option("disp", flag),
    "return_all": Option("return_all", flag),
}
MIN_UNCON_OPTIONS = _COMMON_OPTIONS | {
    "step": Option("step", _step),
    "err_abs": Option("err_abs", non_negative),
    "diff_scheme": DIFFERENCE_OPTIONS["diff_scheme"],
}
MIN_UNCON_DERIV_OPTIONS = (
    _COMMON_OPTIONS
    | DIFFERENCE_OPTIONS
    | {
        "grad": Option("grad", _function),
        "err_rel": Option("err_rel", _err_rel),
        "gtol": Option("grad_tol", non_negative),
        "grad_tol": Option("grad_tol", _grad_tol),
    }
)


@method("minimize_scalar", "minimize", options=MIN_UNCON_OPTIONS, takes=Takes.BOUNDS)
def min_uncon(
    fun: Callable[..., Any],
    x0: Any = None,
    args: Any = (),
    *,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bracket: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> IMSLResult:
    """
    Minimize a function of one variable from its values, by safeguarded quadratic interpolation.

    Pass it as ``method=`` to `scipy.optimize.minimize_scalar`, or to `scipy.optimize.minimize` with one
    variable.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    x0 : array_like, optional
        The start, from ``minimize``. With it, ``x`` is a vector of one entry; without it, a number.
    args : tuple, optional
        Further arguments of `fun`.
    jac, hess, hessp : callable, optional
        Not used; each gives a warning. `min_uncon_deriv` uses `jac`.
    bracket : sequence, optional
        Two or three points to start from. The search may leave them, unless the middle one is lowest.
    bounds : sequence or Bounds, optional
        The interval, which is never left. None or inf leaves an end open.
    constraints : sequence, optional
        Must be empty.
    callback : callable, optional
        Called after each iteration, in any of SciPy's forms. ``StopIteration`` ends the run.
    **options : dict
        The options below. ``None`` selects a default.

        xguess : float
            The start, for ``minimize_scalar``. Default: the middle of the interval.
        step : float
            The first step, of either sign. Default: a share of the interval or of the start.
        err_abs, xatol : float
            The absolute accuracy wanted in ``x``. Default: none.
        xtol, xrtol : float
            The relative accuracy wanted in ``x``. Default: 1.5e-8, unless ``err_abs`` is given.
        tol : float
            ``err_abs`` for ``minimize_scalar`` on a finite interval, otherwise ``xtol``.
        ftol : float
            Stop once at most this share of the value remains to be gained. Default: 0.
        max_fcn, maxfev, maxfun : int
            The limit on evaluations. Default: 1000.
        maxiter : int
            The limit on iterations, each of one evaluation. Default: none.
        x_scale : float
            The typical size of ``x``. It sets the first step, and relative accuracy refers to no less.
        diff_scheme : {"2-point", "3-point", "cs"}
            Also report ``jac``, the derivative at the answer, by this scheme.
        imsl_defaults : bool
            Use the manual's defaults: ``step=1`` and ``err_abs=1e-4``.
        disp : bool
            Print the iterations and a summary.
        return_all : bool
            Report ``allvecs``, the start and the lowest point after each iteration.

    Returns
    -------
    IMSLResult
        With ``x``, ``fun``, ``success``, ``status``, ``message``, ``nfev``, ``nit`` and ``kkt_error``;
        with bounds, also ``maxcv`` and ``bound_multipliers``.

    Examples
    --------
    >>> import numpy as np, scipy_imsl as imsl
    >>> from scipy.optimize import minimize_scalar
    >>> result = minimize_scalar(lambda x: np.exp(x) - 5 * x, bounds=(-100, 100), method=imsl.min_uncon)
    >>> print(f"{result.x:.6f} {result.fun:.6f} {result.success}")
    1.609438 -3.047190 True
    """
    if x0 is not None:
        require_one_variable("min_uncon", x0, bounds, constraints, hessp if hess is None else hess)
    if jac is not None:
        warn(
            "Method min_uncon does not use gradient information (jac); min_uncon_deriv does.", RuntimeWarning
        )
    settings = parse_options(MIN_UNCON_OPTIONS, options)
    call = ScalarCall("min_uncon", fun, x0, args, bracket, bounds, callback, settings)
    problem = call.problem
    if settings.get("imsl_defaults"):
        problem.step = problem.step or _MANUAL_STEP
        if not call.has_tolerance():
            problem.err_abs, problem.err_rel = _MANUAL_ERR_ABS, 0.0
    problem.choose_start()
    outcome = minimize_by_values(call.function, problem, call.monitor)
    if "scheme" in settings:
        _add_slope(call, outcome)
    return call.result(outcome)


def _add_slope(call: ScalarCall, outcome: Outcome) -> None:
    differences = call.differences(DifferenceRule(call.settings["scheme"]), outcome.x[0])
    function, calls = call.function, call.function.calls
    function.max_calls = call.max_fcn - 1
    try:
        outcome.gradient = differences(outcome.x, np.array([outcome.value]))[0]
    except BudgetSpent:
        outcome.gradient = np.array([np.nan])
    if function.calls > calls:  # the last call must be at the answer
        function.max_calls += 1
        function(outcome.x)


@method("minimize_scalar", "minimize", options=MIN_UNCON_DERIV_OPTIONS, takes=Takes.BOUNDS)
def min_uncon_deriv(
    fun: Callable[..., Any],
    x0: Any = None,
    args: Any = (),
    *,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bracket: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> IMSLResult:
    """
    Minimize a function of one variable with its derivative, by secant and cubic steps.

    Pass it as ``method=`` to `scipy.optimize.minimize_scalar` with the option ``grad``, or to
    `scipy.optimize.minimize` with one variable and ``jac``.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    x0 : array_like, optional
        The start, from ``minimize``. With it, ``x`` is a vector of one entry; without it, a number.
    args : tuple, optional
        Further arguments of `fun` and its derivative.
    jac : callable, optional
        The derivative, ``jac(x, *args)``.
    hess, hessp : callable, optional
        Not used; each gives a warning.
    bracket : sequence, optional
        Two or three points to start from. The search may leave them, unless the middle one is lowest.
    bounds : sequence or Bounds, optional
        The interval, which is never left. None or inf leaves an end open.
    constraints : sequence, optional
        Must be empty.
    callback : callable, optional
        Called after each iteration, in any of SciPy's forms. ``StopIteration`` ends the run.
    **options : dict
        The options below. ``None`` selects a default.

        grad : callable
            The derivative, for ``minimize_scalar``.
        xguess : float
            The start, for ``minimize_scalar``. Default: the middle of the interval.
        err_rel, xtol, xrtol : float
            The relative accuracy wanted in ``x``. Default, and for a negative ``err_rel``: 1.5e-8.
        xatol : float
            The absolute accuracy wanted in ``x``. Default: none.
        tol : float
            ``xatol`` for ``minimize_scalar`` on a finite interval, otherwise ``err_rel``.
        grad_tol, gtol : float
            Stop once the derivative is this small and the values agree. Default, and for a negative
            ``grad_tol``: 0.
        ftol : float
            Stop once at most this share of the value remains to be gained. Default: 0.
        max_fcn, maxfev, maxfun : int
            The limit on evaluations of `fun`. Default: 1000.
        maxiter : int
            The limit on iterations. Default: none.
        x_scale : float
            The typical size of ``x``. It sets the first step, and relative accuracy refers to no less.
        diff_scheme : {"2-point", "3-point", "cs"}
            Without a derivative, estimate it by this scheme.
        eps, finite_diff_rel_step : float
            The absolute or relative step of those differences.
        workers : int or map-like
            Evaluates the points of a difference together.
        imsl_defaults : bool
            Use the manual's defaults: evaluate both ends first, step by minus the derivative, measure
            ``err_rel`` against ``max(1, |x|)``, and set ``grad_tol=1.5e-8``.
        disp : bool
            Print the iterations and a summary.
        return_all : bool
            Report ``allvecs``, the start and the lowest point after each iteration.

    Returns
    -------
    IMSLResult
        With ``x``, ``fun``, ``jac``, ``success``, ``status``, ``message``, ``nfev``, ``njev``, ``nit``
        and ``kkt_error``; with bounds, also ``maxcv`` and ``bound_multipliers``.

    Examples
    --------
    >>> import numpy as np, scipy_imsl as imsl
    >>> from scipy.optimize import minimize_scalar
    >>> result = minimize_scalar(
    ...     lambda x: np.exp(x) - 5 * x,
    ...     bounds=(-10, 10),
    ...     method=imsl.min_uncon_deriv,
    ...     options={"grad": lambda x: np.exp(x) - 5},
    ... )
    >>> print(f"{result.x:.6f} {result.fun:.6f} {result.success}")
    1.609438 -3.047190 True
    """
    if x0 is not None:
        require_one_variable("min_uncon_deriv", x0, bounds, constraints, hessp if hess is None else hess)
    settings = parse_options(MIN_UNCON_DERIV_OPTIONS, options)
    call = ScalarCall("min_uncon_deriv", fun, x0, args, bracket, bounds, callback, settings)
    problem = call.problem
    problem.choose_start()
    if settings.get("imsl_defaults"):
        problem.manual_start, problem.x_scale = True, problem.x_scale or 1.0
        problem.grad_tol = settings.get("grad_tol", ROOT_EPSILON)
    about_differences = [name for name in DIFFERENCE_OPTIONS if options.get(name) is not None]
    if jac is not None and "grad" in settings:
        warn("The argument jac and the option grad set the same thing; grad is used.")
    name, gradient = ("grad", settings["grad"]) if "grad" in settings else ("jac", jac)
    if gradient is not None:
        if about_differences:
            warn(f"The derivative is given, so these options have no effect: {', '.join(about_differences)}")
        derivative = Derivative(call.adapt(name, gradient), call.args, name, 1, 1)
        outcome = minimize_by_slopes(call.function, lambda x, _: derivative(x), True, problem, call.monitor)
        return call.result(outcome, njev=derivative.calls)
    if not about_differences:
        raise UnsupportedProblem(
            "min_uncon_deriv needs the derivative: pass jac to minimize, the option grad to minimize_scalar, "
            "or the option diff_scheme to estimate it. Without one, use min_uncon."
        )
    with difference_rule(settings, 1) as rule:
        differences = call.differences(rule, problem.starts[0])
        outcome = minimize_by_slopes(call.function, differences, False, problem, call.monitor)
    return call.result(outcome, njev=differences.evaluations)
