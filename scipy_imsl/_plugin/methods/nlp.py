"""`constrained_nlp` as a method of `minimize`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core.limits import require_dense_size
from ..._driver.loop import drive
from ..._problem.difference_rule import Scheme
from ..._problem.problem import Problem
from ..._problem.variables import Variables
from ..._solvers.sqp.iteration import SQP
from ..._solvers.sqp.settings import SQPSettings
from ..reading import options as check
from ..reading.arguments import starting_point, variable_bounds
from ..reading.constraints import read_constraints
from ..reading.difference_options import difference_rule
from ..reading.nonlinear_rows import NonlinearRows, objective_comes_first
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
from .row_report import constraint_fields

_ROUTINE = "constrained_nlp"
_ALTERNATIVE = "SciPy's trust-constr with sparse derivatives"
_DIFFTYPES = {1: Scheme.FORWARD, 2: Scheme.CENTRAL, 3: Scheme.SIXTH_ORDER}
_TRACE_LEVELS = {"backtracking": 3, "primal": 3, "dual": 3, "derivatives": 4}  # the other steps show at 2


def _at_least_one(name: str, value: Any) -> float:
    if check.positive(name, value) < 1:
        raise invalid(name, value, "at least 1")
    return float(value)


CONSTRAINED_NLP_OPTIONS = {
    **SHARED_OPTIONS,
    "gtol": Option("tolerance", check.non_negative),
    "ftol": Option("ftol", check.non_negative),
    "xtol": Option("step_tolerance", check.non_negative),
    "itmax": Option("max_iterations", check.count),
    "tau0": Option("largest_violation", check.positive),
    "del0": Option("binding_distance", check.positive),
    "smallw": Option("multiplier_slack", check.non_negative),
    "delmin": Option("violation_limit", check.positive),
    "scfmax": Option("objective_scale_limit", _at_least_one),
    "xscale": Option("x_scale", check.positive_numbers),
    "epsdif": Option("gradient_precision", check.fraction),
    "epsfcn": Option("precision", check.fraction),
    "taubnd": Option("overshoot", check.non_negative),
    "difftype": Option("scheme", lambda name, value: _DIFFTYPES[check.one_of(*_DIFFTYPES)(name, value)]),
    "verbose": Option("iprint", check.one_of(0, 1, 2, 3)),
    "iprint": Option("iprint", check.one_of(-1, 0, 1, 2, 3, 4)),
}
_SQP_SETTINGS = frozenset(SQPSettings.__slots__)


@method("minimize", options=CONSTRAINED_NLP_OPTIONS, takes=~Takes.NOTHING)
def constrained_nlp(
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
    Minimize a smooth function under nonlinear constraints by Spellucci's SQP method.

    Pass this function as ``method`` to `scipy.optimize.minimize`.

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
        Dicts, `~scipy.optimize.LinearConstraint` and `~scipy.optimize.NonlinearConstraint` objects,
        in any mixture.
    callback : callable, optional
        Called after each iteration with ``x`` or ``intermediate_result``. It may raise `StopIteration`.
    **options
        ``tol``, ``itmax`` (``maxiter``), ``tau0``, ``delmin``, ``iprint`` and the others in
        :doc:`/routines/constrained_nlp`.

    Returns
    -------
    IMSLResult
        With ``lagrange_multipliers``, ``constraint_residuals``, ``active_constraints``,
        ``bound_multipliers``, ``certificate``, ``kkt_error`` and ``maxcv`` beside SLSQP's fields.

    Examples
    --------
    >>> from scipy import optimize
    >>> import scipy_imsl as imsl
    >>> result = optimize.minimize(
    ...     lambda x: (x[0] - 2) ** 2 + (x[1] - 1) ** 2,
    ...     [0, 0],
    ...     method=imsl.constrained_nlp,
    ...     constraints=[
    ...         {"type": "eq", "fun": lambda x: x[0] - 2 * x[1] + 1},
    ...         {"type": "ineq", "fun": lambda x: 1 - x[0] ** 2 / 4 - x[1] ** 2},
    ...     ],
    ... )
    >>> result.x.round(4), result.lagrange_multipliers.round(4)
    (array([0.8229, 0.9114]), array([-1.5945,  1.8466]))
    """
    x = starting_point(x0)
    n = x.size
    require_dense_size(_ROUTINE, n, 0, _ALTERNATIVE)
    lower, upper = variable_bounds(bounds, n)
    check.warn_unused_hessian(_ROUTINE, hess, hessp)
    given = parse_options(CONSTRAINED_NLP_OPTIONS, options)
    sqp_settings = _sqp_settings(given, n) if given else SQPSettings()
    gradient = gradient_function(jac, given)
    variables = Variables(x, lower, upper, typical_sizes(given, n))
    with difference_rule(given, n) as rule:
        objective = make_objective(fun, args, gradient, variables, rule, given)
        blocks, first_value = read_constraints(constraints, n), None
        if sqp_settings.largest_violation is None and objective_comes_first(blocks):
            first_value = float(objective.function(variables.x0)[0])
        rows = NonlinearRows(_ROUTINE, _ALTERNATIVE, blocks, variables, rule, given)
        problem = Problem(variables, objective, rows.matrix, rows.lower, rows.upper, rows.curved)
        sqp_settings.keep_feasible = rows.keep_feasible
        settings = solver_settings(given, callback, variables)
        outcome = drive(SQP(problem, settings, sqp_settings, first_value, rows.first_values), settings)
    fields = constraint_fields(outcome, rows.lower, rows.upper, rows.sizes)
    return quasi_newton_result(_ROUTINE, outcome, objective, given, **fields)


def _sqp_settings(given: dict[str, Any], n: int) -> SQPSettings:
    """Also completes `given` with what `imsl_defaults` and `iprint` imply."""
    if given.get("imsl_defaults"):
        for name, value in {
            "max_iterations": 200,
            "largest_violation": 1.0,
            "multiplier_slack": EPS ** (2 / 3),
            "objective_scale_limit": 1e4,
            "overshoot": 1.0,
            "x_scale": np.ones(n),
        }.items():
            given.setdefault(name, value)
        distance = given.setdefault("binding_distance", given["largest_violation"] / 2)
        least = max(given.get("gradient_precision", EPS), 1e-6 * distance, given["multiplier_slack"])
        given.setdefault("violation_limit", min(distance / 10, least))
    settings = SQPSettings(**{name: given[name] for name in _SQP_SETTINGS.intersection(given)})
    if "iprint" in given:
        # As in SLSQP, an explicit disp=False silences everything.
        level = given["iprint"] if given.get("display", True) else 0
        given["display"] = level > 0
        if level > 1:
            settings.trace = lambda step, values: _print_step(level, step, values)
    return settings


def _print_step(level: int, step: str, values: dict[str, Any]) -> None:
    if level >= _TRACE_LEVELS.get(step, 2):
        with np.printoptions(precision=6):
            print(
                f"    {step}: " + "; ".join(f"{name} {value}" for name, value in values.items()), flush=True
            )
