"""Hock and Schittkowski's problems with a far origin, mixed units, an added constant, and noise."""

import zlib
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize

import scipy_imsl as imsl

from .cutest import HEADER, Meter, OutOfTime, Run, constraints, grade, methods, summary

SECONDS = 2


class Form(NamedTuple):
    origin: int = 0  # each variable's is moved by up to this
    decades: int = 0  # each variable's unit lies within this many of 1
    constant: float = 0  # times the reference value, or 1 if that is larger
    noise: float = 0  # relative, in the objective; the solver then gets no derivatives


FORMS = {
    "Far origin": Form(origin=10**6),
    "Mixed units": Form(decades=6),
    "Added constant": Form(constant=1e6),
    "Noisy": Form(noise=1e-8),
}


def rewrite(problem, best, form, meter):
    """The arguments of `minimize` in the variables z = (x - origin) / unit, and the map from z back to x."""
    rng = np.random.default_rng(zlib.crc32(problem.name.encode()))
    origin = rng.integers(-form.origin, form.origin, problem.n, endpoint=True)
    unit = 10 ** rng.uniform(-form.decades, form.decades, problem.n)

    def original(z):
        return np.clip(origin + unit * z, problem.xl, problem.xu)

    def fun(z):
        wobble = np.random.default_rng(zlib.crc32(z.tobytes())).uniform(-1, 1) if form.noise else 0
        return meter(problem.fun, original(z)) * (1 + form.noise * wobble) + form.constant * max(1, abs(best))

    def moved(rows):
        if isinstance(rows, optimize.LinearConstraint):
            return optimize.LinearConstraint(
                rows.A * unit, rows.lb - rows.A @ origin, rows.ub - rows.A @ origin
            )
        jac = "2-point" if form.noise else lambda z: rows.jac(original(z)) * unit
        return optimize.NonlinearConstraint(lambda z: rows.fun(original(z)), rows.lb, rows.ub, jac)

    start, lower, upper = ((x - origin) / unit for x in (problem.x0, problem.xl, problem.xu))
    return original, {
        "fun": fun,
        "x0": start,
        "jac": None if form.noise else lambda z: unit * meter(problem.grad, original(z)),
        "bounds": optimize.Bounds(lower, upper) if problem.mb else None,
        "constraints": [moved(rows) for rows in constraints(problem, True)],
    }


def solve(problem, best, method, form, seconds):
    meter = Meter(1, seconds)
    original, arguments = rewrite(problem, best, form, meter)
    try:
        result = optimize.minimize(**arguments, method=method)
    except OutOfTime:
        return Run(out_of_time=True)
    except (ValueError, ArithmeticError) as error:
        print(f"{problem.name}, {form}, {getattr(method, '__name__', method)}: {error!r}")
        return Run()
    result.x = original(result.x)
    return grade(problem, best, result, meter.calls)


def measure(seconds, row):
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    problem, best, (ours, theirs) = s2mpj_load(row["name"]), float(row["best"]), methods(row)
    pair = (getattr(imsl, ours), theirs)
    return {name: [solve(problem, best, m, form, seconds) for m in pair] for name, form in FORMS.items()}


def run(plan, report):
    rows = [row for row in plan.listed("cutest.csv") if row["name"].startswith("HS")]
    measured = plan.map(partial(measure, plan.seconds), rows)
    report.packages.append("optiprofiler")
    report.say(f"Each cell is ours / SLSQP's, on {len(rows)} problems. A solve had {plan.seconds:g} s.")
    report.table(HEADER, [summary(form, [runs[form] for runs in measured]) for form in FORMS])
    for form in FORMS:
        names = (row["name"] for row, runs in zip(rows, measured, strict=True) if runs[form][0].false_success)
        report.name_problems(f"{form}, our false successes", names)
