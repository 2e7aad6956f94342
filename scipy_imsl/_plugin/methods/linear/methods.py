"""`linear_programming`, `lin_prog` and `sparse_lin_prog`."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from ...result import IMSLResult
from ...table import Takes, method
from .inputs import NON_NEGATIVE, from_linprog, refuse_integers
from .running import LIN_PROG_OPTIONS, LINEAR_PROGRAMMING_OPTIONS, SPARSE_LIN_PROG_OPTIONS, run


@method("linprog", options=LINEAR_PROGRAMMING_OPTIONS, takes=Takes.BOUNDS | Takes.LINEAR_ROWS)
def linear_programming(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = NON_NEGATIVE,
    callback: Callable[..., Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    **options: Any,
) -> IMSLResult:
    """
    Solve a linear program by a dual active-set method.

    A method for `linprog` and `solve_lp`, and their default. It minimises ``c @ x``, and proves
    each status on the problem as it was posed.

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
    callback : callable, optional
        Called after each iteration, and once at the end, with a result that holds ``x``, ``fun``,
        ``slack``, ``con``, ``maxcv``, ``nit``, ``phase``, ``status``, ``message``, ``success`` and
        ``complete``. It may raise `StopIteration` to end the run with status 1.
    x0 : array_like, shape (n,), optional
        A guess, such as the solution of a similar problem, from which the first basis is built.
        There is then no presolve.
    integrality : array_like, optional
        Must be all zero: for integer variables use `scipy.optimize.milp`.
    **options
        Any of these.

        refinement : bool
            Once the answer is within the tolerances, restart from it once to remove what error is left.
        extended_refinement : bool
            Repeat that until nothing improves.
        maxiter : int
            The most iterations. The default is ``10000 + 100 * (rows + n)``.
        time_limit : float
            The most seconds. The default is no limit.
        presolve : bool
            Whether to reduce the problem first. The default is True.
        disp : bool
            Whether to print progress while solving.
        tol : float
            The error allowed in a row and in a reduced cost, as a share of the sum of the moduli
            of its terms. The default is 1e-9.
        primal_feasibility_tolerance, dual_feasibility_tolerance : float
            The absolute error allowed in a row and in a reduced cost, as in HiGHS. By default rows that
            conflict may be missed by what rounding of their limits explains.
        imsl_defaults : bool
            Use the manual's defaults: no presolve.

    Returns
    -------
    IMSLResult
        The fields of `scipy.optimize.linprog`, with its status codes (0 optimal, 1 stopped at a limit,
        2 infeasible, 3 unbounded, 4 numerical difficulty). Also ``dual``, the derivative of ``fun``
        with respect to the limit of each row (those of `A_ub` first), ``bound_multipliers``,
        ``certificate``, ``kkt_error``, ``maxcv``, ``imsl_routine`` and ``imsl_conditions``.

    Examples
    --------
    >>> import scipy_imsl as imsl
    >>> result = imsl.linprog([-1, -3], [[1, 1]], [1.5], bounds=(0, 1), method=imsl.linear_programming)
    >>> result.x, result.fun, result.dual
    (array([0.5, 1. ]), -3.5, array([-1.]))
    """
    posed = from_linprog(c, A_ub, b_ub, A_eq, b_eq, bounds)
    refuse_integers(integrality, posed.program.n)
    return run("linear_programming", posed, options, callback, x0)


@method("linprog", options=LIN_PROG_OPTIONS, takes=Takes.BOUNDS | Takes.LINEAR_ROWS)
def lin_prog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = NON_NEGATIVE,
    callback: Callable[..., Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    **options: Any,
) -> IMSLResult:
    """
    Solve a linear program by the revised primal simplex method.

    A method for `linprog` and `solve_lp`. It minimises ``c @ x``, and proves each status on the
    problem as it was posed.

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
    callback : callable, optional
        Called after each iteration, and once at the end, with a result that holds ``x``, ``fun``,
        ``slack``, ``con``, ``maxcv``, ``nit``, ``phase``, ``status``, ``message``, ``success`` and
        ``complete``. It may raise `StopIteration` to end the run with status 1.
    x0 : array_like, shape (n,), optional
        A guess, such as the solution of a similar problem, from which the first basis is built.
        There is then no presolve.
    integrality : array_like, optional
        Must be all zero: for integer variables use `scipy.optimize.milp`.
    **options
        Any of these.

        max_itn : int
            IMSL's name for ``maxiter``.
        use_updated_lp_algorithm : bool
            Hand the problem to `linear_programming`, to which ``max_itn`` does not apply.
        maxiter : int
            The most iterations. The default is ``10000 + 100 * (rows + n)``.
        time_limit : float
            The most seconds. The default is no limit.
        presolve : bool
            Whether to reduce the problem first. The default is True.
        disp : bool
            Whether to print progress while solving.
        tol : float
            The error allowed in a row and in a reduced cost, as a share of the sum of the moduli
            of its terms. The default is 1e-9.
        primal_feasibility_tolerance, dual_feasibility_tolerance : float
            The absolute error allowed in a row and in a reduced cost, as in HiGHS. By default rows that
            conflict may be missed by what rounding of their limits explains.
        imsl_defaults : bool
            Use the manual's defaults: no presolve, and ``max_itn=10000``.

    Returns
    -------
    IMSLResult
        The fields of `scipy.optimize.linprog`, with its status codes (0 optimal, 1 stopped at a limit,
        2 infeasible, 3 unbounded, 4 numerical difficulty). Also ``dual``, the derivative of ``fun``
        with respect to the limit of each row (those of `A_ub` first), ``bound_multipliers``,
        ``certificate``, ``kkt_error``, ``maxcv``, ``imsl_routine`` and ``imsl_conditions``.

    Examples
    --------
    >>> import scipy_imsl as imsl
    >>> result = imsl.linprog([-1, -3], [[1, 1]], [1.5], bounds=(0, 1), method=imsl.lin_prog)
    >>> result.x, result.fun, result.dual
    (array([0.5, 1. ]), -3.5, array([-1.]))
    """
    posed = from_linprog(c, A_ub, b_ub, A_eq, b_eq, bounds)
    refuse_integers(integrality, posed.program.n)
    return run("lin_prog", posed, options, callback, x0)


@method("linprog", options=SPARSE_LIN_PROG_OPTIONS, takes=Takes.BOUNDS | Takes.LINEAR_ROWS)
def sparse_lin_prog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = NON_NEGATIVE,
    callback: Callable[..., Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    **options: Any,
) -> IMSLResult:
    """
    Solve a linear program by a primal-dual interior-point method.

    A method for `linprog` and `solve_lp`. It minimises ``c @ x``, and proves each status on the
    problem as it was posed.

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
    callback : callable, optional
        Called after each interior iteration, and at the end, with a result that holds ``x``, ``fun``,
        ``slack``, ``con``, ``maxcv``, ``nit``, ``phase``, ``status``, ``message``, ``success`` and
        ``complete``. It may raise `StopIteration` to end the run with status 1.
    x0 : array_like, shape (n,), optional
        Not used, and warned of: the method starts from a point of its own.
    integrality : array_like, optional
        Must be all zero: for integer variables use `scipy.optimize.milp`.
    **options
        Any of these.

        crossover : bool
            Whether to go on from the interior solution to a vertex. The default is True.
        maxiter : int
            The most interior iterations. The default is 500.
        time_limit : float
            The most seconds. The default is no limit.
        presolve : bool
            Whether to reduce the problem first. The default is True.
        disp : bool
            Whether to print a line for each iteration.
        tol : float
            The error allowed in a row and in a reduced cost, as a share of the sum of the moduli
            of its terms. The default is 1e-9.
        primal_feasibility_tolerance, dual_feasibility_tolerance : float
            The absolute error allowed in a row and in a reduced cost, as in HiGHS. By default rows that
            conflict may be missed by what rounding of their limits explains.

    Returns
    -------
    IMSLResult
        The fields of `scipy.optimize.linprog`, with its status codes (0 optimal, 1 stopped at a limit,
        2 infeasible, 3 unbounded, 4 numerical difficulty). Also ``dual``, the derivative of ``fun``
        with respect to the limit of each row (those of `A_ub` first), ``bound_multipliers``,
        ``certificate``, ``kkt_error``, ``maxcv``, ``imsl_routine`` and ``imsl_conditions``. ``nit`` counts
        the interior iterations, and ``crossover_nit`` the pivots after them.

    Raises
    ------
    ValueError
        If the factor of the Newton system would have more than 500 million entries.

    Examples
    --------
    >>> import scipy_imsl as imsl
    >>> result = imsl.linprog([-1, -3], [[1, 1]], [1.5], bounds=(0, 1), method=imsl.sparse_lin_prog)
    >>> result.x, result.fun, result.dual
    (array([0.5, 1. ]), -3.5, array([-1.]))
    """
    posed = from_linprog(c, A_ub, b_ub, A_eq, b_eq, bounds)
    refuse_integers(integrality, posed.program.n)
    return run("sparse_lin_prog", posed, options, callback, x0)
