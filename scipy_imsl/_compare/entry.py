"""`compare()`: choosing the methods, and running them."""

import contextlib
import copy
import inspect
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import LinearOperator

from .._plugin import stock
from .._plugin.calls import Call, drop_in
from .._plugin.older import OLDER
from .._plugin.reading.options import invalid
from .._plugin.rebinding import entry_name
from .._plugin.switching.catalogue import METHODS, Replaced, has_fit_bounds, method_of
from .._plugin.switching.counterparts import serve
from .._plugin.table import label, public, resolve, routines
from .comparison import Comparison
from .problems import Problem, read_problem
from .trials import Run, Trial, trace_progress
from .verdicts import judge_all

_DENSE_VARIABLES = 1000  # past this many, SciPy's methods with an n-by-n matrix are not run unasked


@public
def compare(entry: Any, *args: Any, methods: Iterable[Any] | None = None, **kwargs: Any) -> Comparison:
    """
    Solve one problem with our methods and SciPy's, and judge each answer independently.

    The judge looks only at the returned points and the problem's values. It never reads a method's
    ``success`` or trusts a derivative that you supply. A method that raises gets a row, and the others go on.
    See :doc:`/cross_validating`.

    Parameters
    ----------
    entry : callable or str
        ``minimize``, ``minimize_scalar``, ``least_squares``, ``curve_fit`` or ``linprog``: SciPy's
        function, our drop-in, or the name. Or one of SciPy's older functions, such as ``fmin_bfgs``.
    *args
        The positional arguments of `entry`.
    methods : sequence, optional
        The methods to run: SciPy's names, our methods or their strings, or custom methods of
        ``minimize`` and ``minimize_scalar``. By default `auto` and the SciPy methods that fit.
    **kwargs
        The keyword arguments of `entry`. If ``method`` names one of SciPy's, it is compared with
        ours, and its ``options`` are translated for ours as under `switch`.

    Returns
    -------
    Comparison
        The verdict, and a row for each method.

    Raises
    ------
    ValueError
        If `entry` or a name in `methods` is unknown, or the problem is malformed.

    See Also
    --------
    switch : Move a program to our methods.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import optimize
    >>> import scipy_imsl as imsl
    >>> variances = np.array([1e-7, 2e-7, 4e-7])
    >>> comparison = imsl.compare(
    ...     optimize.minimize,
    ...     lambda w: variances @ w**2,
    ...     np.full(3, 1 / 3),
    ...     method="SLSQP",
    ...     constraints=optimize.LinearConstraint(np.ones(3), 1, 1),
    ... )
    >>> [(row["method"], row["claimed"], row["judged"]) for row in comparison.rows]
    [('imsl-min-con-gen-lin', 'success', 'optimal'), ('SLSQP', 'success', 'not optimal')]
    """
    name = _read_entry(entry)
    call = OLDER[name].restate(args, kwargs) if name in OLDER else Call.bind(name, args, kwargs)
    if call is None:
        inspect.signature(getattr(optimize, name)).bind(*args, **kwargs)
        raise TypeError(f"the arguments do not fit {name}")
    # The methods would warn of options that are meant for one another, and the judge's probes may overflow.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        problem = read_problem(call)
        chosen = _default_methods(call, problem) if methods is None else _listed_methods(call, methods)
        written_for = method_of(call) if call.get("method") is not None else None
        contenders = [_contender(call, method, written_for) for method in chosen]
        trials = [run_quietly(call, *contender, True) for contender in contenders]
        judge_all(problem, trials)
        trace_progress(problem, trials)
    return Comparison._of(call.entry, trials)


def _read_entry(entry: Any) -> str:
    is_drop_in = getattr(entry, "__module__", None) == "scipy_imsl"
    name = entry if isinstance(entry, str) else entry.__name__ if is_drop_in else entry_name(entry)
    if name not in stock.__all__ and name not in OLDER:
        raise invalid("entry", entry, f"one of {', '.join([*stock.__all__, *OLDER])}, or its name")
    return name


def _default_methods(call: Call, problem: Problem) -> list[Any]:
    named = call.get("method")
    if named is not None and _routine(call, named) is None:
        return ["imsl", named]
    is_bounded = np.isfinite(problem.lower).any() or np.isfinite(problem.upper).any()
    is_large = problem.start.size > _DENSE_VARIABLES
    if call.entry == "linprog":
        theirs = ["highs"] if problem.integers.any() else ["highs-ds", "highs-ipm"]
    elif call.family == "least_squares":
        theirs = ["trf", "lm" if _suits_lm(call, problem) else "dogbox"]
    elif call.entry == "minimize_scalar":
        theirs = ["bounded" if is_bounded else "brent"]
    elif problem.row_lower.size:
        theirs = ["trust-constr"] if is_large else ["SLSQP", "trust-constr"]
    elif is_large:
        theirs = ["L-BFGS-B"] if is_bounded else ["L-BFGS-B", "CG"]
    else:
        theirs = ["L-BFGS-B", "SLSQP"] if is_bounded else ["BFGS", "L-BFGS-B"]
    return [named or "imsl", *theirs]


def _suits_lm(call: Call, problem: Problem) -> bool:
    if (
        has_fit_bounds(call)
        or call.get("loss", "linear") != "linear"
        or problem.start.size > _DENSE_VARIABLES
    ):
        return False
    if call.get("jac_sparsity") is not None or call.get("callback") is not None:
        return False
    with contextlib.suppress(
        Exception
    ):  # the methods will meet the same exception, and show it in their rows
        residuals: Any = problem.sample(problem.start)[1]
        if call.entry == "least_squares" and callable(jac := call.get("jac")):
            jacobian = jac(problem.start.copy(), *call.get("args", ()), **call.get("kwargs") or {})
            if sparse.issparse(jacobian) or isinstance(jacobian, LinearOperator):
                return False
        return np.size(residuals) >= problem.start.size
    return False


def _listed_methods(call: Call, methods: Any) -> list[Any]:
    listed = [methods] if isinstance(methods, str) or callable(methods) else list(methods)
    if not listed:
        raise invalid("methods", methods, "at least one method")
    return listed


def _routine(call: Call, method: Any) -> str | None:
    """The name of our routine; None for SciPy's methods and custom ones."""
    theirs = [known.name for known in METHODS.values() if known.family == call.family]
    with contextlib.suppress(ValueError):
        if method is not None and (routine := resolve(call.family, method)):
            return routine
        if callable(method) or method_of(call.replace(method=method or "")):
            return None
    ours = ["imsl", *(label(routine) for routine in routines(call.family))]
    raise invalid(f"a method of {call.entry}", method, "one of " + ", ".join(ours + theirs))


Solver = Callable[[Call, Trial], Any]


def _contender(call: Call, method: Any, written_for: Replaced | None) -> tuple[str, bool, Solver]:
    """The method's label, whether it is ours, and how to run it."""
    routine = _routine(call, method)
    if routine is None:
        known = method_of(call.replace(method=method))
        name = known.name if known else getattr(method, "__name__", type(method).__name__)
        spelled = name if known else method
        if known is not written_for:  # an older function has only its own method
            return (
                name,
                False,
                lambda call, trial: Call(call.entry, {**call.given, "method": spelled}).by_scipy(),
            )
        return name, False, lambda call, trial: call.replace(method=spelled).by_scipy()
    if written_for is not None:
        return label(routine), True, in_place_of(written_for, routine)

    def solve(call: Call, trial: Trial) -> Any:
        result = call.replace(method=label(routine)).by_drop_in()
        if call.entry == "curve_fit":
            picked = "bounded_least_squares" if has_fit_bounds(call) else "nonlin_least_squares"
            trial.method = label(picked if routine == "auto" else routine)
        else:
            trial.method = label(result.imsl_routine)
        return result

    return label(routine), True, solve


def in_place_of(method: Replaced, routine: str) -> Solver:
    def solve(call: Call, trial: Trial) -> Any:
        result, ran = serve(call, method, routine)
        trial.method = label(ran)
        return result

    return solve


def isolated(call: Call) -> Call:
    """With copies of what SciPy's methods are known to write to."""
    return call.replace(
        **{name: copy.copy(call.get(name)) for name in ("x0", "p0", "bounds") if name in call.given}
    )


def run_quietly(call: Call, name: str, is_ours: bool, solver: Solver, with_path: bool) -> Trial:
    drop_in(call.entry)  # its first import must not be timed
    run = Run(isolated(call), name, is_ours, with_path)
    with contextlib.suppress(Exception):  # the trial has a record of it
        run.solve(lambda counted: solver(counted, run.trial))
    return run.trial
