"""Options in, a solve, and the result out: what every LP entry point shares."""

import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ...._core.conditions import Condition, explain
from ...._core.progress import IterationTable
from ...._core.types import Array
from ...._solvers.interior import driver as interior
from ...._solvers.interior.run import InteriorSettings
from ...._solvers.lp.answer import ROUNDING, TOLERANCE, Answer, Observer, Settings
from ...._solvers.lp.budget import Verdict
from ...._solvers.lp.driver import solve
from ...._solvers.lp.evidence import certify
from ...._solvers.lp.program import Program
from ...deferred import defer
from ...reading.options import Option, count, flag, fraction, non_negative, parse_options, positive, warn
from ...result import IMSLResult
from ..interior_progress import interior_observer
from .inputs import Posed, starting_guess

_MANUAL_MAX_ITN = 10_000
_SECONDS_PER_LINE = 0.5


def seconds(name: str, value: Any) -> float:
    return math.inf if isinstance(value, float) and value == math.inf else non_negative(name, value)


def _allowance(name: str, value: Any) -> float:
    return non_negative(name, positive(name, value))


_COMMON_OPTIONS = {
    "maxiter": Option("max_iterations", count),
    "time_limit": Option("seconds", seconds),
    "presolve": Option("presolve", flag),
    "disp": Option("display", flag),
    "tol": Option("tolerance", fraction),
    "primal_feasibility_tolerance": Option("primal_allowance", _allowance),
    "dual_feasibility_tolerance": Option("dual_allowance", _allowance),
    "imsl_defaults": Option("imsl_defaults", flag),
}
LINEAR_PROGRAMMING_OPTIONS = _COMMON_OPTIONS | {
    "refinement": Option("refinement", flag),
    "extended_refinement": Option("extended_refinement", flag),
}
LIN_PROG_OPTIONS = {"max_itn": Option("max_iterations", count)} | _COMMON_OPTIONS
LIN_PROG_OPTIONS["use_updated_lp_algorithm"] = Option("hand_over", flag)
SPARSE_LIN_PROG_OPTIONS = {
    name: option for name, option in _COMMON_OPTIONS.items() if name != "imsl_defaults"
}
SPARSE_LIN_PROG_OPTIONS["crossover"] = Option("crossover", flag)
_ONLY_LIN_PROG = LIN_PROG_OPTIONS.keys() - LINEAR_PROGRAMMING_OPTIONS.keys()
_SAME_FOR_ALL = SPARSE_LIN_PROG_OPTIONS.keys() - {"maxiter"}

# Where `auto` turns to the interior-point method
_LARGE = 2000  # rows, and variables
_LONGEST_ROWS = 250  # on average: beyond, each pass over the whole matrix costs too many pivots
_WORK_PER_ROW_AND_ENTRY = 0.5  # of one factorisation: the simplex method makes about a pivot for each row

# For each verdict: linprog's status, and the conditions of linear_programming and of the other two.
_ENDINGS = {
    Verdict.OUT_OF_ITERATIONS: (1, Condition.IMSL_TOO_MANY_ITN, Condition.IMSL_TOO_MANY_ITN),
    Verdict.OUT_OF_TIME: (1, Condition.IMSL_TIME_LIMIT, Condition.IMSL_TIME_LIMIT),
    Verdict.STOPPED: (1, Condition.IMSL_STOPPED_BY_CALLBACK, Condition.IMSL_STOPPED_BY_CALLBACK),
    Verdict.INFEASIBLE: (2, Condition.IMSL_ALL_CONSTR_NOT_SATISFIED, Condition.IMSL_PROB_INFEASIBLE),
    Verdict.UNBOUNDED: (3, Condition.IMSL_PROB_UNBOUNDED, Condition.IMSL_PROB_UNBOUNDED),
    Verdict.NO_PIVOT: (4, Condition.IMSL_PIVOT_NOT_FOUND, Condition.IMSL_NUMERIC_DIFFICULTY),
    Verdict.CYCLING: (4, Condition.IMSL_CYCLING_OCCURRING, Condition.IMSL_NUMERIC_DIFFICULTY),
}
_NARROW_MARGIN = 1e-6  # a contradiction this small may come from data typed with few digits


def run(
    routine: str, posed: Posed, options: Mapping[str, Any], callback: Callable[..., Any] | None, x0: Any
) -> IMSLResult:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}")
    is_chosen = routine == "auto"
    routine, given = _read_options(_choose(posed.program, options, x0) if is_chosen else routine, options)
    program, display = posed.program, given.get("display", False)
    settings = _settings(routine, given)
    settings.start = starting_guess(x0, program.n)
    if (crossed := program.first_crossed()) >= 0:
        result = _crossed_limits(routine, posed, crossed, settings)
    else:
        answer = None
        if routine == "sparse_lin_prog":
            answer = _by_interior_point(posed, settings, given, callback, is_chosen)
            routine = "linear_programming" if answer is None else routine
        result = _result(routine, posed, answer or _by_simplex(posed, settings, callback, display), settings)
    if callback is not None and result.x is not None and not _was_stopped(result):
        _call(callback, _state(posed, result.nit, 2, result.x, result.status, result.message, complete=True))
    if display:
        print(f"{routine}: {result.message}")
        reached = "no solution" if result.fun is None else f"objective {result.fun:.10g}"
        print(f"{reached} after {result.nit} iterations", flush=True)
    return result


def _choose(program: Program, options: Mapping[str, Any], x0: Any) -> str:
    """By an option that belongs to one method, and otherwise by size."""
    if options:
        if not _ONLY_LIN_PROG.isdisjoint(options):
            return "lin_prog"
        if "crossover" in options:
            return "sparse_lin_prog"
    is_plain = x0 is None and options.keys() <= _SAME_FOR_ALL
    is_suited = min(program.m, program.n) >= _LARGE and program.entries <= _LONGEST_ROWS * program.m
    return "sparse_lin_prog" if is_plain and is_suited else "linear_programming"


def _by_simplex(
    posed: Posed, settings: Settings, callback: Callable[..., Any] | None, display: bool
) -> Answer:
    if display or callback is not None:
        settings.observer = _observer(posed, callback, display)
        settings.report_interval = _SECONDS_PER_LINE if callback is None else 0.0
    return solve(posed.program, settings)


def _by_interior_point(
    posed: Posed,
    settings: Settings,
    given: dict[str, Any],
    callback: Callable[..., Any] | None,
    is_chosen: bool,
) -> Answer | None:
    """None if the choice was ours, and the ordering shows that the simplex method should be faster."""
    if settings.start is not None:
        warn("sparse_lin_prog starts from a point of its own, so it does not use x0.")
        settings.start = None
    program, may_decline = posed.program, is_chosen and "crossover" not in given
    observer = None if callback is None else _observer(posed, callback, display=False)
    watch = interior_observer(program, given.get("display", False), observer)
    most_work = _WORK_PER_ROW_AND_ENTRY * program.m * program.entries if may_decline else math.inf
    try:
        return interior.solve(
            program, InteriorSettings(settings, given.get("crossover", True), watch, most_work)
        )
    except interior.TooMuchFill:
        if may_decline:
            return None
        raise


def _was_stopped(result: IMSLResult) -> bool:
    return Condition.IMSL_STOPPED_BY_CALLBACK in result.imsl_conditions


def _read_options(routine: str, options: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The routine that is to run, and its settings."""
    if routine == "linear_programming":
        return routine, parse_options(LINEAR_PROGRAMMING_OPTIONS, options)
    if routine == "sparse_lin_prog":
        return routine, parse_options(SPARSE_LIN_PROG_OPTIONS, options)
    given = parse_options(LIN_PROG_OPTIONS, options)
    if not given.get("hand_over"):
        return routine, given
    if options.get("max_itn") is not None and options.get("maxiter") is None:
        warn("max_itn has no effect with use_updated_lp_algorithm; maxiter limits both methods.")
        del given["max_iterations"]
    return "linear_programming", given


def _settings(routine: str, given: dict[str, Any]) -> Settings:
    active_set = routine != "lin_prog"
    if not given:
        return Settings(active_set)
    manual = given.get("imsl_defaults", False)
    return Settings(
        active_set,
        max_iterations=given.get("max_iterations", _MANUAL_MAX_ITN if manual and not active_set else None),
        seconds=given.get("seconds", math.inf),
        presolve=given.get("presolve", not manual),
        primal_tolerance=given.get("tolerance", ROUNDING if "primal_allowance" in given else TOLERANCE),
        dual_tolerance=given.get("tolerance", TOLERANCE),
        primal_allowance=given.get("primal_allowance"),
        dual_allowance=given.get("dual_allowance", 0.0),
        refinements=sys.maxsize if given.get("extended_refinement") else int(given.get("refinement", False)),
    )


def _observer(posed: Posed, callback: Callable[..., Any] | None, display: bool) -> Observer:
    table = IterationTable("iteration", "phase", "objective", "violation")
    error_handling = np.geterr()  # the user's own, which the solver changes while it runs

    def observe(iteration: int, phase: int, point: Array) -> bool:
        state = _state(posed, iteration, phase, point[: posed.program.n], 0, "", complete=False)
        if display:
            table.add(iteration, phase, state.fun, state.maxcv)
        with np.errstate(**error_handling):
            return callback is not None and _call(callback, state)

    return observe


def _call(callback: Callable[..., Any], state: IMSLResult) -> bool:
    """Returns whether to stop."""
    try:
        callback(state)
    except StopIteration:
        return True
    return False


def _state(
    posed: Posed, nit: int, phase: int, x: Array, status: int, message: str, complete: bool
) -> IMSLResult:
    """What SciPy's `linprog` documents for a callback."""
    point, violation = posed.program.complete(x)
    state = IMSLResult(point_fields(posed, point, violation))
    state.update(nit=nit, phase=phase, status=status, message=message, complete=complete)
    state["success"] = complete and status == 0
    return state


def point_fields(posed: Posed, point: Array, violation: float) -> dict[str, Any]:
    program, n = posed.program, posed.program.n
    x = point[:n].copy()
    fields = {"x": x, "fun": float(program.costs[:n] @ x), "maxcv": violation}
    if (split := posed.inequalities) is not None:
        residual = program.upper_limits[n:] - point[n:]
        fields["slack"], fields["con"] = residual[:split], residual[split:]
    return fields


def _result(routine: str, posed: Posed, answer: Answer, settings: Settings) -> IMSLResult:
    conditions = []
    if answer.verdict == Verdict.OPTIMAL:
        status, parts = 0, ["Optimization terminated successfully."]
        if answer.violation_accepted:
            conditions.append(Condition.IMSL_VIOLATION_ACCEPTED)
        if answer.other_optima:
            conditions.append(Condition.IMSL_MULTIPLE_SOLUTIONS)
        if answer.dependent_equations:
            conditions.append(Condition.IMSL_SOME_CONSTRAINTS_DISCARDED)
    else:
        status, for_active_set, for_simplex = _ENDINGS[answer.verdict]
        parts = []
        conditions.append(for_active_set if routine == "linear_programming" else for_simplex)
    parts += map(explain, conditions)
    if answer.violation_accepted:
        parts.append(f"The largest violation is {answer.violation:.1e}.")
    if 0 < answer.margin < _NARROW_MARGIN:
        parts.append(
            f"The contradiction found is only {answer.margin:.1e} of its terms; "
            "if the data are rounded, set primal_feasibility_tolerance to their error."
        )
    result = IMSLResult(
        x=None,
        fun=None,
        success=status == 0,
        status=status,
        message=" ".join(parts),
        nit=answer.iterations,
        imsl_routine=routine,
        imsl_conditions=tuple(conditions),
        kkt_error=answer.error if answer.error < math.inf else None,
        maxcv=None,
        dual=None,
        bound_multipliers=None,
    )
    if answer.point is not None:
        result.update(point_fields(posed, answer.point, answer.violation))
    if status == 0 and answer.duals is not None:
        n = posed.program.n
        result["bound_multipliers"], result["dual"] = answer.duals[:n].copy(), answer.duals[n:].copy()
    result["crossover_nit"] = answer.crossover_iterations
    _add_scipy_fields(result, posed)
    tolerance = max(settings.primal_tolerance, settings.dual_tolerance)
    defer(
        result, ("certificate",), lambda: {"certificate": certify(posed.program, answer, status, tolerance)}
    )
    return result


def _add_scipy_fields(result: IMSLResult, posed: Posed) -> None:
    program, split = posed.program, posed.inequalities
    x, dual, reduced = result["x"], result["dual"], result["bound_multipliers"]
    result["lower"] = OptimizeResult(
        residual=None if x is None else x - program.lower_limits[: program.n],
        marginals=None if dual is None else reduced * (reduced > 0) + 0.0,
    )
    result["upper"] = OptimizeResult(
        residual=None if x is None else program.upper_limits[: program.n] - x,
        marginals=None if dual is None else reduced * (reduced < 0) + 0.0,
    )
    if split is None:
        return
    result["ineqlin"] = OptimizeResult(
        residual=result.setdefault("slack"), marginals=None if dual is None else dual[:split].copy()
    )
    result["eqlin"] = OptimizeResult(
        residual=result.setdefault("con"), marginals=None if dual is None else dual[split:].copy()
    )
    if result["success"]:
        result.update(mip_node_count=0, mip_dual_bound=0.0, mip_gap=0.0)


def _crossed_limits(routine: str, posed: Posed, index: int, settings: Settings) -> IMSLResult:
    program, result = posed.program, _result(routine, posed, Answer(Verdict.INFEASIBLE), settings)
    culprit = f"Variable {index}" if index < program.n else f"Row {index - program.n}"
    limits = f"{program.lower_limits[index]} and {program.upper_limits[index]}"
    result["message"] = f"{explain(Condition.IMSL_BOUNDS_INCONSISTENT)} {culprit} has the limits {limits}."
    others = result.imsl_conditions if routine == "linear_programming" else ()
    result["imsl_conditions"] = (*others, Condition.IMSL_BOUNDS_INCONSISTENT)
    return result
