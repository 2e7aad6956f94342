"""`min_uncon_multivar` as a method of `minimize`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core.limits import UnsupportedProblem, require_dense_size
from ..._core.types import Array
from ..._driver.loop import drive
from ..._problem.problem import Problem
from ..._problem.variables import Variables
from ..._solvers.bfgs import BFGS
from ..reading import options as check
from ..reading.arguments import has_finite_bound, real_array, starting_point, variable_bounds
from ..reading.constraints import read_constraints
from ..reading.difference_options import difference_rule
from ..reading.options import Option, invalid, parse_options
from ..result import IMSLResult
from ..table import Takes, method
from .quasi_newton import (
    EPS,
    SHARED_OPTIONS,
    gradient_function,
    make_objective,
    quasi_newton_result,
    solver_settings,
    typical_sizes,
)

_ROUTINE = "min_uncon_multivar"

MIN_UNCON_MULTIVAR_OPTIONS = {
    **SHARED_OPTIONS,
    "gtol": Option("tolerance", check.non_negative),
    "grad_tol": Option("tolerance", check.non_negative),
    "xrtol": Option("step_tolerance", check.non_negative),
    "xtol": Option("step_tolerance", check.non_negative),
    "step_tol": Option("step_tolerance", check.non_negative),
    "ftol": Option("value_tolerance", check.non_negative),
    "rfcn_tol": Option("value_tolerance", check.non_negative),
    "max_itn": Option("max_iterations", check.count),
    "max_fcn": Option("max_evaluations", check.positive_count),
    "max_grad": Option("max_gradients", check.positive_count),
    "max_step": Option("max_step", check.positive),
    "maxls": Option("max_trials", check.positive_count),
    "c1": Option("sufficient_decrease", check.fraction),
    "c2": Option("curvature_condition", check.fraction),
    "xscale": Option("x_scale", lambda name, value: 1 / check.positive_numbers(name, value)),
    "fscale": Option("value_floor", check.positive),
    "ndigit": Option("precision", lambda name, value: 10.0 ** -check.positive(name, value)),
    "init_hessian": Option("init_hessian", check.flag),
    "hess_inv0": Option("hess_inv0", lambda name, value: real_array(name, value, ndmin=2)),
}


@method("minimize", options=MIN_UNCON_MULTIVAR_OPTIONS, takes=Takes.NOTHING)
def min_uncon_multivar(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    jac: Callable[..., Any] | str | None = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> IMSLResult:
    """
    Minimize a smooth function of several variables by BFGS on a Cholesky factor.

    Pass this function as ``method`` to `scipy.optimize.minimize`.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    x0 : array_like
        The starting point.
    args : tuple, optional
        Extra arguments of `fun` and `jac`.
    jac : callable, optional
        The gradient. Without it, differences are used.
    hess, hessp : optional
        Not used; giving one raises a `RuntimeWarning`, as it does with SciPy's BFGS.
    bounds, constraints : optional
        Must restrict nothing. Otherwise use `min_con_gen_lin`, `min_limited_memory` or `constrained_nlp`.
    callback : callable, optional
        Called after each iteration with ``x`` or ``intermediate_result``. It may raise `StopIteration`.
    **options
        ``grad_tol`` (``gtol``, ``tol``), ``step_tol``, ``rfcn_tol``, ``max_itn`` (``maxiter``) and the
        others in :doc:`/routines/min_uncon_multivar`.

    Returns
    -------
    IMSLResult
        With the fields of SciPy's BFGS, ``hess_inv`` included, and ``certificate`` and ``kkt_error``.

    Examples
    --------
    >>> from scipy import optimize
    >>> import scipy_imsl as imsl
    >>> result = optimize.minimize(optimize.rosen, [-1.2, 1], method=imsl.min_uncon_multivar)
    >>> result.success, result.x.round(4)
    (True, array([1., 1.]))
    """
    x = starting_point(x0)
    n = x.size
    require_dense_size(_ROUTINE, n, 0, "min_limited_memory")
    if bounds is not None or constraints != ():
        _refuse_restrictions(bounds, constraints, n)
    check.warn_unused_hessian(_ROUTINE, hess, hessp)
    given = parse_options(MIN_UNCON_MULTIVAR_OPTIONS, options)
    if given:
        _resolve_first_hessian(given, x)
    gradient = gradient_function(jac, given)
    variables = Variables(x, None, None, typical_sizes(given, n))
    with difference_rule(given, n) as rule:
        objective = make_objective(fun, args, gradient, variables, rule, given)
        settings = solver_settings(given, callback, variables)
        outcome = drive(BFGS(Problem(variables, objective), settings), settings)
    return quasi_newton_result(_ROUTINE, outcome, objective, given, hess_inv=outcome.inverse_hessian)


def _refuse_restrictions(bounds: Any, constraints: Any, n: int) -> None:
    if any(np.size(block.lower) for block in read_constraints(constraints, n)):
        raise UnsupportedProblem(
            f"{_ROUTINE} takes no constraints. Use min_con_gen_lin for linear ones, or constrained_nlp."
        )
    if has_finite_bound(*variable_bounds(bounds, n)):
        raise UnsupportedProblem(f"{_ROUTINE} takes no bounds. Use min_con_gen_lin or min_limited_memory.")


def _resolve_first_hessian(given: dict[str, Any], x: Array) -> None:
    """Fill in the manual's defaults if they are asked for, and the first Hessian that the options name."""
    n = x.size
    if given.get("imsl_defaults"):
        typical = typical_sizes(given, n)
        scale = np.ones(n) if typical is None else 1 / typical
        manual = {
            "x_scale": np.ones(n),
            "value_floor": 1.0,
            "tolerance": EPS ** (1 / 3),
            "step_tolerance": EPS ** (2 / 3),
            "value_tolerance": EPS ** (2 / 3),
            "max_step": 1000 * float(max(np.linalg.norm(scale), np.linalg.norm(scale * x))),
            "max_iterations": 100,
            "max_evaluations": 400,
            "max_gradients": 400,
            "init_hessian": False,
        }
        given.update(manual | given)
    if given.get("sufficient_decrease", 1e-4) >= given.get("curvature_condition", 0.9):
        raise invalid("c1", given.get("sufficient_decrease", 1e-4), "less than c2")
    if "hess_inv0" in given:
        given["first_factor"] = _factor_of_inverse(given["hess_inv0"], n)
    elif given.get("init_hessian"):
        given["first_hessian_floor"] = given.get("value_floor", 1.0)
    elif "init_hessian" in given:
        given["first_factor"] = np.eye(n)


def _factor_of_inverse(inverse: Array, n: int) -> Array:
    if inverse.shape == (n, n) and np.isfinite(inverse).all():
        try:
            return np.ascontiguousarray(np.linalg.cholesky(np.linalg.inv(0.5 * (inverse + inverse.T))).T)
        except np.linalg.LinAlgError:
            pass
    raise invalid("hess_inv0", inverse, f"a positive definite matrix of shape ({n}, {n})")
