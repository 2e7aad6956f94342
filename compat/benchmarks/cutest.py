"""Small CUTEst problems: as given, without derivatives, and in other units."""

import math
import time
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize

import scipy_imsl as imsl

from .harness import typical_ratio

SECONDS = 5
# The table's types of problem, our routine for them, and SciPy's method.
GROUPS = {
    "u": ("min_uncon_multivar", "BFGS"),
    "bl": ("min_con_gen_lin", "SLSQP"),
    "n": ("constrained_nlp", "SLSQP"),
}
# Whether the solver gets derivatives, and the factor on the objective.
FORMS = {
    "As given": (True, 1),
    "Differenced": (False, 1),
    "Times 1e-6": (True, 1e-6),
    "Times 1e6": (True, 1e6),
}
SOLVED_VIOLATION, SOLVED_GAP, SOLVED_RESIDUAL = 1e-5, 1e-5, 1e-4
FALSE_VIOLATION, FALSE_GAP, FALSE_RESIDUAL = 1e-3, 1e-2, 1e-2
NEARLY_ACTIVE = 1e-5
HEADER = ("Form", "Reference value", "Stationary only", "False successes", "Out of time", "Evaluations")


class Run(NamedTuple):
    reached: bool = False  # the reference value
    stationary_only: bool = False  # at a higher value: another local minimum, a saddle or a plateau
    false_success: bool = False
    out_of_time: bool = False
    evaluations: float = math.inf

    @property
    def solved(self):
        return self.reached or self.stationary_only


class OutOfTime(Exception):
    pass


class Meter:
    """Counts the calls of the objective and its gradient, and ends a solve that has had its time."""

    def __init__(self, factor, seconds):
        self.factor, self.calls, self.deadline = factor, 0, time.process_time() + seconds

    def __call__(self, function, x):
        if time.process_time() > self.deadline:
            raise OutOfTime
        self.calls += 1
        return self.factor * function(x)


def constraints(problem, derivatives):
    def nonlinear(values, jacobian, lower):
        return optimize.NonlinearConstraint(values, lower, 0, jacobian if derivatives else "2-point")

    if problem.m_linear_eq:
        yield optimize.LinearConstraint(problem.aeq, problem.beq, problem.beq)
    if problem.m_linear_ub:
        yield optimize.LinearConstraint(problem.aub, ub=problem.bub)
    if problem.m_nonlinear_eq:
        yield nonlinear(problem.ceq, problem.jceq, 0)
    if problem.m_nonlinear_ub:
        yield nonlinear(problem.cub, problem.jcub, -np.inf)


def first_order_residual(problem, x):
    """What the best valid multipliers leave of the exact gradient, per relative change of a variable."""
    n, sizes = problem.n, np.maximum(np.abs(x), 1)
    equalities = np.vstack([problem.aeq, problem.jceq(x).reshape(-1, n)])
    outward = [equalities, -equalities]
    for normals, excess in (
        (-np.eye(n), problem.xl - x),
        (np.eye(n), x - problem.xu),
        (problem.aub, problem.aub @ x - problem.bub),
        (problem.jcub(x).reshape(-1, n), problem.cub(x)),
    ):
        outward.append(normals[excess >= -NEARLY_ACTIVE * np.abs(normals).max(axis=1, initial=1)])
    normals, descent = np.vstack(outward) * sizes, -problem.grad(x) * sizes
    lengths = np.linalg.norm(normals, axis=1)
    if not np.isfinite(lengths.sum() + descent.sum()):
        return math.inf
    if lengths.any():
        directions = normals[lengths > 0].T / lengths[lengths > 0]
        descent -= directions @ optimize.nnls(directions, descent, maxiter=1000 * len(normals))[0]
    return np.abs(descent).max()


def grade(problem, best, result, evaluations):
    """Judge the point in the problem's own units, whatever the solver saw or says."""
    value, violation = problem.fun(result.x), problem.maxcv(result.x)
    if not np.isfinite(value + violation):
        return Run(false_success=bool(result.success))
    gap = (value - best) / max(1, abs(best))
    residual = first_order_residual(problem, result.x) / max(1, min(abs(value), abs(best)))
    if violation <= SOLVED_VIOLATION and (gap <= SOLVED_GAP or residual <= SOLVED_RESIDUAL):
        return Run(reached=gap <= SOLVED_GAP, stationary_only=gap > SOLVED_GAP, evaluations=evaluations)
    far_off = violation > FALSE_VIOLATION or (gap > FALSE_GAP and residual > FALSE_RESIDUAL)
    return Run(false_success=bool(result.success and far_off))


def solve(problem, best, method, form, seconds):
    derivatives, factor = FORMS[form]
    meter = Meter(factor, seconds)
    try:
        result = optimize.minimize(
            partial(meter, problem.fun),
            problem.x0.copy(),
            method=method,
            jac=partial(meter, problem.grad) if derivatives else None,
            bounds=optimize.Bounds(problem.xl, problem.xu) if problem.mb else None,
            constraints=list(constraints(problem, derivatives)),
        )
    except OutOfTime:
        return Run(out_of_time=True)
    except (ValueError, ArithmeticError) as error:
        print(f"{problem.name}, {form}, {getattr(method, '__name__', method)}: {error!r}")
        return Run()
    return grade(problem, best, result, meter.calls)


def methods(row):
    return next(pair for types, pair in GROUPS.items() if row["type"] in types)


def measure(seconds, row):
    """For each form of one problem, our run and SciPy's."""
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    problem, best, (ours, theirs) = s2mpj_load(row["name"]), float(row["best"]), methods(row)
    pair = (getattr(imsl, ours), theirs)
    return {form: [solve(problem, best, method, form, seconds) for method in pair] for form in FORMS}


def summary(form, pairs):
    def both(field):
        return " / ".join(str(sum(getattr(pair[side], field) for pair in pairs)) for side in (0, 1))

    ratio = typical_ratio((a.evaluations, b.evaluations) for a, b in pairs if a.solved and b.solved)
    return form, both("reached"), both("stationary_only"), both("false_success"), both("out_of_time"), ratio


def run(plan, report):
    rows = plan.listed("cutest.csv")
    measured = list(zip(rows, plan.map(partial(measure, plan.seconds), rows), strict=True))
    report.packages.append("optiprofiler")
    report.say(f"Each cell is ours / SciPy's. A solve had {plan.seconds:g} s.")
    for ours, theirs in GROUPS.values():
        if group := [runs for row, runs in measured if methods(row) == (ours, theirs)]:
            report.say(f"``{ours}`` / ``{theirs}``, on {len(group)} problems:")
            report.table(HEADER, [summary(form, [runs[form] for runs in group]) for form in FORMS])
    report.name_problems(
        "As given, stationary only for us",
        (row["name"] for row, runs in measured if runs["As given"][0].stationary_only),
    )
    for form in FORMS:
        pairs = {row["name"]: runs[form] for row, runs in measured}
        lost = (name for name, (ours, theirs) in pairs.items() if theirs.solved and not ours.solved)
        report.name_problems(f"{form}, solved only by SciPy", lost)
        report.name_problems(f"{form}, our false successes", (n for n in pairs if pairs[n][0].false_success))
    sides = {"scipy_imsl": 0, "SciPy": 1}
    report.profiles(
        {
            form: {
                name: [runs[form][side].evaluations for _, runs in measured] for name, side in sides.items()
            }
            for form in FORMS
        },
        "Evaluations",
    )
