"""The `least_squares` drop-in."""

from collections.abc import Callable, Mapping
from typing import Any

from .. import stock
from ..methods.fitting.driver import fit
from ..methods.fitting.options import DEFAULT_TOLERANCE
from ..methods.fitting.problem import NO_BOUNDS
from ..reading.options import invalid
from ..table import public, resolve

_DEFAULTS = {
    "ftol": DEFAULT_TOLERANCE,
    "xtol": DEFAULT_TOLERANCE,
    "gtol": DEFAULT_TOLERANCE,
    "loss": "linear",
    "f_scale": 1.0,
    "verbose": 0,
}


def merge_options(keywords: Mapping[str, Any], options: Mapping[str, Any] | None) -> dict[str, Any]:
    """SciPy's keywords that differ from their defaults, and IMSL's options on top of them."""
    merged = without_defaults(keywords)
    if options is not None:
        if not isinstance(options, Mapping):
            raise invalid("options", options, "a dict")
        merged.update(options)
    return merged


def without_defaults(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in keywords.items()
        if type(value) is not type(default := _DEFAULTS.get(name)) or value != default
    }


def refuse_options(method: Any, options: Mapping[str, Any] | None) -> None:
    if options:
        raise TypeError(f"options is for the methods of scipy_imsl, got {options!r} with method={method!r}")


@public
def least_squares(
    fun: Callable[..., Any],
    x0: Any,
    jac: Any = "2-point",
    bounds: Any = NO_BOUNDS,
    method: Any = None,
    ftol: float | None = DEFAULT_TOLERANCE,
    xtol: float | None = DEFAULT_TOLERANCE,
    gtol: float | None = DEFAULT_TOLERANCE,
    x_scale: Any = None,
    loss: Any = "linear",
    f_scale: float = 1.0,
    diff_step: Any = None,
    tr_solver: str | None = None,
    tr_options: Mapping[str, Any] | None = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., Any] | None = None,
    workers: Any = None,
    *,
    options: Mapping[str, Any] | None = None,
) -> Any:
    """
    Minimize a sum of squares: `scipy.optimize.least_squares` with our methods.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args, **kwargs)`` returns the m residuals.
    x0 : array_like
        The n variables to start from, within the bounds.
    jac : callable or {"2-point", "3-point", "cs"}, optional
        A function that returns the m-by-n Jacobian (an array, a sparse array or a linear
        operator), or the differences to begin with.
    bounds : tuple or Bounds, optional
        ``(lb, ub)``, each a scalar or n numbers. Equal bounds fix a variable.
    method : callable or str, optional
        `nonlin_least_squares`, `bounded_least_squares` or the default, `auto`, which picks the
        second if a bound is finite. A SciPy method's name hands the call to SciPy.
    ftol, xtol, gtol : float or None, optional
        The tolerances on the cost, the step and the gradient, all relative. None is off.
    x_scale : array_like or "jac", optional
        The typical sizes of the variables. By default the Jacobian shows them.
    loss : str or callable, optional
        ``"linear"``, ``"soft_l1"``, ``"huber"``, ``"cauchy"``, ``"arctan"`` or a function, as in SciPy.
    f_scale : float, optional
        The residual at which the loss sets in.
    diff_step : array_like, optional
        The relative difference step to begin with.
    tr_solver : {"exact", "lsmr"}, optional
        For a large sparse Jacobian: a sparse factor, or LSMR. By default the cheaper runs.
    tr_options : dict, optional
        For SciPy's methods; ours warn if it is not empty.
    jac_sparsity : array_like or sparse array, optional
        The Jacobian's pattern. Columns that share no row are differenced together, and a large
        Jacobian stays sparse.
    max_nfev : int, optional
        The limit on evaluations, without those for differences.
    verbose : {0, 1, 2}, optional
        1 prints a summary, 2 also a line for each iteration.
    args : tuple, optional
        Further arguments of `fun` and `jac`.
    kwargs : dict, optional
        Their keyword arguments.
    callback : callable, optional
        Called after each iteration with ``x`` or ``intermediate_result``. It may raise
        ``StopIteration``.
    workers : int, callable or executor, optional
        Spreads the difference points over processes.
    options : dict, optional
        IMSL's options, as described for `nonlin_least_squares`.

    Returns
    -------
    IMSLResult
        SciPy's fields and the method's own. ``status`` is positive on success; 0 means that a
        budget was spent, -1 another failure, and -2 that the callback stopped the run.

    Examples
    --------
    >>> import scipy_imsl as imsl
    >>> result = imsl.least_squares(lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1])
    >>> result.x.round(6), result.imsl_routine
    (array([1., 1.]), 'nonlin_least_squares')
    """
    keywords = {
        "ftol": ftol,
        "xtol": xtol,
        "gtol": gtol,
        "x_scale": x_scale,
        "loss": loss,
        "f_scale": f_scale,
        "diff_step": diff_step,
        "tr_solver": tr_solver,
        "tr_options": tr_options,
        "jac_sparsity": jac_sparsity,
        "max_nfev": max_nfev,
        "verbose": verbose,
        "callback": callback,
        "workers": workers,
    }
    if routine := resolve("least_squares", method):
        return fit(routine, fun, x0, jac, bounds, args, kwargs, merge_options(keywords, options))[0]
    refuse_options(method, options)
    # Older versions of SciPy lack some of the keywords, and have other defaults for some.
    keywords = without_defaults(keywords | {"kwargs": kwargs})
    return stock.relay(stock.least_squares, fun, x0, jac, bounds, method, args=args, **keywords)
