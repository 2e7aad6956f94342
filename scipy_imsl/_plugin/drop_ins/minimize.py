"""The `minimize` drop-in."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from .. import stock
from ..methods.auto import minimize_auto
from ..table import METHODS, public, resolve


@public
def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """
    Minimize a function of one or more variables: `scipy.optimize.minimize` with `auto` as the default.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    x0 : array_like
        The starting point.
    args : tuple, optional
        Extra arguments of `fun` and its derivatives.
    method : callable or str, optional
        One of our methods or its name, such as ``"imsl-constrained-nlp"``. Anything else goes to SciPy.
    jac : callable, bool or {'2-point', '3-point', 'cs'}, optional
        The gradient; True if `fun` returns it with the value; or the difference scheme.
    hess, hessp : callable, optional
        The Hessian, or its product with a vector. Only `quadratic_prog` uses them.
    bounds : Bounds or sequence of pairs, optional
        Limits on the variables.
    constraints : constraint or sequence of constraints, optional
        In any form that SciPy takes.
    tol : float, optional
        The relative accuracy wanted.
    callback : callable, optional
        Called after each iteration with ``x`` or ``intermediate_result``.
    options : dict, optional
        The method's options.

    Returns
    -------
    IMSLResult
        Or SciPy's own result, if `method` is SciPy's.

    Examples
    --------
    >>> import scipy_imsl as imsl
    >>> on_circle = {"type": "eq", "fun": lambda x: x @ x - 2}
    >>> result = imsl.minimize(lambda x: x[0] + x[1], [1, 0], constraints=on_circle)
    >>> result.imsl_routine, result.x.round(5)
    ('constrained_nlp', array([-1., -1.]))
    """
    name = resolve("minimize", method)
    if name is None:
        return stock.relay(
            stock.minimize,
            fun,
            x0,
            args,
            method,
            jac,
            hess,
            hessp,
            bounds,
            constraints,
            tol,
            callback,
            options,
        )
    settings = options or {}
    if tol is not None:
        settings = {"tol": tol, **settings}
    if jac is True:
        pair = ValueAndGradient(fun)
        fun, jac = pair.value, pair.gradient
    function = minimize_auto if name == "auto" else METHODS[name].function
    return function(
        fun,
        x0,
        args=args if isinstance(args, tuple) else (args,),
        jac=None if jac is False else jac,
        hess=hess,
        hessp=hessp,
        bounds=bounds,
        constraints=constraints,
        callback=callback,
        **settings,
    )


class ValueAndGradient:
    """Splits a function that returns both, so that asking for each in turn costs one call."""

    def __init__(self, fun: Callable[..., Any]) -> None:
        self._fun = fun
        self._point = b""
        self._gradient: Any = None

    def value(self, x: Any, *args: Any) -> Any:
        point = x.tobytes()  # before the function can overwrite it
        both = self._fun(x, *args)
        try:
            value, self._gradient = both[0], both[1]
        except (TypeError, IndexError):
            raise ValueError(f"fun must return (value, gradient) if jac is True, got {both!r}") from None
        self._point = point
        return value

    def gradient(self, x: Any, *args: Any) -> Any:
        if x.tobytes() != self._point:
            self.value(x, *args)
        return self._gradient
