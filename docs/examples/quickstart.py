"""Five problems, each solved by scipy_imsl and by SciPy, beside the known answer."""

import time

import numpy as np
from scipy import optimize

import scipy_imsl as imsl


def show(title, known, solve, ours, theirs):
    """Print a row for each method. `solve(method)` returns a result."""
    print(f"\n{title}")
    print(f"  {'method':24}{'success':9}{'objective':>16}{'ms':>8}  x")
    for method in (ours, theirs):
        seconds = []
        for _ in range(5):
            start = time.perf_counter()
            result = solve(method)
            seconds.append(time.perf_counter() - start)
        name = f"SciPy {method}" if isinstance(method, str) else method.__name__
        value = 2 * result.cost if "cost" in result else result.fun
        print(f"  {name:24}{result.success!s:9}{value:16.9g}{1e3 * min(seconds):8.2f}  {listed(result.x)}")
    print(f"  {'known answer':33}{known[0]:16.9g}{'':8}  {listed(known[1])}")


def listed(x):
    return " ".join(f"{entry + 0.0:.6g}" for entry in np.atleast_1d(x))


def oxygen_demand():
    """BoxBOD, from NIST's Statistical Reference Datasets, with its first start and certified values."""
    days = np.array([1, 2, 3, 5, 7, 10])
    demand = np.array([109, 149, 149, 191, 213, 224])

    def residuals(b):
        with np.errstate(over="ignore"):
            return b[0] * (1 - np.exp(-b[1] * days)) - demand

    show(
        "Biochemical oxygen demand (NIST BoxBOD): sum of squares",
        (1168.0088766, [213.80940889, 0.54723748542]),
        lambda method: imsl.least_squares(residuals, [1, 1], method=method),
        imsl.nonlin_least_squares,
        "lm",
    )


def recovery():
    """Days in hospital and a prognostic index of 15 patients (Neter, Wasserman and Kutner, 1983)."""
    days = np.array([2, 5, 7, 10, 14, 19, 26, 31, 34, 38, 45, 52, 53, 60, 65])
    index = np.array([54, 50, 45, 37, 35, 25, 20, 16, 18, 13, 8, 11, 8, 4, 6])
    show(
        "Recovery after injury (Neter et al.), with bounds: sum of squares",
        (49.4592998624, [58.6065663051, -0.0395864528]),
        lambda method: imsl.least_squares(
            lambda p: p[0] * np.exp(p[1] * days) - index,
            [60, -0.03],
            bounds=([0, -1], [100, 0]),
            method=method,
        ),
        imsl.bounded_least_squares,
        "trf",
    )


def parcel():
    """Rosenbrock's post office problem: the largest box whose length and girth add up to 72 inches."""
    show(
        "The largest parcel (Hock-Schittkowski 36): minus its volume",
        (-3300, [20, 11, 15]),
        lambda method: optimize.minimize(
            lambda x: -x.prod(),
            [10, 10, 10],
            method=method,
            bounds=[(0, 20), (0, 11), (0, 42)],
            constraints=optimize.LinearConstraint([1, 2, 2], 0, 72),
        ),
        imsl.min_con_gen_lin,
        "SLSQP",
    )


def portfolio():
    """Three independent assets. The best weights are inversely proportional to their variances."""
    variance = np.array([1e-7, 2e-7, 4e-7])
    show(
        "The portfolio of least variance, in small units",
        (1 / np.sum(1 / variance), np.array([4, 2, 1]) / 7),
        lambda method: optimize.minimize(
            lambda w: variance @ w**2,
            np.full(3, 1 / 3),
            method=method,
            bounds=[(0, 1)] * 3,
            constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        ),
        imsl.constrained_nlp,
        "SLSQP",
    )


def linear_program():
    """A linear program from IMSL's manual."""
    rows = [[1, 1, 1, 0, 0, 0], [1, 1, 0, -1, 0, 0], [1, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, 1]]
    show(
        "A linear program with four equations",
        (-3.5, [0.5, 1, 0, 1, 0.5, 0]),
        lambda method: imsl.linprog([-1, -3, 0, 0, 0, 0], A_eq=rows, b_eq=[1.5, 0.5, 1, 1], method=method),
        imsl.linear_programming,
        "highs",
    )


if __name__ == "__main__":
    oxygen_demand()
    recovery()
    parcel()
    portfolio()
    linear_program()
