"""Serving `least_squares`, `curve_fit` and `leastsq`, with the conventions of trf, dogbox and MINPACK."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy
from scipy import linalg

from ..._core.conditions import Condition, explain
from ..._core.limits import UnsupportedProblem
from ..._core.types import Array
from ..calls import Call
from ..drop_ins.curve_fit import FitProblem, fitted_jacobian, infodict, pose_curve, translate_leastsq
from ..drop_ins.least_squares import without_defaults
from ..methods.fitting.options import DEFAULT_TOLERANCE, EPS
from ..methods.fitting.problem import NO_BOUNDS, fit_bounds
from ..reading.options import warn
from ..result import IMSLResult
from .catalogue import Replaced, Trait, has_fit_bounds
from .habits import OffBounds

_CURVE = ("f", "xdata", "ydata", "p0", "sigma", "check_finite", "bounds", "jac", "nan_policy", "options")
_LEASTSQ_KEYWORDS = ("ftol", "xtol", "gtol", "maxfev", "epsfcn", "factor", "diag")
_MINPACK_FACTOR = 100  # its default first radius, which callers pass on without meaning anything by it
_FIRST_PIVOT = int(np.lib.NumpyVersion(scipy.__version__) < "1.15.0")  # how `ipvt` counts
# From the status of least_squares to MINPACK's `info`. It has no code for a stall but "xtol is too small".
_GTOL, _SPENT, _STOPPED = 1, 0, -2
_INFO = {_GTOL: 4, 2: 1, 3: 2, 4: 3, _SPENT: 5, _STOPPED: 5, -1: 7}


def serve_fit(call: Call, method: Replaced, routine: str) -> tuple[Any, str]:
    is_bounded = has_fit_bounds(call)
    if is_bounded and Trait.BOUNDS not in method.traits:
        raise UnsupportedProblem(f"{method.name} takes no bounds")
    if routine == "auto":
        routine = "bounded_least_squares" if is_bounded else "nonlin_least_squares"
    problem = _pose(call.without("method", "tr_solver", "tr_options"))
    if method.name != "lm":
        result = _as_trust_region(problem, method.name == "trf" and is_bounded).solve(routine)[0]
    else:
        result = _solve_as_minpack(problem, routine, has_its_codes=call.name != "least_squares")
    if call.name == "curve_fit":
        return _curve_answer(call, method, problem, result), routine
    if call.origin is not None and call.origin.given.get("full_output"):
        result["infodict"] = _minpack_report(result, result.jac, callable(problem.jac))
        result["cov_x"] = _inverse(result, result.jac) if result.success else None
    return result, routine


def _pose(call: Call) -> FitProblem:
    rest = {"bounds": NO_BOUNDS, **call.given}
    if call.origin is not None:
        rest |= {name: value for name, value in call.origin.given.items() if name in _LEASTSQ_KEYWORDS}
    # To MINPACK it only sets the difference step, and callers who set it mean no more. We measure the noise.
    if (epsfcn := rest.pop("epsfcn", None)) is not None and epsfcn > EPS:
        rest.setdefault("diff_step", math.sqrt(epsfcn))
    if call.entry == "curve_fit":
        rest.pop("absolute_sigma", None), rest.pop("full_output", None)
        return pose_curve(*[rest.pop(name, None) for name in _CURVE], rest)  # type: ignore[call-arg]
    fun, x0, jac, bounds, kwargs = (rest.pop(name, None) for name in ("fun", "x0", "jac", "bounds", "kwargs"))
    args = tuple(rest.pop("args", ()))  # SciPy unpacks any sequence here
    return FitProblem(fun, x0, jac, bounds, args, kwargs, without_defaults(translate_leastsq(rest)))


def _as_trust_region(problem: FitProblem, stays_inside: bool) -> FitProblem:
    """Their `gtol` bounds the gradient itself. Ours is relative, so a loose one might stop far sooner."""
    if (problem.options.get("gtol") or 0) > DEFAULT_TOLERANCE:
        problem = problem._replace(options={**problem.options, "gtol": DEFAULT_TOLERANCE})
    if not stays_inside:
        return problem
    lower, upper = fit_bounds(problem.bounds, np.size(problem.x0))
    jac = OffBounds(problem.jac, lower, upper) if callable(problem.jac) else problem.jac
    return problem._replace(fun=OffBounds(problem.fun, lower, upper), jac=jac)


class _Metered:
    """The residuals as MINPACK takes them: at least one for each variable, and every call counted."""

    def __init__(self, function: Callable[..., Any], n: int, limit: float) -> None:
        self._function, self._n, self._limit, self.calls = function, n, limit, 0

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        self.calls += 1
        residuals = self._function(*args, **kwargs)
        if self.calls == 1 and np.size(residuals) < self._n:
            raise UnsupportedProblem("lm refuses fewer residuals than variables")
        return residuals

    def stop_at_limit(self, x: Array) -> None:
        """A callback, since MINPACK too finishes its iteration."""
        if self.calls >= self._limit:
            raise StopIteration


def _solve_as_minpack(problem: FitProblem, routine: str, has_its_codes: bool) -> IMSLResult:
    options = dict(problem.options)
    fun = _Metered(problem.fun, np.size(problem.x0), options.get("max_nfev", np.inf))
    if not has_its_codes:
        return problem._replace(fun=fun).solve(routine)[0]
    if not (tests_gradient := bool(options.get("gtol"))):  # off there; here it still ends exact fits
        options.pop("gtol", None)
    if options.get("factor") == _MINPACK_FACTOR:
        del options["factor"]
    if is_metered := "max_nfev" in options and not callable(problem.jac) and "callback" not in options:
        options["callback"] = fun.stop_at_limit
    result = problem._replace(fun=fun, options=options).solve(routine)[0]
    if is_metered and result.status == _STOPPED:
        result["message"] = (
            f"{explain(Condition.IMSL_TOO_MANY_FCN_EVAL)} It is maxfev = {options['max_nfev']}."
        )
    info = 1 if result.status == _GTOL and not tests_gradient else _INFO[result.status]
    result.update(status=info, nfev=max(fun.calls, result.nfev))
    return result


def _curve_answer(call: Call, method: Replaced, problem: FitProblem, result: IMSLResult) -> tuple[Any, ...]:
    matrix, free = fitted_jacobian(result), problem.free()
    m, n = matrix.shape
    count = n if free is None else int(free.sum())
    if method.name == "lm":
        covariance = _inverse(result, matrix)
    elif count == n == result.get("rank") and problem.options.get("loss", "linear") == "linear":
        covariance = result.jtj_inverse
    else:
        covariance = _pseudo_inverse(matrix if free is None else matrix * free)
    if covariance is not None and not call.get("absolute_sigma"):
        covariance = covariance * (2 * result.cost / (m - count)) if m > count else None
    if covariance is None or np.isnan(covariance).any():
        warn("Covariance of the parameters could not be estimated")
        covariance = np.full((n, n), np.inf)
    if not call.get("full_output"):
        return result.x, covariance
    report = _minpack_report(result, matrix, callable(problem.jac))
    return result.x, covariance, report, result.message, result.status


def _minpack_report(result: IMSLResult, matrix: Array, has_jacobian: bool) -> Mapping[str, Any]:
    report = infodict(result, matrix)
    report["ipvt"] += _FIRST_PIVOT
    return report | {"njev": result.njev} if has_jacobian else report


def _inverse(result: IMSLResult, matrix: Array) -> Array | None:
    """inv(J'J) as `leastsq` gives it: huge if J is nearly singular, and None only if it is exactly so."""
    n = matrix.shape[1]
    if result.get("rank") == n:
        return result.jtj_inverse
    triangle, order = linalg.qr(matrix, mode="r", pivoting=True)
    if not triangle.diagonal().all():
        return None
    root = np.empty((n, n))
    root[order] = linalg.solve_triangular(triangle[:n], np.eye(n))
    with np.errstate(over="ignore", invalid="ignore"):
        return root @ root.T


def _pseudo_inverse(matrix: Array) -> Array:
    """Of J'J. A direction in which J is zero but for rounding gets no variance."""
    root = linalg.pinv(matrix, rtol=EPS * max(matrix.shape))
    return root @ root.T
