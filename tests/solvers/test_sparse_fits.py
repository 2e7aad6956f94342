"""Fits whose Jacobian stays sparse or an operator, and the parts that serve them."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from scipy_imsl import Condition, curve_fit, least_squares
from scipy_imsl._kernels.sparse_gram import SparseGram
from scipy_imsl._problem.difference_rule import Scheme
from scipy_imsl._problem.evaluation import Function
from scipy_imsl._problem.groups import Groups, group_columns
from scipy_imsl._solvers.levenberg_marquardt import sparse_steps
from tests.fits import tridiagonal


def band(n):
    return sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(n, n), format="csc")


def scattered(m, n, per_row, seed=0):
    rng = np.random.default_rng(seed)
    rows = np.arange(m).repeat(per_row)
    return sparse.csc_array((rng.normal(size=rows.size), (rows, rng.integers(n, size=rows.size))), (m, n))


def curves(count=100, origin=0.0):
    """Peaks with one width: the residuals, a start, and the pattern."""
    rng, u = np.random.default_rng(0), np.linspace(-4, 4, 15)
    centres = origin + 20.0 * np.arange(count)

    def model(p):
        return (p[1::2, None] * np.exp(-0.5 * ((centres[:, None] + u - p[2::2, None]) / p[0]) ** 2)).ravel()

    y = model(np.r_[1, np.c_[np.full(count, 5), centres].ravel()]) + 0.05 * rng.normal(size=15 * count)
    start = np.r_[1.3, np.c_[np.full(count, 4), centres + rng.uniform(-0.5, 0.5, count)].ravel()]
    pattern = sparse.hstack([np.ones((y.size, 1)), sparse.kron(sparse.eye_array(count), np.ones((15, 2)))])
    return (lambda p: model(p) - y), start, pattern


@pytest.mark.parametrize("pattern", [band(50), scattered(80, 60, 4), scattered(5, 300, 200)])
def test_no_two_columns_of_a_group_share_a_row(pattern):
    groups = group_columns(pattern)
    members = sparse.csc_array((np.ones(groups.size), (np.arange(groups.size), groups)))
    assert ((pattern != 0) @ members).max() == 1
    assert groups.max() < 2 * np.bincount(pattern.indices).max() + 2


@pytest.mark.parametrize(("scheme", "step"), [(Scheme.FORWARD, 1e-8), (Scheme.CENTRAL, 1e-5), (3, 1e-8)])
def test_grouped_quotients_stay_inside_the_bounds_and_step_round_a_wall(scheme, step):
    x, A = np.linspace(-1, 1, 9), band(9)
    lower, upper = np.where(np.arange(9) == 2, x, -2), np.where(np.arange(9) == 6, x, 2)

    def fun(z):
        assert (lower <= z.real).all() and (z.real <= upper).all()
        return A @ np.where((np.arange(9) == 7) & (z.real > x), np.nan, np.exp(z))

    groups = Groups(Function(fun, (), "fun", 9, 9), A, lower, upper)
    found = groups.jacobian(x, fun(x), np.full(9, step), scheme)
    assert_allclose(found.toarray(), A.toarray() * np.exp(x), rtol=1e-5)


def test_the_gram_matrix_and_the_forecast_of_its_factor():
    A, counted = scattered(90, 40, 3), np.arange(90) % 7 > 0
    gram = SparseGram(A, counted)
    gram.upper.data[:] = gram.values(A.data)
    dense = A.toarray()[counted]
    assert_allclose(gram.upper.toarray(), np.triu(dense.T @ dense), atol=1e-14)
    arrow = SparseGram(sparse.csc_array(curves()[2]), np.ones(1500, bool))
    assert arrow.forecast(0)[0] < 700 < arrow.forecast(np.inf)[0]  # the order given would fill it


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"loss": "soft_l1", "f_scale": 0.05},
        {"bounds": (-1, np.r_[2, np.tile([5, np.inf], 100)])},
        {"x_scale": np.full(201, 0.5)},
        {"options": {"fscale": np.linspace(1, 3, 1500)}},
        {"tr_solver": "lsmr"},
    ],
    ids=["plain", "loss", "bounds", "x_scale", "fscale", "lsmr"],
)
def test_the_answer_and_its_fields_are_the_dense_ones(options):
    fun, start, pattern = curves()
    result = least_squares(fun, start, jac_sparsity=pattern, **options)
    dense = least_squares(fun, start, **options | {"tr_solver": None})
    assert result.success and result.certificate.holds and result.jac.format == "csr"
    assert_allclose(result.cost, dense.cost, rtol=1e-9)
    assert_allclose(result.x, dense.x, atol=1e-5)
    assert (result.active_mask == dense.active_mask).all()
    assert "computed on first use" in str(result)
    result = pickle.loads(pickle.dumps(result))
    assert result.keys() == dense.keys() and result.rank == 201
    assert_allclose(result.fjac, dense.fjac, atol=1e-3)
    assert_allclose(result.standard_errors, dense.standard_errors, rtol=1e-3)
    assert_allclose(result.jtj_inverse.diagonal(), dense.jtj_inverse.diagonal(), rtol=1e-3)


@pytest.mark.parametrize(
    ("origin", "spoil"),
    [
        (1.7e9, np.array),
        (0, np.float32),
        (300, lambda r: np.float32(r).astype(float)),
        (0, lambda r: r.round(6)),
    ],
    ids=["far origin", "single", "hidden single", "rounded"],
)
def test_far_origins_and_noise(origin, spoil):
    fun, start, pattern = curves(origin=origin)
    result = least_squares(lambda p: spoil(fun(p)), start, jac_sparsity=pattern)
    assert result.success
    assert_allclose(result.cost, least_squares(*curves()[:2], jac_sparsity=pattern).cost, rtol=1e-5)


@pytest.mark.parametrize("form", ["pattern", "matrix", "operator"])
def test_a_singular_problem_does_not_drift(form):
    A = scattered(1500, 400, 3)
    A = sparse.csr_array(A - sparse.csc_array((A.sum(axis=1), (np.arange(1500), np.arange(1500) % 400))))
    y = np.tanh(np.random.default_rng(1).normal(size=1500)) / 4

    def jac(x):
        return sparse.diags_array(1 - np.tanh(A @ x) ** 2) @ A

    forms = {"pattern": "2-point", "matrix": jac, "operator": lambda x: aslinearoperator(jac(x))}
    result = least_squares(lambda x: np.tanh(A @ x) - y, np.ones(400), forms[form], jac_sparsity=A)
    assert result.success and result.nit < 15 and abs(result.x.mean() - 1) < 0.01
    assert abs(jac(result.x).T @ result.fun).max() < 1e-4
    assert result.rank == 399 and np.isinf(result.standard_errors).all()


@pytest.mark.parametrize("supplied", [False, True])
def test_a_condition_number_beyond_the_normal_equations(supplied):
    n = 20_000
    t, second = np.arange(1, n + 1) / (n + 1), 3 * sparse.eye_array(n) - band(n)
    target = second @ np.sin(np.pi * t) + np.sin(np.pi * t) ** 3 / n**2
    jac = (lambda x: second + sparse.diags_array(3 * x**2 / n**2)) if supplied else "2-point"
    result = least_squares(lambda x: second @ x + x**3 / n**2 - target, t * (1 - t), jac, jac_sparsity=second)
    assert result.success and result.nit < 10
    assert_allclose(result.x, np.sin(np.pi * t), atol=1e-6)


def test_a_pattern_that_grows_from_call_to_call():
    def jac(x):  # at the start, the entries beside the diagonal are zero and are not stored
        return sparse.csr_array(np.eye(300) + np.diag(2 * x[1:], 1))

    result = least_squares(lambda x: x + np.r_[x[1:] ** 2, 0] - 0.24, np.zeros(300), jac)
    assert result.success and result.cost < 1e-25 and result.nit < 8


def test_memory_stays_linear_even_with_a_full_row():
    n = 30_000
    A = sparse.vstack([band(n) + sparse.eye_array(n) * 3, np.ones((1, n))], format="csr")
    y = A @ np.cos(np.arange(n))
    tracemalloc.start()
    try:
        result = least_squares(lambda x: A @ x - y, np.ones(n), lambda x: A)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.success and peak < 200 * 8 * n
    assert_allclose(result.x, np.cos(np.arange(n)), atol=1e-8)
    assert not {"fjac", "rank", "jtj_inverse", "covariance", "standard_errors"} & result.keys()


def test_a_factor_that_would_not_fit_is_never_made(monkeypatch):
    monkeypatch.setattr(sparse_steps, "MAX_FACTOR_ENTRIES", 20_000)
    monkeypatch.setattr(sparse_steps.qdldl, "Solver", None)
    A = scattered(3000, 1000, 3)
    result = least_squares(lambda x: A @ (x - 2), np.ones(1000), lambda x: A, tr_solver="exact")
    assert result.success and result.cost < 1e-20


@pytest.mark.parametrize("n", [9, 2000])
def test_a_missing_entry_is_named(n):
    pattern = band(n).tolil()
    pattern[4, 5] = 0
    result = least_squares(tridiagonal, -np.ones(n), jac_sparsity=pattern)
    assert not result.success and Condition.IMSL_WRONG_DERIVATIVE in result.imsl_conditions
    assert f"jac_sparsity leaves out entries of {'column 5' if n == 9 else 'row 4'} " in result.message


def test_a_wrong_entry_is_named():
    def jac(x):
        diagonal = (3 - 4 * x) * np.where(np.arange(x.size) == 70, 1.1, 1)
        return sparse.diags_array(
            [-np.ones(x.size - 1), diagonal, -2 * np.ones(x.size - 1)], offsets=[-1, 0, 1]
        )

    result = least_squares(tridiagonal, -np.ones(2000), jac)
    assert not result.success and "jac is wrong in row 70 " in result.message


@pytest.mark.parametrize(
    ("keywords", "text"),
    [
        ({"jac_sparsity": band(5999)}, "shape"),
        ({"jac": lambda x: band(5999)}, r"shape \(6000, 6000\)"),
        ({"jac": lambda x: band(6000) * 1j}, "real numbers"),
        ({"jac": lambda x: band(6000) * np.nan}, "finite"),
        ({"jac": lambda x: LinearOperator((6000, 6000), np.array)}, "at most 5000"),
    ],
)
def test_bad_input(keywords, text):
    with pytest.raises(ValueError, match=text):
        least_squares(tridiagonal, -np.ones(6000), **keywords)


def test_curve_fit_refuses_a_covariance_that_would_not_fit():
    with pytest.raises(ValueError, match=r"at most 5000 .* least_squares with jac_sparsity"):
        curve_fit(None, np.ones(6000), np.ones(6000), np.ones(6000), jac_sparsity=band(6000))
