"""Seeded hostile problems for the two methods of `least_squares`.

The data are a model's values at planted parameters, plus errors that leave those parameters optimal. Some
models have other local minima, so a success above the planted cost is false only if SciPy, given the
clean problem and started at our answer, walks downhill from it.
"""

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import aslinearoperator

import scipy_imsl as imsl
from tests.hostile.case import judge, new_case, quietly

METHODS = ("nonlin_least_squares", "bounded_least_squares")
TROUBLES = (
    "none", "units", "zero start", "nan", "inf", "noise", "rounded", "single", "hidden single",
    "wrong gradient", "kink", "redundant", "fixed", "few residuals", "asymptote", "warm start",
    "penalty", "plateau", "far origin", "added constant", "breakpoint", "sparse", "complex", "largest float",
)  # fmt: skip
_MAY_DECLINE = ("wrong gradient", "nan", "inf", "penalty")  # a wall may lie across the valley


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
    """The cost falls for ever, towards a positive limit. A success must be close to it, and say so."""
    t, (x_unit, f_unit) = np.linspace(1, 2, 12), 10 ** rng.uniform(-6, 6, 2)
    shape = [lambda z: np.exp(-z * t), lambda z: 1 / (z + t), lambda z: np.arctan2(1, z * t)][rng.integers(3)]
    case.result = imsl.least_squares(
        lambda x: f_unit * (shape(x[0] / x_unit) + 0.1),
        rng.uniform(0.5, 2) * x_unit,
        bounds=(0 if case.method == "bounded_least_squares" else -np.inf, np.inf),
        method=getattr(imsl, case.method),
    )
    is_named = imsl.Condition.IMSL_MINIMUM_AT_INFINITY in case.result.imsl_conditions
    return judge(case, lambda: is_named and np.abs(shape(case.result.x[0] / x_unit)).max() < 1e-6)


def _plateau(case, rng):
    """A peak that starts where the data cannot feel it. Only the true fit is a success."""
    t = 10 ** rng.uniform(1, 3) + np.linspace(-2, 2, 30)
    y = np.exp(-((t - t.mean()) ** 2))
    case.result = imsl.least_squares(
        lambda p: p[0] * np.exp(-(((t - p[1]) / p[2]) ** 2)) - y,
        rng.uniform(0.5, 1.2, 3),
        bounds=(0 if case.method == "bounded_least_squares" else -np.inf, np.inf),
        method=getattr(imsl, case.method),
    )
    return judge(case, lambda: case.result.cost < 1e-10, must_solve=False)


def _breakpoint(case, rng):
    """Two joined lines. No breakpoint close to ours may allow a better fit."""
    t, origin = np.arange(float(rng.integers(12, 60))), rng.choice([0, 0, 2000])
    y = 1 + np.maximum(t - rng.uniform(0.3, 0.7) * t[-1], 0) + rng.normal(size=t.size)

    def columns(knot):
        return np.column_stack([np.ones_like(t), t, np.maximum(t + origin - knot, 0)])

    def least(knot):
        box = [np.broadcast_to(limit, 4)[:3] for limit in case.call.get("bounds", (-np.inf, np.inf))]
        return 2 * optimize.lsq_linear(columns(knot), y, box, "bvls").cost

    case.call = {"fun": lambda p: columns(p[3]) @ p[:3] - y, "x0": [0, 0, 0.5, origin + t.mean() + 0.2]}
    if rng.random() < 0.3:
        case.call["jac"] = lambda p: np.column_stack([columns(p[3]), -p[2] * (t + origin > p[3])])
    if case.method == "bounded_least_squares":
        case.call["bounds"] = ([-9, -9, 0, origin], [9, 9, 9, origin + t[-1]])
    case.result = imsl.least_squares(**case.call, method=getattr(imsl, case.method))
    knot = case.result.x[3]  # past the next sample there may be another local minimum
    nearby = np.clip(knot + np.array([-1e-3, 0, 1e-3]), np.floor(knot - 1e-4), np.ceil(knot + 1e-4))
    return judge(case, lambda: 2 * case.result.cost <= (1 + 1e-6) * min(map(least, nearby)))


def _sparse(case, rng):
    """A band, a shared variable and perhaps a gauge freedom, in mixed units and in each sparse form.

    Some have a loss, residuals in single precision, or a row that the pattern or the Jacobian leaves out.
    """
    n, unit, has_gauge = 320, 10 ** rng.uniform(-3, 3, 320), rng.random() < 0.4
    rows = np.arange(3 * n).repeat(3)
    columns = np.where(np.arange(9 * n) % 3 == 2, 0, (rows // 3 + np.tile([0, 1, 0], 3 * n)) % n)
    entries = rng.normal(size=(3 * n, 3))
    entries -= has_gauge * entries.mean(axis=1, keepdims=True)
    A, best = sparse.csr_array((entries.ravel(), (rows, columns))), rng.normal(size=n)
    lower = np.where(rng.random(n) < 0.3 * (case.method == "bounded_least_squares"), best, -np.inf)
    data = A @ best + 0.5 * np.tanh(A @ best) + rng.choice([0, 0.03]) * rng.normal(size=3 * n)
    twist = rng.choice(["none", "loss", "single", "wrong"])

    def clean(x):
        return A @ (x / unit) + 0.5 * np.tanh(A @ (x / unit)) - data

    def fun(x):
        case.crossed |= bool((x < lower * unit).any())
        return clean(x).astype(np.float32 if twist == "single" else float)

    def jac(x):
        return sparse.diags_array(1.5 - 0.5 * np.tanh(A @ (x / unit)) ** 2) @ A @ sparse.diags_array(1 / unit)

    kept = sparse.diags_array(1.0 - (twist == "wrong") * (np.arange(3 * n) == rng.integers(3 * n)))
    forms = [
        {"jac_sparsity": kept @ A},
        {"jac": lambda x: kept @ jac(x)},
        {"jac": lambda x: aslinearoperator(kept @ jac(x))},
    ]
    case.call = {"fun": fun, "x0": (best + rng.random(n)) * unit, "bounds": (lower * unit, np.inf)}
    case.call |= forms[rng.integers(3)] | ({"loss": "soft_l1", "f_scale": 0.03} if twist == "loss" else {})
    case.result = imsl.least_squares(**case.call, method=getattr(imsl, case.method))

    def is_at_optimum():
        x, residuals = case.result.x, clean(case.result.x)
        residuals /= np.hypot(1, (twist == "loss") * residuals / 0.03)
        gradient = jac(x).T @ residuals * unit
        gradient[(x == lower * unit) & (gradient > 0)] = 0
        floor = 5e-3 if twist == "single" else 1e-9
        return np.abs(gradient).max() <= 1e-4 * np.linalg.norm(residuals) + floor

    return judge(case, is_at_optimum, twist != "wrong")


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

    origin = (trouble == "far origin") * (rng.random(n) < 0.7) * 10 ** rng.uniform(2, 9, n)
    constant, penalty = 10 ** rng.uniform(2, 9), 10 ** rng.uniform(3, 20)
    box = (lower + origin) * unit, (upper + origin) * unit
    if trouble == "largest float":
        box = tuple(np.nan_to_num(limit) for limit in box)

    def clean(z):
        if trouble == "kink":
            across = kink @ (z - best)
            return np.r_[model(z) - data, 0.1 + across * np.sign(across.real)]
        return model(z) - data

    def hidden(x):
        case.crossed |= not ((box[0] <= x) & (x <= box[1])).all()
        return x / unit - origin

    def fun(x):
        z = hidden(x)
        if trouble in ("nan", "inf", "penalty") and wall @ z > wall_at:
            return np.full(len(data), f_unit * penalty if trouble == "penalty" else float(trouble))
        if trouble == "complex":
            return f_unit * clean(z) + 0j
        if trouble == "added constant":
            return f_unit * ((model(z) + constant) - (data + constant))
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

    case.call = {"fun": fun, "x0": (start + origin) * unit, "bounds": box}
    case.call["jac"] = jac if trouble == "wrong gradient" or rng.random() < 0.3 else "2-point"
    case.result = imsl.least_squares(**case.call, method=getattr(imsl, case.method))

    terms = 1 + np.abs(data).max() + np.maximum(np.abs(best), np.abs(case.result.x / unit - origin)).sum()
    blur = {"noise": noise, "rounded": 0.5 * 10.0**-digits}.get(trouble, 1e-7 * terms * ("single" in trouble))
    blur = max(blur, 1e-12 * terms, 1e-15 * origin.sum(), 1e-15 * constant * (trouble == "added constant"))

    def is_at_optimum():
        """To within what the errors of the values hide in the sum of their squares."""
        z = case.result.x / unit - origin
        squares = clean(z) @ clean(z)
        hidden = (1e-3 if trouble == "kink" else 1e-6) * squares
        hidden += 30 * blur * (np.sqrt(squares) + blur * np.sqrt(len(data)))
        case.excess = (squares - clean(best) @ clean(best)) / hidden
        return case.excess <= 1 or squares - _lowest_nearby(clean, z, lower, upper) <= hidden

    return judge(case, is_at_optimum, trouble not in _MAY_DECLINE)


_KINDS = {"asymptote": _asymptote, "plateau": _plateau, "breakpoint": _breakpoint, "sparse": _sparse}


def verdict(seed, trouble=None):
    case = new_case(seed, METHODS, TROUBLES if trouble is None else [trouble])
    with quietly():
        return case, _KINDS.get(case.trouble, _fit)(case, np.random.default_rng(seed))
