"""`min_limited_memory` as a method of `minimize`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core.limits import UnsupportedProblem
from ..._driver.loop import drive
from ..._problem.problem import Problem
from ..._problem.variables import Variables
from ..._solvers.limited_memory.iteration import LimitedMemory
from ..reading import options as check
from ..reading.arguments import starting_point, variable_bounds
from ..reading.constraints import read_constraints
from ..reading.difference_options import difference_rule
from ..reading.options import Option, parse_options
from ..result import IMSLResult
from ..table import Takes, method
from .inverse_hessian import InverseHessian
from .quasi_newton import (
    SHARED_OPTIONS,
    gradient_function,
    make_objective,
    quasi_newton_result,
    solver_settings,
    typical_sizes,
)
from .row_report import constraint_fields

_ROUTINE = "min_limited_memory"
DEFAULT_MEMORY = 10
PREFERRED_PAST = 1000  # variables, by `auto` and `verify`. Up to here a dense model is affordable, and surer.
MAX_PAIR_ENTRIES = 1_000_000_000  # memory times n: the pairs then take 8 GB

MIN_LIMITED_MEMORY_OPTIONS = {
    **{name: option for name, option in SHARED_OPTIONS.items() if name != "imsl_defaults"},
    "gtol": Option("tolerance", check.non_negative),
    "ftol": Option("ftol", check.non_negative),
    "xtol": Option("step_tolerance", check.non_negative),
    "maxls": Option("max_trials", check.positive_count),
    "iprint": Option("display", lambda name, value: check.finite(name, value) > 0),
    "maxcor": Option("memory", check.positive_count),
    "memory": Option("memory", check.positive_count),
}


@method("minimize", options=MIN_LIMITED_MEMORY_OPTIONS, takes=Takes.BOUNDS)
def min_limited_memory(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    jac: Callable[..., Any] | str | None = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> IMSLResult:
    """
    Minimize a smooth function of many variables, with bounds or none, by limited-memory BFGS.

    Pass this function as ``method`` to `scipy.optimize.minimize`. An iteration takes time and memory in
    proportion to the number of variables. This method is ours: IMSL has no such routine.

    Parameters
    ----------
    fun : callable
        The objective, ``fun(x, *args) -> float``.
    x0 : array_like
        The starting point. It is clipped to the bounds.
    args : tuple, optional
        Extra arguments of `fun` and `jac`.
    jac : callable, optional
        The gradient. Without it, differences are used, at a call of `fun` for each variable.
    hess, hessp : optional
        Not used; giving one raises a `RuntimeWarning`, as it does with SciPy's L-BFGS-B.
    bounds : Bounds or sequence of pairs, optional
        Limits on the variables. Equal limits fix a variable.
    constraints : optional
        Must restrict nothing. Use `min_con_gen_lin` or `constrained_nlp` otherwise.
    callback : callable, optional
        Called after each iteration with ``x`` or ``intermediate_result``. It may raise `StopIteration`.
    **options
        ``memory`` (``maxcor``), ``gtol`` (``tol``), ``maxiter``, ``maxfun`` and the others in
        :doc:`/routines/min_limited_memory`.

    Returns
    -------
    IMSLResult
        With the fields of SciPy's L-BFGS-B, whose ``hess_inv`` is an operator, and ``kkt_error``.
        With a finite bound, also ``bound_multipliers``.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import optimize
    >>> import scipy_imsl as imsl
    >>> target = np.linspace(-1, 1, 20_001)
    >>> result = optimize.minimize(
    ...     lambda x: (np.cosh(x - target).sum(), np.sinh(x - target)),
    ...     np.ones(target.size),
    ...     jac=True,
    ...     bounds=optimize.Bounds(0, np.inf),
    ...     method=imsl.min_limited_memory,
    ... )
    >>> result.success, result.x[::5000].round(4)
    (True, array([0. , 0. , 0. , 0.5, 1. ]))
    """
    given = parse_options(MIN_LIMITED_MEMORY_OPTIONS, options)
    memory = given.get("memory", DEFAULT_MEMORY)
    variables = _read_variables(x0, bounds, constraints, memory, given)
    check.warn_unused_hessian(_ROUTINE, hess, hessp)
    gradient = gradient_function(jac, given)
    with difference_rule(given, variables.n) as rule:
        objective = make_objective(fun, args, gradient, variables, rule, given)
        settings = solver_settings(given, callback, variables)
        solver = LimitedMemory(Problem(variables, objective), settings, memory)
        outcome = drive(solver, settings)
    fields = constraint_fields(outcome, np.empty(0), np.empty(0), []) if variables.bounded else {}
    fields["hess_inv"] = InverseHessian(solver.diagonal.to_array(), solver.pairs.stored())
    return quasi_newton_result(_ROUTINE, outcome, objective, given, **fields)


def _read_variables(x0: Any, bounds: Any, constraints: Any, memory: int, given: dict[str, Any]) -> Variables:
    """The arrays that are read here are freed on return, before the solver allocates its own."""
    x = starting_point(x0)
    if memory * x.size > MAX_PAIR_ENTRIES:
        raise UnsupportedProblem(
            f"{_ROUTINE} takes at most {MAX_PAIR_ENTRIES} for memory times the number of variables, "
            f"got {memory} times {x.size}. Use a smaller memory, or SciPy's CG."
        )
    if constraints != () and any(np.size(block.lower) for block in read_constraints(constraints, x.size)):
        raise UnsupportedProblem(
            f"{_ROUTINE} takes no constraints. Use min_con_gen_lin for linear ones, or constrained_nlp."
        )
    lower, upper = variable_bounds(bounds, x.size)
    return Variables(x, lower, upper, typical_sizes(given, x.size))
