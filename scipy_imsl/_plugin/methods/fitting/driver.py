"""From `least_squares`' arguments to the solver, and from its outcome to the result."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...._core.limits import UnsupportedProblem
from ...._core.progress import IterationTable
from ...._core.types import Array
from ...._driver.fit.loop import adopt_start, solve
from ...._problem.evaluation import Function
from ...._problem.groups import Groups
from ...._problem.variables import Variables
from ...._solvers.levenberg_marquardt.losses import Loss
from ...._solvers.levenberg_marquardt.settings import FitIterate
from ...._solvers.levenberg_marquardt.sources import SuppliedJacobian
from ...reading.arguments import starting_point
from ...reading.callbacks import adapt_callback
from ...reading.difference_options import SCHEMES, difference_rule
from ...reading.options import invalid, parse_options, warn
from ...result import IMSLResult
from .algebra import require_dense_fit, sparse_container, stays_sparse
from .options import (
    BOUNDED_LEAST_SQUARES_OPTIONS,
    EPS,
    NONLIN_LEAST_SQUARES_OPTIONS,
    fit_settings,
    shared_gain_tolerance,
    variable_sizes,
)
from .problem import RowScaled, first_residuals, fit_bounds, require_inside, row_scales, sparsity_pattern
from .report import fit_result

_TOLERANCES = ("ftol", "xtol", "gtol")
_HEADINGS = ("iteration", "evaluations", "cost", "step", "kkt_error")


def fit(
    routine: str,
    fun: Callable[..., Any],
    x0: Any,
    jac: Any,
    bounds: Any,
    args: Any,
    kwargs: Mapping[str, Any] | None,
    options: Mapping[str, Any],
    jac_weights: Array | None = None,
) -> tuple[IMSLResult, Array]:
    """Run a routine, or "auto". Returns the result, and the relative errors of the Jacobian's columns.

    `jac_weights` are factors that the rows of `fun` carry already, and those of `jac` do not.
    """
    given = _parse(routine, options)
    x = given["start"] if "start" in given else starting_point(x0)
    n = x.size
    lower, upper = fit_bounds(bounds, n)
    routine = _choose(routine, lower is not None)
    if lower is not None and upper is not None:
        require_inside(x, lower, upper)
    if not (callable(jac) or "jacobian" in given or "pattern" in given):
        require_dense_fit(routine, 1, n)
    jac = _read_jac(jac, given)
    sizes = variable_sizes(given, n)
    settings = fit_settings(given, x, sizes)
    if type(args) is not tuple:
        args = tuple(args) if np.iterable(args) else (args,)
    if kwargs:
        fun, jac = partial(fun, **kwargs), jac and partial(jac, **kwargs)

    returned = first_residuals(fun, args, x)
    scales = None
    if "row_scales" in given:
        scales = row_scales(given["row_scales"], np.size(returned))
        fun = RowScaled(fun, scales)
        returned = fun.apply(returned)
        jac_weights = scales if jac_weights is None else scales * jac_weights
    function = Function(fun, args, "fun", n)
    values = adopt_start(function, returned, x)
    del returned
    if "digits" in given:
        function.precision = max(function.precision, 10.0 ** -given["digits"])

    loss = Loss(given["loss"], given.get("loss_scale", 1.0)) if given.get("loss") else None
    supplied = None if jac is None else SuppliedJacobian(jac, args, jac_weights, values.size, x)
    pattern = sparsity_pattern(given["pattern"], values.size, n) if "pattern" in given else None
    form = pattern if supplied is None else supplied.first
    container = sparse_container(given.get("pattern") if supplied is None else form, supplied is None)
    settings.solver = given.get("solver")
    settings.is_sparse = stays_sparse(routine, form, values.size, n, settings.solver)
    del form
    if settings.is_sparse and options.get("rfcn_tol") is None and not settings.follows_manual:
        settings.gain_tolerance = shared_gain_tolerance(settings.gain_tolerance, n)
    with difference_rule(given, n) as rule:
        groups = None
        if pattern is not None and supplied is None:
            groups = Groups(function, pattern, lower, upper, None if rule is None else rule.mapper)
        variables = Variables(x, lower, upper, sizes)
        table = IterationTable(*_HEADINGS) if given.get("verbose") == 2 else None
        monitor = _monitor(given.get("callback"), table, scales)
        outcome = solve(function, variables, values, settings, rule, supplied, groups, loss, monitor)

    free = None if lower is None else lower != upper
    tolerance = _rank_tolerance(given, supplied is not None)
    result = fit_result(routine, outcome, loss, scales, free, tolerance, container)
    if table is not None:  # the checks that follow the last iteration may have changed its figures
        table.add(result.nit, result.nfev, result.cost, None, result.kkt_error)
    if given.get("verbose"):
        print(f"{routine}: {result.message}")
        print(f"cost {result.cost:.10g} after {result.nit} iterations and {result.nfev} evaluations")
    return result, outcome.errors


def _parse(routine: str, options: Mapping[str, Any]) -> dict[str, Any]:
    if not options:
        return {}
    if routine == "auto" and options.get("xscale") is not None:
        raise ValueError("auto does not take xscale, whose meaning differs between routines. Use x_scale.")
    bounded = routine == "bounded_least_squares"
    off = {name: 0.0 for name in _TOLERANCES if name in options and options[name] is None}
    return parse_options(
        BOUNDED_LEAST_SQUARES_OPTIONS if bounded else NONLIN_LEAST_SQUARES_OPTIONS, {**options, **off}
    )


def _choose(routine: str, is_bounded: bool) -> str:
    if routine == "auto":
        return "bounded_least_squares" if is_bounded else "nonlin_least_squares"
    if is_bounded and routine == "nonlin_least_squares":
        raise UnsupportedProblem("nonlin_least_squares takes no bounds. Use bounded_least_squares.")
    return routine


def _read_jac(jac: Any, given: dict[str, Any]) -> Callable[..., Any] | None:
    """The user's Jacobian, if any. A scheme's name goes into the settings."""
    if "jacobian" in given:
        if callable(jac):
            warn("The options jac and jacobian set the same thing; jacobian is used.")
        return given["jacobian"]
    if callable(jac) or jac is None:
        return jac
    if not isinstance(jac, str) or jac not in SCHEMES:
        raise invalid("jac", jac, "callable, '2-point', '3-point' or 'cs'")
    if jac != "2-point" and given.setdefault("scheme", SCHEMES[jac]) != SCHEMES[jac]:
        warn("The options jac and diff_scheme set the same thing; diff_scheme is used.")
    return None


def _monitor(
    callback: Callable[..., Any] | None, table: IterationTable | None, scales: Array | None
) -> Callable[[FitIterate], bool] | None:
    if callback is None and table is None:
        return None
    call = None if callback is None else adapt_callback(callback)

    def monitor(it: FitIterate) -> bool:
        if table is not None:
            table.add(it.iteration, it.evaluations, it.cost, it.step if it.iteration else None, it.kkt_error)
        if call is None or it.iteration == 0:
            return False
        residuals = it.residuals if scales is None else it.residuals / scales
        return call(
            IMSLResult(
                x=it.x,
                fun=residuals,
                cost=np.float64(it.cost),
                nit=it.iteration,
                nfev=it.evaluations,
                kkt_error=it.kkt_error,
            )
        )

    return monitor


def _rank_tolerance(given: Mapping[str, Any], is_supplied: bool) -> float | None:
    """The manual's threshold, or None to follow the accuracy of the Jacobian."""
    if "rank_tolerance" in given or not given.get("follows_manual"):
        return given.get("rank_tolerance")
    return 100 * EPS if is_supplied else EPS**0.5
