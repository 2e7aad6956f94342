"""The `linprog` drop-in and `solve_lp`."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from .. import stock
from ..methods.linear.inputs import NON_NEGATIVE, from_linprog, from_objects, refuse_integers
from ..methods.linear.running import run
from ..result import IMSLResult
from ..table import public, resolve, routines


def _mapping(options: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if options is not None and not isinstance(options, dict | Mapping):
        raise TypeError(f"options must be a dict, got {options!r}")
    return options or {}


@public
def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = NON_NEGATIVE,
    method: Any = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> OptimizeResult:
    """
    Minimise ``c @ x`` subject to linear constraints, as `scipy.optimize.linprog` does.

    Parameters
    ----------
    c : array_like, shape (n,)
        The costs.
    A_ub : array_like or sparse array, shape (m_ub, n), optional
        The matrix of the inequalities ``A_ub @ x <= b_ub``.
    b_ub : array_like, shape (m_ub,), optional
        Their limits.
    A_eq : array_like or sparse array, shape (m_eq, n), optional
        The matrix of the equations ``A_eq @ x == b_eq``.
    b_eq : array_like, shape (m_eq,), optional
        Their right-hand sides.
    bounds : sequence or scipy.optimize.Bounds, optional
        A ``(min, max)`` pair for each variable, or one for all, with None for no bound.
        The default is ``x >= 0``.
    method : callable or str, optional
        `linear_programming`, `lin_prog`, `sparse_lin_prog` or `auto` (the default), or the string for
        one of them. `auto` is `linear_programming`, or `sparse_lin_prog` for a large, sparse problem.
        The name of a SciPy method is handed to SciPy unchanged.
    callback : callable, optional
        Called after each iteration, and once at the end, with a result that holds ``x``, ``fun``,
        ``slack``, ``con``, ``maxcv``, ``nit``, ``phase``, ``status``, ``message``, ``success`` and
        ``complete``. It may raise `StopIteration` to end the run with status 1.
    options : dict, optional
        The method's options.
    x0 : array_like, shape (n,), optional
        A guess, such as the solution of a similar problem, from which the first basis is built.
        There is then no presolve.
    integrality : array_like, optional
        Must be all zero: for integer variables use `scipy.optimize.milp`.

    Returns
    -------
    IMSLResult
        The fields of `scipy.optimize.linprog`, with its status codes (0 optimal, 1 stopped at a limit,
        2 infeasible, 3 unbounded, 4 numerical difficulty). Also ``dual``, the derivative of ``fun``
        with respect to the limit of each row (those of `A_ub` first), ``bound_multipliers``,
        ``kkt_error``, ``maxcv``, ``imsl_routine`` and ``imsl_conditions``.

    Examples
    --------
    >>> import scipy_imsl as imsl
    >>> result = imsl.linprog([-1, -3], [[1, 1]], [1.5], bounds=(0, 1))
    >>> result.x, result.fun, result.dual
    (array([0.5, 1. ]), -3.5, array([-1.]))
    """
    if (name := resolve("linprog", method)) is None:
        return stock.linprog(c, A_ub, b_ub, A_eq, b_eq, bounds, method, callback, options, x0, integrality)
    posed = from_linprog(c, A_ub, b_ub, A_eq, b_eq, bounds)
    refuse_integers(integrality, posed.program.n)
    return run(name, posed, _mapping(options), callback, x0)


@public
def solve_lp(
    c: ArrayLike,
    *,
    constraints: Any = None,
    bounds: Any = None,
    method: Any = None,
    options: Mapping[str, Any] | None = None,
) -> IMSLResult:
    """
    Minimise ``c @ x`` subject to rows and bounds that may each have two limits.

    Parameters
    ----------
    c : array_like, shape (n,)
        The costs.
    constraints : scipy.optimize.LinearConstraint or a sequence of them, optional
        The rows ``lb <= A @ x <= ub``, as `scipy.optimize.milp` takes them. ``A`` may be sparse.
    bounds : scipy.optimize.Bounds or sequence, optional
        The bounds on ``x``. The default is ``x >= 0``.
    method : callable or str, optional
        `linear_programming`, `lin_prog`, `sparse_lin_prog` or `auto` (the default), or the string for
        one of them. `auto` is `linear_programming`, or `sparse_lin_prog` for a large, sparse problem.
    options : dict, optional
        The method's options, among them its ``callback`` and ``x0``.

    Returns
    -------
    IMSLResult
        ``x``, ``fun``, ``success``, ``message``, ``nit`` and the ``status``, ``lower`` and ``upper`` of
        `scipy.optimize.linprog`. Also ``dual``, the derivative of ``fun`` with respect to the active
        limit of each row, ``bound_multipliers``, ``kkt_error``, ``maxcv``, ``imsl_routine`` and
        ``imsl_conditions``.

    Examples
    --------
    >>> import scipy_imsl as imsl
    >>> from scipy.optimize import Bounds, LinearConstraint
    >>> rows = LinearConstraint([[1, 1]], 0.5, 1.5)
    >>> result = imsl.solve_lp([-1, -3], constraints=rows, bounds=Bounds(0, 1))
    >>> result.x, result.dual
    (array([0.5, 1. ]), array([-1.]))
    """
    if (name := resolve("linprog", method)) is None:
        raise ValueError(
            f"method must be one of auto, {', '.join(routines('linprog'))}, got {method!r}. "
            "For SciPy's solver on these arguments use scipy.optimize.milp."
        )
    options = dict(_mapping(options))
    callback, x0 = options.pop("callback", None), options.pop("x0", None)
    return run(name, from_objects(c, constraints, bounds), options, callback, x0)
