"""The algorithm, on problems whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from scipy.optimize import Bounds, LinearConstraint

from scipy_imsl import Condition, solve_qp
from tests.planted_qp import Planted, contradict, open_ray, plant, random_units


def solve(problem, **options):
    return solve_qp(problem.H, problem.g, **problem.limits(), options=options)


def any_problem(rng, definite, decades=6):
    n = rng.integers(1, rng.choice([5, 13, 40]))
    return plant(
        rng,
        n,
        rng.integers(0, 2 * n + 1),
        10 ** rng.uniform(0, decades),
        None if definite else rng.integers(0, n),
        degenerate=rng.random() < 0.6,
        density=rng.choice([0.15, 0.4, 1]),
    )


def assert_optimal(problem, x, tolerance=1e-8):
    values = np.concatenate([problem.A @ x, x])
    assert (values >= problem.lower - tolerance).all()
    assert (values <= problem.upper + tolerance).all()
    assert_allclose(problem.objective(x), problem.objective(problem.x), rtol=tolerance, atol=tolerance)


def test_the_manuals_examples():
    H = linalg.block_diag(2, [[2, -2], [-2, 2]], [[2, -2], [-2, 2]])
    rows = LinearConstraint([[1, 1, 1, 1, 1], [0, 0, 1, -2, -2]], [5, -3], [5, -3])
    singular = solve_qp(H, [-2, 0, 0, 0, 0], constraints=rows)
    assert_allclose([*singular.x, singular.fun, *singular.dual], [1, 1, 1, 1, 1, -1, 0, 0], atol=1e-12)
    assert 0 < singular.add_to_diag_h < 1e-5

    rows = LinearConstraint([[1, 2, -1], [1, -1, 1]], [4, -2], [4, -2])
    definite = solve_qp(2 * np.eye(3), np.zeros(3), constraints=rows)
    assert_allclose([*definite.x, definite.fun, *definite.dual], np.array([2, 10, -6, 20, 8, -4]) / 7)
    assert definite.add_to_diag_h == 0


@pytest.mark.parametrize(
    "kind", ["definite", "semidefinite", "ill-conditioned", "nearly linear", "huge limits"]
)
def test_planted_solutions_in_any_units(kind):
    for seed in range(120):
        rng = np.random.default_rng(seed)
        p = any_problem(
            rng, kind not in ("semidefinite", "huge limits"), 14 if kind == "ill-conditioned" else 6
        )
        if kind == "nearly linear":
            H = p.H * 10 ** rng.uniform(-14, -4)
            p = replace(p, H=H, g=p.g + (p.H - H) @ p.x)
        if kind == "huge limits":
            huge = 10.0 ** rng.choice([6, 15, 30])
            p = replace(p, lower=np.maximum(p.lower, -huge), upper=np.minimum(p.upper, huge))
        units = random_units(rng, p, 12)
        result = solve(p.in_units(*units))
        assert (result.status, result.imsl_conditions) == (0, ()), seed
        assert_optimal(p, result.x * units[1])
        if kind == "definite":
            assert_allclose(result.x * units[1], p.x, atol=1e-7)


@pytest.mark.parametrize("rank", [150, 100])
def test_more_variables_than_a_panel_with_sparse_rows(rank):
    p = plant(np.random.default_rng(1), 150, 90, rank=rank, degenerate=True, density=0.03)
    limits = p.limits()
    rows = LinearConstraint(sparse.csr_array(p.A), p.lower[:90], p.upper[:90])
    assert_optimal(p, solve_qp(p.H, p.g, constraints=rows, bounds=limits["bounds"]).x)


def test_a_small_block_does_not_hide_behind_a_large_one():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        parts = [plant(rng, 4, 3, rank=rng.integers(0, 5), degenerate=True) for _ in range(2)]
        units = [random_units(rng, part, 12) for part in parts]
        a, b = (part.in_units(*unit) for part, unit in zip(parts, units, strict=True))
        lower, upper = (
            np.concatenate([u[:3], v[:3], u[3:], v[3:]]) for u, v in ((a.lower, b.lower), (a.upper, b.upper))
        )
        H, A = linalg.block_diag(a.H, b.H), linalg.block_diag(a.A, b.A)
        x = solve(Planted(H, np.concatenate([a.g, b.g]), A, lower, upper, None, None)).x
        assert_optimal(parts[0], x[:4] * units[0][1], 1e-7)
        assert_optimal(parts[1], x[4:] * units[1][1], 1e-7)


@pytest.mark.parametrize("rank", [6, 4])
def test_a_multiplier_is_the_derivative_with_respect_to_its_limit(rank):
    checked = 0
    for seed in range(8):
        p = plant(np.random.default_rng(seed), 6, 5, rank=rank)
        result = solve(p)
        multipliers = np.concatenate([result.dual, result.bound_multipliers])
        assert_allclose(multipliers, p.multipliers, atol=1e-8)
        assert set(result.active_constraints) >= set(np.flatnonzero(p.multipliers[:5]))
        for j in np.flatnonzero(p.multipliers):
            move = 1e-6 * (np.arange(11) == j)
            above, below = (solve(replace(p, lower=p.lower + d, upper=p.upper + d)) for d in (move, -move))
            assert_allclose((above.fun - below.fun) / 2e-6, multipliers[j], rtol=1e-4)
            checked += 1
    assert checked > 15


def test_without_an_objective_any_feasible_point_is_a_success():
    for seed in range(20):
        p = plant(np.random.default_rng(seed), 12, 20, rank=0, degenerate=True)
        p = replace(p, g=np.zeros(12))
        result = solve(p)
        assert result.success
        assert_optimal(p, result.x)


def test_a_minimum_where_the_gradient_is_only_rounding_is_a_success():
    for seed in range(100):
        p = plant(np.random.default_rng(seed), 23, 45, rank=0, degenerate=True, density=0.15)
        counted = p.x == 0 if seed % 2 else np.arange(23) == 0
        result = solve(replace(p, H=np.diag(1.0 * counted), g=-p.x * counted))
        assert result.success, seed
        assert_allclose(result.x[counted], p.x[counted], atol=1e-9)


def test_contradictions_are_infeasible_in_any_units():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        p = contradict(rng, any_problem(rng, seed % 2), 10 ** rng.uniform(-6, 0))
        result = solve(p.in_units(*random_units(rng, p, 12)))
        assert (result.status, result.imsl_conditions) == (2, (Condition.IMSL_SYSTEM_INCONSISTENT,)), seed


def test_the_message_names_what_conflicts():
    rows = LinearConstraint([[0, 0, 1], [1, 1, 0], [0, 1, 1], [1, -1, 0]], [0, 3, -9, 0], np.inf)
    result = solve_qp(np.eye(3), np.ones(3), constraints=rows, bounds=Bounds(-np.inf, [1, 5, 5]))
    assert "In conflict: rows 1, 3 and the bounds of variable 0." in result.message
    assert result.x is None


@pytest.mark.parametrize("tol", [None, 1e-2])
def test_rays_are_unbounded_in_any_units(tol):
    for seed in range(100):
        rng = np.random.default_rng(seed)
        p = open_ray(rng, any_problem(rng, False))
        result = solve(p.in_units(*random_units(rng, p, 12)), tol=tol)
        assert (result.status, result.imsl_conditions) == (3, (Condition.IMSL_PROB_UNBOUNDED,)), seed


def test_a_long_flat_slope_is_followed_to_its_end():
    result = solve_qp(np.diag([1.0, 0]), [-1, -1e-9], bounds=Bounds(0, [5, 1e12]))
    assert_allclose(result.x, [1, 1e12], rtol=1e-12)


def test_an_indefinite_problem_returns_the_shifted_answer_as_a_failure():
    H, g = np.diag([2.0, -1]), np.array([-1, -1e-3])
    result = solve_qp(H, g, bounds=Bounds(-1, 1))
    assert (result.status, result.imsl_conditions) == (4, (Condition.IMSL_HESSIAN_INDEFINITE,))
    assert 1 < result.add_to_diag_h < 1.05
    assert_allclose((H + result.add_to_diag_h * np.eye(2)) @ result.x + g, 0, atol=1e-12)
    assert_allclose(result.fun, g @ result.x + result.x @ H @ result.x / 2)


def test_an_indefinite_problem_succeeds_where_the_shift_does_not_matter():
    result = solve_qp(np.diag([2.0, -1]), [10, -5], bounds=Bounds(-1, 1))
    assert (result.success, result.imsl_conditions) == (True, (Condition.IMSL_HESSIAN_INDEFINITE,))
    assert_allclose([*result.x, *result.bound_multipliers], [-1, 1, 8, -6])


@pytest.mark.parametrize(
    "H", [np.diag([1, -1]), np.diag([1e6, -1e-6]), [[0, 1], [1, 0]], [[1, 1.00001], [1.00001, 1]]]
)
def test_a_saddle_is_no_success(H):
    result = solve_qp(H, [0, 0], bounds=Bounds(-1, 1))
    assert not result.success
    assert Condition.IMSL_HESSIAN_INDEFINITE in result.imsl_conditions


def test_a_covariance_printed_with_few_digits_is_solved_as_posed():
    returns = np.random.default_rng(0).normal(size=(5, 12))
    H, g = np.round(np.cov(returns.T), 6), -returns.mean(axis=0)
    result = solve_qp(H, g, constraints=(np.ones(12), 1, 1), bounds=(0, 1))
    assert result.success
    assert_allclose(H @ result.x + g, result.dual + result.bound_multipliers, atol=1e-12)
    assert (result.bound_multipliers >= 0).all()


@pytest.mark.parametrize("factor", [1e-140, 1e140])
@pytest.mark.parametrize("rank", [5, 2])
def test_extreme_objective_units(factor, rank):
    p = plant(np.random.default_rng(3), 5, 6, rank=rank)
    assert_optimal(p, solve(p.in_units(np.ones(6), np.ones(5), factor)).x)
