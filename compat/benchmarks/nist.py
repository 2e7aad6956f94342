"""NIST's certified nonlinear regressions, from both starts, with default options and no Jacobian."""

import re

import numpy as np
from numpy import exp, pi
from numpy.polynomial.polynomial import polyval

import scipy_imsl as imsl

SECONDS = None  # every fit takes milliseconds
METHODS = ("imsl-nonlin-least-squares", "imsl-bounded-least-squares", "lm", "trf", "dogbox")
ENOUGH_DIGITS, CERTIFIED_DIGITS = 4, 11


def rational(b, x):
    split = len(b) // 2 + 1
    return polyval(x, b[:split]) / polyval(x, [1, *b[split:]])


def seasons(b, x):
    waves = ((12, b[1], b[2]), b[3:6], b[6:9])
    return b[0] + sum(
        c * np.cos(2 * pi * x / period) + s * np.sin(2 * pi * x / period) for period, c, s in waves
    )


def peaks(b, x):
    return b[0] * exp(-b[1] * x) + sum(h * exp(-((x - at) ** 2) / w**2) for h, at, w in (b[2:5], b[5:8]))


MODELS = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD|Misra1a": lambda b, x: b[0] * (1 - exp(-b[1] * x)),
    "Chwirut[12]": lambda b, x: exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": seasons,
    "Eckerle4": lambda b, x: b[0] / b[1] * exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss[123]": peaks,
    "Hahn1|Kirby2|Thurber": rational,
    "Lanczos[123]": lambda b, x: sum(b[k] * exp(-b[k + 1] * x) for k in (0, 2, 4)),
    "MGH09": lambda b, x: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
    "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, time, heat: b[0] - b[1] * time * exp(-b[2] * heat),  # for the logarithm of y
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - np.arctan(b[2] / (x - b[3])) / pi,
}


def read(path):
    """The residual function, the two starts and the certified values. The header gives their lines."""
    text = path.read_text()

    def lines(label):
        first, last = map(int, re.search(label + r"\s+\(lines\s+(\d+)\s+to\s+(\d+)\)", text).groups())
        return text.splitlines()[first - 1 : last]

    *starts, certified = np.loadtxt(lines("Starting Values"), usecols=(2, 3, 4)).T
    y, *predictors = np.loadtxt(lines("Data")).T
    y = np.log(y) if path.stem == "Nelson" else y
    model = next(model for names, model in MODELS.items() if re.fullmatch(names, path.stem))
    return lambda b: model(b, *predictors) - y, starts, certified


def fit(residuals, start, certified, method):
    """The correct digits of the worst parameter, the solver's claim, and the calls that it made."""
    calls = []
    result = imsl.least_squares(lambda b: calls.append(None) or residuals(b), start, method=method)
    error = np.abs((result.x - certified) / certified).max()
    return np.clip(-np.log10(error), 0, CERTIFIED_DIGITS), result.success, len(calls)


def measure(path):
    residuals, starts, certified = read(path)
    return {
        f"{path.stem} from start {number}": [fit(residuals, start, certified, method) for method in METHODS]
        for number, start in enumerate(starts, 1)
    }


def run(plan, report):
    paths = plan.choose(sorted((plan.data / "nist").glob("*.dat")), lambda path: path.stem)
    fits = {name: results for both in plan.map(measure, paths) for name, results in both.items()}
    rows, misses = [], {}
    for method, (digits, claimed, calls) in zip(
        METHODS, np.transpose([*fits.values()], (1, 2, 0)), strict=True
    ):
        name = "``{}``".format(method.removeprefix("imsl-").replace("-", "_"))
        good = (digits >= ENOUGH_DIGITS) & (claimed > 0)
        wrong = np.sum((digits < 1) & (claimed > 0))
        rows.append(
            (name, f"{good.sum()} of {good.size}", f"{np.median(digits):.1f}", wrong, int(np.median(calls)))
        )
        if method.startswith("imsl"):
            misses[name] = np.array(list(fits))[~good]
    header = (
        "Method",
        f"Fits to {ENOUGH_DIGITS} digits",
        "Median digits",
        "Successes with no digit",
        "Median calls",
    )
    report.table(header, rows)
    for name, missed in misses.items():
        report.name_problems(f"Missed by {name}", missed)
