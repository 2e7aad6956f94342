"""The conjugated secant pairs that the quasi-Newton methods share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scipy_imsl as imsl
from scipy_imsl._kernels.hessian_factor import HessianFactor
from scipy_imsl._solvers.secants import Secants


def definite(n, rng):
    root = rng.normal(size=(2 * n, n))
    return root.T @ root


@pytest.mark.parametrize("seed", range(5))
def test_n_steps_on_a_quadratic_give_its_hessian(seed):
    rng, n = np.random.default_rng(seed), 5
    H, secants, factor = definite(n, rng), Secants(n), HessianFactor(n)
    for step in np.linalg.qr(rng.normal(size=(n, n)))[0]:
        steps, changes = secants.learn(step.copy(), H @ step)
    factor.load(np.eye(n))
    for step, change in zip(steps[::-1], changes[::-1], strict=True):
        factor.learn(step.copy(), change.copy())
    assert_allclose(factor.inverse() @ H, np.eye(n), atol=1e-10)


@pytest.mark.parametrize(
    ("step", "change"), [([0.0, 1], [0.5, 1]), ([2.0, 0], [2.0, 0])], ids=["asymmetric", "repeated"]
)
def test_an_older_pair_is_left_out(step, change):
    secants = Secants(2)
    secants.learn(np.array([1.0, 0]), np.array([1.0, 0]))
    steps, changes = secants.learn(np.array(step), np.array(change))
    assert (steps.tolist(), changes.tolist()) == ([step], [change])


@pytest.mark.parametrize("method", [imsl.min_uncon_multivar, imsl.min_con_gen_lin, imsl.constrained_nlp])
@pytest.mark.parametrize("seed", range(5))
def test_a_small_quadratic_takes_little_more_than_n_iterations(method, seed):
    rng, n = np.random.default_rng(seed), 5
    H, g = definite(n, rng), rng.normal(size=n)
    result = imsl.minimize(
        lambda x: x @ H @ x / 2 + g @ x, np.ones(n), jac=lambda x: H @ x + g, method=method
    )
    assert result.success and result.nit <= n + 4
    assert_allclose(result.x, -np.linalg.solve(H, g), atol=1e-6)
