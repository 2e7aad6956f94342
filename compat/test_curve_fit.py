"""`curve_fit` with our methods beside SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import scipy_imsl as imsl
from tests.fits import T, Y, decay_jacobian, decay_model

DEVIATIONS = 0.05 + 0.02 * T
COVARIANCE = np.outer(DEVIATIONS, DEVIATIONS) * 0.5 ** abs(np.subtract.outer(T, T) * 10)
GAPPY = np.where(np.arange(T.size) % 9 == 4, np.nan, Y)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"p0": (2, 1, 0), "sigma": DEVIATIONS},
        {"sigma": DEVIATIONS, "absolute_sigma": True, "jac": lambda t, *p: decay_jacobian(p)},
        {"sigma": COVARIANCE},
        {"sigma": COVARIANCE, "absolute_sigma": True, "jac": lambda t, *p: decay_jacobian(p)},
        {"ydata": GAPPY, "nan_policy": "omit"},
        {"xdata": list(T), "ydata": tuple(Y), "check_finite": False},
        {"xdata": np.vstack([T, T]), "f": lambda t, a, k, c: decay_model(t.mean(axis=0), a, k, c)},
        {"xdata": {"t": T}, "f": lambda data, a, k, c: decay_model(data["t"], a, k, c)},
        {"bounds": (0, [2.2, 5, 5])},
        {"bounds": (0, np.inf), "loss": "soft_l1", "f_scale": 0.05, "jac": "3-point", "max_nfev": 500},
        {"maxfev": 5000, "epsfcn": 1e-12, "factor": 10, "diag": [1, 2, 1], "gtol": 0.0},
        {"jac": lambda t, *p: decay_jacobian(p).T, "col_deriv": True},
    ],
)
def test_same_parameters_and_covariance(arguments):
    arguments = {"f": decay_model, "xdata": T, "ydata": Y} | arguments
    ours, theirs = imsl.curve_fit(**arguments), optimize.curve_fit(**arguments, ftol=1e-14, xtol=1e-14)
    assert_allclose(ours[0], theirs[0], rtol=1e-5)
    assert_allclose(ours[1], theirs[1], rtol=1e-4)


def test_full_output():
    *_, ours, message, code = imsl.curve_fit(decay_model, T, Y, sigma=DEVIATIONS, full_output=True)
    theirs = optimize.curve_fit(decay_model, T, Y, sigma=DEVIATIONS, full_output=True, ftol=1e-14)[2]
    assert code in (1, 2, 3, 4) and "success" in message and set(ours) == set(theirs)
    assert_allclose(ours["fvec"], theirs["fvec"], atol=1e-5)
    assert_array_equal(ours["ipvt"], theirs["ipvt"] - theirs["ipvt"].min())
    assert_allclose(abs(np.tril(ours["fjac"])), abs(np.tril(theirs["fjac"])), rtol=1e-4)


def test_scipy_method_goes_to_scipy():
    assert_array_equal(
        imsl.curve_fit(decay_model, T, Y, method="dogbox")[1],
        optimize.curve_fit(decay_model, T, Y, method="dogbox")[1],
    )
