"""`least_squares` with our methods beside SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import scipy_imsl as imsl
from tests.fits import DECAY, T, decay, decay_jacobian

TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}


def with_outliers(p):
    return decay(p) + (np.arange(T.size) % 7 == 3)


def cube_root_loss(z):
    return np.array([3 * ((1 + z) ** (1 / 3) - 1), (1 + z) ** (-2 / 3), -2 / 3 * (1 + z) ** (-5 / 3)])


def assert_same(ours, theirs):
    assert ours.success and theirs.success and set(theirs) <= set(ours)
    assert_allclose(ours.cost, theirs.cost, rtol=1e-10)
    for field in ("x", "fun", "jac", "grad", "optimality"):
        assert np.shape(ours[field]) == np.shape(theirs[field])
        assert_allclose(ours[field], theirs[field], atol=2e-5, err_msg=field)
    assert_array_equal(ours.active_mask, theirs.active_mask)


@pytest.mark.parametrize("jac", ["2-point", "3-point", "cs", decay_jacobian])
@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (0, [2.2, 5, 5]), ([0, 0, 0.6], np.inf)])
def test_plain_fit(jac, bounds):
    assert_same(
        imsl.least_squares(decay, np.ones(3), jac, bounds),
        optimize.least_squares(decay, np.ones(3), jac, bounds, **TIGHT),
    )


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan", cube_root_loss])
def test_robust_fit(loss):
    assert_same(
        imsl.least_squares(with_outliers, [2, 1, 0.4], loss=loss, f_scale=0.1),
        optimize.least_squares(with_outliers, [2, 1, 0.4], loss=loss, f_scale=0.1, **TIGHT),
    )


def test_lmfit():
    lmfit = pytest.importorskip("lmfit")
    parameters = lmfit.create_params(a=1, k={"value": 1, "min": 0}, c=1)
    minimizer = lmfit.Minimizer(lambda p: decay([p[name].value for name in "akc"]), parameters)
    theirs = minimizer.least_squares()
    with imsl.register():
        ours = minimizer.least_squares(method=imsl.bounded_least_squares)
    assert ours.imsl_routine == "bounded_least_squares"
    assert_allclose(ours.x, DECAY, rtol=1e-7)
    assert_allclose(ours.covar, theirs.covar, rtol=1e-4)
