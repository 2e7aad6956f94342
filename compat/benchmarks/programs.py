"""Judging and tabulating the answers to linear and quadratic programs from MPS files."""

import math
from typing import NamedTuple

import numpy as np

from .harness import best_time, typical_ratio

TOLERANCE = 1e-6
ROUNDING = 1e-12  # a value below the reference counts only if the point is as feasible as this
REPEAT_SECONDS = 0.05
OPTIMAL, INFEASIBLE, UNBOUNDED = 0, 2, 3  # linprog's codes; any other says that the solver gave up


class Run(NamedTuple):
    verdict: str  # "right", "wrong" or "gave up"
    seconds: float  # infinite unless it is right


def is_optimal(problem, x, reference):
    value = problem.offset + problem.c @ x + (0 if problem.Q is None else x @ (problem.Q @ x) / 2)
    values = np.concatenate([problem.A @ x, x])
    excess = (value - reference) / max(1, abs(reference))
    slack = (TOLERANCE if excess >= -TOLERANCE else ROUNDING) * (
        1 + np.concatenate([abs(problem.A) @ np.abs(x), np.abs(x)])
    )
    return (
        excess <= TOLERANCE
        and np.all(values + slack >= np.concatenate([problem.lower_range, problem.lower_bound]))
        and np.all(values - slack <= np.concatenate([problem.upper_range, problem.upper_bound]))
    )


def attempt(problem, row, solve):
    """`solve` returns a status and a point."""
    (status, x), seconds = best_time(solve, REPEAT_SECONDS)
    if status not in (OPTIMAL, INFEASIBLE, UNBOUNDED):
        return Run("gave up", math.inf)
    if row["status"] == "optimal":
        right = status == OPTIMAL and is_optimal(problem, x, float(row["objective"]))
    else:
        right = status == {"infeasible": INFEASIBLE, "unbounded": UNBOUNDED}[row["status"]]
    return Run("right", seconds) if right else Run("wrong", math.inf)


def tabulate(report, title, measured, peer):
    """`measured` maps each problem's name to each solver's run. Returns each solver's times."""
    if not measured:
        return {}
    times = {
        solver: [runs[solver].seconds for runs in measured.values()]
        for solver in next(iter(measured.values()))
    }
    rows = []
    for solver in times:
        verdicts = [runs[solver].verdict for runs in measured.values()]
        rows.append([solver, *map(verdicts.count, ("right", "wrong", "gave up"))])
        if peer in times:
            shared = [pair for pair in zip(times[peer], times[solver], strict=True) if max(pair) < math.inf]
            slower = f"{sum(ours > theirs for theirs, ours in shared)} of {len(shared)}"
            rows[-1] += ["-", "-"] if solver == peer else [typical_ratio(shared), slower]
    report.say(f"{title} problems, {len(measured)} in all:")
    speeds = [f"Times as fast as {peer}", "Slower on"] if peer in times else []
    report.table(["Solver", "Right", "Wrong", "Gave up", *speeds], rows)
    for solver in (solver for solver in times if solver != peer):
        for verdict, words in (("wrong", "was wrong on"), ("gave up", "gave up on")):
            names = (name for name, runs in measured.items() if runs[solver].verdict == verdict)
            report.name_problems(f"{solver} {words}", names)
    return times


def by_name(rows, results, column, value):
    return {
        row["name"].split(".")[0]: runs
        for row, runs in zip(rows, results, strict=True)
        if row[column] == value
    }
