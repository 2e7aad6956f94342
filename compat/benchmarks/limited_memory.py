"""`min_limited_memory` beside L-BFGS-B and the dense methods, and its growth to a million variables."""

import contextlib
import ctypes
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import optimize, sparse, special

import scipy_imsl as imsl

from .growth import megabytes
from .harness import best_time, silence, typical_ratio
from .workloads import springs

SECONDS = 0.5  # of repetitions
SAME_VALUE = 1e-12  # of the fall
ITERATIONS = 10  # over which the time of one is averaged


def chain(n, unit=1.0, bounds=None):
    problem = springs(n)
    return lambda x: (problem["fun"](x / unit), problem["jac"](x / unit) / unit), problem["x0"], bounds


def boxed_chain(n):
    return chain(n, bounds=optimize.Bounds(-1, 1))


def chain_in_mixed_units(n):
    return chain(n, np.geomspace(0.1, 10, n))


def membrane(n):
    """A square membrane under a wavy load, above a floor."""
    side = round(n**0.5)
    line = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(side, side))
    stiffness, wave = sparse.kronsum(line, line, "csr"), np.sin(np.linspace(0, 7, side))
    load = np.outer(wave, wave).ravel() / side**2

    def fun(u):
        force = stiffness @ u
        return u @ (force / 2 - load), force - load

    return fun, np.zeros(side**2), optimize.Bounds(0, np.inf)


def poisson_regression(n):
    """Sparse features, some of them far more common than others."""
    rng, rows, each = np.random.default_rng(0), 2 * n, 8
    columns = (n * rng.random(rows * each) ** 4).astype(int)
    X = sparse.csr_array(
        (rng.normal(size=columns.size) / 3, (np.repeat(np.arange(rows), each), columns)), (rows, n)
    )
    counts = rng.poisson(np.exp(X @ rng.normal(size=n)))

    def fun(w):
        logs = X @ w
        rates = np.exp(logs)
        return rates.sum() - counts @ logs + w @ w / 2, X.T @ (rates - counts) + w

    return fun, np.zeros(n), None


def softmax(n, classes=8):
    rng, features = np.random.default_rng(0), n // classes
    X, labels = rng.normal(size=(4 * features, features)) / 5, rng.integers(classes, size=4 * features)
    Y = np.eye(classes)[labels]

    def fun(w):
        logs = special.log_softmax(X @ w.reshape(features, classes), axis=1)
        return w @ w / 2 - np.sum(Y * logs), w + (X.T @ (np.exp(logs) - Y)).ravel()

    return fun, np.zeros(n), None


RACES = {
    "Springs": (chain, 100_000),
    "Springs in a box": (boxed_chain, 50_000),
    "Springs in mixed units": (chain_in_mixed_units, 2000),
    "Membrane above a floor": (membrane, 10_000),
    "Poisson regression": (poisson_regression, 20_000),
    "Softmax regression": (softmax, 2000),
}


class Reached(Exception):
    pass


def solve(problem, method, target=-np.inf, **options):
    """The result, or None if the value reached the target first, and the number of calls."""
    (fun, x0, bounds), result, calls = problem, None, 0

    def counted(x):
        nonlocal calls
        calls += 1
        value, gradient = fun(x)
        if value <= target:
            raise Reached
        return value, gradient

    with contextlib.suppress(Reached):
        result = imsl.minimize(counted, x0, jac=True, bounds=bounds, method=method, options=options)
    return result, calls


def race(problem, seconds):
    """Our calls and time, and those that L-BFGS-B needs to reach the same value."""
    (ours, calls), our_time = best_time(lambda: solve(problem, imsl.min_limited_memory), seconds)
    assert ours.success, ours.message
    target = ours.fun + SAME_VALUE * (problem[0](problem[1])[0] - ours.fun)
    (_, their_calls), their_time = best_time(
        lambda: solve(problem, "L-BFGS-B", target, ftol=0, gtol=0), seconds
    )
    return calls, their_calls, our_time, their_time


def dense_time(make, n, seconds):
    """The dense method's time over that of limited memory."""
    problem = make(n)
    dense = imsl.min_uncon_multivar if problem[2] is None else imsl.min_con_gen_lin
    times = [best_time(lambda m=m: solve(problem, m), seconds)[1] for m in (dense, imsl.min_limited_memory)]
    return f"{times[0] / times[1]:.1f}"


def cost(n, is_bounded):
    """The time of an iteration with all pairs in use, apart from the function's, and the peak in vectors."""
    weights, ends, inside = np.geomspace(1, 1e2, n), [], 0.0

    def fun(x):  # it allocates only the gradient
        nonlocal inside
        start, gradient = time.process_time(), np.subtract(x, 1.0)
        np.multiply(gradient, weights, out=gradient)
        gradient += x.mean() - 1
        value = (gradient @ x - gradient.sum()) / 2
        inside += time.process_time() - start
        return value, gradient

    bounds = optimize.Bounds(0, np.where(np.arange(n) % 3, 2, 0.5)) if is_bounded else None
    problem = fun, np.zeros(n), bounds
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before = megabytes("VmRSS")
    assert solve(problem, imsl.min_limited_memory)[0].success
    vectors = (megabytes("VmHWM") - before) * 1e6 / (8 * n)
    for iterations in (10, 10 + ITERATIONS) * 3:
        start = time.process_time() - inside
        assert solve(problem, imsl.min_limited_memory, maxiter=iterations, tol=0)[0].nit == iterations
        ends.append(time.process_time() - inside - start)
    return (min(ends[1::2]) - min(ends[::2])) / ITERATIONS, vectors


def run(plan, report):
    silence()
    races = {name: race(RACES[name][0](RACES[name][1]), plan.seconds) for name in plan.choose(RACES, str)}
    rows = [
        (name, f"{RACES[name][1]:,}", f"{a} / {b}", f"{u / t:.1f}") for name, (a, b, t, u) in races.items()
    ]
    rows.append(
        (
            "Geometric mean",
            "",
            typical_ratio(r[:2] for r in races.values()),
            typical_ratio(r[:1:-1] for r in races.values()),
        )
    )
    report.table(("Problem", "Variables", "Calls, ours / L-BFGS-B's", "Times as fast"), rows)
    if plan.only:
        return
    report.say("The time of the dense method, as a multiple of that of ``min_limited_memory``:")
    sizes = (10, 30, 100, 300, 1000)
    report.table(
        ("Variables", *sizes),
        [(name, *(dense_time(RACES[name][0], n, plan.seconds) for n in sizes)) for name in list(RACES)[:3]],
    )
    report.say("From 100,000 variables to a million, on a quadratic with the default ``memory`` of 10:")
    rows = []
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # a fresh heap for each
        for name, is_bounded in (("None", False), ("On every variable", True)):
            (small, _), (large, vectors) = pool.map(cost, (100_000, 1_000_000), (is_bounded,) * 2)
            rows.append(
                (name, f"{1e3 * small:.1f} → {1e3 * large:.1f}", f"{large / small:.1f}", f"{vectors:.1f}")
            )
    report.table(("Bounds", "An iteration, ms", "Ratio", "Peak memory at a million, in vectors"), rows)
