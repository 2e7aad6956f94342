"""Small problems with known answers, of kinds that people write: far origins, kinks, noise, limits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen

import scipy_imsl as imsl
from scipy_imsl import Condition

INF = np.inf
METHODS = [imsl.min_uncon_multivar, imsl.min_limited_memory, imsl.min_con_gen_lin, imsl.constrained_nlp]
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.__name__)


def assert_solved(result, x, tolerance, level=None):
    assert result.success, result.message
    assert_allclose(result.x, x, rtol=0, atol=tolerance)
    assert level in (None, result.certificate.level)


@each_method
@pytest.mark.parametrize("layout", range(3))
def test_a_beacon_in_map_coordinates(method, layout):
    """The errors in the ranges are orthogonal to the Jacobian, so they leave the best fit in place."""
    spot = np.array([512340.0, 5403210.0])
    offsets = np.random.default_rng(layout).uniform(-8, 8, (5, 2)).round(1)
    ranges, errors = np.linalg.norm(offsets, axis=1), 0.1 * np.sin(1.7 * np.arange(1, 6) ** 2)
    Q = np.linalg.qr(offsets / ranges[:, None])[0]
    ranges += errors - Q @ (Q.T @ errors)

    def fun(p):
        return np.sum((np.linalg.norm(spot + offsets - p, axis=1) - ranges) ** 2)

    assert_solved(imsl.minimize(fun, spot + np.array([1, -1]), method=method), spot, 1e-2)


def test_a_contradiction_between_time_stamps():
    now = 1.7e9
    rows = [NonlinearConstraint(lambda t: t[1] - t[0], *limits) for limits in ((10, INF), (-INF, 5))]
    call = {"x0": [now + 100, now + 200], "constraints": rows, "method": imsl.constrained_nlp}
    assert imsl.minimize(lambda t: (t[0] - now) ** 2, **call).status == 4


def test_a_total_written_with_abs():
    wish, total = np.array([3, 2.5, 0.2]), NonlinearConstraint(lambda x: abs(x.sum() - 1), 0, 0)
    result = imsl.minimize(lambda x: np.sum((x - wish) ** 2), np.zeros(3), constraints=total)
    assert_solved(result, wish - (wish.sum() - 1) / 3, 5e-3)


def test_a_cap_on_the_sum_of_moduli():
    wish, cap = np.array([1.5, -1.1, 0.2, -0.1]), NonlinearConstraint(lambda x: np.abs(x).sum(), -INF, 1.6)
    result = imsl.minimize(lambda x: np.sum((x - wish) ** 2), np.zeros(4), constraints=cap)
    assert_solved(result, [1, -0.6, 0, 0], 5e-3)


@each_method
@pytest.mark.parametrize("exact", [False, True], ids=["differenced", "gradient"])
def test_a_lasso_ends_at_the_soft_threshold(method, exact):
    wish = np.array([1.5, -1.1, 0.2, -0.1])
    jac = (lambda x: 2 * (x - wish) + np.sign(x)) if exact else None
    result = imsl.minimize(lambda x: np.sum((x - wish) ** 2 + np.abs(x)), np.ones(4), method=method, jac=jac)
    assert_solved(result, [1, -0.6, 0, 0], 1e-3, "kink")


@each_method
def test_a_bowl_printed_to_six_decimals(method):
    rng = np.random.default_rng(29)
    centre, F = rng.uniform(1, 3, 3), rng.normal(size=(3, 3))
    H, x0 = F @ F.T + np.eye(3), rng.uniform(1, 6, 3)
    result = imsl.minimize(lambda x: round(3 + (x - centre) @ H @ (x - centre), 6), x0, method=method)
    assert_solved(result, centre, 1e-2)


@each_method
def test_a_bowl_with_fresh_noise(method):
    rng = np.random.default_rng(2)
    result = imsl.minimize(
        lambda x: np.sum((x - [1, 2]) ** 2) + 1 + 0.01 * rng.normal(), [0, 0], method=method
    )
    assert_solved(result, [1, 2], 0.3)
    assert Condition.IMSL_NOISY_FUNCTION in result.imsl_conditions


@each_method
def test_a_single_precision_loss_as_a_python_float_costs_few_calls(method):
    X, truth = np.random.default_rng(1).normal(size=(400, 10)).astype(np.float32), np.linspace(-1, 1, 10)
    y = special.expit(X @ truth).astype(np.float32)  # soft labels, so that the truth is the minimiser

    def fun(b):
        z = X @ b.astype(np.float32)
        return float(np.mean(np.logaddexp(0, z) - y * z))

    def jac(b):
        return (X.T @ (special.expit(X @ b.astype(np.float32)) - y) / 400).astype(float)

    result = imsl.minimize(fun, np.zeros(10), method=method, jac=jac)
    assert_solved(result, truth, 1e-2)
    assert result.nfev <= 100


@each_method
def test_counts_without_overdispersion_stop_before_rounding_ruins_the_likelihood(method):
    y = np.random.default_rng(5).binomial(12, 0.4, 200)
    values, counts = np.unique(y, return_counts=True)

    def fun(p):
        with np.errstate(all="ignore"):
            mean, size = np.exp(p[0]), np.exp(-p[1])
            return -counts @ stats.nbinom.logpmf(values, size, size / (size + mean))

    result = imsl.minimize(fun, [1, 0], method=method)
    assert result.success and abs(result.fun + stats.poisson.logpmf(y, y.mean()).sum()) < 0.25
    assert Condition.IMSL_MINIMUM_AT_INFINITY in result.imsl_conditions and "x[1]" in result.message


@each_method
@pytest.mark.filterwarnings("ignore:Casting complex")
def test_a_misfit_from_vdot_is_real(method):
    w = np.linspace(0, 5, 30)

    def fun(p):
        r = (p[0] + 1j * p[1]) / (1 + 1j * w * p[2]) - (2 + 1j) / (1 + 0.8j * w)
        return np.vdot(r, r)

    assert_solved(imsl.minimize(fun, np.ones(3), method=method), [2, 1, 0.8], 1e-3)


@each_method
def test_the_largest_float_is_no_limit(method):
    largest, wish = np.finfo(float).max, np.array([1, 0.5, 1.5])
    rows = [LinearConstraint(np.ones(3), -largest, 0.3)] * (method in METHODS[2:])
    call = {"bounds": Bounds(-largest, largest), "constraints": rows, "method": method}
    result = imsl.minimize(lambda x: np.sum((x - wish) ** 2 + (x - wish) ** 4), np.zeros(3), **call)
    assert_solved(result, wish - 0.9 * len(rows), 1e-3)


@each_method
def test_a_run_slides_along_an_oblique_penalty_and_never_succeeds_where_it_first_touches(method):
    result = imsl.minimize(
        lambda x: 1e10 if x.sum() > 1 else np.sum((x - [0.6, 0.9]) ** 2), [0.1, 0.1], method=method
    )
    assert_allclose(result.x, [0.35, 0.65], atol=1e-2)
    assert result.success or Condition.IMSL_BAD_OBJ_EVAL in result.imsl_conditions


@each_method
@pytest.mark.parametrize("seed", range(3))
def test_a_variable_that_separates_some_of_the_classes_is_named(method, seed):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(60), rng.normal(size=(60, 2))])
    y = np.sign(X @ [0.3, 1, -1] + 3 * rng.normal(size=60))
    X = np.column_stack([X, (y > 0) & (np.arange(60) % 4 == 0)])
    result = imsl.minimize(lambda b: np.logaddexp(0, -y * (X @ b)).sum(), np.zeros(4), method=method)
    assert result.success and "Running away: x[3]." in result.message


@each_method
def test_a_flat_minimum_is_not_taken_for_a_limit(method):
    result = imsl.minimize(lambda x: 1 + (x[0] - 1) ** 6 + (x[1] - x[0]) ** 2, [3, -1], method=method)
    assert result.success and Condition.IMSL_MINIMUM_AT_INFINITY not in result.imsl_conditions


@each_method
@pytest.mark.parametrize("exact", [False, True], ids=["differenced", "gradient"])
def test_a_restart_on_a_kink_of_value_zero_succeeds(method, exact):
    jac = (lambda x: np.where(x < 1, -1.0, 2.0)) if exact else None
    result = imsl.minimize(lambda x: np.maximum(1 - x, 2 * x - 2).sum(), np.ones(2), method=method, jac=jac)
    assert_solved(result, [1, 1], 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_several_kinks_of_a_row_beside_the_answer_are_not_taken_for_noise(seed):
    wish = np.random.default_rng(seed).normal(size=6)
    cap = NonlinearConstraint(lambda x: np.abs(x).sum(), -INF, 1)
    threshold = np.max((np.cumsum(np.sort(np.abs(wish))[::-1]) - 1) / np.arange(1, 7))
    result = imsl.minimize(lambda x: np.sum((x - wish) ** 2), np.full(6, 0.1), constraints=cap)
    assert_solved(result, np.sign(wish) * np.maximum(np.abs(wish) - threshold, 0), 5e-3)


@each_method
def test_small_jumps_across_the_way_are_stepped_over(method):
    """As an adaptive solver's: each smooth piece ends in a rise."""
    result = imsl.minimize(
        lambda x: 10 + rosen(x) + 0.01 * np.floor(40 * x[0]) % 0.03, [-1.2, 1], method=method
    )
    assert result.success and result.fun < 10.1


@each_method
def test_smooth_humps_are_not_taken_for_jumps(method):
    result = imsl.minimize(lambda x: np.prod(np.sin(20 * x)) ** 2 + 0.05 * x @ x, [-50, -60], method=method)
    assert (
        result.certificate.level == "smooth" and Condition.IMSL_NOISY_FUNCTION not in result.imsl_conditions
    )


@pytest.mark.parametrize("method", METHODS[:3], ids=lambda method: method.__name__)
def test_a_step_past_the_minimum_onto_a_plateau_is_taken_back(method):
    """A parameter behind a logistic transform, as statistical models keep one between 0 and 1."""

    def fun(x):
        share = special.expit(x[0])
        return 50 + np.cos(3.4 * share)

    result = imsl.minimize(fun, [-2.2], method=method)
    assert_solved(result, [special.logit(np.pi / 3.4)], 1e-2)
