import numpy as np
import pytest
from numpy.testing import assert_allclose

from scipy_imsl._kernels.dual_active_set import ArraySolver
from tests.planted_qp import contradict, plant, random_units

SOLVED, INFEASIBLE = 0, 1


def solver_for(problem):
    return ArraySolver(np.linalg.cholesky(problem.H).T.copy(), problem.A)


@pytest.mark.parametrize("degenerate", [False, True])
def test_planted_solutions_in_any_units(degenerate):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        plain = plant(rng, rng.integers(1, 32), rng.integers(0, 40), 1e4, degenerate=degenerate)
        units = random_units(rng, plain, 9)
        p = plain.in_units(*units)
        status, x, multipliers, _ = solver_for(p).solve(p.g, p.lower, p.upper)
        assert status == SOLVED, seed
        assert_allclose(x * units[1], plain.x, atol=1e-8)
        residual = p.H @ x + p.g - np.vstack([p.A, np.eye(len(x))]).T @ multipliers
        assert_allclose(residual / units[1] / units[2], 0, atol=1e-8)


def test_the_conflict_alone_is_infeasible():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        p = contradict(rng, plant(rng, rng.integers(1, 12), rng.integers(0, 12), degenerate=True))
        p = p.in_units(*random_units(rng, p, 6))
        status, _, _, conflict = solver_for(p).solve(p.g, p.lower, p.upper)
        assert status == INFEASIBLE, seed
        kept = np.isin(np.arange(len(p.lower)), conflict)
        limits = np.where(kept, p.lower, -np.inf), np.where(kept, p.upper, np.inf)
        assert solver_for(p).solve(p.g, *limits)[0] == INFEASIBLE


def test_a_hot_start_agrees_with_a_cold_one_and_repeats_no_work():
    rng = np.random.default_rng(0)
    p = plant(rng, 12, 20)
    hot = solver_for(p)
    for _ in range(30):
        g, kept = p.g + rng.normal(size=12), rng.random(32) < 0.8
        limits = np.where(kept, p.lower, -np.inf), np.where(kept, p.upper, np.inf)
        assert_allclose(hot.solve(g, *limits)[1], solver_for(p).solve(g, *limits)[1], atol=1e-10)
        changes = hot.factors()[3]
        hot.solve(g, *limits)
        assert hot.factors()[3] == changes


def test_a_dependent_constraint_is_not_activated():
    solver = ArraySolver(np.eye(3), np.array([[1.0, 1, 0], [3, 0, 0]]))
    assert [solver.activate(index, -1) for index in (0, 1, 1, 2, 3, 4)] == [1, 1, 0, 0, 0, 1]


@pytest.mark.parametrize(("n", "q"), [(1, 0), (1, 1), (2, 1), (5, 0), (5, 2), (5, 4), (5, 5), (40, 30)])
def test_bfgs_update_keeps_the_factors_of_the_active_set(n, q):
    rng = np.random.default_rng(n + q)
    p = plant(rng, n, n)
    solver, G, normals = solver_for(p), p.H, np.vstack([p.A, np.eye(n)])
    for index in rng.permutation(2 * n)[:q]:
        assert solver.activate(index, 1)
    for k in range(20):
        step = rng.normal(size=n)
        if k % 3 == 0 and q < n:
            step = solver.factors()[1][:, q:] @ step[q:]
        change = step * rng.uniform(0.1, 10, n)
        solver.bfgs_update(step, change)
        solver.scale_hessian(1.1)
        G = 1.1 * (
            G - np.outer(G @ step, G @ step) / (step @ G @ step) + np.outer(change, change) / (step @ change)
        )
        active, Z, R, _ = solver.factors()
        assert_allclose(Z.T @ G @ Z, np.eye(n), atol=1e-9)
        assert_allclose(Z.T @ normals[active].T, np.vstack([np.triu(R), np.zeros((n - q, q))]), atol=1e-11)
