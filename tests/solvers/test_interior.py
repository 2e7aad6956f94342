"""The interior-point method against planted answers and closed forms, and its parts alone."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, isotonic_regression, linear_sum_assignment

import scipy_imsl as imsl
from scipy_imsl._solvers.interior.check import Check
from scipy_imsl._solvers.interior.crossover import cross_over
from scipy_imsl._solvers.interior.newton import NewtonSystem
from scipy_imsl._solvers.lp.answer import Settings
from scipy_imsl._solvers.lp.budget import Budget, Verdict
from scipy_imsl._solvers.lp.primal import primal_simplex
from scipy_imsl._solvers.lp.program import assemble
from scipy_imsl._solvers.lp.scaling import scale
from scipy_imsl._solvers.lp.vertex import Vertex
from tests import planted_lp, planted_qp
from tests.planted_lp import KINDS, assert_certified, assert_solved

INF = np.inf


def solve_qp(problem, **options):
    return imsl.sparse_quadratic_prog(problem.H, problem.g, **problem.limits(), **options)


def differences(n, order):
    D = sparse.eye_array(n, format="csr")
    for _ in range(order):
        D = D[1:] - D[:-1]
    return D


def assignment(n):
    ones, identity = np.ones((1, n)), sparse.eye_array(n)
    return sparse.vstack([sparse.kron(identity, ones), sparse.kron(ones, identity)]).tocsr()


@pytest.mark.parametrize("kind", KINDS)
def test_planted_linear_programs(kind):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        problem = planted_lp.plant(rng, kind, 20).in_other_units(rng, 12 * (seed % 2))
        assert_solved(problem, problem.solve(imsl.sparse_lin_prog, presolve=seed % 3 > 0))
        inside = problem.solve(imsl.sparse_lin_prog, presolve=seed % 3 > 0, crossover=False)
        assert inside.status == problem.status
        assert_certified(inside)
        if inside.success:
            assert inside.crossover_nit == 0
            assert inside.fun == pytest.approx(problem.value, abs=1e-7 * problem.size)


@pytest.mark.parametrize("rank", [12, 7, 0])
def test_planted_quadratic_programs_end_on_their_active_sets(rank):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        plain = planted_qp.plant(rng, 12, 15, rank=rank, degenerate=seed % 2, density=0.4)
        units = planted_qp.random_units(rng, plain, 8)
        posed = plain.in_units(*units)
        result = solve_qp(posed, presolve=seed % 3 > 0)
        assert_certified(result)
        assert plain.objective(result.x * units[1]) == pytest.approx(plain.objective(plain.x), abs=1e-8)
        slack = np.abs(result.constraint_residuals / units[0]) > 1e-7
        assert not result.dual[slack].any(), seed
        gradient = posed.H @ result.x + posed.g - posed.A.T @ result.dual - result.bound_multipliers
        assert_allclose(gradient / units[1] / units[2], 0, atol=1e-8)


def test_programs_without_a_solution():
    for seed in range(25):
        rng = np.random.default_rng(seed)
        problem = planted_qp.plant(rng, 8, 6, rank=5)
        assert solve_qp(planted_qp.open_ray(rng, problem)).status == 3, seed
        result = solve_qp(planted_qp.contradict(rng, problem))
        assert result.status == 2 and "In conflict: row" in result.message, seed


def test_an_isotonic_fit_of_many_points():
    n = 12_000
    y = np.sin(np.arange(n) / 900) + np.arange(n) / 2000 + np.random.default_rng(0).normal(size=n)
    result = imsl.solve_qp(sparse.eye_array(n), -y, constraints=(differences(n, 1), 0, INF))
    assert_allclose(result.x, isotonic_regression(y).x, atol=1e-8)


def test_nearly_dependent_rows_are_not_violated_for_gain():
    """The convex fit to a concave function is its regression line. A violation of 1e-6 would bend it."""
    t = np.linspace(0, 1, 3000)
    y = np.sin(np.pi * t) + t
    result = imsl.solve_qp(sparse.eye_array(t.size), -y, constraints=(differences(t.size, 2), 0, INF))
    assert_allclose(result.x, np.polyval(np.polyfit(t, y, 1), t), atol=1e-6)


def test_dense_columns_leave_the_factor_sparse():
    """Least absolute deviations from a constant: the median."""
    n = 5001
    y, identity = np.random.default_rng(0).normal(size=n), sparse.eye_array(n)
    A = sparse.hstack([np.ones((n, 1)), identity, -identity]).tocsr()
    c, lower = np.r_[0.0, np.ones(2 * n)], np.r_[-INF, np.zeros(2 * n)]
    assert NewtonSystem(assemble(c, lower, np.full(c.size, INF), [(A, y, y)]), Budget(0)).entries < 7 * n
    result = imsl.solve_lp(c, constraints=(A, y, y), bounds=Bounds(lower))
    assert (result.imsl_routine, result.x[0]) == ("sparse_lin_prog", np.median(y))


def test_the_crossover_picks_a_vertex_of_the_optimal_face():
    costs = np.random.default_rng(0).integers(0, 4, (25, 25))
    problem = {"c": costs.ravel(), "A_eq": assignment(25), "b_eq": np.ones(50)}
    vertex, centre = imsl.sparse_lin_prog(**problem), imsl.sparse_lin_prog(**problem, crossover=False)
    assert vertex.fun == costs[linear_sum_assignment(costs)].sum() == pytest.approx(centre.fun, abs=1e-8)
    assert set(vertex.x) == {0, 1} and vertex.crossover_nit > 0
    assert np.count_nonzero(centre.x > 1e-3) > 50


def test_the_pushes_alone_reach_an_optimal_basis():
    n = 8
    c = 1.0 * (np.add.outer(np.arange(n), np.arange(n)) % 2).ravel()
    program = assemble(c, np.zeros(n * n), np.full(n * n, INF), [(assignment(n), *np.ones((2, 2 * n)))])
    vertex, centre = Vertex(program), np.r_[(1 - c) / 4, np.ones(2 * n)]
    assert cross_over(vertex, centre, np.r_[c, np.zeros(2 * n)], Budget(1000)) == Verdict.RUNNING
    assert primal_simplex(vertex, Budget(0)) == Verdict.OPTIMAL


def test_refinement_removes_the_regularisation():
    rng = np.random.default_rng(0)
    A, H = rng.normal(size=(4, 9)), np.diag(np.r_[np.ones(6), np.zeros(3)])
    system = NewtonSystem(
        assemble(np.zeros(9), np.zeros(9), np.ones(9), [(A, *np.ones((2, 4)))], H), Budget(0)
    )
    system.prepare()
    assert system.factor_face(np.r_[np.zeros(9), np.full(4, INF)])
    b = rng.normal(size=13)
    exact = np.linalg.solve(np.block([[H, A.T], [A, np.zeros((4, 4))]]), b)
    assert_allclose(system.refined_solution(b, np.full(13, 1e14)), exact, atol=1e-12)


def test_the_check_refuses_false_claims():
    """The least x'x / 2 with x[0] + x[1] >= 2 is at (1, 1), with the multiplier 1."""
    rows = [(np.ones((1, 2)), np.array([2.0]), np.array([INF]))]
    program = assemble(np.zeros(2), np.zeros(2), np.full(2, INF), rows, np.eye(2))
    check = Check(program, scale(program), Settings(True))

    def error(x, y):
        with np.errstate(all="ignore"):
            return check(np.r_[x, 0.0], np.array([0.0, 0, y])).error

    assert error([1, 1], 1) == 0
    assert error([1 + 1e-12, 1 + 1e-12], 1) < 1e-11
    for x, y in [
        ([0.9, 0.9], 0.9),
        ([1.1, 1.1], 1.1),
        ([2, 0], 2),
        ([1, 1], 0),
        ([1, 1], -1),
        ([1e200] * 2, 1),
    ]:
        assert error(x, y) > 0.01, (x, y)


@pytest.mark.parametrize("limit", [1e6, 1e20, 1e300])
def test_huge_bounds_neither_blur_nor_vanish(limit):
    near = imsl.sparse_quadratic_prog([[2, 1], [1, 2]], [-3, -3], bounds=(-limit, limit))
    assert_allclose(near.x, 1, rtol=1e-12)
    if limit < 1e100:
        rows = LinearConstraint([[1, 0]], 1, 2)
        far = imsl.sparse_quadratic_prog(np.diag([1, 0]), [0, -1], constraints=rows, bounds=(0, limit))
        assert far.success and far.x[1] == pytest.approx(limit)


def test_a_minimum_at_the_origin_is_exact():
    result = imsl.sparse_quadratic_prog(
        [[2, 1], [1, 2]], [0, 0], constraints=([[1, -1]], -1, 0), bounds=(0, 9)
    )
    assert result.success and not result.x.any()


@pytest.mark.parametrize("distance", [1e6, 1e9])
def test_a_far_origin_costs_only_its_rounding(distance):
    for seed in range(10, 16):
        rng = np.random.default_rng(seed)
        plain = planted_qp.plant(rng, 20, 25, degenerate=seed % 2, density=0.3)
        shift = distance * rng.normal(size=20)
        moves = np.r_[plain.A @ shift, shift]
        far = replace(
            plain, g=plain.g - plain.H @ shift, lower=plain.lower + moves, upper=plain.upper + moves
        )
        result = solve_qp(far)
        assert_certified(result)
        assert_allclose(result.x - shift, plain.x, atol=1e-10 * distance)
