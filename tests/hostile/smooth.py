"""Seeded hostile problems with planted answers for the three quasi-Newton methods of `minimize`.

Each is a convex problem in hidden variables z, built backwards from its solution and multipliers, then
disguised by units and spoiled by one kind of trouble. Convexity makes the planted value the only minimum.
"""

import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.special import expit

import scipy_imsl as imsl

METHODS = ("min_uncon_multivar", "min_con_gen_lin", "constrained_nlp")
TROUBLES = (
    "none", "units", "zero start", "offset", "nan", "inf", "noise", "single", "hidden single",
    "wrong gradient", "kink", "redundant", "fixed", "infeasible", "unbounded", "warm start",
    "far origin", "far infeasible", "moduli", "maximum", "kinked row", "abs equality", "fresh noise",
    "rounded", "adaptive", "penalty", "on a wall", "limit", "largest float",
)  # fmt: skip
STATUS = {"infeasible": 4, "far infeasible": 4, "unbounded": 10}
SOLVABLE = set(TROUBLES) - {"wrong gradient", *STATUS}
KINKS = ("kink", "moduli", "maximum", "kinked row", "abs equality")
JUMPS = ("penalty", "on a wall")
# What stands in for a trouble that needs bounds or linear rows, and for one that needs nonlinear rows.
WITHOUT_ROWS = {"redundant": "units", "fixed": "units", "infeasible": "units", "far infeasible": "far origin"}
WITHOUT_CURVES = {"kinked row": "moduli", "abs equality": "maximum"}
PENALTY, TIME_STAMP = 1e10, 1.7e9


@dataclass
class Case:
    seed: int
    method: str
    trouble: str
    call: dict = field(default_factory=dict)
    crossed: bool = False
    starts_behind: bool | None = None  # whether the first call of fun was behind a wall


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
    if case.method == "min_limited_memory":
        return lower, upper, A, low, high, balls, pull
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
    if "infeasible" in case.trouble:
        row = rng.normal(size=n)
        if balls:
            edge = row @ balls[0][0] + np.linalg.norm(row) * np.sqrt(balls[0][1])
            A, low, high = np.vstack([A, row]), [*low, edge + 10 ** rng.uniform(-2, 0)], [*high, np.inf]
        else:
            A, low, high = np.vstack([A, row, row]), [*low, 1.01, -np.inf], [*high, np.inf, 1.0]
    return lower, upper, A, low, high, balls, pull


def _plant_kinks(rng, trouble, n):
    """A convex function of z - best that is zero and has a corner there, with its gradient.

    The third result is the subgradient at the corner that the rest of the problem has to balance.
    """
    count = rng.integers(1, n + 1)
    B = np.eye(n)[rng.permutation(n)[:count]] if rng.random() < 0.5 else rng.normal(size=(count, n))
    if trouble == "maximum":
        B = np.vstack([B, rng.normal(size=n)])
        inside = rng.dirichlet(np.full(len(B), 3.0)) @ B
        return lambda d: np.max(B @ d), lambda d: B[np.argmax(B @ d)], inside
    if trouble == "abs equality":
        B = rng.normal(size=(1, n))
    shift = rng.normal(size=len(B)) * (rng.random(len(B)) < 0.4) * (trouble != "abs equality")
    if trouble == "kinked row":
        shift[0] = 1  # or the cap would leave no interior
    inside = np.where(shift == 0, rng.uniform(-0.9, 0.9, len(B)), np.sign(shift)) @ B
    return (
        lambda d: np.abs(B @ d + shift).sum() - np.abs(shift).sum(),
        lambda d: np.sign(B @ d + shift) @ B,
        inside,
    )


def _origin(rng, n):
    """In the hidden units: the same for all variables, or one of its own for some."""
    if rng.random() < 0.5:
        return np.full(n, rng.choice([TIME_STAMP, 10 ** rng.uniform(3, 9)]))
    far = (rng.random(n) < 0.5) | (np.arange(n) == rng.integers(n))
    return far * rng.choice([-1, 1], n) * TIME_STAMP ** rng.uniform(0.3, 1, n)


def _adaptive_error(z, mesh):
    """Like an adaptive ODE solver's: smooth while its steps stay the same, with a jump where they change."""
    return np.sum((mesh @ z) % 1 - 0.5)


def make_case(seed, trouble=None, method=None, most_variables=7):
    """The seed chooses the method and the trouble, unless they are given."""
    rng, extra = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    method, trouble = method or METHODS[seed % 3], trouble or TROUBLES[seed // 3 % len(TROUBLES)]
    if method == "min_uncon_multivar":
        trouble = WITHOUT_ROWS.get(trouble, trouble)
    if method != "constrained_nlp":
        trouble = WITHOUT_CURVES.get(trouble, trouble)
    case, n = Case(seed, method, trouble), int(rng.integers(1, most_variables + 1))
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
    origin = _origin(extra, n) * unit if "far" in trouble else np.zeros(n)
    decimals, mesh = int(extra.integers(6, 10)), extra.normal(size=(3, n)) * 10 ** extra.uniform(0, 3, (3, 1))
    if trouble in ("fresh noise", "adaptive"):
        noise = 10 ** extra.uniform(-10, -4)
    if trouble == "rounded":
        f_unit, noise = 1.0, 10.0**-decimals / 3
    if trouble == "on a wall":
        wall = -wall if wall @ start > wall @ best else wall
        wall_at, pull = wall @ best, pull - extra.uniform(0.2, 1) * wall
    corner, corner_slope, inside = _plant_kinks(extra, trouble, n)
    in_objective, in_row = trouble in ("moduli", "maximum"), trouble in ("kinked row", "abs equality")
    pull = pull - inside * (in_objective + in_row * extra.uniform(0.2, 1))
    ray = np.zeros(n)
    if trouble in ("unbounded", "limit"):
        lower[:], upper[:], balls, ray = -np.inf, np.inf, [], rng.normal(size=n)
        if trouble == "limit" and extra.random() < 0.5:
            ray *= np.arange(n) == extra.integers(n)
        A, ray = A * np.sign(A @ ray)[:, None], ray / np.linalg.norm(ray)
        low, high, pull = A @ best, np.full(len(A), np.inf), -ray * (trouble == "unbounded")

    def excess(z):
        d, along = z - best, ray @ (z - best)
        tail = np.logaddexp(0, -along) if trouble == "limit" else corner(d) if in_objective else 0
        return shape(d - ray * along) + pull @ d + abs(kink @ d) + tail

    def hidden(x):
        case.crossed |= bool((x < origin + lower * unit).any() or (x > origin + upper * unit).any())
        return (x - origin) / unit

    def fun(x):
        z = hidden(x)
        behind = trouble in ("nan", "inf", *JUMPS) and wall @ z > wall_at + 1e-12
        if case.starts_behind is None:
            case.starts_behind = behind
        if behind:
            return f_unit * PENALTY if trouble in JUMPS else float(trouble)
        if "single" in trouble:
            value = np.float32(f_unit * (excess(z.astype(np.float32).astype(float)) + offset))
            return value if trouble == "single" else float(value)
        if trouble == "rounded":
            return round(float(excess(z) + offset), decimals)
        if trouble == "adaptive":
            jitter = noise * _adaptive_error(z, mesh)
        else:
            source = np.random.default_rng(x.view(np.uint64)) if trouble == "noise" else extra
            jitter = noise and noise * source.normal()
        return f_unit * (excess(z) + offset + jitter)

    error = rng.normal(size=n), rng.integers(n), rng.integers(4)

    def jac(x):
        z = hidden(x)
        z = z.astype(np.float32).astype(float) if "single" in trouble else z
        d, along = z - best, ray @ (z - best)
        g = shape_slope(d - ray * along)
        g = g - ray * (ray @ g) + pull + kink * np.sign(kink @ d) + in_objective * corner_slope(d)
        if trouble == "limit":
            g = g - ray * expit(-along)
        if trouble == "wrong gradient":
            g = [g + error[0], -g, g * (np.arange(n) != error[1]), g[::-1]][error[2]]
        return f_unit * g / unit

    def written(limits):
        return np.nan_to_num(limits) if trouble == "largest float" else limits

    exact = trouble == "wrong gradient" or rng.random() < 0.5
    scale, constraints = row_unit[: len(A)], []
    if len(A):
        matrix = scale[:, None] * A / unit
        limits = (written(scale * limit + matrix @ origin) for limit in (low, high))
        constraints.append(LinearConstraint(matrix, *limits))
    centres, squares = np.array([c for c, _ in balls]), np.array([r for _, r in balls])
    s = row_unit[len(A) :]
    if balls:
        constraints.append(
            NonlinearConstraint(
                lambda x: s * np.sum((hidden(x) - centres) ** 2, axis=1),
                written(-np.inf),
                s * squares,
                jac=(lambda x: 2 * s[:, None] * (hidden(x) - centres) / unit) if exact else "2-point",
            )
        )
    if in_row:
        constraints.append(
            NonlinearConstraint(
                lambda x: corner(hidden(x) - best),
                0 if trouble == "abs equality" else -np.inf,
                0,
                jac=(lambda x: corner_slope(hidden(x) - best) / unit) if exact else "2-point",
            )
        )
    case.call = {"fun": fun, "x0": origin + start * unit, "jac": jac if exact else None}
    case.call["constraints"] = constraints
    case.call["bounds"] = Bounds(written(origin + lower * unit), written(origin + upper * unit))

    def miss(x):
        """By how much, in the hidden units, x fails to be feasible or optimal."""
        z = (x - origin) / unit
        outside = [0, *(low - A @ z), *(A @ z - high), *(np.sum((z - c) ** 2) - r for c, r in balls)]
        behind = trouble in JUMPS and wall @ z > wall_at + 1e-12
        return max(*outside, in_row * corner(z - best), PENALTY * behind, excess(z))

    case.miss = miss
    case.allowed = max(
        1e-6,
        1e3 * noise,
        1e-13 * offset,
        1e-13 * np.abs(origin / unit).max(),
        3e-4 * ("single" in trouble),
        1e-4 * (trouble in (*KINKS, "wrong gradient", "on a wall", "limit")),
    )
    return case


def is_consistent(result):
    """Whether the certificate gives the result's verdict, and its own numbers bear it out."""
    certificate = result.certificate
    if not certificate.holds:
        return not result.success and certificate.level is None
    return bool(
        result.success
        and certificate.level in ("smooth", "noise", "kink")
        and (np.abs(certificate.residual) <= certificate.allowance).all()
        and (certificate.violation <= certificate.violation_allowance).all()
    )


def verdict(seed, trouble=None, **kind):
    """The case, and one of `routines.VERDICTS`. "declined" is a true report of failure."""
    case = make_case(seed, trouble, **kind)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        case.result = result = imsl.minimize(method=getattr(imsl, case.method), **case.call)
    if case.crossed:
        return case, "crossed bound"
    if not is_consistent(result):
        return case, "bad certificate"
    if case.trouble in STATUS:
        wanted = STATUS[case.trouble]
        return case, "false success" if result.success else "right" if result.status == wanted else "missed"
    if case.starts_behind and case.trouble in JUMPS:  # the rows led there, and to the solver f is constant
        return case, "declined"
    if result.success:
        return case, "right" if case.miss(result.x) <= case.allowed else "false success"
    if case.trouble == "on a wall" and case.miss(result.x) <= case.allowed:  # no test can pass there
        return case, "declined"
    return case, "missed" if case.trouble in SOLVABLE or result.status in (4, 10) else "declined"
