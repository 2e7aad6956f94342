"""Netlib's linear programs, feasible and infeasible, through linprog."""

from functools import partial

import numpy as np
from scipy import sparse

import scipy_imsl as imsl

from .programs import attempt, by_name, tabulate

SECONDS = 10
METHODS = {
    "linear_programming": imsl.linear_programming,
    "lin_prog": imsl.lin_prog,
    "sparse_lin_prog": imsl.sparse_lin_prog,
    "HiGHS": "highs",
}


def linprog_arguments(problem):
    A, lower, upper = problem.A, problem.lower_range, problem.upper_range
    equal = lower == upper
    capped, floored = (upper < np.inf) & ~equal, (lower > -np.inf) & ~equal
    return {
        "c": -problem.c if problem.maximize else problem.c,
        "A_ub": sparse.vstack([A[capped], -A[floored]], format="csr"),
        "b_ub": np.r_[upper[capped], -lower[floored]],
        "A_eq": A[equal],
        "b_eq": upper[equal],
        "bounds": np.c_[problem.lower_bound, problem.upper_bound],
    }


def measure(seconds, row):
    problem = imsl.read_mps(row["path"])
    arguments = linprog_arguments(problem)

    def solve(method):
        result = imsl.linprog(**arguments, method=method, options={"time_limit": seconds})
        return result.status, result.x

    return {name: attempt(problem, row, partial(solve, method)) for name, method in METHODS.items()}


def run(plan, report):
    rows = plan.listed(
        *sorted(path.relative_to(plan.data) for path in plan.data.glob("netlib*/reference.csv"))
    )
    rows.sort(key=lambda row: -int(row["nonzeros"]))  # the long solves first, so that all jobs end together
    results = plan.map(partial(measure, plan.seconds), rows)
    report.say(f"A solve had {plan.seconds:g} s.")
    panels = {
        title: tabulate(report, title, by_name(rows, results, "status", status), "HiGHS")
        for title, status in (("Feasible", "optimal"), ("Infeasible", "infeasible"))
    }
    report.profiles({title: times for title, times in panels.items() if times}, "Time")
