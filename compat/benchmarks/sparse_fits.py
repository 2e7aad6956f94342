"""Sparse fits beside SciPy's trf, and the sizes at which sparse algebra overtakes dense algebra."""

from functools import partial
from unittest import mock

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import aslinearoperator

import scipy_imsl as imsl
from scipy_imsl._plugin.methods.fitting import driver

from .harness import best_time, silence
from .speed import race

SECONDS = 0.4  # of repetitions, for each side


def chain(n):
    """A nonlinear difference equation: three entries in each row."""
    band = sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    load = np.random.default_rng(0).normal(size=n)
    return {"fun": lambda x: band @ x + np.sinh(x) - load, "x0": np.ones(n), "jac_sparsity": band}


def plate(k):
    """Nonlinear diffusion on a k-by-k grid, with its Jacobian."""
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(k, k))
    grid = sparse.kronsum(line, line, "csr") * (k + 1) ** 2
    return {
        "fun": lambda u: grid @ u + u**3 - 100,
        "jac": lambda u: grid + sparse.diags_array(3 * u**2),
        "x0": np.ones(k * k),
    }


def peaks(count, **more):
    """Noisy peaks that share their width, with bounds."""
    rng, t = np.random.default_rng(0), np.linspace(-4, 4, 20)

    def model(p):
        return (p[1::2, None] / (1 + ((t - p[2::2, None]) / p[0]) ** 2)).ravel()

    truth = np.r_[0.7, np.c_[rng.uniform(1, 9, count), rng.uniform(-1, 1, count)].ravel()]
    y = model(truth) + 0.1 * rng.normal(size=20 * count)
    pattern = sparse.hstack([np.ones((y.size, 1)), sparse.kron(sparse.eye_array(count), np.ones((20, 2)))])
    start = np.r_[1, np.tile([3, 0.1], count)]
    return {"fun": lambda p: model(p) - y, "x0": start, "bounds": (-2, 8), "jac_sparsity": pattern, **more}


def network(n, per_row=5, wrap=sparse.csr_array):
    """Each residual depends on a few variables, drawn at random: the factor would be nearly dense."""
    rng, rows = np.random.default_rng(0), np.arange(3 * n).repeat(per_row)
    A = sparse.csr_array((rng.normal(size=rows.size) / per_row, (rows, rng.integers(n, size=rows.size))))
    y = np.tanh(A @ rng.normal(size=n)) + 0.01 * rng.normal(size=3 * n)
    return {
        "fun": lambda x: np.tanh(A @ x) - y,
        "jac": lambda x: wrap(sparse.diags_array(1 - np.tanh(A @ x) ** 2) @ A),
        "x0": np.zeros(n),
    }


LARGE = {
    "Chain, n = 100,000": partial(chain, 100_000),
    "Plate, n = 10,000": partial(plate, 100),
    "Peaks, n = 6,001": partial(peaks, 3000),
    "Peaks, soft_l1": partial(peaks, 3000, loss="soft_l1", f_scale=0.1),
    "Network, n = 10,000": partial(network, 10_000),
    "Network, operator": partial(network, 10_000, wrap=aslinearoperator),
}
SMALL = {
    **{f"Chain, n = {n}": partial(chain, n) for n in (60, 120, 240)},
    **{f"Peaks, n = {2 * k + 1}": partial(peaks, k) for k in (20, 40, 80)},
    **{f"Network, n = 400, {k} in a row": partial(network, 400, k) for k in (20, 60, 120)},
    **{f"Operator, n = {n}": partial(network, n, wrap=aslinearoperator) for n in (150, 300, 600)},
}


def time_with(is_sparse, problem, seconds):
    with mock.patch.object(driver, "stays_sparse", return_value=is_sparse):
        return best_time(partial(imsl.least_squares, **problem), seconds)[1]


def run(plan, report):
    silence()
    large, small = [], []
    for title in plan.choose(LARGE | SMALL, str):
        problem = (LARGE | SMALL)[title]()
        if title in LARGE:
            ours = partial(imsl.least_squares, **problem)
            theirs = partial(optimize.least_squares, **problem, max_nfev=100)
            large.append((title, *race(ours, theirs, plan.seconds)))
        else:
            dense, kept = (time_with(is_sparse, problem, plan.seconds) for is_sparse in (False, True))
            small.append((title, f"{1e3 * dense:.3g}", f"{1e3 * kept:.3g}"))
    report.table(("Problem", "Our ms", "Times as fast as trf", "Our answer"), large)
    report.table(("Problem", "Dense algebra, ms", "Sparse algebra, ms"), small)
