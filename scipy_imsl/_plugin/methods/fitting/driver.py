"""From `least_squares`' arguments to the solver, and from its outcome to the result."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ...._core.limits import UnsupportedProblem, require_dense_size
from ...._core.outcome import Status, compose_message
from ...._core.progress import IterationTable
from ...._core.types import Array
from ...._problem.evaluation import Function
from ...._problem.former.variables import Variables
from ...._solvers.levenberg_marquardt.iteration import adopt_start, solve
from ...._solvers.levenberg_marquardt.losses import Loss
from ...._solvers.levenberg_marquardt.settings import FitIterate, FitOutcome, Test
from ...._solvers.levenberg_marquardt.sources import GroupedDifferences, SuppliedJacobian
from ...._solvers.levenberg_marquardt.triangle import gram_inverse, triangle_of
from ...reading.arguments import starting_point
from ...reading.callbacks import adapt_callback
from ...reading.difference_options import SCHEMES, difference_rule
from ...reading.options import invalid, parse_options, warn
from ...result import IMSLResult
from .options import (
    BOUNDED_LEAST_SQUARES_OPTIONS,
    EPS,
    NONLIN_LEAST_SQUARES_OPTIONS,
    fit_settings,
    variable_sizes,
)
from .problem import RowScaled, first_residuals, fit_bounds, require_inside, row_scales, sparsity_pattern

_ALTERNATIVE = "SciPy's method='trf' with a sparse Jacobian or jac_sparsity"
_MAX_VARIABLES = 5000  # the solver holds up to eight n-by-n arrays
_TOLERANCES = ("ftol", "xtol", "gtol")
_FAILURE_CODES = {Status.BUDGET: 0, Status.STOPPED: -2, Status.STALLED: -1, Status.UNBOUNDED: -1}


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
    if n > _MAX_VARIABLES:
        raise UnsupportedProblem(
            f"{routine} uses dense algebra and takes at most {_MAX_VARIABLES} variables, got {n}. "
            f"Use {_ALTERNATIVE}."
        )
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
    require_dense_size(routine, n, values.size, _ALTERNATIVE)
    if "digits" in given:
        function.precision = max(function.precision, 10.0 ** -given["digits"])

    loss = Loss(given["loss"], given.get("loss_scale", 1.0)) if given.get("loss") else None
    supplied = None if jac is None else SuppliedJacobian(jac, args, jac_weights)
    container = None
    with difference_rule(given, n) as rule:
        grouped = None
        if "pattern" in given and supplied is None:
            pattern = sparsity_pattern(given["pattern"], values.size, n)
            grouped = GroupedDifferences(function, pattern, lower, upper, rule.mapper if rule else None)
            container = sparse.csr_matrix if sparse.isspmatrix(given["pattern"]) else sparse.csr_array
        variables = Variables(x, lower, upper, sizes)
        monitor = _monitor(given.get("callback"), given.get("verbose") == 2, scales)
        outcome = solve(function, variables, values, settings, rule, supplied, grouped, loss, monitor)

    result = _result(routine, outcome, loss, scales, _rank_tolerance(given, supplied is not None))
    if container := container or (supplied and supplied.sparse_type):
        result["jac"] = container(result["jac"])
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
    callback: Callable[..., Any] | None, display: bool, scales: Array | None
) -> Callable[[FitIterate], bool] | None:
    if callback is None and not display:
        return None
    call = None if callback is None else adapt_callback(callback)
    table = IterationTable("iteration", "evaluations", "cost", "step", "kkt_error")

    def monitor(it: FitIterate) -> bool:
        if display:
            table.add(it.iteration, it.evaluations, it.cost, it.step if it.iteration else None, it.kkt_error)
        if call is None or it.iteration == 0:
            return False
        residuals = it.residuals if scales is None else it.residuals / scales
        return call(
            IMSLResult(
                x=it.x,
                fun=residuals,
                cost=it.cost,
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


def _status(outcome: FitOutcome) -> int:
    if outcome.status is not Status.SOLVED:
        return _FAILURE_CODES[outcome.status]
    if outcome.tests & Test.GRADIENT.value:
        return 1
    gain, step = outcome.tests & Test.GAIN.value, outcome.tests & Test.STEP.value
    return 4 if gain and step else 3 if step else 2


def _result(
    routine: str, outcome: FitOutcome, loss: Loss | None, scales: Array | None, tolerance: float | None
) -> IMSLResult:
    residuals, columns, triangle = outcome.residuals, outcome.columns, outcome.triangle
    weighted = columns if loss is None else columns * loss.reported_weights(residuals)
    if scales is not None:
        residuals, columns, triangle = residuals / scales, columns / scales, None
    rank, inverse = gram_inverse(
        triangle_of(columns) if triangle is None else triangle,
        outcome.errors if tolerance is None else np.zeros_like(outcome.errors),
        tolerance or 0.0,
    )
    result = IMSLResult(
        x=outcome.x,
        cost=outcome.cost,
        fun=residuals,
        jac=weighted.T,
        grad=outcome.gradient,
        optimality=outcome.optimality,
        active_mask=outcome.active,
        nfev=outcome.evaluations,
        njev=outcome.jacobians,
        nit=outcome.iterations,
        status=_status(outcome),
        message=compose_message(outcome.status, outcome.conditions, outcome.detail),
        success=outcome.status is Status.SOLVED,
        imsl_routine=routine,
        imsl_conditions=outcome.conditions,
        kkt_error=outcome.kkt_error,
        fvec=residuals,
        fjac=columns.T,
        rank=rank,
        jtj_inverse=inverse,
    )
    if routine == "bounded_least_squares":
        result["bound_multipliers"], result["maxcv"] = outcome.multipliers, 0.0
    return result
