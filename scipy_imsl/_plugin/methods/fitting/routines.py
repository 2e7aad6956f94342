"""The two least-squares methods."""

from collections.abc import Callable, Mapping
from typing import Any

from ...result import IMSLResult
from ...table import Takes, method
from .driver import fit
from .options import BOUNDED_LEAST_SQUARES_OPTIONS, NONLIN_LEAST_SQUARES_OPTIONS
from .problem import NO_BOUNDS

_OPTIONS = """\
**options : dict
        The other arguments of `scipy.optimize.least_squares`, and IMSL's options. Through
        `least_squares` and `curve_fit`, pass the latter as ``options={...}``.

        grad_tol, gtol : float
            Stop when the cosine between the residuals and each column is this small. Default 1e-8.
        step_tol, xtol : float
            Stop when the Gauss-Newton step is this small beside every variable. Default 1e-8.
        rfcn_tol, ftol : float
            Stop when that step would remove less than this share of the cost. An ``ftol`` below
            0.01 stands for an ``rfcn_tol`` of ``100 * ftol**2``. Default ``ftol=1e-8``.
        tol : float
            Sets ``gtol``, ``xtol`` and ``ftol``. Each of those is off if it is None.
        afcn_tol : float
            Stop when twice the cost is this small. Default 0.
        max_itn, maxiter : int
            The limit on iterations. Default none.
        max_fcn, max_nfev : int
            The limit on evaluations, without those for differences. Default 2000 + 200 n.
        max_jacobian : int
            The limit on Jacobians. Default none.
        x_scale : array_like or "jac"
            The typical sizes of the variables. The default, ``"jac"`` and a plain 1 all take
            them from the Jacobian.
        xscale : array_like
            The reciprocals of those sizes.
        intern_scale : bool
            Whether the Jacobian shapes the trust region. Default True, unless sizes are given.
        fscale : array_like
            Positive factors by which the residuals are multiplied in the cost.
        max_step : float
            The longest step, measured as ``norm(xscale * step)``. Default none.
        trust_region : float
            The first trust radius, measured likewise. Default about the length of ``x0``.
        factor : float
            Multiplies the default first radius.
        ndigit : float
            The number of reliable digits in the residuals. Default those of their type.
        loss, f_scale : str or callable, float
            A robust loss and the residual at which it sets in, as in SciPy.
        diff_scheme : {"2-point", "3-point", "cs"}
            The differences to begin with, like a string for `jac`.
        diff_step, finite_diff_rel_step, eps : array_like
            The relative (``eps``: absolute) difference step to begin with.
        jac_sparsity : array_like or sparse array
            The Jacobian's pattern. Columns that share no row are differenced together,
            and a large Jacobian stays sparse.
        workers : int, callable or executor
            Spreads the difference points over processes.
        tr_solver, tr_options : str, dict
            For a large sparse Jacobian, ``tr_solver`` chooses between a factor (``"exact"``) and
            ``"lsmr"``; by default the cheaper runs. ``tr_options`` only gives a warning.
        callback : callable
            Called after each iteration, as in SciPy. It may raise ``StopIteration``.
        verbose, disp : {0, 1, 2}, bool
            1 prints a summary; 2 or ``disp=True`` also a line for each iteration.
        xguess, jacobian : array_like, callable
            IMSL's names for `x0` and `jac`, which they override.
        imsl_defaults : bool
            Take the defaults of IMSL's manual instead of ours."""


def _documented(function: Callable[..., IMSLResult]) -> None:
    if function.__doc__:  # Python 3.13 strips the margin of a docstring
        margin = "\n    " if "\n    Parameters" in function.__doc__ else "\n"
        function.__doc__ = function.__doc__.replace("**options : dict", _OPTIONS.replace("\n    ", margin))


@method("least_squares", options=NONLIN_LEAST_SQUARES_OPTIONS, takes=Takes.NOTHING)
def nonlin_least_squares(
    fun: Callable[..., Any],
    x0: Any,
    jac: Any = "2-point",
    bounds: Any = NO_BOUNDS,
    *,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    **options: Any,
) -> IMSLResult:
    """
    Minimize a sum of squares by the trust-region Levenberg-Marquardt method.

    Pass it as `method` to `least_squares` or `curve_fit`, or call it directly.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args, **kwargs)`` returns the m residuals.
    x0 : array_like
        The n variables to start from.
    jac : callable or {"2-point", "3-point", "cs"}, optional
        A function that returns the m-by-n Jacobian, or the differences to begin with.
    bounds : tuple or Bounds, optional
        Must be infinite; `bounded_least_squares` takes finite ones.
    args : tuple, optional
        Further arguments of `fun` and `jac`.
    kwargs : dict, optional
        Their keyword arguments.
    **options : dict
        tolerance : float
            A column of the Jacobian counts as dependent if the earlier ones leave no more than
            this share of its square. By default the threshold follows the Jacobian's accuracy.

    Returns
    -------
    IMSLResult
        The fields of `scipy.optimize.least_squares`, and ``certificate``, ``standard_errors``,
        ``covariance``, ``fvec``, ``fjac``, ``rank``, ``jtj_inverse``, ``kkt_error`` and ``nit``.

    Examples
    --------
    >>> import numpy as np
    >>> import scipy_imsl as imsl
    >>> t, y = np.array([1, 2, 3]), np.array([2, 4, 3])
    >>> result = imsl.least_squares(lambda x: np.exp(t * x) - y, 0.0, method=imsl.nonlin_least_squares)
    >>> result.x.round(4), result.fvec.round(3)
    (array([0.44]), array([-0.447, -1.589,  0.744]))
    """
    return fit("nonlin_least_squares", fun, x0, jac, bounds, args, kwargs, options)[0]


@method("least_squares", options=BOUNDED_LEAST_SQUARES_OPTIONS, takes=Takes.BOUNDS)
def bounded_least_squares(
    fun: Callable[..., Any],
    x0: Any,
    jac: Any = "2-point",
    bounds: Any = NO_BOUNDS,
    *,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    **options: Any,
) -> IMSLResult:
    """
    Minimize a sum of squares within bounds, by Levenberg-Marquardt steps and an active set.

    Pass it as `method` to `least_squares` or `curve_fit`, or call it directly.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args, **kwargs)`` returns the m residuals. It is never called outside the bounds.
    x0 : array_like
        The n variables to start from, within the bounds.
    jac : callable or {"2-point", "3-point", "cs"}, optional
        A function that returns the m-by-n Jacobian, or the differences to begin with.
    bounds : tuple or Bounds, optional
        ``(lb, ub)``, each a scalar or n numbers. Equal bounds fix a variable.
    args : tuple, optional
        Further arguments of `fun` and `jac`.
    kwargs : dict, optional
        Their keyword arguments.
    **options : dict

    Returns
    -------
    IMSLResult
        The fields of `scipy.optimize.least_squares`, those that `nonlin_least_squares` adds,
        ``bound_multipliers`` and ``maxcv``.

    Examples
    --------
    >>> import scipy_imsl as imsl
    >>> def residuals(x):
    ...     return [10 * (x[1] - x[0] ** 2), 1 - x[0]]
    >>> result = imsl.least_squares(
    ...     residuals, [-1.2, 1], bounds=([-2, -1], [0.5, 2]), method=imsl.bounded_least_squares
    ... )
    >>> result.x.round(6), result.active_mask
    (array([0.5 , 0.25]), array([1, 0]))
    """
    return fit("bounded_least_squares", fun, x0, jac, bounds, args, kwargs, options)[0]


_documented(nonlin_least_squares)
_documented(bounded_least_squares)
