"""Seeded hostile problems for the two methods of `least_squares`.

The data are a model's values at planted parameters, plus errors that leave those parameters optimal. Some
models have other local minima, so a success above the planted cost is false only if SciPy, given the
clean problem and started at our answer, walks downhill from it.
"""

import numpy as np
from scipy import optimize

import scipy_imsl as imsl
from tests.hostile.case import judge, judge_unsolvable, new_case, quietly

METHODS = ("nonlin_least_squares", "bounded_least_squares")
TROUBLES = (
    "none", "units", "zero start", "nan", "inf", "noise", "rounded", "single", "hidden single",
    "wrong gradient", "kink", "redundant", "fixed", "few residuals", "asymptote", "warm start",
)  # fmt: skip
_MAY_DECLINE = ("wrong gradient", "kink", "nan", "inf")  # a wall of NaN may lie across the valley


def _ridges(rng, m):
    n = rng.integers(1, 7)
    A = np.linalg.qr(rng.normal(size=(m, n)))[0] * np.geomspace(1, 10 ** -rng.uniform(0, 5), n)
    A = 3 * A @ np.linalg.qr(rng.normal(size=(n, n)))[0]
    return (lambda z: A @ z + 0.5 * np.tanh(A @ z)), rng.normal(size=n)


def _polynomial(rng, m):
    A = np.vander(np.linspace(0, 1, m), rng.integers(2, 9))
    return (lambda z: A @ z), rng.normal(size=A.shape[1])


def _decays(rng, m):
    t, k = np.linspace(0, 3, m), rng.integers(1, 4)
    rates = np.cumprod(rng.uniform(1.8, 4, k)) / 4
    return (lambda z: np.exp(-np.outer(t, z[k:])) @ z[:k]), np.r_[rng.uniform(0.5, 2, k), rates]


def _peak(rng, m):
    t = np.linspace(-2, 4, m)
    return (lambda z: z[0] * np.exp(-(((t - z[1]) / z[2]) ** 2)) + z[3]), rng.uniform(0.7, 2, 4)


def _saturation(rng, m):
    t = np.linspace(0.05, 1, m) * 10 ** rng.uniform(-1, 1)
    return (lambda z: z[0] * t / (z[1] + t) + z[2]), rng.uniform(0.5, 2, 3)


MODELS = (_ridges, _polynomial, _decays, _peak, _saturation)


def _jacobian(model, z):
    return np.column_stack([model(z + 1e-30j * step).imag * 1e30 for step in np.eye(z.size)])


def _model(rng, trouble):
    """A function of the hidden parameters, their planted values, and a start."""
    kind = MODELS[rng.integers(2 if trouble in ("zero start", "few residuals") else len(MODELS))]
    whole, best = kind(rng, rng.integers(10, 60))
    n, model = best.size, whole
    if trouble == "redundant":  # the first parameter is split in two
        model, best = (lambda z: whole(np.r_[z[0] + z[n], z[1:n]])), np.r_[best[0] / 2, best[1:], best[0] / 2]
    if trouble == "few residuals":
        rows = 1 + np.arange(rng.integers(1, n + 1))
        model = lambda z: whole(z)[rows]  # noqa: E731
    spread = 10 ** rng.uniform(-9, -3) if trouble == "warm start" else 1 if kind in MODELS[:2] else 0.25
    start = best * np.exp(spread * rng.normal(size=best.size))
    return model, best, start * (rng.random(best.size) < 0.5 if trouble == "zero start" else 1)


def _plant(rng, case, model, best):
    """Bounds, and the residuals at `best`: orthogonal to the free columns, and pressing on the bounds."""
    J = _jacobian(model, best)
    side = (
        rng.integers(5, size=best.size) if case.method == "bounded_least_squares" else np.full(best.size, 4)
    )
    lower = np.where(side == 2, best - rng.uniform(0.1, 1) * abs(best), -np.inf)
    upper = np.where(side == 2, best + rng.uniform(0.1, 1) * abs(best), np.inf)
    basis = np.linalg.qr(J[:, side > 0])[0]
    errors = rng.normal(size=len(J)) * rng.choice([0, 1, 1]) * 10 ** rng.uniform(-6, -2)
    errors -= basis @ (basis.T @ errors)
    pressed = J.T @ errors >= 0
    lower = np.where((side == 0) & (pressed | (case.trouble == "fixed")), best, lower)
    upper = np.where((side == 0) & (~pressed | (case.trouble == "fixed")), best, upper)
    return lower, upper, errors


def _asymptote(case, rng):
    """The cost falls for ever, towards a positive limit."""
    t, (x_unit, f_unit) = np.linspace(1, 2, 12), 10 ** rng.uniform(-6, 6, 2)
    shape = [lambda z: np.exp(-z * t), lambda z: 1 / (z + t), lambda z: 2 - np.arctan(z * t)][rng.integers(3)]
    case.result = imsl.least_squares(
        lambda x: f_unit * (shape(x[0] / x_unit) + 0.1),
        rng.uniform(0.5, 2) * x_unit,
        bounds=(0 if case.method == "bounded_least_squares" else -np.inf, np.inf),
        method=getattr(imsl, case.method),
    )
    return judge_unsolvable(case, -1)


def _lowest_nearby(clean, z, lower, upper):
    free = lower < upper

    def part(moved):
        point = z.astype(moved.dtype)
        point[free] = moved
        return clean(point)

    limits = (lower[free], upper[free])
    start = np.clip(z[free], *limits)
    return 2 * optimize.least_squares(part, start, "cs", limits, ftol=1e-15, xtol=1e-15, gtol=None).cost


def _fit(case, rng):
    trouble = case.trouble
    model, best, start = _model(rng, trouble)
    lower, upper, errors = _plant(rng, case, model, best)
    n, start, data = best.size, np.clip(start, lower, upper), model(best) - errors
    reach = {"units": 12, "zero start": 6}.get(trouble, rng.choice([0, 0, 3]))
    unit, f_unit = 10 ** rng.uniform(-reach, reach, n), 10 ** rng.uniform(-reach, reach)
    noise, digits = 10 ** rng.choice([rng.uniform(-12, -6), rng.uniform(-6, -3.5)]), rng.integers(4, 8)
    wall, kink = rng.normal(size=n), rng.normal(size=n)
    wall_at = max(wall @ best, wall @ start) + 10 ** rng.uniform(-2, 0)
    column, factor = (
        rng.integers(n),
        rng.choice([-1, 0, 0.5, 2]) + rng.integers(2) * rng.normal(size=len(data)),
    )

    def clean(z):
        if trouble == "kink":
            across = kink @ (z - best)
            return np.r_[model(z) - data, 0.1 + across * np.sign(across.real)]
        return model(z) - data

    def hidden(x):
        case.crossed |= not ((lower * unit <= x) & (x <= upper * unit)).all()
        return x / unit

    def fun(x):
        z = hidden(x)
        if trouble in ("nan", "inf") and wall @ z > wall_at:
            return np.full(len(data), float(trouble))
        if "single" in trouble:
            values = np.float32(f_unit) * (np.float32(model(np.float32(z).astype(float))) - np.float32(data))
            return values if trouble == "single" else values.astype(float)
        if trouble == "noise":
            return f_unit * (
                clean(z) + noise * np.random.default_rng(x.view(np.uint64)).normal(size=len(data))
            )
        return f_unit * (clean(z).round(digits) if trouble == "rounded" else clean(z))

    def jac(x):
        J = _jacobian(clean, hidden(x))
        if trouble == "wrong gradient":
            J[:, column] *= factor
        return f_unit * J / unit

    case.call = {"fun": fun, "x0": start * unit, "bounds": (lower * unit, upper * unit)}
    case.call["jac"] = jac if trouble == "wrong gradient" or rng.random() < 0.3 else "2-point"
    case.result = imsl.least_squares(**case.call, method=getattr(imsl, case.method))

    terms = 1 + np.abs(data).max() + np.abs(best).sum()
    blur = {"noise": noise, "rounded": 0.5 * 10.0**-digits}.get(trouble, 1e-7 * terms * ("single" in trouble))
    blur = max(blur, 1e-12 * terms)

    def is_at_optimum():
        """To within what the errors of the values hide in the sum of their squares."""
        z = case.result.x / unit
        squares = clean(z) @ clean(z)
        hidden = (1e-3 if trouble == "kink" else 1e-6) * squares
        hidden += 30 * blur * (np.sqrt(squares) + blur * np.sqrt(len(data)))
        case.excess = (squares - clean(best) @ clean(best)) / hidden
        return case.excess <= 1 or squares - _lowest_nearby(clean, z, lower, upper) <= hidden

    return judge(case, is_at_optimum, trouble not in _MAY_DECLINE)


def verdict(seed):
    case = new_case(seed, METHODS, TROUBLES)
    with quietly():
        return case, (_asymptote if case.trouble == "asymptote" else _fit)(case, np.random.default_rng(seed))
