"""Seeded hostile problems with planted answers for the three quasi-Newton methods of `minimize`.

Each is a convex problem in hidden variables z, built backwards from its solution and multipliers, then
disguised by units and spoiled by one kind of trouble. Convexity makes the planted value the only minimum.
"""

import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import scipy_imsl as imsl

METHODS = ("min_uncon_multivar", "min_con_gen_lin", "constrained_nlp")
TROUBLES = (
    "none", "units", "zero start", "offset", "nan", "inf", "noise", "single", "hidden single",
    "wrong gradient", "kink", "redundant", "fixed", "infeasible", "unbounded", "warm start",
)  # fmt: skip
SOLVABLE = set(TROUBLES) - {"wrong gradient", "kink", "infeasible", "unbounded"}


@dataclass
class Case:
    seed: int
    method: str
    trouble: str
    call: dict = field(default_factory=dict)
    crossed: bool = False


def _shape(rng, n):
    """A convex function with value and gradient zero at zero."""
    basis = np.linalg.qr(rng.normal(size=(n, n)))[0]
    M = basis * np.geomspace(1, 10 ** rng.uniform(0, 1.5), n)
    kind = rng.integers(3)

    def value(d):
        t = d @ M / 3
        return [t @ t / 2, np.sum(np.hypot(1, t) - 1) + t @ t / 20, np.sum(t**4) / 4 + t @ t / 2][kind]

    def slope(d):
        t = d @ M / 3
        return M @ [t, t / np.hypot(1, t) + t / 10, t**3 + t][kind] / 3

    return value, slope


def _plant_constraints(rng, case, best):
    """Bounds, linear rows and balls around `best`, and the gradient that their multipliers balance."""
    n = best.size
    lower, upper, pull = np.full(n, -np.inf), np.full(n, np.inf), np.zeros(n)
    A, low, high, balls = np.empty((0, n)), [], [], []
    if case.method == "min_uncon_multivar":
        return lower, upper, A, low, high, balls, pull
    for i, kind in enumerate(rng.integers(6, size=n)):
        if kind == 0:
            lower[i], pull[i] = best[i], rng.choice([0, 1, 1]) * rng.random()
        elif kind == 1:
            upper[i], pull[i] = best[i], -rng.random()
        elif kind == 2:
            lower[i], upper[i] = best[i] - 3 * rng.random(), best[i] + 3 * rng.random()
        elif kind == 3 and case.trouble == "fixed":
            lower[i] = upper[i] = best[i]
    A = rng.normal(size=(rng.integers(n + 1), n))
    for row in A:
        kind, at = rng.integers(4), row @ best
        low.append([at, at, -np.inf, at - 1][kind])
        high.append([at, np.inf, at + rng.random(), at + 1][kind])
        pull += row * [rng.normal(), rng.random(), 0, 0][kind]
    if case.trouble == "redundant" and len(A):
        A, low, high = (
            np.vstack([A, 2 * A, -A]),
            *np.hstack([[low, high], 2 * np.array([low, high]), [-np.array(high), -np.array(low)]]),
        )
    for _ in range(rng.integers(3) if case.method == "constrained_nlp" else 0):
        centre, active = best + rng.normal(size=n), rng.random() < 0.7
        balls += [(centre, np.sum((best - centre) ** 2) + (not active))] * (1 + (case.trouble == "redundant"))
        pull -= active * rng.random() * (best - centre)
    if case.trouble == "infeasible":
        row = rng.normal(size=n)
        if balls:
            edge = row @ balls[0][0] + np.linalg.norm(row) * np.sqrt(balls[0][1])
            A, low, high = np.vstack([A, row]), [*low, edge + 10 ** rng.uniform(-2, 0)], [*high, np.inf]
        else:
            A, low, high = np.vstack([A, row, row]), [*low, 1.01, -np.inf], [*high, np.inf, 1.0]
    return lower, upper, A, low, high, balls, pull


def make_case(seed):
    rng = np.random.default_rng(seed)
    method, trouble = METHODS[seed % 3], TROUBLES[seed // 3 % len(TROUBLES)]
    if method == "min_uncon_multivar" and trouble in ("redundant", "fixed", "infeasible"):
        trouble = "units"
    case, n = Case(seed, method, trouble), int(rng.integers(1, 8))
    best = rng.normal(size=n) * (rng.random(n) > 0.15)
    lower, upper, A, low, high, balls, pull = _plant_constraints(rng, case, best)
    start = best + rng.normal(size=n) * (10 ** rng.uniform(-9, -3) if trouble == "warm start" else 1.5)
    if trouble == "zero start":  # or what stands for zero
        start *= np.where(rng.random(n) < 0.5, 1, (0, 0, 1e-30, 1e-17, 1e-12)[seed % 5])
    start = np.clip(start, lower, upper)
    reach = {"units": 12, "zero start": 6}.get(trouble, rng.choice([0, 0, 3]))
    unit, f_unit = 10 ** rng.uniform(-reach, reach, n), 10 ** rng.uniform(-reach, reach)
    row_unit = 10 ** rng.uniform(-reach, reach, len(A) + len(balls))
    shape, shape_slope = _shape(rng, n)
    offset = 10 ** rng.uniform(2, 8) if trouble == "offset" else rng.choice([0, 1, -3])
    kink = rng.normal(size=n) * (trouble == "kink")
    wall, noise = rng.normal(size=n), 10 ** rng.uniform(-13, -5) * (trouble == "noise")
    wall_at = max(wall @ best, wall @ start) + 10 ** rng.uniform(-2, 0)
    if trouble == "unbounded":
        lower[:], upper[:], balls, ray = -np.inf, np.inf, [], rng.normal(size=n)
        A, ray = A * np.sign(A @ ray)[:, None], ray / np.linalg.norm(ray)
        low, high, pull = A @ best, np.full(len(A), np.inf), -ray

    def offset_from_best(z):
        return z - best - (ray * (ray @ (z - best)) if trouble == "unbounded" else 0)

    def excess(z):
        return shape(offset_from_best(z)) + pull @ (z - best) + abs(kink @ (z - best))

    def hidden(x):
        case.crossed |= bool((x < lower * unit).any() or (x > upper * unit).any())
        return x / unit

    def fun(x):
        z = hidden(x)
        if trouble in ("nan", "inf") and wall @ z > wall_at:
            return float(trouble)
        if "single" in trouble:
            value = np.float32(f_unit * (excess(z.astype(np.float32).astype(float)) + offset))
            return value if trouble == "single" else float(value)
        jitter = noise and noise * np.random.default_rng(x.view(np.uint64)).normal()
        return f_unit * (excess(z) + offset + jitter)

    error = rng.normal(size=n), rng.integers(n), rng.integers(4)

    def jac(x):
        z = hidden(x)
        z = z.astype(np.float32).astype(float) if "single" in trouble else z
        g = shape_slope(offset_from_best(z))
        g = g - (ray * (ray @ g) if trouble == "unbounded" else 0) + pull + kink * np.sign(kink @ (z - best))
        if trouble == "wrong gradient":
            g = [g + error[0], -g, g * (np.arange(n) != error[1]), g[::-1]][error[2]]
        return f_unit * g / unit

    exact = trouble == "wrong gradient" or rng.random() < 0.5
    scale = row_unit[: len(A)]
    constraints = [LinearConstraint(scale[:, None] * A / unit, scale * low, scale * high)] if len(A) else []
    centres, squares = np.array([c for c, _ in balls]), np.array([r for _, r in balls])
    s = row_unit[len(A) :]
    if balls:
        constraints.append(
            NonlinearConstraint(
                lambda x: s * np.sum((hidden(x) - centres) ** 2, axis=1),
                -np.inf,
                s * squares,
                jac=(lambda x: 2 * s[:, None] * (hidden(x) - centres) / unit) if exact else "2-point",
            )
        )
    case.call = {"fun": fun, "x0": start * unit, "jac": jac if exact else None, "constraints": constraints}
    case.call["bounds"] = Bounds(lower * unit, upper * unit)

    def miss(x):
        """By how much, in the hidden units, x fails to be feasible or optimal."""
        z = x / unit
        outside = [0, *(low - A @ z), *(A @ z - high), *(np.sum((z - c) ** 2) - r for c, r in balls)]
        return max(*outside, excess(z))

    case.miss = miss
    case.allowed = max(
        1e-6,
        1e3 * noise,
        1e-13 * offset,
        3e-4 * ("single" in trouble),
        1e-4 * (trouble in ("kink", "wrong gradient")),
    )
    return case


def verdict(seed):
    """The case, and one of: right, declined (a true failure report), missed, false success, crossed bound."""
    case = make_case(seed)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        case.result = result = imsl.minimize(method=getattr(imsl, case.method), **case.call)
    if case.crossed:
        return case, "crossed bound"
    if case.trouble in ("infeasible", "unbounded"):
        wanted = 4 if case.trouble == "infeasible" else 10
        return case, "false success" if result.success else "right" if result.status == wanted else "missed"
    if result.success:
        return case, "right" if case.miss(result.x) <= case.allowed else "false success"
    return case, "missed" if case.trouble in SOLVABLE or result.status in (4, 10) else "declined"
