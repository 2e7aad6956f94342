"""Starts that are tiny: because they stand for zero, or because of their units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import scipy_imsl as imsl
from tests.solvers.hock_schittkowski import PROBLEMS

# From its start, problem 61 can fall either way, into either of two minima.
FROM_ZEROS = [k for k, (call, _) in PROBLEMS.items() if not call["x0"].all() and k != 61]
STAND_INS = pytest.mark.parametrize("zero", [1e-30, 1e-17, 1e-12, 1e-7])
CONSTRAINED = pytest.mark.parametrize("method", [imsl.min_con_gen_lin, imsl.constrained_nlp])


@STAND_INS
@pytest.mark.parametrize("number", FROM_ZEROS)
def test_hock_schittkowski_problems(number, zero):
    call, best = PROBLEMS[number]
    x0 = np.where(call["x0"] == 0, zero, call["x0"])
    result = imsl.minimize(method=imsl.constrained_nlp, **call | {"x0": x0})
    assert result.success
    assert_allclose(result.fun, best, rtol=1e-7, atol=1e-9)


@STAND_INS
@pytest.mark.parametrize("method", [imsl.min_con_gen_lin, imsl.constrained_nlp, imsl.quadratic_prog])
def test_a_chain_of_rows_from_one_large_variable_is_not_infeasible(method, zero):
    halving = LinearConstraint(np.eye(5)[1:] - np.eye(5)[:-1] / 2, 0, 0)
    bounds = [(8, None)] + [(None, None)] * 4
    result = imsl.minimize(
        lambda x: x @ x, np.full(5, zero), method=method, bounds=bounds, constraints=halving
    )
    assert result.success
    assert_allclose(result.x, [8, 4, 2, 1, 0.5])


@STAND_INS
def test_a_minimax_level_is_not_infeasible(zero):
    pieces = NonlinearConstraint(lambda v: [(v[0] - 1) ** 2 - v[1], (v[0] + 3) ** 2 - v[1]], -np.inf, 0)
    assert_allclose(imsl.minimize(lambda v: v[1], [2, zero], constraints=pieces).x, [-1, 4])


@STAND_INS
@CONSTRAINED
def test_weights_left_by_an_earlier_solve_cost_few_calls(method, zero):
    variance, n = np.linspace(1, 2, 50), 50
    call = {"fun": lambda w: variance @ w**2, "jac": lambda w: 2 * variance * w, "method": method}
    call |= {"bounds": Bounds(0, 1), "constraints": LinearConstraint(np.ones(n), 1, 1)}
    exact, rounded = (imsl.minimize(x0=np.r_[1, np.full(n - 1, rest)], **call) for rest in (0, zero))
    assert rounded.success and rounded.nfev <= exact.nfev + 5
    assert_allclose(rounded.x, 1 / variance / np.sum(1 / variance), atol=1e-6)


@STAND_INS
def test_a_fit(zero):
    def residuals(x):
        return [1e4 * x[0] * x[1] - 1, np.exp(-x[0]) + np.exp(-x[1]) - 1.0001]

    result = imsl.least_squares(residuals, [zero, 1])
    assert result.success and result.cost < 1e-20


@pytest.mark.parametrize("x0", [2e-9, 3e-9], ids=["at the minimum", "near it"])
def test_a_variable_in_tiny_units_keeps_its_size(x0):
    points = []
    result = imsl.minimize(lambda x: points.append(x) or np.cosh(1e9 * x[0] - 2) + (x[1] - 1) ** 2, [x0, 3])
    assert result.success and np.abs(points)[:, 0].max() < 1e-7
    assert_allclose(result.x, [2e-9, 1], rtol=1e-5)


@pytest.mark.parametrize("unit", [1e-8, 1e-12])
@pytest.mark.parametrize("offset", [0, 5])
def test_differences_find_the_size_of_a_variable_that_starts_at_zero(unit, offset):
    def fun(x):
        return offset + np.sum((x / unit) ** 4 / 4 - x / unit)

    result = imsl.minimize(fun, np.zeros(3), method=imsl.min_uncon_multivar)
    assert result.success
    assert_allclose(result.x, unit, rtol=1e-5)


def test_a_guessed_size_excuses_no_violation():
    unit = 1e-12
    rows = NonlinearConstraint(lambda x: [(x[0] / unit) ** 2, (x[0] / unit) ** 3], 0, 0)
    result = imsl.minimize(lambda x: (x[1] / unit - 1) ** 2, [unit, 0], constraints=rows)
    assert result.success and result.maxcv < 1e-2
    assert_allclose(result.x[1], unit, rtol=1e-5)
