"""The trust-region subproblem of the fits, in each algebra, against its optimality conditions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from scipy.sparse.linalg import aslinearoperator

from scipy_imsl._driver.fit.kinks import least_combination
from scipy_imsl._solvers.levenberg_marquardt.dense_model import DenseModel
from scipy_imsl._solvers.levenberg_marquardt.sparse_jacobian import SparseJacobian
from scipy_imsl._solvers.levenberg_marquardt.sparse_model import SparseModel

seeds = pytest.mark.parametrize("seed", range(6))


@pytest.fixture(params=["dense", "factor", "lsmr"])
def solve(request):
    def run(A, b, radius, lower=-np.inf, upper=np.inf):
        n = A.shape[1]
        if request.param == "dense":
            model = DenseModel(n)
            source = np.linalg.qr(np.vstack([np.c_[A, b], np.zeros((n + 1, n + 1))]), mode="r").T.copy()
        else:
            model, source = SparseModel(n, None), SparseJacobian()
            source.store(sparse.csc_array(A) if request.param == "factor" else aslinearoperator(A))
            source.weigh(None)
        box = np.broadcast_to(lower, n) * 1.0, np.broadcast_to(upper, n) * 1.0
        return model.solve_arrays(source, b, np.linalg.norm(A, axis=0), 1e-13, radius, *box)

    run.is_exact = request.param != "lsmr"
    return run


def problem(seed, m=14, n=6):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(m, n)) @ np.diag(np.geomspace(1, 0.03, n)), rng.normal(size=m)


def gain(A, b, z):
    return b @ b - np.sum((b + A @ z) ** 2)


@seeds
def test_a_wide_region_gives_the_gauss_newton_step(solve, seed):
    A, b = problem(seed)
    z, damping, predicted = solve(A, b, 1e6)
    assert damping == 0
    assert_allclose(z, -np.linalg.lstsq(A, b, rcond=None)[0], rtol=1e-4)
    assert_allclose(predicted, gain(A, b, z))


@seeds
@pytest.mark.parametrize("share", [0.5, 0.05, 1e-6])
def test_a_narrow_region_gives_the_damped_step_on_its_edge(solve, seed, share):
    A, b = problem(seed)
    radius = share * np.linalg.norm(np.linalg.lstsq(A, b, rcond=None)[0])
    z, damping, _ = solve(A, b, radius)
    assert (0.999 if solve.is_exact else 0.05) * radius <= np.linalg.norm(z) <= radius * (1 + 1e-12)
    exact = -np.linalg.solve(A.T @ A + damping * np.eye(6), A.T @ b)
    assert_allclose(z / np.linalg.norm(z), exact / np.linalg.norm(exact), atol=1e-4)
    assert np.linalg.norm(exact) <= 1.11 * np.linalg.norm(z)


@seeds
@pytest.mark.parametrize("m", [3, 14])
def test_a_singular_matrix_gives_the_shortest_step(solve, seed, m):
    A, b = problem(seed, m)
    A[:, 4], A[:, 5] = A[:, 0] - A[:, 1], 0
    assert_allclose(solve(A, b, 1e6)[0], -np.linalg.pinv(A, 1e-10) @ b, atol=1e-3)


@seeds
def test_a_step_stays_in_its_box_and_gains_nearly_all_that_the_box_allows(solve, seed):
    A, b = problem(seed)
    z = solve(A, b, 1e6, -0.2, 0.3)[0]
    assert z.min() >= -0.2 and z.max() <= 0.3 and np.isin(z, [-0.2, 0.3]).any()
    assert gain(A, b, z) > 0.7 * gain(A, b, optimize.lsq_linear(A, -b, (-0.2, 0.3)).x)


@seeds
@pytest.mark.parametrize("shift", [0, 2])
def test_the_least_convex_combination(seed, shift):
    vectors = np.random.default_rng(seed).normal(size=(7, 3)) + shift
    weights = least_combination(vectors)
    least = weights @ vectors
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
    assert (vectors @ least >= least @ least - 1e-12).all()
