"""`auto`: the method that picks a routine from the problem's structure."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..._core.limits import MAX_DENSE_VARIABLES, UnsupportedProblem
from ..._core.types import Array
from ..._problem.evaluation import Derivative
from ..deferred import defer
from ..reading.arguments import has_finite_bound, starting_point, variable_bounds
from ..reading.constraints import FunctionBlock, read_constraints
from ..reading.linearity import Probes
from ..result import IMSLResult
from ..table import public
from .gen_lin import MIN_CON_GEN_LIN_OPTIONS, min_con_gen_lin
from .limited_memory import MIN_LIMITED_MEMORY_OPTIONS, PREFERRED_PAST, min_limited_memory
from .multivar import MIN_UNCON_MULTIVAR_OPTIONS, min_uncon_multivar
from .nlp import constrained_nlp
from .quadratic import QUADRATIC_PROG_OPTIONS, quadratic_prog
from .scalar import min_uncon, min_uncon_deriv

_SEMIDEFINITE = 1e-12  # a negative eigenvalue of this share of the largest is rounding


@public
def auto(fun: Callable[..., Any], *arguments: Any, **keywords: Any) -> IMSLResult:
    """
    Pick a routine from the problem's structure.

    Pass this function as ``method`` to any entry point; it is the default of the drop-ins. The result's
    ``imsl_routine`` says which routine ran, and :doc:`/choosing` gives the rules.

    Parameters
    ----------
    fun : callable
        The objective.
    *arguments
        What the entry point passes to a method.
    **keywords
        The same, and the options of the routine that is picked. ``xscale`` is refused, because its
        meaning differs between the routines; use ``x_scale``.

    Returns
    -------
    IMSLResult
        The result of the routine that ran.

    Examples
    --------
    >>> from scipy import optimize
    >>> import scipy_imsl as imsl
    >>> optimize.minimize(optimize.rosen, [0, 0], method=imsl.auto, bounds=[(0, 0.5)] * 2).imsl_routine
    'min_con_gen_lin'
    """
    has_start = arguments or "x0" in keywords
    return (minimize_auto if has_start else minimize_scalar_auto)(fun, *arguments, **keywords)


def minimize_scalar_auto(fun: Callable[..., Any], *args: Any, **options: Any) -> IMSLResult:
    """`min_uncon_deriv` if the option `grad` is given, else `min_uncon`."""
    if options.pop("xscale", None) is not None:
        raise ValueError(
            "auto does not take xscale, whose meaning differs between routines. "
            "Use x_scale, the typical size of the variable."
        )
    if options.get("grad") is not None:
        return min_uncon_deriv(fun, *args, **options)
    options.pop("grad", None)
    return min_uncon(fun, *args, **options)


def minimize_auto(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> IMSLResult:
    if "xscale" in options:
        raise ValueError(
            "xscale means different things to different routines, so auto refuses it, "
            f"got {options['xscale']!r}. Give the typical sizes of the variables as x_scale."
        )
    x = starting_point(x0)
    # Both are read twice, which would exhaust an iterator.
    bounds, constraints = (
        list(item) if hasattr(item, "__next__") else item for item in (bounds, constraints)
    )
    blocks = read_constraints(constraints, x.size)
    lower, upper = variable_bounds(bounds, x.size)
    problem = (fun, x, args, jac, hess, hessp, bounds, constraints, callback)
    if any(isinstance(block, FunctionBlock) for block in blocks):
        return constrained_nlp(*problem, **options)
    has_rows = any(block.lower.size for block in blocks)
    is_free = not has_rows and not has_finite_bound(lower, upper)
    if not is_free and _looks_like_convex_qp(hess, args, x, lower, upper, options):
        try:
            return quadratic_prog(*problem, **options)
        except UnsupportedProblem:
            pass  # a closer look showed that it is not quadratic
    if x.size > PREFERRED_PAST and not has_rows and not _needs_dense_method(is_free, options):
        return _with_dense_fields(min_limited_memory(*problem, **options))
    return (min_uncon_multivar if is_free else min_con_gen_lin)(*problem, **options)


def _needs_dense_method(is_free: bool, options: Mapping[str, Any]) -> bool:
    """Whether an option belongs only to the dense method."""
    dense = MIN_UNCON_MULTIVAR_OPTIONS if is_free else MIN_CON_GEN_LIN_OPTIONS
    return any(options.get(name) is not None for name in dense.keys() - MIN_LIMITED_MEMORY_OPTIONS.keys())


def _with_dense_fields(result: IMSLResult) -> IMSLResult:
    """At the sizes that the dense methods take, `hess_inv` is an array whichever method ran."""
    if result["x"].size <= MAX_DENSE_VARIABLES:
        operator = result.pop("hess_inv")
        defer(result, ("hess_inv",), lambda: {"hess_inv": operator.todense()})
    return result


def _looks_like_convex_qp(
    hess: Any, args: Any, x: Array, lower: Array | None, upper: Array | None, options: Mapping[str, Any]
) -> bool:
    """Whether `hess` gives the same semidefinite matrix at the start and at a point near it."""
    if (
        not callable(hess)
        or x.size > MAX_DENSE_VARIABLES
        or not options.keys() <= QUADRATIC_PROG_OPTIONS.keys()
    ):
        return False
    probes = Probes(x, lower, upper)
    hessian = Derivative(hess, args if isinstance(args, tuple) else (args,), "hess", x.size, x.size)
    first = hessian(probes.start)
    if not np.array_equal(first, hessian(probes.short[1])) or not np.isfinite(first).all():
        return False
    scale = np.sqrt(np.abs(np.diag(first)))
    scale[scale == 0] = 1
    eigenvalues = np.linalg.eigvalsh(first / np.outer(scale, scale))
    return bool(eigenvalues[0] >= -_SEMIDEFINITE * eigenvalues[-1])
