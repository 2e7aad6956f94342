"""The options of the least-squares routines, and the solver settings that they stand for."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...._core.types import Array
from ...._solvers.levenberg_marquardt.losses import LOSSES
from ...._solvers.levenberg_marquardt.settings import NO_LIMIT, FitSettings
from ...reading.arguments import real_array, require_finite
from ...reading.difference_options import DIFFERENCE_OPTIONS
from ...reading.options import (
    Option,
    count,
    flag,
    invalid,
    non_negative,
    one_of,
    per_variable,
    positive,
    positive_count,
    positive_numbers,
    warn,
)

DEFAULT_TOLERANCE = 1e-8
EPS = float(np.finfo(float).eps)
_CHECK_FACTOR = 100  # kkt_error may be this many times the tolerance that ended the run
_USUAL_CHECK, _LOOSEST_CHECK = 1e-5, 0.1
_LOOSE_FTOL = 1e-2


def _ftol(name: str, value: Any) -> float:
    """The cost's error is the square of x's, so a tight ftol is tightened until x has as many digits."""
    tolerance = non_negative(name, value)
    return tolerance * min(1.0, tolerance / _LOOSE_FTOL)


def shared_gain_tolerance(tightened: float, n: int) -> float:
    """For a sparse fit: the tightened ftol for each of the n variables, but ftol itself at most."""
    return max(tightened, min(n * tightened, math.sqrt(tightened * _LOOSE_FTOL)))


def _x_scale(name: str, value: Any) -> Array | str:
    if isinstance(value, str):
        return one_of("jac")(name, value)
    if isinstance(value, np.ndarray | np.generic) and np.iscomplexobj(value):
        raise invalid(name, value, "'jac' or positive numbers")
    sizes = positive_numbers(name, value)
    # A plain 1 was SciPy's default, which libraries still pass. It says nothing about sizes.
    return "jac" if np.ndim(value) == 0 and value == 1 else sizes


def _loss(name: str, value: Any) -> Any:
    return value if callable(value) else LOSSES.get(one_of("linear", *LOSSES)(name, value))


def _start(name: str, value: Any) -> Array:
    start = real_array(name, value)
    if start.ndim != 1 or start.size == 0:
        raise invalid(name, value, "a vector of at least one number")
    require_finite(name, start)
    return start


def _any(name: str, value: Any) -> Any:
    return value


def _function(name: str, value: Any) -> Any:
    if not callable(value):
        raise TypeError(f"{name} must be callable, got {value!r}")
    return value


def _tr_options(name: str, value: Any) -> None:
    if not isinstance(value, Mapping):
        raise invalid(name, value, "a dict")
    if value:
        warn(
            f"tr_options has no effect, since the subproblems' accuracy follows the Jacobian's; got {value!r}"
        )


BOUNDED_LEAST_SQUARES_OPTIONS = {
    "tol": Option("tolerance", non_negative),
    "ftol": Option("gain_tolerance", _ftol),
    "rfcn_tol": Option("gain_tolerance", non_negative),
    "xtol": Option("step_tolerance", non_negative),
    "step_tol": Option("step_tolerance", non_negative),
    "gtol": Option("gradient_tolerance", non_negative),
    "grad_tol": Option("gradient_tolerance", non_negative),
    "afcn_tol": Option("small_squares", non_negative),
    "max_nfev": Option("max_evaluations", positive_count),
    "max_fcn": Option("max_evaluations", positive_count),
    "maxiter": Option("max_iterations", count),
    "max_itn": Option("max_iterations", count),
    "max_jacobian": Option("max_jacobians", positive_count),
    "x_scale": Option("sizes", _x_scale),
    "xscale": Option("scales", positive_numbers),
    "intern_scale": Option("adapts_scales", flag),
    "fscale": Option("row_scales", positive_numbers),
    "max_step": Option("max_step", positive),
    "trust_region": Option("first_step", positive),
    "factor": Option("first_radius_factor", positive),
    "ndigit": Option("digits", positive),
    "imsl_defaults": Option("follows_manual", flag),
    "xguess": Option("start", _start),
    "jacobian": Option("jacobian", _function),
    "loss": Option("loss", _loss),
    "f_scale": Option("loss_scale", positive),
    "jac_sparsity": Option("pattern", _any),
    "tr_solver": Option("solver", one_of("exact", "lsmr")),
    "tr_options": Option("tr_options", _tr_options),
    "disp": Option("verbose", lambda name, value: 2 * flag(name, value)),
    "verbose": Option("verbose", one_of(0, 1, 2)),
    "callback": Option("callback", _function),
    **DIFFERENCE_OPTIONS,
    "diff_step": Option("relative_step", positive_numbers),
}
NONLIN_LEAST_SQUARES_OPTIONS = BOUNDED_LEAST_SQUARES_OPTIONS | {
    "tolerance": Option("rank_tolerance", non_negative)
}

_OURS = {
    "gradient_tolerance": DEFAULT_TOLERANCE,
    "step_tolerance": DEFAULT_TOLERANCE,
    "gain_tolerance": _ftol("ftol", DEFAULT_TOLERANCE),
}
_MANUAL = {
    "gradient_tolerance": EPS ** (1 / 3),
    "step_tolerance": EPS ** (2 / 3),
    "gain_tolerance": EPS ** (2 / 3),
    "small_squares": EPS**2,
    "max_iterations": 100,
    "max_evaluations": 400,
    "max_jacobians": 400,
    "adapts_scales": False,
}


def variable_sizes(given: Mapping[str, Any], n: int) -> Array | None:
    """The typical sizes that `x_scale` or `xscale` state, if any."""
    sizes = given.get("sizes")
    if "scales" in given:
        if isinstance(sizes, np.ndarray):
            warn("The options x_scale and xscale set the same thing; xscale is used.")
        return per_variable("xscale", 1 / given["scales"], n)
    return per_variable("x_scale", sizes, n) if isinstance(sizes, np.ndarray) else None


def fit_settings(given: Mapping[str, Any], start: Array, sizes: Array | None) -> FitSettings:
    """The user's settings on top of our defaults or the manual's."""
    scales = None if sizes is None else 1 / sizes
    chosen: dict[str, Any] = dict(_OURS)
    if given.get("follows_manual"):
        metric = np.ones(start.size) if scales is None else scales
        chosen |= _MANUAL
        chosen["max_step"] = 1000 * max(np.linalg.norm(metric * start), np.linalg.norm(metric))
    if "tolerance" in given:
        tolerance = given["tolerance"]
        chosen["gradient_tolerance"] = chosen["step_tolerance"] = tolerance
        chosen["gain_tolerance"] = _ftol("tol", tolerance)
    chosen |= given
    gradient, step, gain = chosen["gradient_tolerance"], chosen["step_tolerance"], chosen["gain_tolerance"]
    if gradient == step == gain == 0:
        raise ValueError("at least one of ftol, xtol and gtol must be positive, got none")
    loosest = max(DEFAULT_TOLERANCE, gradient, step, gain)
    return FitSettings(
        gradient,
        step,
        gain,
        max(min(_CHECK_FACTOR * loosest, _LOOSEST_CHECK), 2 * gradient, 2 * math.sqrt(gain), _USUAL_CHECK),
        chosen.get("max_evaluations", 2000 + 200 * start.size),
        chosen.get("small_squares", 0.0),
        chosen.get("max_iterations", NO_LIMIT),
        chosen.get("max_jacobians", NO_LIMIT),
        scales,
        chosen.get("adapts_scales", sizes is None),
        chosen.get("first_step", math.inf),
        chosen.get("first_radius_factor", 1.0),
        chosen.get("max_step", math.inf),
        chosen.get("follows_manual", False),
    )
