"""Seeded hostile problems for the two methods of `minimize_scalar`."""

import numpy as np

import scipy_imsl as imsl
from tests.hostile.case import judge, judge_unsolvable, new_case, quietly
from tests.solvers.scalar_problems import FAULTS, Hostile, hostile

METHODS = ("min_uncon", "min_uncon_deriv")
TROUBLES = (*FAULTS, "wrong gradient", "unbounded", "fixed")
_FALLING = (
    (lambda t: -t, lambda t: -1.0),
    (lambda t: -(t**3) - t, lambda t: -3 * t * t - 1),
    (lambda t: -np.exp(t), lambda t: -np.exp(t)),
    (lambda t: np.hypot(1, t) - 1.01 * t, lambda t: t / np.hypot(1, t) - 1.01),
)


def _unbounded(rng):
    value, slope = _FALLING[rng.integers(len(_FALLING))]
    x_unit, f_unit = 10 ** rng.uniform(-6, 6, 2)
    first, second = rng.normal(size=2) * x_unit
    where = [{"bracket": (first, second)}, {"bounds": (first, None)}][rng.integers(2)]
    return Hostile(
        "",
        lambda x: f_unit * value(x / x_unit),
        lambda x: f_unit * slope(x / x_unit) / x_unit,
        where,
        None,
        0,
        None,
    )


def _problem(case, rng):
    if case.trouble == "unbounded":
        return _unbounded(rng)
    problem = hostile(case.seed, case.trouble if case.trouble in FAULTS else "none")
    if case.trouble == "fixed":
        at = rng.normal()
        problem.where, problem.excess = {"bounds": (at, at)}, lambda x: abs(x - at)
    if case.trouble == "wrong gradient":
        right, factor, shift = problem.grad, rng.choice([-1, 0, 1, 1]), rng.normal() * rng.integers(2)
        problem.grad, problem.allowed = lambda x: factor * right(x) + shift, 1e-6
    return problem


def verdict(seed):
    case = new_case(seed, METHODS, TROUBLES)
    problem = _problem(case, np.random.default_rng(seed))
    lower, upper = problem.where.get("bounds", (-np.inf, None))

    def watched(function):
        def call(x):
            case.crossed |= not lower <= x <= (np.inf if upper is None else upper)
            return function(x)

        return call

    options = {"grad": watched(problem.grad)} if case.method == "min_uncon_deriv" else {}
    with quietly():
        case.result = imsl.minimize_scalar(
            watched(problem.fun), method=getattr(imsl, case.method), options=options, **problem.where
        )
        if case.trouble == "unbounded":
            return case, judge_unsolvable(case, 10)
        is_misled = case.trouble == "wrong gradient" and bool(options)
        return case, judge(case, lambda: problem.excess(case.result.x) <= problem.allowed, not is_misled)
