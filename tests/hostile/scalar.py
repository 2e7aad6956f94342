"""Seeded hostile problems for the two methods of `minimize_scalar`."""

import numpy as np

import scipy_imsl as imsl
from tests.hostile.case import judge, judge_unsolvable, new_case, quietly
from tests.solvers.scalar_problems import FAULTS, Hostile, hostile

METHODS = ("min_uncon", "min_uncon_deriv")
TROUBLES = (
    *FAULTS, "wrong gradient", "unbounded", "fixed",
    "complex", "periodic", "penalty", "plateau", "limit", "largest float", "far origin",
)  # fmt: skip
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


def _shaped(trouble, rng):
    """A function of t, its slope, where to search, how far a t is from the answer, and what is allowed."""
    start, largest = rng.uniform(-3, 3), np.finfo(float).max
    near = {"bracket": (start, start + rng.uniform(0.1, 1))}
    if trouble == "periodic":  # a minimum within two periods of the bracket
        where = {"bracket": (start, start + 2 * np.pi / rng.choice([1, 1, 2]))}
        return (lambda t: -np.cos(t)), np.sin, where, lambda t: 1 - np.cos(t) + (abs(t) > 20), 1e-9
    if trouble == "penalty":
        edge, height = max(near["bracket"]) + rng.uniform(0.01, 1), 10 ** rng.uniform(3, 20)
        edge = max(edge, rng.uniform(0.01, 1))
        where = near if rng.random() < 0.5 else {"bounds": (-4, edge + rng.uniform(0, 20))}
        return (
            (lambda t: np.cosh(t) if t < edge else height),
            (lambda t: np.sinh(t) * (t < edge)),
            where,
            abs,
            1e-5,
        )
    if trouble == "plateau":  # a well in a function that is level elsewhere, to the last bit
        where = {"bounds": (-rng.uniform(1, 40), rng.uniform(1, 40))}
        return (lambda t: 1 - np.exp(-t * t)), (lambda t: 2 * t * np.exp(-t * t)), where, abs, 1e-5
    if trouble == "limit":
        return (lambda t: 1 + np.exp(-t)), (lambda t: -np.exp(-t)), near, lambda t: np.exp(-t), 1e-8
    if trouble == "far origin" and rng.random() < 0.5:
        near = {"bounds": (-4, np.inf)}
    if trouble == "largest float":
        near = {"bounds": (rng.choice([-largest, -4]), largest)}
    return (
        (lambda t: np.hypot(1, t - 0.3)),
        (lambda t: (t - 0.3) / np.hypot(1, t - 0.3)),
        near,
        (lambda t: abs(t - 0.3)),
        1e-3,
    )


def _in_units(trouble, rng):
    value, slope, where, excess, allowed = _shaped(trouble, rng)
    unit, f_unit = 10 ** rng.uniform(-4, 4, 2)
    origin = (trouble == "far origin") * 10 ** rng.uniform(3, 9.3) * unit
    f_type = complex if trouble == "complex" else float
    return Hostile(
        "",
        lambda x: f_type(f_unit * value((x - origin) / unit)),
        lambda x: f_unit * slope((x - origin) / unit) / unit,
        {name: tuple(t if abs(t) > 1e300 else origin + unit * t for t in where[name]) for name in where},
        lambda x: excess((x - origin) / unit),
        allowed,
        None,
    )


def _problem(case, rng):
    if case.trouble in TROUBLES[TROUBLES.index("complex") :]:
        return _in_units(case.trouble, rng)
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


def verdict(seed, trouble=None):
    case = new_case(seed, METHODS, TROUBLES if trouble is None else [trouble])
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
