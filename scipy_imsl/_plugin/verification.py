"""`verify`: the certificate of a point from any solver."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.certificate import TOLERANCE, Certificate
from .._core.limits import require_dense_size
from .._core.types import Array
from .._driver.verification import certify_point
from .._problem.problem import Problem
from .._problem.variables import Variables
from .._solvers.bfgs import BFGS
from .._solvers.limited_memory.iteration import LimitedMemory
from .._solvers.settings import Settings
from .._solvers.solver import Solver
from .._solvers.sqp.iteration import SQP
from .._solvers.sqp.settings import SQPSettings
from .drop_ins.minimize import ValueAndGradient
from .methods.limited_memory import DEFAULT_MEMORY, PREFERRED_PAST
from .methods.quasi_newton import gradient_function, make_objective
from .reading import options as check
from .reading.arguments import real_array, require_finite, starting_point, variable_bounds
from .reading.constraints import LinearBlock, read_constraints
from .reading.difference_options import difference_rule
from .reading.nonlinear_rows import NonlinearRows
from .table import public

_ALTERNATIVE = "the certificate in the result of one of our methods"


@public
def verify(
    fun: Callable[..., Any],
    x: ArrayLike,
    *,
    args: tuple[Any, ...] = (),
    jac: Callable[..., Any] | str | bool | None = None,
    bounds: Any = None,
    constraints: Any = (),
    x0: ArrayLike | None = None,
    tol: float | None = None,
) -> Certificate:
    """
    Judge whether a point from any solver is a local minimum.

    It applies the test that decides ``success`` in our own methods, and finds the multipliers itself.
    :doc:`/certificate` gives the test and what `verify` costs.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    x : array_like
        The point. One outside its bounds fails without a call of `fun`.
    args : tuple, optional
        Extra arguments of `fun` and `jac`.
    jac : callable, str or bool, optional
        The gradient, as `minimize` takes it. Without it, differences are used.
    bounds, constraints : optional
        As `minimize` takes them.
    x0 : array_like, optional
        Where the solver started; it is clipped to the bounds. It shows how large a change of `fun`, or a
        violation, counts as small. Without it a minimum of value zero passes only at the level of rounding.
    tol : float, optional
        The relative tolerance, 1e-5 by default.

    Returns
    -------
    Certificate
        True if the point passes; its ``reason`` says what decided.

    Examples
    --------
    >>> from scipy import optimize
    >>> import scipy_imsl as imsl
    >>> def cost(x):
    ...     return 1e-7 * (optimize.rosen(x) + 1)
    >>> result = optimize.minimize(cost, [-1.2, 1], method="SLSQP")
    >>> bool(result.success), imsl.verify(cost, result.x, x0=[-1.2, 1]).holds
    (True, False)
    >>> imsl.verify(cost, [1, 1], x0=[-1.2, 1]).holds
    True
    """
    point = real_array("x", x)
    if point.ndim != 1 or point.size == 0:
        raise ValueError(f"x must be a vector of at least one number, got shape {point.shape}")
    require_finite("x", point)
    n, start = point.size, point if x0 is None else starting_point(x0)
    if start.size != n:
        raise ValueError(f"x0 must have the {n} entries of x, got {start.size}")
    settings = Settings(0, tolerance=TOLERANCE if tol is None else check.positive("tol", tol))
    lower, upper = variable_bounds(bounds, n)
    blocks = read_constraints(constraints, n)
    if lower is not None and upper is not None and ((point < lower) | (point > upper)).any():
        count = sum(block.lower.size for block in blocks if isinstance(block, LinearBlock))
        return _outside(np.maximum(np.maximum(lower - point, point - upper), 0), count, settings.tolerance)
    has_rows = any(not isinstance(block, LinearBlock) or block.lower.size for block in blocks)
    if has_rows:
        require_dense_size("verify with constraints", n, 0, _ALTERNATIVE)
    if jac is True:
        pair = ValueAndGradient(fun)
        fun, jac = pair.value, pair.gradient
    given: dict[str, Any] = {}
    gradient = gradient_function(jac, given)
    variables = Variables(start, lower, upper)
    with difference_rule(given, n) as rule:
        objective = make_objective(fun, args, gradient, variables, rule, given)
        solver: Solver
        if n > PREFERRED_PAST and not has_rows:
            solver = LimitedMemory(Problem(variables, objective), settings, DEFAULT_MEMORY)
        elif blocks or variables.bounded:
            if not all(isinstance(block, LinearBlock) for block in blocks):
                objective.function(point)  # a constraint may read what the objective left
            rows = NonlinearRows("verify", _ALTERNATIVE, blocks, variables, rule, given, point)
            problem = Problem(variables, objective, rows.matrix, rows.lower, rows.upper, rows.curved)
            solver = SQP(problem, settings, SQPSettings(), None, rows.first_values)
        else:
            solver = BFGS(Problem(variables, objective), settings)
        return certify_point(solver, settings, point, x0 is not None)


def _outside(violation: Array, rows: int, tolerance: float) -> Certificate:
    """Nothing is called, so all else is unknown, and only linear rows can be counted."""
    unknown = np.full(violation.size, np.nan)
    return Certificate(
        holds=False,
        level=None,
        tolerance=tolerance,
        residual=unknown,
        allowance=unknown,
        violation=np.append(np.full(rows, np.nan), violation),
        violation_allowance=np.append(np.full(rows, np.nan), np.zeros(violation.size)),
        multipliers=np.zeros(rows + violation.size),
        curvature=unknown,
        objective_scale=np.nan,
        error=unknown,
        reason=f"x[{np.argmax(violation)}] lies outside its bounds.",
    )
