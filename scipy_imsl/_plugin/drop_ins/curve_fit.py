"""The `curve_fit` drop-in."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from ..._core.types import Array
from ..._solvers.levenberg_marquardt.triangle import gram_inverse, triangle_of
from .. import stock
from ..methods.fitting.algebra import require_dense_fit
from ..methods.fitting.driver import fit
from ..methods.fitting.options import EPS
from ..methods.fitting.problem import NO_BOUNDS, fit_bounds
from ..reading.arguments import real_array, require_finite
from ..reading.options import flag, invalid, non_negative, one_of, positive_numbers, warn
from ..result import IMSLResult
from ..table import public, resolve
from .least_squares import merge_options, refuse_options

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


@dataclass(frozen=True, slots=True)
class _Curve:
    """A model and its data as residuals. It pickles, for `workers`."""

    model: Callable[..., Any]
    derivatives: Any
    by_columns: bool
    xdata: Any
    ydata: Array
    sigma: Array | None  # the deviations, or the lower Cholesky factor of the covariance

    def residuals(self, parameters: Any, **kwargs: Any) -> Any:
        values = np.asarray(self.model(self.xdata, *parameters, **kwargs))
        try:
            residuals = values - self.ydata
        except (TypeError, ValueError):
            residuals = None
        if residuals is None or (residuals.size != self.ydata.size and self.ydata.size > 1):
            raise ValueError(
                f"f must return real numbers of ydata's shape {self.ydata.shape}, got {values!r}"
            )
        return self._whiten(residuals.ravel())

    def jacobian(self, parameters: Any, **kwargs: Any) -> Any:
        matrix = self.derivatives(self.xdata, *parameters, **kwargs)
        matrix = matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)
        matrix = matrix.T if self.by_columns else matrix
        is_correlated = self.sigma is not None and self.sigma.ndim == 2
        return self._whiten(matrix) if is_correlated and matrix.shape[:1] == (self.ydata.size,) else matrix

    def jacobian_weights(self) -> Array | None:
        """What `jacobian` leaves to the solver, which weights the rows without another copy."""
        return 1 / self.sigma if self.sigma is not None and self.sigma.ndim == 1 else None

    def _whiten(self, rows: Any) -> Any:
        if self.sigma is None:
            return rows
        if self.sigma.ndim == 1:
            return rows / self.sigma
        return linalg.solve_triangular(self.sigma, rows, lower=True, check_finite=False)


@public
def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: Any,
    p0: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = NO_BOUNDS,
    method: Any = None,
    jac: Any = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    options: Mapping[str, Any] | None = None,
    **kwargs: Any,
) -> tuple[Any, ...]:
    """
    Fit a model to data: `scipy.optimize.curve_fit` with our methods.

    Parameters
    ----------
    f : callable
        The model ``f(xdata, *parameters)``.
    xdata : array_like or object
        The independent variable. A list, tuple or array is converted to floats.
    ydata : array_like
        The m observations.
    p0 : array_like, optional
        The n parameters to start from. By default ones, or a point inside the bounds.
    sigma : array_like, optional
        The standard deviations of `ydata` (a scalar or m numbers), or its m-by-m covariance.
    absolute_sigma : bool, optional
        Whether `sigma` is absolute. If not, `pcov` is scaled by the variance of the residuals.
    check_finite : bool, optional
        Whether to check the data for NaN and inf. Default True, unless `nan_policy` is given.
    bounds : tuple or Bounds, optional
        ``(lb, ub)``, each a scalar or n numbers. Equal bounds fix a parameter.
    method : callable or str, optional
        As in `least_squares`. A SciPy method's name hands the call to SciPy.
    jac : callable or {"2-point", "3-point", "cs"}, optional
        ``jac(xdata, *parameters)`` returns the model's m-by-n Jacobian.
    full_output : bool, optional
        Whether to return `infodict`, `mesg` and `ier` as well.
    nan_policy : {"raise", "omit"}, optional
        Whether a NaN in the data is an error, or its observation is left out.
    options : dict, optional
        IMSL's options, as described for `nonlin_least_squares`.
    **kwargs : dict
        The keywords of `least_squares`, and those of `scipy.optimize.leastsq`: ``maxfev``,
        ``epsfcn``, ``factor``, ``diag``, ``col_deriv`` and ``Dfun``.

    Returns
    -------
    popt : ndarray
        The best parameters.
    pcov : ndarray
        Their covariance. The row and column of a fixed parameter are zero. If the data do not
        determine the others, their entries are infinite and there is an ``OptimizeWarning``.
    infodict : dict
        With `full_output`: ``nfev``, ``fvec``, ``fjac``, ``ipvt`` and ``qtf``, as SciPy's ``"lm"``
        gives them.
    mesg : str
        With `full_output`: the result's message.
    ier : int
        With `full_output`: the result's status, from 1 to 4.

    Raises
    ------
    RuntimeError
        If the fit fails.

    Examples
    --------
    >>> import numpy as np
    >>> import scipy_imsl as imsl
    >>> def decay(t, amplitude, rate):
    ...     return amplitude * np.exp(-rate * t)
    >>> popt, pcov = imsl.curve_fit(decay, [0, 1, 2, 3], [4.1, 1.9, 1.0, 0.6])
    >>> popt.round(3), np.sqrt(np.diag(pcov)).round(3)
    (array([4.068, 0.71 ]), array([0.109, 0.04 ]))
    """
    routine = resolve("least_squares", method)
    if routine is None:
        refuse_options(method, options)
        return stock.relay(
            stock.curve_fit,
            *(f, xdata, ydata, p0, sigma, absolute_sigma, check_finite, bounds, method, jac),
            full_output=full_output,
            nan_policy=nan_policy,
            **kwargs,
        )
    problem = pose_curve(f, xdata, ydata, p0, sigma, check_finite, bounds, jac, nan_policy, options, kwargs)
    result, errors = problem.solve(routine)
    matrix = fitted_jacobian(result)
    covariance = _covariance(result, matrix, errors, problem.free(), absolute_sigma)
    if full_output:
        return result.x, covariance, infodict(result, matrix), result.message, result.status
    return result.x, covariance


class FitProblem(NamedTuple):
    """The arguments of `fit`."""

    fun: Callable[..., Any]
    x0: Any
    jac: Any
    bounds: Any
    args: Any
    kwargs: Mapping[str, Any] | None
    options: Mapping[str, Any]
    jac_weights: Array | None = None

    def solve(self, routine: str) -> tuple[IMSLResult, Array]:
        return fit(routine, *self)

    def free(self) -> Any:
        """Marks the parameters that equal bounds do not fix; None if there are no bounds."""
        lower, upper = fit_bounds(self.bounds, np.size(self.x0))
        return None if lower is None else lower != upper


def pose_curve(
    f: Callable[..., Any],
    xdata: Any,
    ydata: Any,
    p0: Any,
    sigma: Any,
    check_finite: bool | None,
    bounds: Any,
    jac: Any,
    nan_policy: str | None,
    options: Mapping[str, Any] | None,
    kwargs: dict[str, Any],
) -> FitProblem:
    """The least-squares problem behind a call of `curve_fit`. It uses up `kwargs`."""
    if "args" in kwargs:
        raise ValueError(f"curve_fit takes no args, got {kwargs['args']!r}. Bind them to f instead.")
    if isinstance(options, Mapping) and options.get("jacobian") is not None:  # of the model, as jac is
        if callable(jac):
            warn("The options jac and jacobian set the same thing; jacobian is used.")
        options = dict(options)
        if not callable(jac := options.pop("jacobian")):
            raise TypeError(f"jacobian must be callable, got {jac!r}")
    n = _count_parameters(f) if p0 is None else np.size(p0)
    start = _default_start(n, *fit_bounds(bounds, n)) if p0 is None else np.ravel(p0)
    xdata, ydata, sigma = _clean_data(xdata, ydata, sigma, check_finite, nan_policy)
    require_dense_fit(
        "curve_fit", ydata.size, n, "least_squares with jac_sparsity, which needs no covariance"
    )
    jac = kwargs.pop("Dfun", None) if jac is None else jac
    curve = _Curve(f, jac, flag("col_deriv", kwargs.pop("col_deriv", False)), xdata, ydata, _root(sigma))
    model_keywords = kwargs.pop("kwargs", None)
    options = merge_options(translate_leastsq(kwargs), options)
    jac, weights = (curve.jacobian, curve.jacobian_weights()) if callable(jac) else (jac, None)
    return FitProblem(curve.residuals, start, jac, bounds, (), model_keywords, options, weights)


def fitted_jacobian(result: IMSLResult) -> Array:
    """The Jacobian as an array. `curve_fit` has no other way to report a failure than to raise."""
    if not result.success:
        raise RuntimeError(f"Optimal parameters not found: {result.message}")
    return result.jac.toarray() if sparse.issparse(result.jac) else result.jac


def _count_parameters(f: Callable[..., Any]) -> int:
    count = sum(p.kind in _POSITIONAL for p in inspect.signature(f).parameters.values()) - 1
    if count < 1:
        raise ValueError("Unable to determine number of fit parameters from the signature of f. Pass p0.")
    return count


def _default_start(n: int, lower: Array | None, upper: Array | None) -> Array:
    """Ones; with bounds, their middle or a unit inside the only one."""
    if lower is None or upper is None:
        return np.ones(n)
    start = np.where(np.isfinite(lower), lower + 1, np.where(np.isfinite(upper), upper - 1, 1.0))
    boxed = np.isfinite(lower) & np.isfinite(upper)
    start[boxed] = 0.5 * (lower[boxed] + upper[boxed])
    return start


def _clean_data(
    xdata: Any, ydata: Any, sigma: Any, check_finite: bool | None, nan_policy: str | None
) -> tuple[Any, Array, Array | None]:
    """Copies of the data, checked, without the observations that `nan_policy` leaves out."""
    if nan_policy is not None:
        one_of("raise", "omit")("nan_policy", nan_policy)
    ydata = real_array("ydata", ydata)
    if is_numeric := isinstance(xdata, list | tuple | np.ndarray):
        xdata = real_array("xdata", xdata, ndmin=0)
    if ydata.size == 0:
        raise ValueError("ydata must not be empty")
    if check_finite or (check_finite is None and nan_policy is None):
        require_finite("ydata", ydata)
        if is_numeric:
            require_finite("xdata", xdata)
    if sigma is not None:
        sigma, m = real_array("sigma", sigma), ydata.size
        if sigma.size == 1 or sigma.shape == ydata.shape:
            sigma = np.broadcast_to(sigma.ravel(), m)
        elif sigma.shape not in ((m,), (m, m)):
            raise ValueError(f"sigma must be a scalar or have shape ({m},) or ({m}, {m}), got {sigma.shape}")
    if nan_policy is None:
        return xdata, ydata, sigma
    points = real_array("xdata", xdata)
    if not (np.isnan(points).any() or np.isnan(ydata).any()):
        return xdata, ydata, sigma
    if nan_policy == "raise":
        raise ValueError("The input contains nan values, and nan_policy is 'raise'")
    if ydata.ndim != 1 or points.shape[-1] != ydata.size:
        raise invalid("xdata's shape", points.shape, f"(..., {ydata.size}) for nan_policy='omit'")
    kept = ~(np.isnan(ydata) | np.isnan(points).reshape(-1, ydata.size).any(axis=0))
    if not kept.any():
        raise ValueError("ydata must not be empty, but every observation holds a NaN")
    if sigma is not None:
        sigma = sigma[kept] if sigma.ndim == 1 else sigma[np.ix_(kept, kept)]
    return points[..., kept], ydata[kept], sigma


def _root(sigma: Array | None) -> Array | None:
    if sigma is None:
        return None
    if sigma.ndim == 1:
        if (faulty := np.flatnonzero(np.isnan(sigma) | (sigma == 0))).size:
            raise ValueError(f"sigma must not be zero or NaN, got sigma[{faulty[0]}] = {sigma[faulty[0]]}")
        return sigma
    try:
        return linalg.cholesky(sigma, lower=True)
    except ValueError:  # LinAlgError is one
        raise invalid("sigma", sigma, "finite and positive definite") from None


def translate_leastsq(keywords: dict[str, Any]) -> dict[str, Any]:
    """Callers of the default method pass the keywords of `leastsq`."""
    if maxfev := keywords.pop("maxfev", None):  # 0 is its default
        keywords.setdefault("max_nfev", maxfev)
    if (epsfcn := keywords.pop("epsfcn", None)) is not None and non_negative("epsfcn", epsfcn) > EPS:
        keywords["ndigit"] = max(-math.log10(epsfcn), 1.0)
    if (diag := keywords.pop("diag", None)) is not None:
        keywords["x_scale"] = 1 / positive_numbers("diag", diag)
    return keywords


def _covariance(result: IMSLResult, matrix: Array, errors: Array, free: Any, absolute_sigma: bool) -> Array:
    """From the factor of the Jacobian, whose rank test does not depend on the parameters' units."""
    m, n = matrix.shape
    count = n if free is None else int(free.sum())
    if count == n and np.may_share_memory(matrix, result.fjac):
        rank, inverse = result.rank, result.jtj_inverse
    else:
        columns = np.ascontiguousarray(matrix.T if free is None else matrix.T * free[:, None])
        rank, inverse = gram_inverse(triangle_of(columns), errors, 0.0)
    has_variance = absolute_sigma or m > count
    covariance = inverse * (2 * result.cost / (m - count)) if has_variance and not absolute_sigma else inverse
    if rank < count or not has_variance:
        warn("Covariance of the parameters could not be estimated")
        # An amplitude on a bound of zero leaves its term's parameters undetermined, but not the others.
        unknown = np.ones(n, dtype=bool)
        if has_variance and free is not None and rank == (free & matrix.any(axis=0)).sum():
            unknown = free & ~matrix.any(axis=0)
        covariance[unknown] = covariance[:, unknown] = np.inf
    return covariance


def infodict(result: IMSLResult, matrix: Array) -> dict[str, Any]:
    m, n = matrix.shape
    q, r, order = linalg.qr(matrix, mode="economic", pivoting=True)
    factor = np.zeros((n, m))
    factor[:, : len(r)] = r.T
    return {"nfev": result.nfev, "fvec": result.fun, "fjac": factor, "ipvt": order, "qtf": q.T @ result.fun}
