"""`min_con_gen_lin` as a method of `minimize`."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from ..._core.limits import require_dense_size
from ..._driver.loop import drive
from ..._problem.problem import Problem
from ..._problem.variables import Variables
from ..._solvers.tolmin import Tolmin
from ..reading import options as check
from ..reading.arguments import starting_point, variable_bounds
from ..reading.constraints import read_constraints, stack_dense
from ..reading.difference_options import difference_rule
from ..reading.linearity import LinearConstraints
from ..reading.options import Option, parse_options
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
from .row_report import constraint_fields

_ROUTINE = "min_con_gen_lin"
_ALTERNATIVE = "min_limited_memory for bounds, or SciPy's trust-constr with sparse constraints"

MIN_CON_GEN_LIN_OPTIONS = {
    **SHARED_OPTIONS,
    "gtol": Option("tolerance", check.non_negative),
    "tolerance": Option("tolerance", check.non_negative),
    "ftol": Option("ftol", check.non_negative),
    "xtol": Option("step_tolerance", check.non_negative),
    "max_fcn": Option("max_evaluations", check.positive_count),
    "maxls": Option("max_trials", check.positive_count),
    "iprint": Option("display", lambda name, value: check.finite(name, value) > 0),
    "verbose": Option("display", lambda name, value: check.count(name, value) > 0),
}
_MANUAL_DEFAULTS = {"max_evaluations": 400, "tolerance": EPS**0.5}


@method("minimize", options=MIN_CON_GEN_LIN_OPTIONS, takes=Takes.BOUNDS | Takes.LINEAR_ROWS)
def min_con_gen_lin(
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
    Minimize a smooth function under bounds and linear constraints by Powell's TOLMIN.

    Pass this function as ``method`` to `scipy.optimize.minimize`. Every iterate is feasible.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    x0 : array_like
        The starting point. It need not be feasible.
    args : tuple, optional
        Extra arguments of `fun` and `jac`.
    jac : callable, optional
        The gradient. Without it, differences are used.
    hess, hessp : optional
        Not used; giving one raises a `RuntimeWarning`, as it does with SciPy's SLSQP.
    bounds : Bounds or sequence of pairs, optional
        Limits on the variables. Equal limits fix a variable.
    constraints : constraint or sequence of constraints, optional
        `~scipy.optimize.LinearConstraint` objects, or dicts and `~scipy.optimize.NonlinearConstraint`
        objects whose functions are linear.
    callback : callable, optional
        Called after each iteration with ``x`` or ``intermediate_result``. It may raise `StopIteration`.
    **options
        ``tolerance`` (``gtol``, ``tol``), ``max_fcn``, ``maxiter`` and the others in
        :doc:`/routines/min_con_gen_lin`.

    Returns
    -------
    IMSLResult
        With ``lagrange_multipliers``, ``constraint_residuals``, ``active_constraints``,
        ``bound_multipliers``, ``certificate``, ``kkt_error`` and ``maxcv`` beside SciPy's fields.

    Examples
    --------
    >>> from scipy import optimize
    >>> import scipy_imsl as imsl
    >>> result = optimize.minimize(
    ...     lambda x: -x.prod(),
    ...     [10, 10, 10],
    ...     method=imsl.min_con_gen_lin,
    ...     bounds=[(0, 20), (0, 11), (0, 42)],
    ...     constraints=optimize.LinearConstraint([1, 2, 2], 0, 72),
    ... )
    >>> result.x.round(6), result.lagrange_multipliers.round(3)
    (array([20., 11., 15.]), array([-110.]))
    """
    x = starting_point(x0)
    n = x.size
    require_dense_size(_ROUTINE, n, 0, _ALTERNATIVE)
    lower, upper = variable_bounds(bounds, n)
    check.warn_unused_hessian(_ROUTINE, hess, hessp)
    given = parse_options(MIN_CON_GEN_LIN_OPTIONS, options)
    if given.get("imsl_defaults"):
        given = _MANUAL_DEFAULTS | given
    gradient = gradient_function(jac, given)
    variables = Variables(x, lower, upper, typical_sizes(given, n))
    linear = LinearConstraints(_ROUTINE, read_constraints(constraints, n), x, lower, upper)
    require_dense_size(_ROUTINE, n, sum([block.lower.size for block in linear.blocks]), _ALTERNATIVE)
    matrix, row_lower, row_upper = stack_dense(linear.blocks, n)
    with difference_rule(given, n) as rule:
        objective = make_objective(fun, args, gradient, variables, rule, given)
        problem = Problem(variables, objective, matrix, row_lower, row_upper)
        settings = solver_settings(given, callback, variables)
        outcome = drive(Tolmin(problem, settings), settings)
    linear.confirm(outcome.x)
    fields = constraint_fields(outcome, row_lower, row_upper, [block.lower.size for block in linear.blocks])
    if outcome.inverse_hessian is not None:
        fields["hess_inv"] = outcome.inverse_hessian
    return quasi_newton_result(_ROUTINE, outcome, objective, given, **fields)
