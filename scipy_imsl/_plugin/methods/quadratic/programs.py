"""A quadratic program that is given as matrices: its two methods, and the choice between them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from ...._core.limits import MAX_DENSE_ENTRIES, MAX_DENSE_VARIABLES, require_dense_size
from ...._core.types import Array
from ...._solvers.interior import driver as interior
from ...._solvers.interior.run import InteriorSettings
from ...._solvers.lp.answer import TOLERANCE, Answer, Settings
from ...._solvers.lp.budget import Verdict
from ...._solvers.lp.program import assemble
from ...._solvers.quadratic.arrays import plain_program
from ...._solvers.quadratic.driver import solve
from ...._solvers.quadratic.program import Program
from ...reading.callbacks import make_monitor
from ...reading.constraints import LinearBlock
from ...reading.milp_forms import matrix_blocks, program_bounds
from ...reading.options import parse_options
from ...result import IMSLResult
from ...table import Takes, method
from ..interior_progress import interior_observer
from .matrices import ALTERNATIVE, dense_hessian, linear_coefficients, nonzeros, sparse_hessian, stack_rows
from .options import DENSE_OPTIONS, SPARSE_OPTIONS
from .results import announced, dense_result, sparse_result

# Where `auto` turns to the interior-point method
_FEWEST_VARIABLES = 150
_LARGEST_DENSITY = 0.1  # of H and A together
_WORK_SHARE = 0.02  # of one factorisation, beside the n^2 (n + m) of an active-set solve
_IN_CACHE = 250  # variables; beyond, that share grows, as the active-set updates wait for memory


@method("solve_qp", options=SPARSE_OPTIONS, takes=Takes.BOUNDS | Takes.LINEAR_ROWS)
def sparse_quadratic_prog(
    H: Any, g: Any, *, constraints: Any = None, bounds: Any = None, **options: Any
) -> IMSLResult:
    """
    Solve a large, sparse, convex quadratic program by a primal-dual interior-point method.

    A method for `solve_qp`, which chooses it by itself where it is the faster one. It minimises
    ``g @ x + x @ H @ x / 2``, and proves each status on the problem as it was posed.

    Parameters
    ----------
    H : sparse array or array_like, shape (n, n)
        The symmetric, positive semidefinite Hessian, with both triangles filled in.
    g : array_like, shape (n,)
        The linear coefficients.
    constraints : LinearConstraint, tuple or sequence of them, optional
        Rows ``lb <= A @ x <= ub``, sparse or dense. A tuple is ``(A, lb, ub)``.
    bounds : Bounds, tuple or sequence of pairs, optional
        Limits on the variables, which are free by default. A tuple is ``(lb, ub)``.
    **options
        Any of these.

        tol, ftol, gtol, dual_feasibility_tolerance : float
            The ``kkt_error`` at which to stop. The default is 1e-9; if rounding prevents that, 1e-8 does.
        maxiter : int
            The most iterations. The default is 500.
        time_limit : float
            The most seconds. The default is no limit.
        presolve : bool
            Whether to reduce the problem first. The default is True.
        disp, verbose, iprint : bool or int
            Print a line for each iteration.

    Returns
    -------
    IMSLResult
        The fields of `solve_qp`.

    Raises
    ------
    ValueError
        If `H` is not positive semidefinite, or if the factor of the Newton system would have more than
        500 million entries. The message names a method that can take the problem.

    Examples
    --------
    >>> import numpy as np, scipy_imsl as imsl
    >>> from scipy import sparse
    >>> n = 20_000
    >>> H, g, budget = sparse.eye_array(n), np.arange(n), (np.ones(n), 1, 1)
    >>> result = imsl.sparse_quadratic_prog(H, g, constraints=budget, bounds=(0, 0.6))
    >>> result.x[:3].round(6), result.dual.round(6)
    (array([0.6, 0.4, 0. ]), array([1.4]))
    """
    return solve_program("sparse_quadratic_prog", H, g, constraints, bounds, options)


def solve_program(
    routine: str, H: Any, g: Any, constraints: Any, bounds: Any, options: Mapping[str, Any] | None
) -> IMSLResult:
    """`routine` may be "auto"."""
    if options and routine == "auto" and "presolve" in options:
        routine = "sparse_quadratic_prog"
    if (
        routine != "sparse_quadratic_prog"
        and (program := _plain_program(H, g, constraints, bounds)) is not None
    ):
        if not options:
            return dense_result(program, solve(program))
        return _solve_dense(program, parse_options(DENSE_OPTIONS, options))
    options = options or {}
    shape: Any = H.shape if hasattr(H, "shape") else (len(H),) if hasattr(H, "__len__") else ()
    if routine == "quadratic_prog" or (routine == "auto" and options.get("imsl_defaults")):
        routine = "quadratic_prog"
        require_dense_size(routine, max(shape, default=1), 0, ALTERNATIVE)
    g = linear_coefficients(g)
    if len(shape) == 2 and shape[0] == shape[1] != g.size:
        raise ValueError(f"g must have {shape[0]} entries, one for each row of H, got {g.size}")
    blocks, limits = matrix_blocks("solve_qp", constraints, g.size), program_bounds(bounds, g.size)
    settings = parse_options(SPARSE_OPTIONS if routine == "sparse_quadratic_prog" else DENSE_OPTIONS, options)
    if routine == "auto":
        return _by_either(H, g, blocks, limits, settings)
    return (_by_active_set if routine == "quadratic_prog" else _by_interior_point)(
        H, g, blocks, limits, settings
    )


def _plain_program(H: Any, g: Any, constraints: Any, bounds: Any) -> Program | None:
    """A small problem in the usual arrays, which needs no error message; else None."""
    if constraints is None:
        rows = None
    elif type(constraints) is LinearConstraint:
        rows = constraints.A, constraints.lb, constraints.ub
    else:
        return None
    if bounds is None:
        return plain_program(H, g, rows, None, _FEWEST_VARIABLES)
    return (
        plain_program(H, g, rows, (bounds.lb, bounds.ub), _FEWEST_VARIABLES)
        if type(bounds) is Bounds
        else None
    )


def _by_either(
    H: Any, g: Array, blocks: list[LinearBlock], limits: Any, settings: dict[str, Any]
) -> IMSLResult:
    """The active-set method also takes over where the other refuses a problem, or fails on it."""
    n, m = g.size, sum(block.lower.size for block in blocks)
    if n < _FEWEST_VARIABLES:
        return _by_active_set(H, g, blocks, limits, settings)
    most = _LARGEST_DENSITY * n * (n + m)
    stored = sum(nonzeros(block.matrix, most) for block in blocks)
    if n > MAX_DENSE_VARIABLES or stored > MAX_DENSE_ENTRIES:
        return _by_interior_point(H, g, blocks, limits, settings)
    if stored <= most and not sparse.issparse(H):
        H = dense_hessian("H", H, n)
    if stored <= most and stored + nonzeros(H, most) <= most:
        most_work = _WORK_SHARE * max(n / _IN_CACHE, 1) ** 2 * n * n * (n + m)
        try:
            result = _by_interior_point(H, g, blocks, limits, settings, most_work)
            if result["status"] != 4:
                return result
        except (interior.NotConvex, interior.TooMuchFill):
            pass
    return _by_active_set(H, g, blocks, limits, settings)


def _by_active_set(
    H: Any, g: Array, blocks: list[LinearBlock], limits: Any, settings: dict[str, Any]
) -> IMSLResult:
    A, row_lower, row_upper = stack_rows(blocks, g.size)
    return _solve_dense(Program(dense_hessian("H", H, g.size), g, A, row_lower, row_upper, *limits), settings)


def _solve_dense(program: Program, settings: dict[str, Any]) -> IMSLResult:
    display = settings.pop("display", False)
    result = dense_result(program, solve(program, monitor=make_monitor(None, display), **settings))
    return announced(result) if display else result


def _by_interior_point(
    H: Any,
    g: Array,
    blocks: list[LinearBlock],
    limits: Any,
    settings: dict[str, Any],
    most_work: float = math.inf,
) -> IMSLResult:
    n, display, tolerance = g.size, settings.get("display", False), settings.get("tolerance", TOLERANCE)
    lower, upper = (np.full(n, -math.inf), np.full(n, math.inf)) if limits[0] is None else limits
    rows = [(block.matrix, block.lower, block.upper) for block in blocks]
    program = assemble(g, lower, upper, rows, sparse_hessian("H", H, n), no_limit=math.inf)
    shared = Settings(
        active_set=True,
        max_iterations=settings.get("max_iterations"),
        seconds=settings.get("time_limit", math.inf),
        presolve=settings.get("presolve", True),
        primal_tolerance=min(tolerance, TOLERANCE),
        dual_tolerance=tolerance,
    )
    if (crossed := program.first_crossed()) >= 0:
        answer = Answer(Verdict.INFEASIBLE)
    else:
        answer = interior.solve(
            program, InteriorSettings(shared, False, interior_observer(program, display), most_work)
        )
    result = sparse_result(program, answer, tolerance, crossed)
    return announced(result) if display else result
