"""The least-squares iteration against known answers, hostile functions included."""

import tracemalloc
import zlib

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scipy_imsl import Condition, bounded_least_squares, least_squares, nonlin_least_squares
from scipy_imsl._solvers.levenberg_marquardt.triangle import gram_inverse, triangle_of
from tests.fits import DECAY, Recorded, T, decay, decay_jacobian, rosenbrock, rosenbrock_jacobian, scatter_off

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
quick = settings(derandomize=True, deadline=None, database=None, max_examples=40)
seeds = st.integers(0, 2**32 - 1)


def white(x, size):
    return np.random.default_rng(zlib.crc32(x.tobytes())).normal(size=size)


def test_manual_example_one():
    result = nonlin_least_squares(lambda x: np.exp(np.arange(1, 4) * x) - [2, 4, 3], 0)
    assert_allclose(result.x, 0.440049858082, rtol=1e-7)
    assert_allclose(result.fvec, [-0.447215365, -1.588859876, 0.743981339], rtol=1e-6)
    assert_allclose(result.cost, 1.638992759879, rtol=1e-11)


def test_manual_example_two():
    t = np.array([2, 5, 7, 10, 14, 19, 26, 31, 34, 38, 45, 52, 53, 60, 65])
    y = np.array([54, 50, 45, 37, 35, 25, 20, 16, 18, 13, 8, 11, 8, 4, 6])
    result = nonlin_least_squares(lambda x: y - x[0] * np.exp(x[1] * t), [60, -0.03], grad_tol=1e-3)
    assert result.success and result.rank == 2
    assert_allclose(result.x, [58.6065663051, -0.0395864528], rtol=1e-4)
    covariance = [[2.16725605, -1.78151573e-3], [-1.78151573e-3, 2.92852718e-6]]
    assert_allclose(2 * result.cost / 13 * result.jtj_inverse, covariance, rtol=1e-3)


@pytest.mark.parametrize("imsl_defaults", [False, True])
@pytest.mark.parametrize(("x0", "jac"), [([0, 0], "2-point"), ([-1.2, 1], rosenbrock_jacobian)])
def test_manual_bounded_examples(x0, jac, imsl_defaults):
    result = bounded_least_squares(rosenbrock, x0, jac, ([-2, -1], [0.5, 2]), imsl_defaults=imsl_defaults)
    assert result.success and result.x[0] == 0.5
    assert_allclose(result.fvec, [0, 0.5], atol=1e-7)
    assert_allclose(result.bound_multipliers, [-0.5, 0], atol=1e-6)


@quick
@given(seeds)
def test_units_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    sizes, unit = 10.0 ** rng.uniform(-40, 40, 3), 10.0 ** rng.uniform(-100, 100)
    result = least_squares(lambda z: unit * decay(z / sizes), sizes)
    assert result.success and result.rank == 3
    assert_allclose(result.x / sizes, DECAY, rtol=1e-7)


@quick
@given(seeds, st.integers(1, 45))
def test_planted_bounded_solution(seed, n):
    rng = np.random.default_rng(seed)
    A, best, side = rng.normal(size=(2 * n + 3, n)), rng.normal(size=n), rng.integers(-1, 2, n)
    gradient = -side * rng.choice([0, 1, 5], n)
    b = A @ best - np.linalg.lstsq(A.T, gradient, rcond=None)[0] + scatter_off(A, 1.0)
    lower, upper = best - (side != -1) * rng.choice([1, 3], n), best + (side != 1) * rng.choice([0, 2], n)
    function = Recorded(lambda x: A @ x - b)
    result = least_squares(function, rng.uniform(lower, upper), bounds=(lower, upper))
    assert result.success
    assert_allclose(result.x, best, atol=1e-6)
    assert (np.array(function.points) >= lower).all() and (np.array(function.points) <= upper).all()


@settings(quick, max_examples=100)
@given(seeds, st.sampled_from(["linear", "soft_l1"]))
@example(5474, "soft_l1")  # a slow stretch passed for a kink
@example(5940, "soft_l1")
def test_bounded_fits_with_few_residuals_end_stationary(seed, loss):
    rng = np.random.default_rng(seed)
    A, B, y = rng.normal(size=(4, 6)), rng.normal(size=(4, 6)), 5 * rng.normal(size=4)
    weights = 10 ** rng.uniform(-1, 1, 4)
    result = least_squares(
        lambda x: weights * (A @ x + (B @ x) ** 2 - y), rng.uniform(-1, 1, 6), bounds=(-1, 1), loss=loss
    )
    residuals = weights * (A @ result.x + (B @ result.x) ** 2 - y)
    influence = residuals if loss == "linear" else residuals / np.hypot(1, residuals)
    gradient = (weights * influence) @ (A + 2 * (B @ result.x)[:, None] * B)
    assert result.success
    assert_allclose(np.clip(result.x - gradient, -1, 1), result.x, atol=1e-5 * (1 + result.cost))


def test_many_variables_with_damped_steps():
    n = 150
    result = least_squares(
        lambda x: np.r_[10 * (x[1::2] - x[::2] ** 2), 1 - x[::2]], np.tile([-1.2, 1], n // 2)
    )
    assert result.success
    assert_allclose(result.x, 1, rtol=1e-9)


@quick
@given(seeds, st.integers(1, 40), st.integers(1, 600))
def test_generalised_inverse(seed, n, m):
    rng = np.random.default_rng(seed)
    J = rng.normal(size=(m, n))
    repeated = [j for j in range(1, n) if rng.random() < 0.2]
    for j in repeated:
        J[:, j] = 2 * J[:, rng.integers(j)]
    rank, G = gram_inverse(triangle_of(np.ascontiguousarray(J.T)), np.full(n, 1e-12), 0.0)
    M = J.T @ J
    assert rank == min(m, n - len(repeated))
    assert not G[repeated].any() and (G == G.T).all()
    assert_allclose(M @ G @ M, M, atol=1e-7 * m)
    assert_allclose(G @ M @ G, G, atol=1e-7 * abs(G).max())


def test_large_residuals_converge_quickly():
    t = np.arange(1, 21) / 5
    result = least_squares(
        lambda x: (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2,
        [25, 5, -5, -1],
    )
    assert result.success and result.nit < 50
    assert_allclose(2 * result.cost, 85822.2, rtol=1e-6)


@pytest.mark.parametrize(
    ("function", "x0", "best"),
    [
        (lambda x: x**2, 1.0, 0),  # the Jacobian vanishes with the residual
        (lambda x: x**2 + 5, 1.7, 0),  # and without it
        (lambda x: np.exp(x) - 1, 1.0, 0),  # the terms hide a constant
        (lambda x: x**2 - 1, 1e12, 1),
        (lambda x: np.exp(x) - 1, 100.0, 0),
        (lambda x: np.exp(x) - 1, -100.0, 0),  # a plateau
        (lambda x: x**2 - 1, 0.0, 1),  # a maximum
        (lambda x: x - 5e6, 1e-20, 5e6),
        (lambda x: 1e9 * x, 0.0, 0),  # solved at the start, where nothing has a size
    ],
)
def test_awkward_starts_and_solutions(function, x0, best):
    result = least_squares(function, x0)
    assert result.success
    assert_allclose(abs(result.x), best, rtol=1e-9, atol=1e-6)


def test_equal_terms_are_told_apart():
    y = 3 * np.exp(-2 * T) + np.exp(-0.2 * T)
    result = least_squares(lambda p: p[0] * np.exp(-p[1] * T) + p[2] * np.exp(-p[3] * T) - y, np.ones(4))
    assert result.success
    assert_allclose(sorted(result.x[1::2]), [0.2, 2], rtol=1e-8)


def test_saddle_at_the_start():
    result = least_squares(lambda p: (p[0] * p[1] - 3) * T, [0, 0])
    assert result.success and result.rank == 1
    assert_allclose(result.x.prod(), 3)


def test_probes_keep_the_sign_of_a_parameter():
    def function(x):
        if x[1] <= 0:
            raise ValueError("math domain error")
        return [x[0] - 1, x[0] - 2]

    result = least_squares(function, [0, 1])
    assert result.success
    assert_allclose(result.x, [1.5, 1])


def test_heavily_weighted_row_hides_nothing():
    result = least_squares(lambda x: [1e12 * (x[0] + x[1] - 1), x[0] - 3 * x[1], x[0] ** 2 - 2], [1, 1])
    rounding = 1e12 * np.finfo(float).eps  # of the first residual
    assert result.cost < 0.88606951 + 10 * rounding


@pytest.mark.parametrize(
    ("function", "x0"), [(lambda x: np.exp(-x) + 1, 1.0), (lambda x: [x[0] * x[1] - 1, x[1], 1], [1, 1])]
)
def test_a_limit_is_approached_and_the_variable_that_runs_away_is_named(function, x0):
    result = least_squares(function, x0)
    assert result.success and result.cost < 0.5 + 1e-7
    assert Condition.IMSL_MINIMUM_AT_INFINITY in result.imsl_conditions and "x[0] runs away" in result.message


def test_kink_is_no_false_success():
    result = least_squares(lambda x: [abs(x[0] - 1) + 1, x[1] - x[0]], [3, 0])
    assert result.success == bool(result.cost < 0.5 + 1e-9)


@pytest.mark.parametrize(("centre", "width"), [(6563, 0.05), (1.7e9, 100), (1.7e9, 3)])
def test_narrow_peak_far_from_the_origin(centre, width):
    u = np.linspace(-5, 5, 81)
    shape = np.exp(-0.5 * u**2)
    y = 5 * shape + scatter_off(np.column_stack([shape, u * shape, u * u * shape]), 0.05)
    t = centre + width * u
    result = least_squares(
        lambda p: p[0] * np.exp(-0.5 * ((t - p[1]) / p[2]) ** 2) - y, [4, centre + 0.7 * width, 1.4 * width]
    )
    assert result.success and result.rank == 3
    assert_allclose((result.x - [0, centre, 0]) / [5, width, width], [1, 0, 1], atol=1e-5)


@pytest.mark.parametrize(
    ("function", "accuracy"),
    [
        (lambda p: decay(p).astype(np.float32), 1e-4),
        (lambda p: decay(p.astype(np.float32).astype(float)), 1e-3),
        (lambda p: decay(p).round(6), 1e-3),
        (lambda p: decay(p) + 1e-9 * white(p, T.size), 1e-5),
        (lambda p: decay(p) + 1e-5 * white(p, T.size), 1e-2),
        (lambda p: decay(p) * (np.nan if p[1] > 1.31 or p[0] > 2.6 else 1), 1e-7),
    ],
)
def test_imperfect_functions(function, accuracy):
    result = least_squares(function, np.ones(3))
    assert result.success
    assert_allclose(result.x, DECAY, rtol=accuracy)


@pytest.mark.parametrize(
    "spoil", [lambda r, p: r.round(6), lambda r, p: r + 1e-5 * white(p, T.size)], ids=["rounded", "noisy"]
)
@pytest.mark.parametrize("loss", ["linear", "soft_l1"])
@pytest.mark.parametrize("n", [6, 8, 10])
def test_noise_hides_no_valley(spoil, loss, n):
    powers = np.vander(T / 5, n)
    y = powers @ (5 * (-1.0) ** np.arange(n))
    result = least_squares(lambda p: spoil(powers @ p - y, p), np.full(n, 4.0), loss=loss)
    noise = np.linalg.norm(spoil(T, result.x) - T)
    assert result.success and np.linalg.norm(powers @ result.x - y) < 6 * noise


def test_noise_that_does_not_repeat():
    rng, powers = np.random.default_rng(0), np.vander(T / 5, 8)
    y = powers @ (5 * (-1.0) ** np.arange(8))
    for start in np.linspace(4, 5, 10):
        result = least_squares(lambda p: powers @ p - y + 1e-5 * rng.normal(size=T.size), np.full(8, start))
        assert result.success and np.linalg.norm(powers @ result.x - y) < 10 * 1e-5 * np.sqrt(T.size)


def test_noise_is_reported_and_not_blamed_on_the_jacobian():
    result = least_squares(lambda p: decay(p) + 1e-6 * white(p, T.size), np.ones(3), decay_jacobian)
    assert result.success and Condition.IMSL_NOISY_FUNCTION in result.imsl_conditions


@pytest.mark.parametrize("column", range(3))
@pytest.mark.parametrize("factor", [-1, 0, 2, 1 + T / 10])
def test_wrong_jacobian_fails(column, factor):
    def jacobian(p):
        matrix = decay_jacobian(p)
        matrix[:, column] *= factor
        return matrix

    result = least_squares(decay, np.ones(3), jacobian)
    assert not result.success and Condition.IMSL_WRONG_DERIVATIVE in result.imsl_conditions
    assert f"column {column}" in result.message


def test_infinite_slope_on_a_bound():
    result = least_squares(lambda x: np.sqrt(x) + 1, 2.0, lambda x: 0.5 / np.sqrt(x), bounds=(0, 9))
    assert result.success and result.x == 0


def test_complex_step_of_a_function_that_is_not_analytic():
    result = least_squares(lambda p: decay(np.array([p[0] + abs(p[0]) * T[0], p[1], p[2]])), np.ones(3), "cs")
    assert_allclose(result.fjac[:, 0], 1.1 * np.exp(-1.3 * T), rtol=1e-5, atol=1e-8)


def test_fewer_residuals_than_variables():
    result = least_squares(lambda x: x @ x - 1, [1, 2, 3])
    assert result.success and result.rank == 1 and result.cost < 1e-28


@pytest.mark.parametrize("supplied", [False, True])
def test_memory_stays_within_four_jacobians(supplied):
    m, n = 50_000, 10
    waves = np.cos(np.outer(np.linspace(0, 3, m), np.arange(n)))
    y = np.exp(waves @ np.full(n, 0.1)) + 0.01 * np.sin(np.arange(m) ** 2.0)
    jac = (lambda x: np.exp(waves @ x)[:, None] * waves) if supplied else "2-point"
    tracemalloc.start()
    try:
        result = least_squares(lambda x: np.exp(waves @ x) - y, np.zeros(n), jac)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.success and peak < 3 * waves.nbytes


def test_the_noise_of_many_rounded_residuals_is_found():
    t = np.linspace(0, 5, 3000)
    y = 2 * np.exp(-0.7 * t) + 0.01 * np.sin(t * 1e3)
    clean = least_squares(lambda p: p[0] * np.exp(-p[1] * t) - y, [1, 1])
    result = least_squares(lambda p: (p[0] * np.exp(-p[1] * t) - y).round(4), [1, 1])
    assert result.success and Condition.IMSL_NOISY_FUNCTION in result.imsl_conditions
    assert_allclose(result.x, clean.x, rtol=1e-4)


def test_a_subgradient_on_a_bound_is_no_wrong_jacobian():
    result = least_squares(
        lambda x: [x[0] + 1, abs(x[0]) + 1], 2.0, lambda x: [[1], [np.sign(x[0])]], bounds=(0, np.inf)
    )
    assert result.success and result.x == 0
    assert_allclose(result.bound_multipliers, 2)
