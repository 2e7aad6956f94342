"""Piecewise linear fits, whose minimum lies on a kink and is known from a linear program."""

from collections import Counter

import numpy as np
from scipy import optimize

import scipy_imsl as imsl

SECONDS = None  # every solve takes a fraction of a second
SEEDS, POINTS = 10, 40
REACHED, MISSED = 1e-5, 1e-3  # above the least value, as a share of it
METHODS = {"auto": imsl.auto, "BFGS": "BFGS", "SLSQP": "SLSQP", "Nelder-Mead": "Nelder-Mead"}
# How the moduli of the residuals are combined, and the linear program's variables that bound them.
NORMS = {
    "Least absolute deviations": (np.sum, np.eye(POINTS)),
    "Minimax": (np.max, np.ones((POINTS, 1))),
}


def fit(norm, seed):
    """The objective, the start and the least value of a regression on 2 to 6 variables."""
    (combine, slacks), rng, n = NORMS[norm], np.random.default_rng(seed), 2 + seed % 5
    A = rng.normal(size=(POINTS, n))
    b = A @ rng.normal(size=n) + rng.laplace(size=POINTS)
    costs = np.append(np.zeros(n), np.ones(slacks.shape[1]))
    rows = np.block([[A, -slacks], [-A, -slacks]])
    least = optimize.linprog(costs, rows, np.append(b, -b), bounds=(None, None)).fun
    return lambda x: combine(np.abs(A @ x - b)), np.zeros(n), least


def verdict(gap, success):
    if gap <= REACHED:
        return "right" if success else "unreported"
    return "false" if success and gap > MISSED else "other"


def measure(norm):
    fits, rows = [fit(norm, seed) for seed in range(SEEDS)], []
    for name, method in METHODS.items():
        counts, calls = Counter(), []
        for fun, start, least in fits:
            result = optimize.minimize(fun, start, method=method)
            counts[verdict(fun(result.x) / least - 1, result.success)] += 1
            calls.append(result.nfev)
        tally = (counts[kind] for kind in ("right", "unreported", "false"))
        rows.append((norm, f"``{name}``", *tally, f"{np.median(calls):.0f}"))
    return rows


def run(plan, report):
    report.say(f"Each row is {SEEDS} fits to {POINTS} points, without derivatives.")
    report.table(
        ("Fit", "Method", "Right", "Reached, but failed", "False successes", "Median evaluations"),
        [row for rows in plan.map(measure, plan.choose(NORMS, str)) for row in rows],
    )
