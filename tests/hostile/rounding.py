"""Linear programs whose data are rounded or span many decades, each with its optimal value."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment

import scipy_imsl as imsl
from tests.hostile.case import judge, judge_unsolvable, quietly


@dataclass
class Rounded:
    """The value is None if the problem is infeasible."""

    c: np.ndarray
    rows: LinearConstraint
    value: float | None
    upper: float = np.inf

    def solve(self, method, **options):
        limits = {"constraints": self.rows, "bounds": Bounds(0, self.upper)}
        if "quadratic" in method.__name__:
            return imsl.solve_qp(
                np.zeros((self.c.size,) * 2), self.c, **limits, method=method, options=options
            )
        return imsl.solve_lp(self.c, **limits, method=method, options=options)


def _transport(supply, demand, costs, value):
    n = len(supply)
    totals = np.r_[supply, demand].astype(float)
    A = np.vstack([np.kron(np.eye(n), np.ones(n)), np.tile(np.eye(n), n)])
    return Rounded(costs.ravel(), LinearConstraint(A, totals, totals), value)


def _on_a_line(supply, demand):
    """For a convex cost of the distance, the best plan keeps the order."""
    supply, demand, places = supply / supply.sum(), demand / demand.sum(), np.arange(len(supply))
    costs = np.subtract.outer(places, places + 0.3) ** 2
    sent, received = np.cumsum(supply, dtype=float), np.cumsum(demand, dtype=float)
    plan = np.minimum.outer(sent, received) - np.maximum.outer(sent - supply, received - demand)
    return _transport(supply, demand, costs, np.sum(costs * np.maximum(plan, 0)))


def single_precision(rng):
    return _on_a_line(*rng.random((2, rng.integers(2, 9)), dtype=np.float32))


def forty_decades(rng):
    return _on_a_line(*10 ** rng.uniform(-40, 0, (2, rng.integers(2, 9))))


def barred_pairs(rng):
    n = rng.integers(3, 9)
    costs = rng.uniform(1, 99, (n, n))
    costs[rng.random((n, n)) < rng.uniform(0.2, 0.9)] = 10.0 ** rng.choice([9, 15, 30, 100])
    costs[np.arange(n), rng.permutation(n)] = rng.uniform(50, 99, n)
    return _transport(np.ones(n), np.ones(n), costs, costs[linear_sum_assignment(costs)].sum())


def leftover_capacity(rng):
    """Some resources are used up but for rounding. One product needs none of them, and gets the rest."""
    m, n = rng.integers(2, 9, 2)
    A, x, spare = 0.1 + rng.random((m, n)), 10 * rng.random(n), rng.uniform(1, 9)
    A[1:, 0] = 0
    capacity = (A * x).cumsum(axis=1)[:, -1]
    capacity[0] += spare
    c = -rng.random(n)
    return Rounded(c, LinearConstraint(A, ub=capacity - A[:, ::-1] @ x[::-1]), c[0] * spare / A[0, 0])


def small_contradiction(rng):
    problem = _on_a_line(*rng.random((2, rng.integers(2, 9))))
    totals = problem.rows.lb * 10 ** rng.uniform(-20, -6)
    totals[0] += totals.sum() * 10 ** rng.uniform(-5, 0)
    return Rounded(problem.c, LinearConstraint(problem.rows.A, totals, totals), None)


MAKERS = {
    make.__name__.replace("_", " "): make
    for make in (single_precision, forty_decades, barred_pairs, leftover_capacity, small_contradiction)
}


def verdict(case, rng, **options):
    problem = MAKERS[case.trouble](rng)
    with quietly():
        case.result = result = problem.solve(getattr(imsl, case.method), **options)
    if problem.value is None:
        return judge_unsolvable(case, 2)
    case.crossed = result.success and bool((result.x < 0).any())
    return judge(
        case, lambda: abs(result.fun - problem.value) <= 1e-5 * (1 + abs(problem.value)) > result.maxcv
    )
