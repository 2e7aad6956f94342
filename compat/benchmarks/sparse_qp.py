"""The larger of Maros and Mészáros's quadratic programs, beside PIQP if it is installed."""

from functools import partial
from importlib.util import find_spec

import numpy as np

from .maros_meszaros import measure, ours
from .programs import OPTIMAL, by_name, tabulate

SECONDS = 30


def theirs(problem, seconds):
    """PIQP has no time limit."""
    import piqp

    H, A, equal = problem.Q.tocsc(), problem.A.tocsr(), problem.lower_range == problem.upper_range
    equations = A[equal].tocsc(), problem.lower_range[equal]
    ranges = A[~equal].tocsc(), problem.lower_range[~equal], problem.upper_range[~equal]

    def solve():
        solver = piqp.SparseSolver()
        solver.setup(H, problem.c, *equations, *ranges, problem.lower_bound, problem.upper_bound)
        return OPTIMAL if solver.solve() == piqp.PIQP_SOLVED else None, np.array(solver.result.x)

    return solve


def run(plan, report):
    rows, solvers = plan.listed("maros_meszaros_large/reference.csv"), {"solve_qp": ours}
    if find_spec("piqp"):
        solvers["PIQP"] = theirs
        report.packages.append("PIQP")
    results = plan.map(partial(measure, solvers, plan.seconds), rows)
    tabulate(report, "Large", by_name(rows, results, "status", "optimal"), "PIQP")
