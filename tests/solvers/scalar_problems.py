"""Seeded hostile functions of one variable, each with a known minimum."""

import zlib
from dataclasses import dataclass

import numpy as np

# Value and slope in t; each is unimodal with its minimum, 0, at t = 0.
SMOOTH = {
    "square": (lambda t: t * t, lambda t: 2 * t),
    "exp": (lambda t: np.exp(t) - 1 - t, lambda t: np.exp(t) - 1),
    "cosh": (lambda t: np.cosh(t) - 1, np.sinh),
    "hyperbola": (lambda t: np.hypot(1, t) - 1, lambda t: t / np.hypot(1, t)),
    "log": (lambda t: np.log1p(t * t), lambda t: 2 * t / (1 + t * t)),
    "lorentz": (lambda t: t * t / (1 + t * t), lambda t: 2 * t / (1 + t * t) ** 2),
    "skew": (lambda t: t * t + t**3 / 2 + t**4 / 4, lambda t: 2 * t + 1.5 * t * t + t**3),
    "morse": (lambda t: np.expm1(-t) ** 2, lambda t: -2 * np.expm1(-t) * np.exp(-t)),
    "quartic": (lambda t: t**4, lambda t: 4 * t**3),
}
KINKED = {
    "abs": (np.abs, np.sign),
    "tilted": (lambda t: t + 1.001 * abs(t), lambda t: 1 + 1.001 * np.sign(t)),
    "cusp": (lambda t: np.sqrt(abs(t)), lambda t: 0.5 * np.sign(t) / np.sqrt(abs(t) + 1e-300)),
    "half": (lambda t: max(t, 0) + min(t, 0) ** 2, lambda t: 1.0 if t > 0 else 2 * t),
    "jump": (lambda t: abs(t) + (t < 0), np.sign),
}
FAULTS = ("none", "kink", "units", "endpoint", "wall", "holes", "noise", "single", "hidden_single")


def scatter(x):
    """A number in [-1, 1] that depends on x alone."""
    return zlib.crc32(repr(float(x)).encode()) / 2**31 - 1


@dataclass
class Hostile:
    label: str
    fun: object
    grad: object
    where: dict
    excess: object  # of the true value at x over the true minimum, in the shape's own units
    allowed: float
    endpoint: float | None


def hostile(seed, fault):
    rng = np.random.default_rng([seed, FAULTS.index(fault)])
    shapes = KINKED if fault == "kink" else SMOOTH | KINKED if fault == "units" else SMOOTH
    name = list(shapes)[rng.integers(len(shapes))]
    value, slope = shapes[name]
    x_unit, f_unit = 10 ** rng.uniform(-12, 12, 2) if fault == "units" else 10 ** rng.uniform(-1, 1, 2)
    centre = rng.choice([0, 1, 1, 1]) * rng.uniform(-5, 5)
    offset = rng.choice([0, 1, -1, 100]) * rng.uniform(0.5, 2)
    below, above = 10 ** rng.uniform(-1, 1.3, 2)
    first, second = rng.uniform(-below, above, 2)
    form = rng.choice(["bounds", "bracket", "half", "nothing"])
    if fault == "endpoint":
        below, form = -above * rng.uniform(0, 0.3), rng.choice(["bounds", "half"])
    if name == "morse" and form in ("half", "nothing"):
        form = "bounds"  # its far side is level in double precision
    noise = 10 ** rng.uniform(-12, -3) if fault == "noise" else 0
    walls = -below * rng.uniform(0.05, 1), above * rng.uniform(0.05, 1)
    undefined = rng.choice([np.nan, np.inf])
    if fault == "wall":
        first *= 0.04

    def to_x(t):
        return float((t + centre) * x_unit)

    def fun(x):
        t = x / x_unit - centre
        if fault == "wall" and not walls[0] < t < walls[1]:
            return undefined
        if fault == "holes" and scatter(x) > 0.7 and x != to_x(first):
            return undefined
        if "single" in fault:
            f = np.float32(f_unit) * (np.float32(value(np.float32(t))) + np.float32(offset))
            return f if fault == "single" else float(f)
        return f_unit * (value(t) + offset + noise * scatter(x))

    where = {
        "bounds": {"bounds": (to_x(-below), to_x(above))},
        "bracket": {"bracket": (to_x(first), to_x(second))},
        "half": {"bounds": (to_x(-below), None)},
        "nothing": {},
    }[form]
    if fault == "wall" and "bracket" not in where and form != "bounds":
        where = {"bracket": (to_x(first), to_x(second))}
    lowest = value(-below) if fault == "endpoint" else 0
    precision = 3e-6 * (1 + abs(offset)) if "single" in fault else 1e-13 * (1 + abs(offset))
    allowed = {"cusp": 1e-3}.get(name, 1e-6 if name in KINKED else 30 * noise + precision)
    return Hostile(
        f"{fault} {seed} {name} {form}",
        fun,
        lambda x: f_unit * slope(x / x_unit - centre) / x_unit,
        where,
        lambda x: value(x / x_unit - centre) - lowest,
        allowed * max(1, lowest),
        to_x(-below) if fault == "endpoint" else None,
    )
