"""The result of ``solve`` as text, JSON and CSV."""

import csv
import io
import json
import math
import os
import shutil
import textwrap
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._core.types import Array
from .._mps import MPSProblem
from .._plugin.result import IMSLResult

_STATUS = ("optimal", "limit reached", "infeasible", "unbounded", "numerical difficulty")  # linprog's codes
_FORMULA_STARTS = ("=", "+", "-", "@")
_LABEL, _LINE = 11, 100
_WIDEST_NAME = 40  # one long name should not push every value off the screen


@dataclass
class Solution:
    problem: MPSProblem
    result: IMSLResult
    seconds: float

    @property
    def found(self) -> bool:
        """A run that was cut short has no answer: its last point need not even be feasible."""
        return bool(self.result.success)

    @property
    def relaxed(self) -> bool:
        return bool(np.any(self.problem.integrality))

    @property
    def message(self) -> str:
        return str(self.result.message).replace("time_limit", "--time-limit")

    def summary(self) -> str:
        problem, result = self.problem, self.result
        steps = f"{result.nit} iteration{'s' * (result.nit != 1)}"
        lines = {
            "Problem": f"{problem.name or problem.filename or 'unnamed'} ({problem._describe()})",
            "Method": f"{result.imsl_routine}, {steps} in {self.seconds:.3f} s",
            "Status": _STATUS[result.status] + " (relaxation)" * self.relaxed,
        }
        if self.found:
            lines["Objective"] = f"{result.fun + 0.0:.12g}"
        else:
            lines["Message"] = ("\n" + " " * _LABEL).join(textwrap.wrap(self.message, _LINE - _LABEL))
        return "\n".join(f"{label + ':':{_LABEL}}{text}" for label, text in lines.items())

    def table(self) -> str:
        names = ["Variable", *self.problem.column_names]
        values = ["Value", *(f"{value:.10g}" for value in self.result.x + 0.0)]
        left, right = min(max(map(len, names)), _WIDEST_NAME), max(map(len, values))
        return "\n".join(
            f"{name:{left}}  {value:>{right}}" for name, value in zip(names, values, strict=True)
        )

    def as_json(self) -> str:
        problem, result = self.problem, self.result
        report = {
            "name": problem.name,
            "sense": "maximize" if problem.maximize else "minimize",
            "relaxed": self.relaxed,
            "method": result.imsl_routine,
            "status": _STATUS[result.status],
            "success": self.found,
            "message": self.message,
            "iterations": int(result.nit),
            "seconds": round(self.seconds, 6),
            "objective": _number(result.fun) if self.found else None,
            "variables": self._named(problem.column_names, result.get("x")),
            "reduced_costs": self._named(problem.column_names, result.get("bound_multipliers")),
            "duals": self._named(problem.row_names, result.get("dual")),
        }
        return json.dumps(report, indent=2)

    def _named(self, names: list[str], values: Array | None) -> dict[str, float | None] | None:
        if not self.found or values is None:
            return None
        return dict(zip(names, map(_number, values.tolist()), strict=True))

    def write_csv(self, path: Path) -> None:
        """A spreadsheet shows a name after an apostrophe as text, and needs a mark to recognize UTF-8."""
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["name", "value"])
        for name, value in zip(self.problem.column_names, self.result.x.tolist(), strict=True):
            writer.writerow(["'" * name.startswith(_FORMULA_STARTS) + name, repr(value + 0.0)])
        content = text.getvalue()
        _replace(path, content.encode("ascii" if content.isascii() else "utf-8-sig"))


def printable(text: str, encoding: str | None) -> str:
    """Names come from the file: escape what would steer a terminal, or what it cannot encode."""
    if not text.replace("\n", "").isprintable():
        text = "".join(c if c == "\n" or c.isprintable() else ascii(c)[1:-1] for c in text)
    return text.encode(encoding or "utf-8", "backslashreplace").decode(encoding or "utf-8")


def _number(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None


def _replace(path: Path, content: bytes) -> None:
    """Write all or nothing, so that a failure leaves an earlier file as it was."""
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        path.write_bytes(content)  # a pipe or a device; a protected file refuses here
        return
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(content)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
