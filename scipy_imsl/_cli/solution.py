"""The result of ``solve`` as text, JSON and CSV."""

import csv
import io
import json
import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.conditions import Condition
from .._core.types import Array
from .._mps import MPSProblem
from .._mps.diagnosis import Conflict, Diagnosis, Limit, Ray
from .._mps.highs import HIGHS
from .._plugin.result import IMSLResult

_STATUS = ("optimal", "limit reached", "infeasible", "unbounded", "numerical difficulty")  # linprog's codes
_FORMULA_STARTS = ("=", "+", "-", "@")
_LABEL, _LINE = 11, 100
_WIDEST_NAME = 40  # one long name should not push every value off the screen
_LOCAL = "The objective is not {}, so this optimum is local: there may be a better one elsewhere."


@dataclass
class Solution:
    problem: MPSProblem
    result: IMSLResult
    diagnosis: Diagnosis | None
    relaxed: bool
    seconds: float

    @property
    def has_point(self) -> bool:
        """Our last point need not even be feasible if the run was cut short. HiGHS's is its best so far."""
        return bool(self.result.success or (self.result.imsl_routine == HIGHS and self.result.x is not None))

    @property
    def is_local(self) -> bool:
        return bool(self.result.success and Condition.IMSL_HESSIAN_INDEFINITE in self.result.imsl_conditions)

    @property
    def message(self) -> str:
        if self.is_local:
            return _LOCAL.format("concave" if self.problem.maximize else "convex")
        return str(self.result.message).replace("time_limit", "--time-limit")

    def summary(self) -> str:
        problem, result = self.problem, self.result
        if result.imsl_routine == HIGHS:
            method = "HiGHS, through scipy.optimize.milp,"
        else:
            method = f"{result.imsl_routine}, {result.nit} iteration{'s' * (result.nit != 1)}"
        lines = {
            "Problem": f"{problem.name or problem.filename or 'unnamed'} ({problem._describe()})",
            "Method": f"{method} in {self.seconds:.3f} s",
            "Status": "locally " * self.is_local + _STATUS[result.status] + " (relaxation)" * self.relaxed,
        }
        if self.has_point:
            lines["Objective"] = f"{result.fun + 0.0:.12g}"
        if self.has_point and result.get("mip_gap"):
            lines["Bound"] = f"{result.mip_dual_bound + 0.0:.12g} (a gap of {100 * result.mip_gap:.2g}%)"
        if self.is_local or not (result.success or self.diagnosis):
            lines["Message"] = ("\n" + " " * _LABEL).join(textwrap.wrap(self.message, _LINE - _LABEL))
        return "\n".join(f"{label + ':':{_LABEL}}{text}" for label, text in lines.items())

    def variables(self, with_zeros: bool) -> str:
        x, names = self.result.x, self.problem.column_names
        shown = np.arange(x.size) if with_zeros else np.flatnonzero(x)
        parts = [_table("Variable", [names[j] for j in shown], {"Value": x[shown]})] if shown.size else []
        if hidden := x.size - shown.size:
            count = "1 variable is" if hidden == 1 else f"{hidden} variables are"
            parts.append(f"{count} zero; --zeros lists {'it' if hidden == 1 else 'them'}.")
        return "\n".join(parts)

    def rows(self) -> str:
        problem, duals = self.problem, self.result.get("dual")
        columns = {
            "Lower": problem.lower_range,
            "Activity": problem.A @ self.result.x,
            "Upper": problem.upper_range,
        }
        return _table("Row", problem.row_names, columns | ({} if duals is None else {"Dual": duals}))

    def explanation(self) -> str:
        if isinstance(self.diagnosis, Ray):
            names, steps = zip(*self._ray(self.diagnosis).items(), strict=True)
            heading = "The objective improves without end as these columns change in this proportion:"
            return heading + "\n" + _table("Variable", names, {"Change": steps})
        assert self.diagnosis is not None
        lines = ["These limits cannot all be met. Without any one of them, the others can:"]
        for limit in map(self._limit, self.diagnosis.limits):
            relation = "<=" if limit["side"] == "upper" else ">="
            lines.append(f"  {limit['kind']:6}  {limit['name']} {relation} {limit['value'] + 0.0:.10g}")
        return "\n".join(lines)

    def _ray(self, ray: Ray) -> dict[str, float]:
        return {self.problem.column_names[j]: step for j, step in ray.steps.items()}

    def _limit(self, limit: Limit) -> dict[str, Any]:
        return {
            "kind": "row" if limit.is_row else "column",
            "name": (self.problem.row_names if limit.is_row else self.problem.column_names)[limit.position],
            "side": "upper" if limit.is_upper else "lower",
            "value": limit.value,
        }

    def as_json(self) -> str:
        problem, result, diagnosis = self.problem, self.result, self.diagnosis
        limits = map(self._limit, diagnosis.limits) if isinstance(diagnosis, Conflict) else None
        report = {
            "name": problem.name,
            "sense": "maximize" if problem.maximize else "minimize",
            "relaxed": self.relaxed,
            "method": result.imsl_routine,
            "status": _STATUS[result.status],
            "success": bool(result.success),
            "local": self.is_local,
            "message": self.message,
            "iterations": int(result.nit) if "nit" in result else None,
            "seconds": round(self.seconds, 6),
            "objective": _number(result.fun) if self.has_point else None,
            "bound": _number(result.mip_dual_bound) if result.get("mip_gap") else None,
            "variables": self._named(problem.column_names, result.get("x")),
            "reduced_costs": self._named(problem.column_names, result.get("bound_multipliers")),
            "activities": self._named(problem.row_names, problem.A @ result.x if self.has_point else None),
            "duals": self._named(problem.row_names, result.get("dual")),
            "conflict": limits and [limit | {"value": _number(limit["value"])} for limit in limits],
            "ray": self._ray(diagnosis) if isinstance(diagnosis, Ray) else None,
        }
        return json.dumps(report, indent=2)

    def _named(self, names: list[str], values: Array | None) -> dict[str, float | None] | None:
        if not self.has_point or values is None:
            return None
        return dict(zip(names, map(_number, values.tolist()), strict=True))

    def as_csv(self) -> bytes:
        """A spreadsheet shows a name after an apostrophe as text, and needs a mark to recognize UTF-8."""
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["name", "value"])
        for name, value in zip(self.problem.column_names, self.result.x.tolist(), strict=True):
            writer.writerow(["'" * name.startswith(_FORMULA_STARTS) + name, repr(value + 0.0)])
        content = text.getvalue()
        return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _table(heading: str, names: Sequence[str], numbers: dict[str, Iterable[float]]) -> str:
    width = min(max(map(len, [heading, *names])), _WIDEST_NAME)
    columns = [[name.ljust(width) for name in (heading, *names)]]
    for title, values in numbers.items():
        cells = [title, *(f"{value + 0.0:.10g}" for value in values)]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) for cell in cells])
    return "\n".join(map("  ".join, zip(*columns, strict=True)))


def printable(text: str, encoding: str | None) -> str:
    """Names come from the file: escape what would steer a terminal, or what it cannot encode."""
    if not text.replace("\n", "").isprintable():
        text = "".join(c if c == "\n" or c.isprintable() else ascii(c)[1:-1] for c in text)
    return text.encode(encoding or "utf-8", "backslashreplace").decode(encoding or "utf-8")


def _number(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None
