"""Comparing every call that a program makes, while the program gets SciPy's results."""

import contextlib
import itertools
import linecache
import os
import sys
import sysconfig
import textwrap
from collections.abc import Callable
from types import FrameType
from typing import Any, NamedTuple

from .._core.limits import UnsupportedProblem
from .._plugin.calls import Call
from .._plugin.switching.catalogue import Replaced, method_of
from .comparison import Comparison
from .cover import Cover
from .entry import in_place_of, isolated, run_quietly
from .problems import read_problem
from .trials import Run, trace_progress
from .verdicts import Verdict, judge_all

_INSTALLED = tuple({sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib")})
_SOURCE_LINES = 8


class Place(NamedTuple):
    file: str
    line: int
    entry: str
    function: str


class Checked(NamedTuple):
    """One call. Only the first of the gravest at a place comes with its comparison and its source."""

    place: Place
    outcome: Verdict | str  # or why it was not compared
    comparison: Comparison | None = None
    source: str = ""


class Audit:
    """A handler for the stand-ins of SciPy's entry points. With `plots`, each run's progress is kept."""

    def __init__(self, report: Callable[[Checked], None], plots: bool) -> None:
        self._report, self._plots, self._cover = report, plots, Cover()
        self._gravest: dict[Place, int] = {}

    def __call__(self, call: Call) -> Any:
        method = method_of(call)
        if method is None or self._cover.is_on:
            return call.by_scipy()
        frame = _call_site()
        untouched, run = isolated(call), Run(call, method.name, False, self._plots)
        try:
            result = run.solve(Call.by_scipy)
        except Exception as error:
            if run.trial.claim == "error":  # the input is bad, or the program wants to stop
                self._record(frame, call, f"the call raised {type(error).__name__}")
            else:
                self._record(frame, call, self._check(untouched, method, run))
            raise
        self._record(frame, call, self._check(untouched, method, run))
        return result

    def _check(self, call: Call, method: Replaced, theirs: Run) -> Comparison | str:
        with self._cover.on():
            try:
                return _second_opinion(call, method, theirs, self._plots)
            except (Exception, SystemExit) as error:
                return f"the extra solve raised {type(error).__name__}: {error}"
            finally:  # a function that leaves its last point in some object leaves SciPy's there
                if theirs.counted is not None and theirs.counted.repeat_last is not None:
                    with contextlib.suppress(Exception, SystemExit):
                        theirs.counted.repeat_last()

    def _record(self, frame: FrameType, call: Call, found: Comparison | str) -> None:
        place = Place(frame.f_code.co_filename, frame.f_lineno, call.name, frame.f_code.co_name)
        comparison = None if isinstance(found, str) else found
        outcome = found if isinstance(found, str) else found._verdict
        rank = (Verdict.NOT_COMPARED if comparison is None else comparison._verdict).rank
        if rank < self._gravest.get(place, len(Verdict)):
            self._gravest[place] = rank
            self._report(Checked(place, outcome, comparison, _source(frame)))
        else:
            self._report(Checked(place, outcome))


def _second_opinion(call: Call, method: Replaced, theirs: Run, plots: bool) -> Comparison | str:
    """The comparison, or why there is none."""
    call, solve = call.without("callback"), in_place_of(method, "auto")
    refusals = []

    def solver(*arguments: Any) -> Any:
        try:
            return solve(*arguments)
        except UnsupportedProblem as refusal:
            refusals.append(str(refusal))
            raise

    trials = [run_quietly(call, "imsl", True, solver, plots), theirs.trial]
    if refusals:
        return refusals[0]
    problem = read_problem(call)
    judge_all(problem, trials)
    comparison = Comparison._of(call.entry, trials)
    if comparison._verdict is Verdict.NOT_COMPARED:
        return comparison._sentences[0].removeprefix("Not compared: ")
    if plots:
        trace_progress(problem, trials)
    return comparison


def _source(frame: FrameType) -> str:
    """The text of the call that the frame is making."""
    positions = itertools.islice(frame.f_code.co_positions(), frame.f_lasti // 2, None)
    first, last = (line or frame.f_lineno for line in next(positions, (None, None))[:2])
    lines = linecache.getlines(frame.f_code.co_filename, frame.f_globals)[first - 1 : last]
    return textwrap.dedent("".join(lines[:_SOURCE_LINES])).rstrip() + "\n..." * (len(lines) > _SOURCE_LINES)


def _call_site() -> FrameType:
    """The innermost frame of the program itself; failing that, of the library that called SciPy."""
    frames, frame = [], sys._getframe()
    while frame.f_back is not None:
        frame = frame.f_back
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in ("scipy_imsl", "scipy"):
            if not frame.f_code.co_filename.startswith((*_INSTALLED, "<frozen")):
                return frame
            frames.append(frame)
    return frames[0] if frames else frame
