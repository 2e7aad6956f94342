"""`quadratic_prog` as a method of `minimize`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...._core.limits import require_dense_size
from ...._core.progress import Iterate, Monitor
from ...._kernels.scans import slsqp_order
from ...._solvers.quadratic.driver import solve
from ...._solvers.quadratic.program import Program
from ...reading import options as check
from ...reading.arguments import starting_point, variable_bounds
from ...reading.callbacks import make_monitor
from ...reading.constraints import read_constraints
from ...reading.linearity import LinearConstraints, Probes
from ...reading.options import parse_options, per_variable
from ...result import IMSLResult
from ...table import Takes, method
from .matrices import ALTERNATIVE, stack_rows
from .objective import QuadraticObjective
from .options import QUADRATIC_PROG_OPTIONS
from .results import announced, dense_result

_ROUTINE = "quadratic_prog"
_LEAST_SIZE = 1e-12  # a smaller start may stand for zero, and the probes must still reach beyond 1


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
        The gradient. Without `hess` or `hessp`, about n calls of it, each after one of `fun`, give the
        Hessian. With none of the three, that takes about n**2 / 2 calls of `fun`.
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
    blocks = read_constraints(constraints, n)
    probes = Probes(start, lower, upper, size)
    if size is None:
        probes.size = np.maximum(probes.size, _LEAST_SIZE)
    objective = QuadraticObjective(fun, args, jac, probes)
    linear = LinearConstraints(_ROUTINE, blocks, start, lower, upper)
    if any(np.any(block.keep_feasible) for block in linear.blocks):
        check.warn("quadratic_prog cannot honour keep_feasible on constraints; min_con_gen_lin does.")
    A, row_lower, row_upper = stack_rows(linear.blocks, n)
    objective.recover(hess, hessp)

    program = Program(objective.H, objective.g, A, row_lower, row_upper, lower, upper)
    report = solve(program, monitor=_with_constant(monitor, objective), **settings)
    result = dense_result(program, report, for_minimize=True)
    modelled, fixed = result.jac, objective.unprobed
    value, result["jac"] = objective.confirm(result.x)
    linear.confirm(result.x)
    result["fun"] = np.float64(value)
    result.bound_multipliers[fixed] += result.jac[fixed] - modelled[fixed]
    result.update(objective.counts())
    result["multipliers"] = slsqp_order(
        result.dual, row_lower, row_upper, [b.lower.size for b in linear.blocks]
    )
    return announced(result) if display else result


def _with_constant(monitor: Monitor | None, objective: QuadraticObjective) -> Monitor | None:
    if monitor is None:
        return None

    def show(iterate: Iterate) -> bool:
        value, calls = iterate.value + objective.constant, objective.counts()["nfev"]
        return monitor(iterate._replace(value=value, evaluations=calls))

    return show
