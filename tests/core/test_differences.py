"""Differences against closed forms."""

import numpy as np
import pytest

from scipy_imsl._problem.difference_rule import DifferenceRule, Scheme
from scipy_imsl._problem.differences import Differences
from scipy_imsl._problem.evaluation import Function
from scipy_imsl._problem.variables import Variables


def curve(x):
    return np.array([np.exp(x[0]) * x[1], np.sin(x[0]) + x[1] ** 3])


def slope(x):
    return np.array([[np.exp(x[0]) * x[1], np.exp(x[0])], [np.cos(x[0]), 3 * x[1] ** 2]])


def differentiate(fun, x, lower=None, upper=None, calibrate=False, **rule):
    x = np.array(x, dtype=float)
    function = Function(fun, (), "fun", x.size)
    values = function.start(x)
    differences = Differences(function, Variables(x, lower, upper), DifferenceRule(**rule))
    jacobian = differences(x, values)
    return (differences(x, values, True) if calibrate else jacobian), differences


@pytest.mark.parametrize(("scheme", "error"), list(zip(Scheme, [1e-7, 1e-9, 1e-11, 1e-15], strict=True)))
def test_each_scheme_reaches_its_accuracy(scheme, error):
    np.testing.assert_allclose(differentiate(curve, [0.7, 1.3], scheme=scheme)[0], slope([0.7, 1.3]), error)


@pytest.mark.parametrize("scheme", list(Scheme)[:3])
@pytest.mark.parametrize("calibrate", [False, True])
def test_steps_stay_inside_the_bounds(scheme, calibrate):
    lower, upper = np.array([0.7, 1.3 - 1e-6]), np.array([2.0, 1.3])

    def guarded(x):
        assert (lower <= x).all() and (x <= upper).all()
        return curve(x)

    jacobian, _ = differentiate(guarded, [0.7, 1.3], lower, upper, calibrate, scheme=scheme)
    np.testing.assert_allclose(jacobian, slope([0.7, 1.3]), 1e-6)


def test_single_precision_hidden_in_double_output_gets_a_longer_step():
    jacobian, _ = differentiate(lambda x: curve(x.astype(np.float32)).astype(float), [0.75, 1.25])
    np.testing.assert_allclose(jacobian, slope([0.75, 1.25]), 5e-3)


@pytest.mark.parametrize("start", [0.0, 1e-14])
@pytest.mark.parametrize("size", [1.0, 1e9])
def test_a_start_that_hides_the_size_still_gives_a_derivative(start, size):
    jacobian, _ = differentiate(lambda x: (x[0] / size - 1) ** 2, [start])
    # Over a scale of one, the slope is 2e-9 of the value: a balanced step leaves two or three digits.
    np.testing.assert_allclose(jacobian, [[-2 / size]], 1e-4 if size == 1 else 1e-2)


def test_calibration_finds_a_tiny_scale():
    jacobian, _ = differentiate(lambda x: (1e8 * x[0] + 1) ** 4 / 4, [0.0], calibrate=True)
    np.testing.assert_allclose(jacobian, [[1e8]], 1e-6)


@pytest.mark.parametrize("level", [1e-10, 1e-7, 1e-4])
def test_calibration_measures_noise_and_fits_the_step(level):
    rng, measured = np.random.default_rng(0), []
    for _ in range(9):  # one estimate rests on seven values
        jacobian, differences = differentiate(
            lambda x: curve(x)[0] + level * rng.normal(), [0.7, 1.3], calibrate=True
        )
        measured.append(differences.function.noise)
        np.testing.assert_allclose(jacobian[0], slope([0.7, 1.3])[0], 10 * level ** (2 / 3))
    assert level / 2 < np.median(measured) < 2 * level


def test_a_kink_is_not_noise():
    assert differentiate(lambda x: 1 + abs(x[0] - 1), [1.0], calibrate=True)[1].function.noise < 1e-14


def test_the_side_where_the_function_is_nan_is_avoided():
    jacobian, _ = differentiate(lambda x: 3 * x[0] if x[0] <= 1 else np.nan, [1.0])
    np.testing.assert_allclose(jacobian, [[3]], 1e-7)


@pytest.mark.parametrize("scheme", list(Scheme))
def test_workers_give_the_serial_result(scheme):
    serial, first = differentiate(curve, [0.7, 1.3], scheme=scheme)
    mapped, second = differentiate(curve, [0.7, 1.3], scheme=scheme, mapper=map)
    assert (serial == mapped).all() and first.function.calls == second.function.calls
