"""`solve_qp`."""

from collections.abc import Mapping
from typing import Any

from ..methods.quadratic.programs import solve_program
from ..result import IMSLResult
from ..table import public, resolve, routines


@public
def solve_qp(
    H: Any,
    g: Any,
    *,
    constraints: Any = None,
    bounds: Any = None,
    method: Any = None,
    options: Mapping[str, Any] | None = None,
) -> IMSLResult:
    """
    Minimize ``g @ x + x @ H @ x / 2`` under linear constraints.

    A small or dense problem goes to the active-set method, `quadratic_prog`, and a large, sparse, convex one
    to the interior-point method, `sparse_quadratic_prog`. An indefinite `H` is shifted, and the answer is a
    success only if it also satisfies the optimality conditions of the problem as posed.

    Parameters
    ----------
    H : array_like or sparse array, shape (n, n)
        The symmetric Hessian, with both triangles filled in.
    g : array_like, shape (n,)
        The linear coefficients.
    constraints : LinearConstraint, tuple or sequence of them, optional
        Rows ``lb <= A @ x <= ub``, dense or sparse. A tuple is ``(A, lb, ub)``.
    bounds : Bounds, tuple or sequence of pairs, optional
        Limits on the variables, which are free by default. A tuple is ``(lb, ub)``.
    method : callable or str, optional
        `quadratic_prog`, `sparse_quadratic_prog` or `auto` (the default), or the string for one of them.
    options : dict, optional
        Any of these. The defaults are `quadratic_prog`'s; `sparse_quadratic_prog` lists its own.

        tol, ftol, gtol, dual_feasibility_tolerance : float
            The ``kkt_error`` at which to stop. The default is 1e-12; if rounding prevents that, 1e-8 does.
        maxiter : int
            The most iterations. Each enforces one constraint or ends a step. There is no default limit.
        time_limit : float
            The most seconds, tested after each iteration.
        imsl_defaults : bool
            Shift every indefinite `H`. By default one that is only slightly so is solved as posed.
        presolve : bool
            Whether `sparse_quadratic_prog` reduces the problem first.
        disp, verbose, iprint : bool or int
            Print a line for each iteration.

    Returns
    -------
    IMSLResult
        ``status`` is `linprog`'s: 0 solved, 1 limit reached, 2 infeasible, 3 unbounded, 4 not verified.
        ``dual`` (also named ``lagrange_multipliers``) and ``bound_multipliers`` hold the derivative of
        ``fun`` with respect to each row's and each variable's active limit. There are also ``x``, ``jac``,
        ``active_constraints``, ``constraint_residuals``, ``certificate``, ``kkt_error``, ``maxcv``, ``nit``,
        and ``add_to_diag_h``, the largest number added to the diagonal of `H`. As in `linprog`, the fields
        that describe a solution are None if the problem is infeasible or unbounded.

    Examples
    --------
    >>> import scipy_imsl as imsl
    >>> from scipy.optimize import Bounds, LinearConstraint
    >>> budget = LinearConstraint([[1, 1]], 1, 1)
    >>> result = imsl.solve_qp([[2, 0], [0, 6]], [0, 0], constraints=budget, bounds=Bounds(0, 1))
    >>> result.x, result.dual
    (array([0.75, 0.25]), array([1.5]))
    """
    if (name := "auto" if method is None else resolve("solve_qp", method)) is None:
        raise ValueError(f"method must be auto, {' or '.join(routines('solve_qp'))}, got {method!r}")
    return solve_program(name, H, g, constraints, bounds, options)
