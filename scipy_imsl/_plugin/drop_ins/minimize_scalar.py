"""The `minimize_scalar` drop-in."""

from collections.abc import Callable, Mapping
from typing import Any

from .. import stock
from ..methods.auto import minimize_scalar_auto
from ..table import METHODS, public, resolve


@public
def minimize_scalar(
    fun: Callable[..., Any],
    bracket: Any = None,
    bounds: Any = None,
    args: Any = (),
    method: Any = None,
    tol: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> Any:
    """
    Minimize a function of one variable, as `scipy.optimize.minimize_scalar` does.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    bracket : sequence, optional
        Two or three points to start from.
    bounds : sequence, optional
        The interval ``(min, max)``. For our methods, None or inf leaves an end open.
    args : tuple, optional
        Further arguments of `fun`.
    method : callable or str, optional
        `min_uncon`, `min_uncon_deriv` or `auto`, or its name, such as ``"imsl-min-uncon"``. The default
        is `auto`: `min_uncon_deriv` if the option ``grad`` is given, else `min_uncon`. Any other method
        goes to SciPy unchanged.
    tol : float, optional
        The accuracy wanted in ``x``: absolute on a finite interval, otherwise relative.
    options : dict, optional
        The method's options.

    Returns
    -------
    IMSLResult
        Or SciPy's own result, from one of SciPy's methods.

    Examples
    --------
    >>> import scipy_imsl as imsl
    >>> result = imsl.minimize_scalar(lambda x: (x - 3) ** 2, bounds=(0, 2))
    >>> float(result.x), result.imsl_conditions
    (2.0, (Condition.IMSL_MIN_AT_BOUND,))
    """
    name = resolve("minimize_scalar", method)
    if name is None:
        return stock.relay(stock.minimize_scalar, fun, bracket, bounds, args, method, tol, options)
    function = minimize_scalar_auto if name == "auto" else METHODS[name].function
    return function(fun, args=args, bracket=bracket, bounds=bounds, **{"tol": tol, **(options or {})})
