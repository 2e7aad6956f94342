"""Both LP methods against planted answers, closed forms and the shapes that trouble a simplex code."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse
from scipy.optimize import linear_sum_assignment

import scipy_imsl as imsl
from scipy_imsl._solvers.lp.budget import Budget, Verdict
from scipy_imsl._solvers.lp.certificates import descent_margin, dual_error, farkas_margin, primal_error
from scipy_imsl._solvers.lp.dual import dual_simplex
from scipy_imsl._solvers.lp.polish import Polisher
from scipy_imsl._solvers.lp.presolve import presolve
from scipy_imsl._solvers.lp.primal import primal_simplex
from scipy_imsl._solvers.lp.program import assemble
from scipy_imsl._solvers.lp.scaling import scale
from scipy_imsl._solvers.lp.vertex import Vertex
from tests.planted_lp import KINDS, METHODS, assert_solved, plant

both = pytest.mark.parametrize("method", METHODS)
INF = np.inf


def program_of(c, A, lower, upper):
    n = len(c)
    c, A, lower, upper = (np.array(item, dtype=float) for item in (c, A, lower, upper))
    return assemble(c, lower[:n], upper[:n], [(A, lower[n:], upper[n:])])


@both
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("decades", "spread"), [(0, 0), (12, 0), (6, 5)])
def test_planted(method, kind, decades, spread):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        problem = plant(rng, kind, 120 if seed % 10 == 0 else 20, spread).in_other_units(rng, decades)
        assert_solved(problem, problem.solve(method, as_sparse=seed % 2, presolve=seed % 3 > 0))


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.sampled_from(KINDS), st.sampled_from(METHODS))
def test_any_guess_leads_to_the_answer(seed, kind, method):
    rng = np.random.default_rng(seed)
    problem = plant(rng, kind, 12)
    assert_solved(problem, problem.solve(method, x0=rng.integers(-2, 3, len(problem.c))))


def test_postsolve_returns_an_optimal_basis():
    reduced = 0
    for seed in range(200):
        problem = plant(np.random.default_rng(seed), KINDS[seed % 3], 15)
        program = program_of(problem.c, problem.A, problem.lower, problem.upper)
        if (journal := presolve(program)) is None:
            continue
        reduced += 1
        vertex = Vertex(journal.reduced)
        assert dual_simplex(vertex, Budget(1000)) == Verdict.OPTIMAL
        polisher = Polisher(vertex)
        x, _, states = journal.restore(polisher.point()[0], polisher.duals()[0], vertex.states())
        assert problem.c @ x[: program.n] == pytest.approx(problem.value, abs=1e-7 * problem.size)
        assert np.count_nonzero(states == 0) == program.m
        whole = Vertex(program)
        whole.start_from(states)
        assert primal_simplex(whole, Budget(0)) == Verdict.OPTIMAL
        assert whole.repairs == 0
    assert reduced > 150


def test_scaling_undoes_units():
    rng = np.random.default_rng(0)
    A = rng.uniform(1, 2, (20, 30)) * (rng.random((20, 30)) < 0.3)
    rows, columns = 10.0 ** rng.uniform(-12, 12, 20), 10.0 ** rng.uniform(-12, 12, 30)
    program = program_of(columns, rows[:, None] * A * columns, np.zeros(50), np.r_[np.full(30, INF), rows])
    scaled = scale(program)[0]
    assert np.ptp(np.log2(scaled.costs[:30])) <= 4
    assert np.ptp(np.log2(scaled.upper_limits[30:])) <= 4


def test_checks_refuse_false_claims():
    program = program_of([-1, -1], [[1, 2]], [0, 0, -INF], [INF, INF, 2])
    optimum, other = np.array([2.0, 0, 2]), np.array([0.0, 1, 2])
    assert primal_error(program, optimum) == 0
    assert primal_error(program, np.array([3.0, 0, 3])) == pytest.approx(0.2)
    assert dual_error(program, optimum, np.array([0.0, 0, -1]), 1e-9)[0] == 0
    assert dual_error(program, other, np.array([0.0, 0, -0.5]), 1e-9)[0] > 0.1
    assert dual_error(program, np.zeros(3), np.array([0.0, 0, -1]), 1e-9)[0] > 0.1
    for sign in (-1.0, 1.0):
        assert farkas_margin(program, np.array([0, 0, sign]), 1e-12) <= 0
    assert descent_margin(program, np.array([1.0, 0, 1]), 1e-12) <= 0
    assert descent_margin(program, np.array([2.0, -1, 0]), 1e-12) <= 0


@both
def test_klee_minty_cube(method):
    k = np.arange(25)
    A = np.tril(2.0 ** (k[:, None] - k + 1), -1) + np.eye(25)
    result = method(-(2.0 ** k[::-1]), A, 5.0 ** (k + 1), presolve=False)
    assert result.fun == pytest.approx(-(5.0**25), rel=1e-12)


@both
def test_beale_cycling_example(method):
    A = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]
    assert method([-0.75, 20, -0.5, 6], A, [0, 0, 1], presolve=False).fun == pytest.approx(-1.25)


@both
def test_assignment_is_solved_at_an_exact_vertex(method):
    costs = np.random.default_rng(0).integers(0, 30, (40, 40))
    ones, identity = np.ones((1, 40)), sparse.eye_array(40)
    A = sparse.vstack([sparse.kron(identity, ones), sparse.kron(ones, identity)])
    result = method(costs.ravel(), A_eq=A, b_eq=np.ones(80))
    assert result.fun == costs[linear_sum_assignment(costs)].sum()
    assert set(result.x) == {0, 1}


@both
def test_bases_that_fill_in(method):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(150, 300)) * (rng.random((150, 300)) < 0.12)
    x = np.r_[rng.uniform(1, 2, 150), np.zeros(150)]
    c = A.T @ rng.normal(size=150) + np.r_[np.zeros(150), rng.uniform(0.1, 1, 150)]
    np.testing.assert_allclose(method(c, A_eq=sparse.csc_array(A), b_eq=A @ x).x, x, atol=1e-9)


@both
@pytest.mark.parametrize("n", [6, 14])
def test_hilbert_matrix(method, n):
    H = linalg.hilbert(n)
    assert method(H.sum(0), -H, -H.sum(1)).fun == pytest.approx(H.sum(), rel=1e-8)


@both
@pytest.mark.parametrize(("n", "growth"), [(60, 2.0), (300, 0.5), (1500, 0.9)])
def test_geometric_chain(method, n, growth):
    A = sparse.eye_array(n) - growth * sparse.eye_array(n, k=-1)
    result = method(np.ones(n), A_eq=A, b_eq=np.arange(n) == 0)
    np.testing.assert_allclose(result.x, growth ** np.arange(n), rtol=1e-10)


def test_one_long_step_solves_a_knapsack():
    worth, weight = np.random.default_rng(0).random((2, 5000))
    order = np.argsort(-worth / weight)
    best = np.interp(600, np.cumsum(weight[order]), np.cumsum(worth[order]))
    result = imsl.linear_programming(-worth, [weight], [600], bounds=(0, 1))
    assert result.fun == pytest.approx(-best, rel=1e-12)
    assert result.nit <= 5


@both
def test_far_limits_count(method):
    assert method([-1, 1], [[-1, 1]], [1], bounds=(0, 1e20)).fun == -1e20
    assert method([0, 0], [[1, -1], [-1, 1]], [0, -1], bounds=(-1e15, 1e15)).status == 2
    assert method([-1, -1], [[1, -1], [-1, 1]], [0, -1], bounds=(1e10, 2e10)).status == 2


@both
def test_small_numbers_count(method):
    assert method([1, -1e-12], [[1, -1]], [1]).status == 3
    assert method([-1, 0], [[1, -1], [-1 + 2.0**-33, 1]], [0, 1]).fun == pytest.approx(-(2.0**33))
    impurity = method([-5, -4, -2], [[1, 1, 1], [8e-10, 3e-10, 1e-10]], [1000, 4e-7])
    np.testing.assert_allclose(impurity.x, [200, 800, 0], atol=1e-9)


@both
def test_infeasible_outranks_unbounded(method):
    assert method([-1, 0, 0], [[0, 1, 1], [0, -1, -1]], [1, -2]).status == 2
    assert method([-2, -1, -3], [[2, -2, 4], [-1, 1, -2]], [5, 3]).status == 3


@both
def test_minimax_fit_is_resolved_below_the_tolerance(method):
    t = np.cos(np.linspace(0, np.pi, 12 * 20 + 1))  # holds the extrema of the Chebyshev polynomial
    V, ones = np.vander(t, 12), np.ones((len(t), 1))
    A, b = np.block([[V, -ones], [-V, -ones]]), np.r_[t**12, -(t**12)]
    assert method(np.arange(13) == 12, A, b, bounds=(None, None)).fun == pytest.approx(2.0**-11, rel=1e-9)


def test_overflow_proves_nothing():
    program = program_of([-1, 0], [[1e200, -1e200]], [0, 0, -INF], [INF, INF, -1])
    assert dual_error(program, np.array([0, 1e-200, -1]), np.array([0, 0, -1e200]), 1e-9)[0] == INF
    assert farkas_margin(program, np.array([0, 0, -1e200]), 1e-12) <= 0
    assert descent_margin(program, np.array([2e200, 1e200, 0]), 1e-12) <= 0


@both
def test_long_candidate_lists_are_searched_to_the_end(method):
    n = 6000  # cover each edge of an even cycle
    A = sparse.eye_array(n) + sparse.eye_array(n, k=1) + sparse.eye_array(n, k=1 - n)
    weights = 2 + np.cos(np.arange(n))
    assert method(A.T @ weights, -A, -np.ones(n)).fun == pytest.approx(weights.sum())


@both
def test_an_optimum_beyond_the_floats_is_not_claimed(method):
    result = method([-1], [[1e-300]], [1e29])
    assert (result.status, result.success, result.dual) == (4, False, None)
    assert result.imsl_conditions[0].name in ("IMSL_PIVOT_NOT_FOUND", "IMSL_NUMERIC_DIFFICULTY")
