"""Linear programs built backwards from their answers, and a check of optimality that shares no code."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import scipy_imsl as imsl

KINDS = ("plain", "degenerate", "redundant", "infeasible", "unbounded")
METHODS = (imsl.linear_programming, imsl.lin_prog)


@dataclass
class Planted:
    """`lower` and `upper` hold the variables' limits and then the rows'."""

    c: np.ndarray
    A: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    status: int = 0
    value: float = 0.0
    size: float = 1.0  # of the objective's terms

    def solve(self, method, as_sparse=False, **options):
        n = len(self.c)
        rows = LinearConstraint(
            sparse.csr_array(self.A) if as_sparse else self.A, self.lower[n:], self.upper[n:]
        )
        bounds = Bounds(self.lower[:n], self.upper[:n])
        return imsl.solve_lp(self.c, constraints=rows, bounds=bounds, method=method, options=options)

    def linprog_arguments(self):
        n = len(self.c)
        low, high = self.lower[n:], self.upper[n:]
        equal = low == high
        above, below = ~equal & np.isfinite(high), ~equal & np.isfinite(low)
        A_ub, b_ub = np.vstack([self.A[above], -self.A[below]]), np.concatenate([high[above], -low[below]])
        return (
            self.c,
            A_ub,
            b_ub,
            self.A[equal],
            low[equal],
            np.column_stack([self.lower[:n], self.upper[:n]]),
        )

    def in_other_units(self, rng, decades):
        m, n = self.A.shape
        units = 10.0 ** rng.uniform(-decades, decades, n + m)
        money = 10.0 ** rng.uniform(-decades, decades)
        return replace(
            self,
            c=money * self.c / units[:n],
            A=units[n:, None] * self.A / units[:n],
            lower=units * self.lower,
            upper=units * self.upper,
            value=money * self.value,
            size=money * self.size,
        )


def plant(rng, kind, largest=30, spread=0.0):
    """`spread` is the number of decades over which entries and values vary, in a way no scaling undoes."""
    m, n = rng.integers(1, largest + 1, 2)
    whole = rng.random() < 0.5

    def draw(*shape):
        values = rng.integers(1, 4, shape) * 1.0 if whole else 0.1 + np.abs(rng.normal(size=shape))
        return values * 2.0 ** np.round(3.32 * spread * rng.uniform(-0.5, 0.5, shape))

    def signed(*shape):
        return draw(*shape) * rng.choice([-1, 1], shape)

    density = rng.choice([1.0, 0.4, 4 / min(m, n), 2 / min(m, n)])
    A = signed(m, n) * (rng.random((m, n)) < density)
    if kind == "redundant":
        for i in rng.integers(m, size=m // 3 + 1):
            A[i] = rng.integers(-2, 3, 2) @ A[rng.integers(m, size=2)]
    x = signed(n) * (rng.random(n) < 0.6)
    ray = np.zeros(n)
    if kind == "unbounded":
        ray = rng.integers(-2, 3, n) * (rng.random(n) < 0.5) * 1.0
        ray[0] = 1
        level = rng.random(m) < 0.6
        A[level, 0] = -A[level, 1:] @ ray[1:]
    point, side = np.concatenate([x, A @ x]), rng.choice([-1, 0, 1], n + m, p=[0.25, 0.35, 0.4])
    duals = side * draw(n + m) * (rng.random(n + m) < (1.0 if kind == "plain" else 0.6))
    if kind == "infeasible":  # a Farkas ray: c is zero, and one limit is moved past the point
        side[n], duals[n] = 1, 1.0
        duals[:n] = -A.T @ duals[n:]
        side[:n] = np.where(duals[:n] == 0, side[:n], np.sign(duals[:n]))
    gaps = np.where(rng.random((2, n + m)) < 0.6, np.inf, draw(2, n + m) * (rng.random((2, n + m)) < 0.7))
    lower, upper = point - np.where(side > 0, 0, gaps[0]), point + np.where(side < 0, 0, gaps[1])
    if kind == "infeasible":
        terms = np.abs(duals[n:]) @ np.abs(A) @ np.abs(x) + 1
        lower[n] += terms * 10.0 ** rng.uniform(-5, 0)
        upper[n] = max(upper[n], lower[n])
        return Planted(signed(n), A, lower, upper, status=2)
    if kind == "unbounded":
        rate = np.concatenate([ray, np.where(level, 0, A @ ray)])
        lower[rate < 0], upper[rate > 0] = -np.inf, np.inf
        c = signed(n)
        c[0] = -c[1:] @ ray[1:] - (1 + np.abs(c) @ np.abs(ray)) * 10.0 ** rng.uniform(-5, 0)
        return Planted(c, A, lower, upper, status=3)
    c = duals[:n] + A.T @ duals[n:]
    size = np.abs(duals) @ np.concatenate([np.abs(x), np.abs(A) @ np.abs(x)]) + 1
    return Planted(c, A, lower, upper, value=c @ x, size=size)


def assert_solved(problem, result, tolerance=1e-7):
    assert result.status == problem.status, result.message
    assert_certified(result)
    if problem.status != 0:
        assert result.x is None and not result.success
        return
    c, A, x, y, z = problem.c, problem.A, result.x, result.dual, result.bound_multipliers
    assert abs(result.fun - problem.value) <= tolerance * (problem.size + np.abs(c) @ np.abs(x))
    point = np.concatenate([x, A @ x])
    room = 2 * tolerance * np.concatenate([np.zeros(len(x)), np.abs(A) @ np.abs(x)])
    assert (point >= problem.lower - room).all() and (point <= problem.upper + room).all()
    assert (np.abs(c - A.T @ y - z) <= tolerance * (np.abs(c) + np.abs(A.T) @ np.abs(y))).all()
    duals = np.concatenate([z, y])
    assert (point <= problem.lower + room)[duals > 0].all() and (point >= problem.upper - room)[
        duals < 0
    ].all()


def assert_certified(result):
    """The verdict is the certificate's, and a success follows from its numbers."""
    certificate = result.certificate
    assert certificate.holds == result.success
    if result.success:
        assert (np.abs(certificate.residual) <= certificate.allowance).all()
        assert (certificate.violation <= certificate.violation_allowance).all()
        assert certificate.violation.max() == result.maxcv
        np.testing.assert_array_equal(certificate.multipliers, np.r_[result.dual, result.bound_multipliers])
