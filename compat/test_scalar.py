"""min_uncon and min_uncon_deriv beside SciPy's Brent, bounded and L-BFGS-B."""

import numpy as np
import pytest
from scipy import optimize

import scipy_imsl as imsl

PROBLEMS = {
    "exponential": (lambda x: np.exp(x) - 5 * x, lambda x: np.exp(x) - 5, (-100, 100), np.log(5)),
    "quartic": (lambda x: x * (x**3 - 1) + 10, lambda x: 4 * x**3 - 1, (-10, 10), 4 ** (-1 / 3)),
    "damped": (lambda x: -x * np.exp(-x), lambda x: (x - 1) * np.exp(-x), (0, 5), 1),
    "endpoint": (lambda x: (x + 1) ** 2, lambda x: 2 * (x + 1), (0.5, 4), 0.5),
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("with_derivative", [False, True])
def test_minimize_scalar(name, with_derivative):
    fun, grad, bounds, x = PROBLEMS[name]
    method, options = (imsl.min_uncon_deriv, {"grad": grad}) if with_derivative else (imsl.min_uncon, {})
    for where in [{"bounds": bounds}] + [{"bracket": (0.1, 0.5)}, {}] * (name != "endpoint"):
        theirs = optimize.minimize_scalar(fun, **where)
        ours = optimize.minimize_scalar(fun, method=method, options=options, **where)
        assert ours.success and abs(ours.x - x) <= max(abs(theirs.x - x), 3e-8)
        assert ours.fun <= theirs.fun + 1e-14 and ours.nfev <= theirs.nfev + 2
        assert set(theirs) <= set(ours) and type(ours.x) is type(theirs.x)


@pytest.mark.parametrize("name", PROBLEMS)
def test_minimize(name):
    fun, grad, bounds, _ = PROBLEMS[name]
    theirs, ours = (
        optimize.minimize(lambda x: fun(x[0]), [2.0], jac=grad, bounds=[bounds], method=method)
        for method in ("L-BFGS-B", imsl.min_uncon_deriv)
    )
    assert ours.success and ours.x == pytest.approx(theirs.x, abs=1e-4) and ours.fun <= theirs.fun + 1e-14
    assert set(theirs) - {"hess_inv"} <= set(ours) and ours.jac.shape == theirs.jac.shape
