"""The noise estimator against noise of known size."""

import numpy as np
import pytest

from scipy_imsl._problem.evaluation import Function
from scipy_imsl._problem.noise import noise_at
from scipy_imsl._problem.variables import Variables

POINTS = np.random.default_rng(0).uniform(0.5, 1.5, (40, 3))
MOST_CALLS = 1 + 6 + 4 * 9  # x, the first line, and four shorter ones, each confirmed


def smooth(x):
    return np.exp(x[0]) * x[1] + np.sin(x[2])


def measured(fun, x, lower=None, upper=None, scale=None):
    x = np.array(x, dtype=float)
    function = Function(fun, (), "fun", x.size)
    function.start(x)
    noise = noise_at(function, Variables(x, lower, upper, scale), x)
    assert noise == function.noise and function.calls <= 1 + MOST_CALLS
    return noise


def assert_estimates(fun, deviation):
    """Four differences make a rough estimate: right in the median, and seldom off by a factor of ten."""
    ratios = np.array([measured(fun, x) for x in POINTS]) / deviation
    assert 0.5 < np.median(ratios) < 2
    assert ratios.max() < 10 and np.mean(ratios > 0.1) >= 0.9


@pytest.mark.parametrize("level", [1e-12, 1e-8, 1e-4, 1e-2])
@pytest.mark.parametrize("repeatable", [False, True], ids=["fresh", "repeatable"])
def test_random_noise(level, repeatable):
    fresh = np.random.default_rng(1)

    def fun(x):
        return (
            smooth(x) + level * (np.random.default_rng(x.view(np.uint64)) if repeatable else fresh).normal()
        )

    assert_estimates(fun, level)


@pytest.mark.parametrize("decimals", [4, 6, 9, 12])
def test_rounded_values(decimals):
    assert_estimates(lambda x: round(smooth(x), decimals), 10.0**-decimals / 12**0.5)


def test_single_precision_returned_as_a_python_float():
    assert_estimates(lambda x: float(np.float32(8 + smooth(x))), np.spacing(np.float32(8)) / 12**0.5)


def test_cancellation_inside_the_function():
    assert_estimates(lambda x: (smooth(x) + 1e8) - 1e8, np.spacing(1e8) / 12**0.5)


@pytest.mark.parametrize(
    "fun",
    [
        smooth,
        lambda x: 1.0,
        lambda x: 2 + np.sin(1e4 * x.sum()),
        lambda x: 1 + np.abs(x - 1 - 2e-6).sum(),
        lambda x: 1e10 if np.abs(x - 1).max() > 4e-6 else smooth(x),
        lambda x: np.nan if np.abs(x - 1).max() > 4e-6 else smooth(x),
    ],
    ids=["smooth", "constant", "fine waves", "kinks", "a penalty", "a hole"],
)
def test_what_is_not_noise(fun):
    assert measured(fun, np.ones(3)) < 1e-11


def test_a_smooth_function_costs_one_line():
    points = []
    measured(lambda x: points.append(x) or smooth(x), np.ones(3))
    assert len({x.tobytes() for x in points}) == 7


@pytest.mark.parametrize(("unit", "f_unit"), [(2.0**-40, 1), (2.0**40, 2.0**-60)])
def test_units_do_not_matter(unit, f_unit):
    def fun(x):
        return round(smooth(x), 7)

    assert measured(lambda x: f_unit * fun(x / unit), unit * POINTS[0]) == f_unit * measured(fun, POINTS[0])


def test_the_line_stays_inside_the_bounds_and_still_finds_the_noise():
    lower, upper = np.array([1, 0, 1.0]), np.array([2, 1, 1.0])

    def fun(x):
        assert (lower <= x).all() and (x <= upper).all()
        return round(smooth(x), 8)

    assert 3e-10 < measured(fun, np.ones(3), lower, upper) < 3e-8
