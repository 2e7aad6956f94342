"""Maros and Mészáros's convex quadratic programs, beside DAQP if it is installed."""

from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

import scipy_imsl as imsl

from .programs import INFEASIBLE, OPTIMAL, UNBOUNDED, attempt, by_name, tabulate

SECONDS = 5
DAQP_STATUS = {1: OPTIMAL, -1: INFEASIBLE, -3: UNBOUNDED}
DAQP_EQUALITY, DAQP_INFINITY = 5, 1e30


def ours(problem, seconds):
    rows = LinearConstraint(problem.A, problem.lower_range, problem.upper_range)
    bounds = Bounds(problem.lower_bound, problem.upper_bound)

    def solve():
        result = imsl.solve_qp(
            problem.Q, problem.c, constraints=rows, bounds=bounds, options={"time_limit": seconds}
        )
        return result.status, result.x

    return solve


def theirs(problem, seconds):
    import daqp

    H, A = problem.Q.toarray(order="C"), problem.A.toarray(order="C")
    lower = np.maximum(np.r_[problem.lower_bound, problem.lower_range], -DAQP_INFINITY)
    upper = np.minimum(np.r_[problem.upper_bound, problem.upper_range], DAQP_INFINITY)
    kinds = np.where(lower == upper, DAQP_EQUALITY, 0).astype(np.intc)

    def solve():
        x, _, flag, _ = daqp.solve(H, problem.c, A, upper, lower, kinds.copy(), time_limit=seconds)
        return DAQP_STATUS.get(flag), x

    return solve


def measure(solvers, seconds, row):
    problem = imsl.read_mps(row["path"])
    return {name: attempt(problem, row, prepare(problem, seconds)) for name, prepare in solvers.items()}


def run(plan, report):
    rows, solvers = plan.listed("maros_meszaros/reference.csv"), {"solve_qp": ours}
    if find_spec("daqp"):
        solvers["DAQP"] = theirs
        report.packages.append("DAQP")
    results = plan.map(partial(measure, solvers, plan.seconds), rows)
    report.say(f"A solve had {plan.seconds:g} s.")
    for title, definite in (("Definite", "1"), ("Semidefinite", "0")):
        tabulate(report, title, by_name(rows, results, "definite", definite), "DAQP")
