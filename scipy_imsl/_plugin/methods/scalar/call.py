"""One call of a method for one variable, from `minimize_scalar` or `minimize`, and its result."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from ...._core.limits import INFINITE_LIMIT, UnsupportedProblem
from ...._core.outcome import Outcome
from ...._core.progress import Iterate, IterationTable
from ...._core.types import Array
from ...._problem.difference_rule import DifferenceRule
from ...._problem.differences import Differences
from ...._problem.evaluation import Function
from ...._problem.variables import Variables
from ...._solvers.scalar.problem import ScalarProblem
from ...reading.arguments import real_array, require_finite, starting_point, variable_bounds
from ...reading.callbacks import make_monitor, print_summary
from ...reading.constraints import LinearBlock, read_constraints
from ...reading.options import invalid, per_variable, warn
from ...result import IMSLResult, minimize_result

ROOT_EPSILON = math.sqrt(sys.float_info.epsilon)
_MAX_FCN = 1000
_HEADINGS = ("iteration", "evaluations", "objective", "step", "kkt_error")


class OnNumber:
    """A function of a number, as the function of a one-entry vector that the core evaluates."""

    __slots__ = ("function",)

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, x: Array, *args: Any) -> Any:
        return self.function(x[0], *args)


class ScalarCall:
    """The arguments, checked. `minimize` passes `x0`, and its functions and results hold vectors."""

    def __init__(
        self,
        routine: str,
        fun: Callable[..., Any],
        x0: Any,
        args: Any,
        bracket: Any,
        bounds: Any,
        callback: Callable[..., Any] | None,
        settings: dict[str, Any],
    ) -> None:
        self.routine, self.settings, self.on_vectors = routine, settings, x0 is not None
        self.args = args if isinstance(args, tuple) else (args,)
        self.function = Function(self.adapt("fun", fun), self.args, "fun", 1, 1)
        self.function.max_calls = self.max_fcn = settings.get("max_fcn", _MAX_FCN)
        self.bounded = bounds is not None
        self.problem = ScalarProblem(*_open_ends(*_interval(bounds)))
        self._read_start(x0, bracket)
        self._read_tolerances()
        self.path: list[Array] | None = [] if settings.get("return_all") else None
        self.table = IterationTable(*_HEADINGS) if settings.get("disp") else None
        self._watcher = make_monitor(callback, False, self.path)
        self.monitor = None if self._watcher is None and self.table is None else self._show

    def _show(self, it: Iterate) -> bool:
        if self.table is not None:
            self.table.add(it.iteration, it.evaluations, it.value, it.step, it.kkt_error)
        return self._watcher is not None and self._watcher(it if self.on_vectors else it._replace(x=it.x[0]))

    def adapt(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        if not callable(function):
            raise TypeError(f"{name} must be callable, got {function!r}")
        return function if self.on_vectors else OnNumber(function)

    def _read_start(self, x0: Any, bracket: Any) -> None:
        problem, settings = self.problem, self.settings
        if x0 is not None:
            problem.starts, problem.start_name = (starting_point(x0).item(),), "x0"
        if "xguess" in settings:
            if x0 is not None:
                warn("The option xguess is for minimize_scalar; x0 is the start.")
            else:
                problem.starts, problem.start_name = (settings["xguess"],), "xguess"
        if bracket is not None:
            points = real_array("bracket", bracket)
            if points.shape not in ((2,), (3,)):
                raise invalid("bracket", bracket, "two or three numbers")
            require_finite("bracket", points)
            problem.starts += tuple(points.tolist())
            problem.start_name = "bracket"
        problem.step = settings.get("step", 0.0)
        if (x_scale := per_variable("x_scale", settings.get("x_scale"), 1)) is not None:
            problem.x_scale = x_scale.item()

    def _read_tolerances(self) -> None:
        problem, settings = self.problem, self.settings
        problem.err_abs = settings.get("err_abs", 0.0)
        problem.err_rel = settings.get("err_rel", 0.0 if "err_abs" in settings else ROOT_EPSILON)
        if "tol" in settings and "err_abs" not in settings and "err_rel" not in settings:
            width = problem.upper - problem.lower
            if width < math.inf and not self.on_vectors:  # absolute, as for SciPy's bounded method
                problem.err_abs, problem.err_rel = settings["tol"] * min(width, 1.0), 0.0
            else:
                problem.err_rel = settings["tol"]
        problem.value_tol = settings.get("ftol", 0.0)
        problem.grad_tol = settings.get("grad_tol", 0.0)
        problem.max_iterations = settings.get("maxiter", problem.max_iterations)

    def has_tolerance(self) -> bool:
        """Whether the user has said how accurate x is to be."""
        return not {"tol", "err_abs", "err_rel"}.isdisjoint(self.settings)

    def differences(self, rule: DifferenceRule | None, x: float) -> Differences:
        problem = self.problem
        typical = problem.x_scale or min(abs(x) or problem.scale, problem.upper - problem.lower) or 1.0
        start, lower, upper, size = (np.array([v]) for v in (x, problem.lower, problem.upper, typical))
        return Differences(self.function, Variables(start, lower, upper, size), rule)

    def result(self, outcome: Outcome, **fields: Any) -> IMSLResult:
        result = minimize_result(self.routine, outcome, nfev=self.function.calls, **fields)
        if self.bounded:
            result["maxcv"] = 0.0
            result["bound_multipliers"] = outcome.bound_multipliers
        if not self.on_vectors:
            result["x"], result["fun"] = outcome.x[0], np.float64(outcome.value)
            if outcome.gradient is not None:
                result["jac"] = outcome.gradient[0]
        if self.path is not None:
            first = np.array(self.problem.starts[:1])
            result["allvecs"] = [first if self.on_vectors else first[0], *self.path]
        if self.table is not None:  # the checks that follow the last iteration may have changed its figures
            self.table.add(result.nit, result.nfev, result.fun, None, result.kkt_error)
            print_summary(result)
        return result


def require_one_variable(routine: str, x0: Any, bounds: Any, constraints: Any, hessian: Any) -> None:
    """Refuse what `minimize` can pose and these methods cannot solve."""
    n = starting_point(x0).size
    blocks = [b for b in read_constraints(constraints, n) if not isinstance(b, LinearBlock) or b.lower.size]
    if blocks:
        linear = all(isinstance(block, LinearBlock) for block in blocks)
        other = "min_con_gen_lin" if linear else "constrained_nlp"
        raise UnsupportedProblem(f"{routine} takes bounds but no constraints. Use {other}.")
    if n != 1:
        other = "min_uncon_multivar" if bounds is None else "min_con_gen_lin"
        raise UnsupportedProblem(f"{routine} takes one variable, got {n}. Use {other}.")
    if hessian is not None:
        warn(f"Method {routine} does not use Hessian information (hess, hessp).", RuntimeWarning)


def _open_ends(lower: float, upper: float) -> tuple[float, float]:
    return (
        -math.inf if lower <= -INFINITE_LIMIT < upper else lower,
        math.inf if upper >= INFINITE_LIMIT > lower else upper,
    )


def _interval(bounds: Any) -> tuple[float, float]:
    """`minimize_scalar`'s pair or any of `minimize`'s forms. None or inf leaves an end open."""
    if bounds is None:
        return -math.inf, math.inf
    if type(bounds) is tuple and len(bounds) == 2:
        low, high = bounds
        if isinstance(low, float | int) and isinstance(high, float | int) and low < high:
            return float(low), float(high)
    if not isinstance(bounds, Bounds):
        if isinstance(bounds, str) or not np.iterable(bounds):
            raise invalid("bounds", bounds, "a (min, max) pair or Bounds")
        bounds = list(bounds.to_numpy() if hasattr(bounds, "to_numpy") else bounds)
        if bounds and np.size(bounds[0]) == 1:
            if len(bounds) != 2:
                raise invalid("bounds", bounds, "a (min, max) pair or Bounds")
            bounds = [bounds]
    lower, upper = variable_bounds(bounds, 1)
    return (-math.inf, math.inf) if lower is None or upper is None else (lower.item(), upper.item())
