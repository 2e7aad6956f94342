"""The two entry points of the quadratic programming routine."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...._core.limits import require_dense_size
from ...._core.outcome import Outcome, Status
from ...._core.progress import Iterate, Monitor
from ...._core.types import Array
from ...._kernels.scans import slsqp_order
from ...._solvers.quadratic.program import Program
from ...._solvers.quadratic.proximal import solve
from ...reading import options as check
from ...reading.arguments import starting_point, variable_bounds
from ...reading.callbacks import make_monitor
from ...reading.constraints import read_constraints
from ...reading.linearity import LinearConstraints, Probes
from ...reading.milp_forms import matrix_blocks, program_bounds
from ...reading.options import Option, parse_options, per_variable
from ...result import IMSLResult, minimize_result
from ...table import Takes, method
from ..row_report import constraint_fields
from .matrices import ALTERNATIVE, dense_hessian, linear_coefficients, stack_rows
from .objective import QuadraticObjective

_ROUTINE = "quadratic_prog"
_LEAST_SIZE = 1e-12  # a smaller start may stand for zero, and the probes must still reach beyond 1
_LINPROG_CODES = {
    Status.SOLVED: 0,
    Status.BUDGET: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
    Status.STALLED: 4,
}
# What linprog leaves as None when there is no solution
_SOLUTION_FIELDS = (
    "x",
    "fun",
    "jac",
    "dual",
    "lagrange_multipliers",
    "bound_multipliers",
    "constraint_residuals",
    "active_constraints",
)


def _seconds(name: str, value: Any) -> float:
    return math.inf if isinstance(value, float) and value == math.inf else check.non_negative(name, value)


def _printing(name: str, value: Any) -> bool:
    return check.finite(name, value) > 0


_SOLVE_QP_OPTIONS = {
    "tol": Option("tolerance", check.non_negative),
    "ftol": Option("tolerance", check.non_negative),
    "gtol": Option("tolerance", check.non_negative),
    "dual_feasibility_tolerance": Option("tolerance", check.non_negative),
    "maxiter": Option("max_iterations", check.count),
    "time_limit": Option("time_limit", _seconds),
    "imsl_defaults": Option("always_lift", check.flag),
    "disp": Option("display", check.flag),
    "verbose": Option("display", _printing),
    "iprint": Option("display", _printing),
}
QUADRATIC_PROG_OPTIONS = _SOLVE_QP_OPTIONS | {"x_scale": Option("size", check.positive_numbers)}


@method("minimize", "solve_qp", options=QUADRATIC_PROG_OPTIONS, takes=Takes.BOUNDS | Takes.LINEAR_ROWS)
def quadratic_prog(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> IMSLResult:
    """
    Minimize a convex quadratic function under linear constraints: a method of `minimize`.

    The matrix and gradient are recovered from the functions, and the program is solved as by `solve_qp`.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args)``. It is called only inside the bounds, but far from `x0`.
    x0 : array_like
        Where probing starts. It need not be feasible.
    args : tuple, optional
        Further arguments of `fun`, `jac`, `hess` and `hessp`.
    jac : callable, optional
        The gradient. Without `hess` or `hessp`, about n calls of it give the Hessian. With none of the
        three, that takes about n**2 / 2 calls of `fun`.
    hess : callable, optional
        The Hessian, dense or sparse. It is called once.
    hessp : callable, optional
        The Hessian times a vector, ``hessp(x, p, *args)``.
    bounds : Bounds or sequence of pairs, optional
        Limits on the variables.
    constraints : constraint or sequence of them, optional
        `LinearConstraint` objects. A dict or `NonlinearConstraint` is accepted if it is linear.
    callback : callable, optional
        Called after each iteration, in any of SciPy's forms. Early iterates violate constraints.
    **options : dict
        Those of `solve_qp`, and ``x_scale``: the typical sizes of the variables, which set the lengths of
        the probes. The default is the size of `x0`, or 1 where that is zero.

    Returns
    -------
    IMSLResult
        The fields of `solve_qp`, with `minimize`'s status codes, ``nfev``, ``njev``, ``nhev``, and
        ``multipliers`` laid out as SLSQP's.

    Raises
    ------
    ValueError
        If the objective is not quadratic or a constraint is not linear. The message names a method that
        can take the problem.

    Examples
    --------
    >>> import scipy_imsl as imsl
    >>> from scipy.optimize import LinearConstraint, minimize
    >>> rows = LinearConstraint([[1, 2, -1], [1, -1, 1]], [4, -2], [4, -2])
    >>> result = minimize(lambda x: x @ x, [0, 0, 0], method=imsl.quadratic_prog, constraints=rows)
    >>> result.x.round(3), result.dual.round(3)
    (array([ 0.286,  1.429, -0.857]), array([ 1.143, -0.571]))
    """
    settings = parse_options(QUADRATIC_PROG_OPTIONS, options)
    start = starting_point(x0)
    n = start.size
    require_dense_size(_ROUTINE, n, 0, ALTERNATIVE)
    lower, upper = variable_bounds(bounds, n)
    size, display = per_variable("x_scale", settings.pop("size", None), n), settings.pop("display", False)
    monitor = make_monitor(callback, display)
    linear = LinearConstraints(_ROUTINE, read_constraints(constraints, n), start, lower, upper)
    if any(np.any(block.keep_feasible) for block in linear.blocks):
        check.warn("quadratic_prog cannot honour keep_feasible on constraints; min_con_gen_lin does.")
    A, row_lower, row_upper = stack_rows(linear.blocks, n)
    probes = Probes(start, lower, upper, size)
    if size is None:
        probes.size = np.maximum(probes.size, _LEAST_SIZE)
    objective = QuadraticObjective(fun, args, jac, hess, hessp, probes)

    program = Program(objective.H, objective.g, A, row_lower, row_upper, lower, upper)
    outcome, shift, violation = solve(program, monitor=_with_constant(monitor, objective), **settings)
    linear.confirm(outcome.x)
    modelled, fixed = outcome.gradient, objective.unprobed
    outcome.value, outcome.gradient = objective.confirm(outcome.x)
    assert modelled is not None and outcome.bound_multipliers is not None
    outcome.bound_multipliers[fixed] += outcome.gradient[fixed] - modelled[fixed]
    result = _result(outcome, shift, violation, row_lower, row_upper)
    result.update(objective.counts())
    result["multipliers"] = slsqp_order(
        result.dual, row_lower, row_upper, [b.lower.size for b in linear.blocks]
    )
    return _announced(result) if display else result


def solve_dense(
    H: Any, g: Any, constraints: Any, bounds: Any, options: Mapping[str, Any] | None
) -> IMSLResult:
    """`solve_qp` by the active-set method."""
    settings = parse_options(_SOLVE_QP_OPTIONS, options) if options else {}
    shape: Any = H.shape if hasattr(H, "shape") else (len(H),) if hasattr(H, "__len__") else ()
    require_dense_size(_ROUTINE, max(shape, default=1), 0, ALTERNATIVE)
    g = linear_coefficients(g)
    n = g.size
    if len(shape) == 2 and shape[0] == shape[1] != n:
        raise ValueError(f"g must have {shape[0]} entries, one for each row of H, got {n}")
    A, row_lower, row_upper = stack_rows(matrix_blocks("solve_qp", constraints, n), n)
    H = dense_hessian("H", H, n)
    lower, upper = program_bounds(bounds, n)
    display = settings.pop("display", False)

    program = Program(H, g, A, row_lower, row_upper, lower, upper)
    outcome, shift, violation = solve(program, monitor=make_monitor(None, display), **settings)
    result = _result(outcome, shift, violation, row_lower, row_upper)
    result["status"] = _LINPROG_CODES[outcome.status]
    if 2 <= result["status"] <= 3:
        result.update(dict.fromkeys(_SOLUTION_FIELDS))
    return _announced(result) if display else result


def _with_constant(monitor: Monitor | None, objective: QuadraticObjective) -> Monitor | None:
    if monitor is None:
        return None

    def show(iterate: Iterate) -> bool:
        value, calls = iterate.value + objective.constant, objective.counts()["nfev"]
        return monitor(iterate._replace(value=value, evaluations=calls))

    return show


def _result(outcome: Outcome, shift: float, violation: float, lower: Array, upper: Array) -> IMSLResult:
    result = minimize_result(_ROUTINE, outcome)
    result.update(constraint_fields(outcome, lower, upper))
    result["dual"], result["add_to_diag_h"], result["maxcv"] = outcome.row_multipliers, shift, violation
    return result


def _announced(result: IMSLResult) -> IMSLResult:
    print(f"{_ROUTINE}: {result.message}")
    if result.fun is not None:
        print(f"objective {result.fun:.10g} after {result.nit} iterations")
    return result
