"""Quadratic programs built backwards from a chosen solution, active set and condition number."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint


@dataclass
class Planted:
    """Limits and multipliers list the rows, then the variables."""

    H: np.ndarray
    g: np.ndarray
    A: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    x: np.ndarray
    multipliers: np.ndarray

    def objective(self, x):
        return self.g @ x + 0.5 * x @ self.H @ x

    def limits(self):
        m = len(self.A)
        return {
            "constraints": LinearConstraint(self.A, self.lower[:m], self.upper[:m]),
            "bounds": Bounds(self.lower[m:], self.upper[m:]),
        }

    def in_units(self, rows, variables, objective):
        """Rows and objective multiplied by these factors, and x divided by `variables`."""
        both = np.concatenate([rows, 1 / variables])
        return Planted(
            objective * self.H * np.outer(variables, variables),
            objective * self.g * variables,
            self.A * np.outer(rows, variables),
            self.lower * both,
            self.upper * both,
            self.x / variables,
            objective * self.multipliers / both,
        )

    def with_row(self, row, lower, upper):
        m = len(self.A)
        return replace(
            self,
            A=np.vstack([self.A, row]),
            lower=np.insert(self.lower, m, lower),
            upper=np.insert(self.upper, m, upper),
            multipliers=np.insert(self.multipliers, m, 0),
        )


def plant(rng, n, m, condition=1e2, rank=None, degenerate=False, density=1.0):
    """With `degenerate`: dependent rows, zeros in x, and more constraints through x than it needs."""
    rank = n if rank is None else rank
    basis = np.linalg.qr(rng.normal(size=(n, n)))[0][:, :rank]
    if density < 1 and rank < n and rng.random() < 0.5:  # some variables enter only linearly
        basis = basis * (rng.random((n, 1)) < 0.6)
    H = (basis * condition ** -np.linspace(0, 1, rank)) @ basis.T
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < density)
    x = rng.normal(size=n)
    if degenerate:
        x *= rng.random(n) < 0.7
        for j in range(2, m, 3):
            A[j] = rng.integers(-2, 3, 2) @ A[rng.integers(0, j, 2)]
    values = np.concatenate([A @ x, x])
    lower, upper = (
        np.where(rng.random(m + n) < 0.5, values + sign * (0.1 + rng.random(m + n)), sign * np.inf)
        for sign in (-1, 1)
    )
    multipliers = np.zeros(m + n)
    for j in rng.permutation(m + n)[: rng.integers(0, (m + n if degenerate else n) + 1)]:
        sign = rng.choice([-1, 1])
        (lower if sign > 0 else upper)[j] = values[j]
        if rng.random() < 0.2:
            lower[j] = upper[j] = values[j]
        multipliers[j] = 0 if degenerate and rng.random() < 0.4 else sign * (0.1 + rng.random())
    H = (H + H.T) / 2
    return Planted(H, A.T @ multipliers[:m] + multipliers[m:] - H @ x, A, lower, upper, x, multipliers)


def contradict(rng, problem, gap=1e-3):
    """Add rows that cannot hold together."""
    rows = rng.normal(size=(rng.integers(1, 4), len(problem.x)))
    weights = 0.1 + rng.random(len(rows))
    for row in rows:
        problem = problem.with_row(row, row @ problem.x, np.inf)
    return problem.with_row(weights @ rows, -np.inf, weights @ rows @ problem.x - gap)


def random_units(rng, problem, decades):
    m, n = problem.A.shape
    return tuple(10.0 ** rng.uniform(-decades, decades, size) for size in (m, n, None))


def open_ray(rng, problem):
    """Flatten a direction, tilt it downhill, and remove the limits in its way. Some rows run along it."""
    n = len(problem.x)
    ray = rng.normal(size=n) * (rng.random(n) < rng.choice([0.3, 1]))
    ray[rng.integers(n)] = 1
    across = np.eye(n) - np.outer(ray, ray) / (ray @ ray)
    H, A = across @ problem.H @ across, problem.A.copy()
    along = rng.random(len(A)) < 0.4
    A[along] = A[along] @ across
    rates, moved = np.concatenate([A @ ray, ray]), np.concatenate([(A - problem.A) @ problem.x, np.zeros(n)])
    return replace(
        problem,
        H=(H + H.T) / 2,
        g=problem.g - ray * (problem.g @ ray + 10 ** rng.uniform(-4, 0)) / (ray @ ray),
        A=A,
        lower=np.where(rates < -1e-14, -np.inf, problem.lower + moved),
        upper=np.where(rates > 1e-14, np.inf, problem.upper + moved),
    )
