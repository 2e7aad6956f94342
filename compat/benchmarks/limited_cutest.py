"""`min_limited_memory` beside L-BFGS-B on the CUTEst problems with bounds or none, as given and rescaled."""

import zlib
from functools import partial

import numpy as np
from scipy import optimize

import scipy_imsl as imsl

from .cutest import HEADER, Meter, OutOfTime, Run, grade, summary

SECONDS = 5
DECADES = {"As given": 0, "Rescaled": 6}  # each variable's unit lies within this many of 1


def solve(problem, best, method, decades, seconds):
    unit = 10 ** np.random.default_rng(zlib.crc32(problem.name.encode())).uniform(
        -decades, decades, problem.n
    )
    meter = Meter(1, seconds)

    def original(z):
        return np.clip(unit * z, problem.xl, problem.xu)

    try:
        result = optimize.minimize(
            lambda z: meter(problem.fun, original(z)),
            problem.x0 / unit,
            method=method,
            jac=lambda z: unit * meter(problem.grad, original(z)),
            bounds=optimize.Bounds(problem.xl / unit, problem.xu / unit) if problem.mb else None,
        )
    except OutOfTime:
        return Run(out_of_time=True)
    result.x = original(result.x)
    return grade(problem, best, result, meter.calls)


def measure(seconds, row):
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    problem, best, pair = s2mpj_load(row["name"]), float(row["best"]), (imsl.min_limited_memory, "L-BFGS-B")
    return {
        form: [solve(problem, best, m, decades, seconds) for m in pair] for form, decades in DECADES.items()
    }


def run(plan, report):
    rows = [row for row in plan.listed("cutest.csv") if row["type"] in "ub"]
    measured = plan.map(partial(measure, plan.seconds), rows)
    report.packages.append("optiprofiler")
    report.say(f"Each cell is ours / L-BFGS-B's, on {len(rows)} problems. A solve had {plan.seconds:g} s.")
    report.table(HEADER, [summary(form, [runs[form] for runs in measured]) for form in DECADES])
