"""Running one method on a problem, and keeping what it did."""

import contextlib
import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._core.types import Array
from .._plugin.calls import Call
from .findings import Finding, Judgement
from .problems import Interrupted, Problem, read_problem

_POINTS_KEPT = 200  # of the path; when there are more, every other one is dropped
_PATH_ENTRIES = 10_000_000  # 80 MB
_NO_FIT = "Optimal parameters not found"
_LINPROG_CLAIMS = {2: "infeasible", 3: "unbounded"}


@dataclass(slots=True)
class Trial:
    """A row of the comparison."""

    method: str
    is_ours: bool
    claim: str = "error"  # or success, failure, infeasible, unbounded
    message: str = ""
    x: Array | None = None
    duals: Array | None = None
    evaluations: int | None = None
    iterations: int | None = None
    seconds: float = 0.0
    judgement: Judgement = field(default_factory=lambda: Judgement(Finding.NO_ANSWER))
    path: list[tuple[int, Any, float]] = field(default_factory=list)  # evaluations so far, point, value
    progress: list[tuple[int, float]] = field(default_factory=list)  # evaluations so far, least error


class Tracer(NamedTuple):
    measure: Callable[[Any], float]
    keeps_points: bool  # only constraints need them, to find the violation later


def _tracer(call: Call) -> Tracer | None:
    """None of the user's functions is called. A malformed problem is for the method to report."""
    with contextlib.suppress(Exception):
        is_constrained = call.get("constraints") not in (None, (), [])
        is_small = np.size(call.get("x0")) * _POINTS_KEPT <= _PATH_ENTRIES
        return Tracer(read_problem(call.without("constraints")).measure, is_constrained and is_small)
    return None


class Counted:
    """The user's function, counted in the same way for every method. It pickles if the function does."""

    def __init__(self, function: Callable[..., Any], takes_data: bool, tracer: Tracer | None) -> None:
        functools.update_wrapper(self, function, updated=())  # curve_fit reads the signature
        self._function, self._takes_data = function, takes_data
        self._tracer = tracer
        self.calls, self._stride = 0, 1
        self.path: list[tuple[int, Any, float]] = []
        self.seconds_recording = 0.0
        self.repeat_last: Callable[[], Any] | None = None

    def __call__(self, first: Any, *args: Any, **kwargs: Any) -> Any:
        self.calls += 1
        kept = first.copy() if isinstance(first, np.ndarray) and not self._takes_data else first
        self.repeat_last = functools.partial(self._function, kept, *args, **kwargs)
        returned = self._function(first, *args, **kwargs)
        if self._tracer is not None and (self.calls - 1) % self._stride == 0:
            started = time.perf_counter()
            point = kept if self._tracer.keeps_points else None
            with contextlib.suppress(Exception), np.errstate(all="ignore"):  # the method reports a bad value
                self.path.append((self.calls, point, self._tracer.measure(returned)))
            if len(self.path) > _POINTS_KEPT:
                self.path, self._stride = self.path[::2], 2 * self._stride
            self.seconds_recording += time.perf_counter() - started
        return returned

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial, (self._function,)


class Run:
    """One timed solve. Whatever it returns or raises reaches the caller, and is also kept in `trial`."""

    def __init__(self, call: Call, method: str, is_ours: bool, with_path: bool) -> None:
        self.trial = Trial(method, is_ours)
        self.counted: Counted | None = None
        name = "f" if call.entry == "curve_fit" else "fun"
        if callable(call.get(name)):
            self.counted = Counted(
                call.get(name), call.entry == "curve_fit", _tracer(call) if with_path else None
            )
            call = call.replace(**{name: self.counted})
        self._call = call

    def solve(self, solver: Callable[[Call], Any]) -> Any:
        trial, started = self.trial, time.perf_counter()
        try:
            result = solver(self._call)
        except Exception as error:
            trial.message = f"{type(error).__name__}: {error}"
            if self._call.entry == "curve_fit" and str(error).startswith(_NO_FIT):
                trial.claim, trial.message = "failure", str(error)
            raise
        finally:
            trial.seconds = time.perf_counter() - started
            if self.counted is not None:
                trial.evaluations, trial.path = self.counted.calls, self.counted.path
                trial.seconds -= self.counted.seconds_recording
        self._read(result)
        return result

    def _read(self, result: Any) -> None:
        trial = self.trial
        if self._call.entry == "curve_fit":
            trial.claim, trial.x = "success", _point(result[0])
            return
        field: Callable[[str], Any] = (
            result.get if isinstance(result, dict) else functools.partial(_attribute, result)
        )
        trial.claim = "success" if field("success") else "failure"
        trial.message, trial.x = " ".join(str(field("message") or "").split()), _point(field("x"))
        trial.iterations = None if field("nit") is None else int(field("nit"))
        if trial.evaluations is not None:  # calls in other processes are seen only by the method
            trial.evaluations = max(trial.evaluations, int(field("nfev") or 0))
        if self._call.entry == "linprog":
            trial.claim = _LINPROG_CLAIMS.get(field("status"), trial.claim)
            duals: list[Any] = [(field(kind) or {}).get("marginals") for kind in ("ineqlin", "eqlin")]
            if not any(part is None for part in duals):
                trial.duals = np.concatenate(duals)


def _attribute(result: Any, name: str) -> Any:
    return getattr(result, name, None)


def _point(x: Any) -> Array | None:
    try:
        return None if x is None else np.real(np.ravel(x)).astype(np.float64)
    except (TypeError, ValueError):
        return None


def trace_progress(problem: Problem, trials: list[Trial]) -> None:
    """Turn each path into its least error so far: the larger of the gap in value and the violation."""
    with contextlib.suppress(Interrupted):
        _trace(problem, trials)
    for trial in trials:
        trial.path = []


def _trace(problem: Problem, trials: list[Trial]) -> None:
    answers = [t.judgement for t in trials if t.judgement.finding.is_minimum]
    answers = answers or [t.judgement for t in trials if t.judgement.terms is not None]
    if not answers:
        return
    best = min(answers, key=lambda answer: answer.value)
    span = abs(problem.value(problem.start) - best.value)
    span = span if 0 < span < math.inf else abs(best.value) or 1.0
    for trial in trials:
        least = math.inf
        count = trial.evaluations or trial.iterations or 0
        end = [] if trial.x is None else [(count, trial.x, trial.judgement.value)]
        for calls, point, value in trial.path + end:
            miss = 0.0
            if problem.row_lower.size and best.terms is not None and (x := _point(point)) is not None:
                miss = (problem.excess(problem.rows(x)) / best.terms).max()
            if (error := np.maximum(abs(value - best.value) / span, miss)) < least:
                least = float(error)
                trial.progress.append((calls, least))
        if trial.progress:
            trial.progress.append((count, least))
