"""Seeded hostile problems for the quadratic methods: as matrices, and for `quadratic_prog` as functions."""

from dataclasses import replace

import numpy as np
from scipy.optimize import NonlinearConstraint

import scipy_imsl as imsl
from tests.hostile import rounding
from tests.hostile.case import judge, judge_unsolvable, new_case, quietly
from tests.planted_qp import contradict, open_ray, plant, random_units

METHODS = ("quadratic_prog", "sparse_quadratic_prog")
_AS_MATRICES = (
    "none", "units", "ill-conditioned", "semidefinite", "redundant", "fixed", "infeasible", "unbounded",
)  # fmt: skip
_AS_FUNCTIONS = ("values", "gradient", "rows", "single", "noise", "wrong gradient", "kink", "nan")
TROUBLES = (*_AS_MATRICES, *_AS_FUNCTIONS, *rounding.MAKERS)
_MAY_REFUSE = ("noise", "wrong gradient", "kink", "nan")  # the objective is then not quadratic


def _problem(rng, trouble):
    n = rng.integers(1, 7 if trouble in _AS_FUNCTIONS else rng.choice([5, 13, 40]))
    is_singular = trouble == "semidefinite" or (trouble in _AS_MATRICES[3:] and rng.random() < 0.5)
    problem = plant(
        rng,
        n,
        rng.integers(2 * n + 1),
        10 ** rng.uniform(0, {"ill-conditioned": 14, "single": 2}.get(trouble, 5)),
        rng.integers(n) if is_singular else None,
        degenerate=trouble == "redundant" or rng.random() < 0.4,
        density=rng.choice([0.15, 0.4, 1]),
    )
    m = len(problem.A)
    if trouble == "redundant":
        for i in range(m):
            problem = problem.with_row(-3 * problem.A[i], -3 * problem.upper[i], -3 * problem.lower[i])
    if trouble == "fixed":
        fixed, at = np.r_[np.zeros(m, bool), rng.random(n) < 0.5], np.r_[np.zeros(m), problem.x]
        problem = replace(
            problem, lower=np.where(fixed, at, problem.lower), upper=np.where(fixed, at, problem.upper)
        )
    if trouble == "infeasible":
        return contradict(rng, problem, 10 ** rng.uniform(-5, 0))
    return open_ray(rng, problem) if trouble == "unbounded" else problem


def _minimize(case, rng, posed, unit, f_unit):
    trouble, limits, n = case.trouble, posed.limits(), posed.x.size
    bounds, rows = limits["bounds"], limits["constraints"]
    start = np.clip(posed.x + rng.normal(size=n) / unit, bounds.lb, bounds.ub)
    across, noise = rng.normal(size=n) * unit, 10 ** rng.uniform(-15, -5)
    wall_at = max(across @ start, across @ posed.x) + rng.random()

    def watch(x):
        case.crossed |= not ((bounds.lb <= x) & (x <= bounds.ub)).all()
        return x

    def fun(x):
        value = posed.objective(watch(x))
        if trouble == "noise":
            return value + f_unit * noise * np.random.default_rng(x.view(np.uint64)).normal()
        if trouble == "kink":
            return value + f_unit * abs(across @ (x - posed.x))
        if trouble == "nan" and across @ x > wall_at:
            return np.nan
        return np.float32(value) if trouble == "single" else value

    def jac(x):
        return posed.H @ watch(x) + posed.g + (trouble == "wrong gradient") * f_unit * across

    if trouble == "rows" and len(posed.A):
        rows = NonlinearConstraint(lambda x: posed.A @ watch(x), rows.lb, rows.ub)
    supplied = jac if trouble in ("gradient", "rows", "wrong gradient") else None
    return imsl.minimize(
        fun, start, jac=supplied, bounds=bounds, constraints=rows, method=imsl.quadratic_prog
    )


def verdict(seed):
    case, rng = new_case(seed, METHODS, TROUBLES), np.random.default_rng(seed)
    if case.trouble in rounding.MAKERS:
        return case, rounding.verdict(case, rng)
    if case.method == "sparse_quadratic_prog" and case.trouble in _AS_FUNCTIONS:
        case.trouble = _AS_MATRICES[_AS_FUNCTIONS.index(case.trouble)]
    trouble = case.trouble
    problem = _problem(rng, trouble)
    units = random_units(rng, problem, 12 if trouble == "units" else rng.choice([0, 0, 3]))
    posed = problem.in_units(*units)
    with quietly():
        if trouble in _AS_MATRICES:
            case.result = imsl.solve_qp(posed.H, posed.g, **posed.limits(), method=getattr(imsl, case.method))
        else:
            try:
                case.result = _minimize(case, rng, posed, *units[1:])
            except ValueError as refusal:
                if "Use " not in str(refusal):
                    raise
                return (
                    case,
                    "crossed bound" if case.crossed else "declined" if trouble in _MAY_REFUSE else "missed",
                )
    if trouble in ("infeasible", "unbounded"):
        return case, judge_unsolvable(case, 2 if trouble == "infeasible" else 3)

    def is_at_optimum():
        x, bounds = case.result.x * units[1], posed.limits()["bounds"]
        values, best = np.r_[problem.A @ x, x], problem.objective(problem.x)
        case.crossed = not ((bounds.lb <= case.result.x) & (case.result.x <= bounds.ub)).all()
        outside = max((problem.lower - values).max(), (values - problem.upper).max())
        allowed = (1e-4 if trouble in ("single", "noise") else 1e-7) * (1 + abs(best))
        return outside <= 1e-7 and problem.objective(x) - best <= allowed and not case.crossed

    return case, judge(case, is_at_optimum, trouble not in _MAY_REFUSE)
