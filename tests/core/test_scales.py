"""The variables' scales: the first guess, and what a run infers from the first values and slopes."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.optimize import LinearConstraint

import scipy_imsl as imsl
from scipy_imsl._driver.loop import drive
from scipy_imsl._problem.evaluation import Function
from scipy_imsl._problem.problem import Problem
from scipy_imsl._problem.smooth import Smooth
from scipy_imsl._problem.variables import Variables
from scipy_imsl._solvers.bfgs import BFGS
from scipy_imsl._solvers.settings import Settings

BEST = np.array([2.0, -1, 3])
both_ways = pytest.mark.parametrize("exact", [False, True], ids=["differenced", "gradient"])


def inferred(start, unit, origin, exact, scale=None):
    """The scales before the first step, as multiples of the length over which the function bends."""
    variables = Variables(origin + unit * np.array(start, dtype=float), None, None, scale)
    function = Function(lambda x: np.sum(np.cosh((x - origin) / unit - BEST)), (), "fun", 3, 1)
    jac = (lambda x: np.sinh((x - origin) / unit - BEST) / unit) if exact else None
    settings = Settings(0)
    drive(BFGS(Problem(variables, Smooth(function, jac, "jac", variables, None)), settings), settings)
    return variables.scales / unit


def assert_plausible(ratios):
    assert (ratios > 1e-2).all() and (ratios < 1e2).all(), ratios


def test_the_first_guess_is_the_modulus_of_the_clipped_start_or_one():
    variables = Variables(np.array([-3.0, 0, 9]), None, np.array([np.inf, np.inf, 4]))
    assert_array_equal([variables.x0, variables.scales], [[-3, 0, 4], [3, 1, 4]])


def test_the_largest_float_is_no_bound():
    largest = np.full(2, np.finfo(float).max)
    assert not Variables(np.ones(2), -largest, largest).bounded


@both_ways
@pytest.mark.parametrize("unit", [1, 1e-9, 1e9, [1e-6, 1, 1e6]], ids=str)
def test_a_start_in_the_variables_units_is_kept(exact, unit):
    np.testing.assert_allclose(inferred([1, 0.5, 1], np.array(unit), 0, exact), [1, 0.5, 1])


@both_ways
@pytest.mark.parametrize("origin", [1.7e9, [5e5, 5e6, 0], [0, 0, -1.7e9]], ids=str)
def test_a_far_origin_is_not_a_scale(exact, origin):
    assert_plausible(inferred([1, 0.5, 1], 1, np.array(origin), exact))


@both_ways
@pytest.mark.parametrize("unit", [1, 1e-8, [1, 1e-6, 1], [1, 1e6, 1]], ids=str)
def test_a_start_of_zero_takes_its_scale_from_the_slopes(exact, unit):
    ratios = inferred([1, 0, 0], np.array(unit), 0, exact)
    if unit == [1, 1e6, 1] and not exact:  # the first differences hardly show so slight a slope
        assert_plausible(ratios * unit)
    else:
        assert_plausible(ratios)


@both_ways
@pytest.mark.parametrize("zero", [1e-30, 1e-17, 1e-9])
def test_a_stand_in_for_zero_is_not_a_scale(exact, zero):
    assert_plausible(inferred([1, zero, 1], 1, 0, exact))


def test_the_users_scales_stand():
    assert_array_equal(inferred([1, 0, 1], 1, 1.7e9, True, np.array([1e6, 1e-6, 5])), [1e6, 1e-6, 5])


@pytest.mark.parametrize("unit", [1, 1e3])
def test_random_starts_cost_no_more_than_equal_ones(unit):
    """Some of many normal draws are tiny, which says nothing of their units."""
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(300, 100)) / 10, rng.normal(size=300)

    def fun(x):
        t = A @ x / unit - b
        return np.hypot(1, t).sum(), A.T @ (t / np.hypot(1, t)) / unit

    random, equal = (imsl.minimize(fun, unit * x0, jac=True) for x0 in (rng.normal(size=100), np.ones(100)))
    assert random.success and random.nfev < 1.5 * equal.nfev


def test_the_curvature_in_forward_quotients_is_no_witness():
    """At zero, all slopes but one vanish, and their quotients hold only the step."""
    result = imsl.minimize(lambda x: np.sum(np.diff(x, prepend=0) ** 2) - 0.1 * x[-1], np.zeros(6))
    assert result.success and result.nfev < 100


def test_the_rounding_that_a_projection_leaves_is_no_witness():
    n, unit = 6, 10.0 ** np.array([4, -3, 0, 5, -5, 2])
    chain = LinearConstraint((np.eye(n) - np.eye(n, k=1))[:-1] / unit, *[np.eye(n - 1)[0]] * 2)
    result = imsl.minimize(lambda x: np.sum((x / unit) ** 2), np.zeros(n), constraints=chain)
    assert result.success
    np.testing.assert_allclose(result.x / unit, np.eye(n)[0] - 1 / n, atol=1e-4)
