"""Comparing every call that a program makes, while the program gets SciPy's results."""

import contextlib
import os
import sys
import sysconfig
from collections import Counter
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

from .._core.limits import UnsupportedProblem
from .._plugin.calls import Call
from .._plugin.switching.catalogue import Replaced, method_of
from .comparison import Comparison
from .cover import Cover
from .entry import in_place_of, isolated, run_quietly
from .problems import read_problem
from .trials import Run
from .verdicts import Verdict, judge_all

_INSTALLED = tuple({sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib")})


@dataclass(slots=True)
class Site:
    """The calls from one line. Only the first of the gravest comparisons is kept."""

    file: str
    line: int
    function: str
    entry: str
    verdicts: Counter[Verdict] = field(default_factory=Counter)
    skipped: Counter[str] = field(default_factory=Counter)  # by reason
    gravest: Comparison | None = None

    def add(self, outcome: Comparison | str) -> None:
        if isinstance(outcome, str):
            self.skipped[outcome] += 1
            return
        self.verdicts[outcome._verdict] += 1
        if self.gravest is None or outcome._verdict.rank < self.gravest._verdict.rank:
            self.gravest = outcome


class Audit:
    """A handler for the stand-ins of SciPy's entry points."""

    def __init__(self) -> None:
        self.sites: dict[tuple[str, int, str], Site] = {}
        self._cover, self._process = Cover(), os.getpid()

    def __call__(self, call: Call) -> Any:
        method = method_of(call)
        if method is None or self._cover.is_on or os.getpid() != self._process:  # a fork cannot report
            return call.by_scipy()
        frame = _call_site()
        where = frame.f_code.co_filename, frame.f_lineno, call.entry
        site = self.sites.setdefault(where, Site(*where[:2], frame.f_code.co_name, call.entry))
        untouched, run = isolated(call), Run(call, method.name, False)
        try:
            result = run.solve(Call.by_scipy)
        except Exception as error:
            if run.trial.claim == "error":  # the input is bad, or the program wants to stop
                site.add(f"the call raised {type(error).__name__}")
            else:
                self._check(site, untouched, method, run)
            raise
        self._check(site, untouched, method, run)
        return result

    def _check(self, site: Site, call: Call, method: Replaced, theirs: Run) -> None:
        with self._cover.on():
            try:
                site.add(_second_opinion(call, method, theirs))
            except (Exception, SystemExit) as error:
                site.add(f"the extra solve raised {type(error).__name__}: {error}")
            # A function that leaves its last point in some object leaves SciPy's there.
            if theirs.counted is not None and theirs.counted.repeat_last is not None:
                with contextlib.suppress(Exception, SystemExit):
                    theirs.counted.repeat_last()


def _second_opinion(call: Call, method: Replaced, theirs: Run) -> Comparison | str:
    """The comparison, or why there is none."""
    call, solve = call.without("callback"), in_place_of(method, "auto")
    refusals = []

    def solver(*arguments: Any) -> Any:
        try:
            return solve(*arguments)
        except UnsupportedProblem as refusal:
            refusals.append(str(refusal))
            raise

    trials = [run_quietly(call, "imsl", True, solver, None), theirs.trial]
    if refusals:
        return refusals[0]
    judge_all(read_problem(call), trials)
    return Comparison._of(call.entry, trials)


def _call_site() -> FrameType:
    """The innermost frame of the program itself; failing that, of the library that called SciPy."""
    frames, frame = [], sys._getframe()
    while frame.f_back is not None:
        frame = frame.f_back
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in ("scipy_imsl", "scipy"):
            if not frame.f_code.co_filename.startswith((*_INSTALLED, "<frozen")):
                return frame
            frames.append(frame)
        elif frame.f_globals.get("__package__") == "scipy_imsl._cli":
            break
    return frames[0] if frames else frame
