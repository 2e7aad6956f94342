"""`min_limited_memory`: planted answers, its operator, its scaling, and what it must leave unchanged."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special
from scipy.optimize import Bounds, rosen, rosen_der

import scipy_imsl as imsl
from scipy_imsl import Condition


def solve(fun, x0, bounds=None, callback=None, **options):
    method = imsl.min_limited_memory
    return imsl.minimize(fun, x0, jac=True, bounds=bounds, method=method, callback=callback, options=options)


def valley(x):
    return rosen(x), rosen_der(x)


def chain(best, pull=0.0, unit=1.0):
    """A convex chain of springs whose gradient at `best` is `pull`, in these units."""

    def fun(x):
        d = x / unit - best
        stretch = np.diff(d)
        slope = -np.diff(stretch / np.hypot(1, stretch), prepend=0, append=0) + 0.2 * d + pull
        return np.hypot(1, stretch).sum() - d.size + 0.1 * d @ d + np.sum(pull * d), slope / unit

    return fun


def planted(n, seed):
    """The answer, the bounds' multipliers and the bounds: free, held, degenerate and fixed variables."""
    rng = np.random.default_rng(seed)
    best, kind = rng.normal(size=n), rng.integers(6, size=n)
    lower = np.choose(kind, [-np.inf, best, best - 1, best, best, best - 0.01])
    upper = np.choose(kind, [np.inf, np.inf, best, best + 1, best, best + 3])
    return best, np.choose(kind, [0, 1, -1, 0, -1, 0]) * rng.random(n), Bounds(lower, upper)


@given(st.integers(1, 300), st.integers(1, 12), st.integers(0, 999))
@settings(derandomize=True, deadline=None, database=None, max_examples=40)
def test_a_planted_answer_and_its_multipliers(n, memory, seed):
    best, pull, bounds = planted(n, seed)

    def fun(x):
        assert np.all((bounds.lb <= x) & (x <= bounds.ub))
        return chain(best, pull)(x)

    result = solve(fun, np.zeros(n), bounds, memory=memory)
    assert result.success and result.hess_inv.n_corrs <= memory
    assert_allclose(result.x, best, atol=1e-3)
    assert_allclose(result.get("bound_multipliers", 0), pull, atol=1e-3)


def test_hundreds_of_bounds_change_in_one_step():
    best, pull, bounds = planted(30_000, 0)
    result = solve(chain(best, pull), np.zeros(best.size), bounds, return_all=True)
    changes = np.diff(1 * (np.array(result.allvecs) == bounds.lb), axis=0)
    assert result.success and result.nit < 60
    assert (changes > 0).sum(axis=1).max() > 500 and (changes < 0).sum(axis=1).max() > 500


def test_a_first_step_that_ends_on_the_bounds_still_sizes_the_model():
    n = 200

    def membrane(x):
        stretch = np.diff(x, prepend=0, append=0)
        return stretch @ stretch / 2 - 5 * x.sum() / n**2, -np.diff(stretch) - 5 / n**2

    depth = np.minimum(np.arange(1, n + 1), np.arange(n, 0, -1)) / n
    result = solve(membrane, np.zeros(n), Bounds(-depth, depth))
    assert result.success and result.nfev < 1.5 * result.nit + 20 < 600


@pytest.mark.parametrize("start", [0.0, 1.0])
@pytest.mark.parametrize("decades", [1, 6, 12])
def test_units_cost_few_evaluations(decades, start):
    rng = np.random.default_rng(0)
    best, unit = rng.normal(size=500), 10 ** rng.uniform(-decades, decades, 500)
    result = solve(chain(best, unit=unit), start * unit)
    assert result.success and result.nfev < 400
    assert_allclose(result.x / unit, best, atol=1e-3)


@pytest.mark.parametrize(("x_unit", "f_unit"), [(1e-100, 1), (1e100, 1), (1, 1e-150), (1e-40, 1e150)])
def test_units_beyond_the_range_of_single_precision(x_unit, f_unit):
    best = np.linspace(1, 2, 20)
    fun = chain(best, unit=x_unit)
    result = solve(lambda x: [f_unit * part for part in fun(x)], np.full(20, 3 * x_unit))
    assert result.success
    assert_allclose(result.x / x_unit, best, atol=1e-4)


def test_given_scales_shape_the_first_matrix():
    best, unit = np.linspace(1, 2, 50), np.geomspace(1, 10, 50)
    result = solve(chain(best, unit=unit), np.zeros(50), x_scale=unit, maxiter=1)
    assert_allclose(np.ptp(np.log(result.hess_inv.diagonal / unit**2)), 0, atol=0.7)


def test_variables_that_are_alike_keep_a_scalar_first_matrix():
    rng = np.random.default_rng(0)
    result = solve(chain(rng.normal(size=500)), rng.normal(size=500))
    assert result.success and np.ptp(result.hess_inv.diagonal) == 0


@pytest.mark.parametrize("order", "CF")
def test_the_intercepts_of_a_softmax_keep_their_sum(order):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=(200, 11)) * np.geomspace(0.03, 30, 11), np.ones(200)])
    Y, penalty = np.eye(5)[rng.choice(5, 200, p=[0.5, 0.2, 0.2, 0.05, 0.05])], np.r_[np.ones(11), 0][:, None]

    def fun(w):
        W = w.reshape(12, 5, order=order)
        logs = special.log_softmax(X @ W, axis=1)
        gradient = X.T @ (np.exp(logs) - Y) + penalty * W
        return np.sum(penalty * W * W) / 2 - np.sum(logs * Y), gradient.ravel(order)

    result = solve(fun, np.zeros(60))
    assert result.success and np.ptp(result.hess_inv.diagonal) > 0
    assert_allclose(result.x.reshape(12, 5, order=order).sum(axis=1), 0, atol=1e-11)


def test_a_gradient_that_sums_to_zero_by_chance_holds_no_sum():
    weights, best = np.array([1.0, 4, 2, 1]), np.array([4.0, -1, 1, -2])
    result = solve(lambda x: (weights @ (x - best) ** 2, 2 * weights * (x - best)), np.zeros(4))
    assert_allclose(result.x, best, atol=1e-6)


def test_twins_stay_equal_to_the_last_bit():
    def copies(x):
        values, slopes = zip(*map(valley, x.reshape(-1, 3)), strict=True)
        return sum(values), np.concatenate(slopes)

    result = solve(copies, np.tile([-1.2, 1, 30], 7))
    assert result.success
    assert_array_equal(result.x, np.tile(result.x[:3], 7))


@pytest.mark.parametrize("iterations", [0, 1, 3, 25])
def test_hess_inv_is_the_bfgs_update_of_its_diagonal_by_the_last_steps(iterations):
    result = solve(valley, np.geomspace(0.1, 3, 9), memory=4, maxiter=iterations, return_all=True)
    operator, expected = result.hess_inv, np.diag(result.hess_inv.diagonal)
    assert isinstance(operator, optimize.LbfgsInvHessProduct) and operator.n_corrs == min(iterations, 4)
    last = np.array(result.allvecs[-1 - operator.n_corrs :])
    assert_allclose(operator.sk, np.diff(last, axis=0), rtol=1e-7)
    assert_allclose(operator.yk, np.diff([rosen_der(x) for x in last], axis=0), rtol=1e-7)
    for s, y, rho in zip(operator.sk, operator.yk, operator.rho, strict=True):
        turn = np.eye(9) - np.outer(s, y) / (s @ y)
        expected = turn @ expected @ turn.T + rho * np.outer(s, s)
    for same in (operator, pickle.loads(pickle.dumps(operator)), copy.deepcopy(operator)):
        for dense in (same.todense(), same @ np.eye(9), same.T @ np.eye(9), [same(e) for e in np.eye(9)]):
            assert_allclose(dense, expected, atol=1e-12 * np.abs(expected).max())


def test_a_step_follows_the_operator_of_the_iterate_before():
    before, after = (solve(valley, np.geomspace(0.1, 3, 9), maxiter=k) for k in (14, 15))
    lengths = (before.x - after.x) / (before.hess_inv @ before.jac)
    assert_allclose(lengths, lengths[0], rtol=1e-8)


def test_held_variables_leave_the_pairs():
    best, pull, bounds = planted(100, 1)
    operator = solve(chain(best, pull), np.zeros(100), bounds).hess_inv
    assert operator.n_corrs and not operator.sk[:, pull != 0].any() and not operator.yk[:, pull != 0].any()
    assert_allclose(operator.rho, 1 / np.sum(operator.sk * operator.yk, axis=1))
    assert np.linalg.eigvalsh(operator.todense()).min() > 0


def test_a_linear_function_reaches_its_vertex_or_is_unbounded():
    slope = np.geomspace(1e-3, 1, 400)
    result = solve(lambda x: (slope @ x, slope), np.zeros(400), Bounds(-np.geomspace(1, 1e4, 400), 1))
    assert result.success and result.nit < 40
    assert_allclose(result.bound_multipliers, slope)
    assert Condition.IMSL_UNBOUNDED in solve(lambda x: (slope @ x, slope), np.zeros(400)).imsl_conditions


def with_wrong_gradient(n):
    fun = chain(np.linspace(0, 1, n))
    return solve(lambda x: (fun(x)[0], fun(x)[1] + 0.05), np.zeros(n))


def test_a_wrong_gradient_is_no_success():
    assert not with_wrong_gradient(2000).success


SMOOTH_ERROR = pytest.mark.xfail(
    strict=True, reason="a smooth error cancels along the check's scattered step"
)


@pytest.mark.parametrize("n", [20, pytest.param(2000, marks=SMOOTH_ERROR)])
def test_a_wrong_gradient_is_named(n):
    assert Condition.IMSL_WRONG_DERIVATIVE in with_wrong_gradient(n).imsl_conditions


def test_a_budget_of_one_call_leaves_a_usable_operator():
    result = imsl.minimize(rosen, [0, 0], method=imsl.min_limited_memory, options={"maxfun": 1})
    assert not result.success and np.linalg.eigvalsh(result.hess_inv.todense()).min() > 0


def test_disp_prints_a_line_for_each_iteration(capsys):
    result = solve(valley, [0, 0], disp=True)
    lines = capsys.readouterr().out.splitlines()
    assert sum(line.split()[0].isdigit() for line in lines) == result.nit
    assert lines[-2].startswith("min_limited_memory: ")


@pytest.mark.parametrize("memory", [0, 2.5, "3"])
def test_memory_is_a_whole_number(memory):
    with pytest.raises(ValueError, match="memory must be a whole number"):
        solve(valley, [0, 0], memory=memory)


@pytest.mark.parametrize("method", [imsl.min_uncon_multivar, imsl.min_con_gen_lin])
def test_the_dense_methods_name_it_when_they_refuse_a_size(method):
    with pytest.raises(ValueError, match="Use min_limited_memory"):
        imsl.minimize(rosen, np.zeros(10_001), method=method)


@pytest.mark.parametrize("is_bounded", [False, True])
def test_verify_has_no_size_limit_without_rows(is_bounded):
    best, pull, bounds = planted(20_000, 2)
    call = {"jac": True, "x0": np.zeros(best.size), "bounds": bounds if is_bounded else None}
    fun = chain(best, pull * is_bounded)
    certificate = imsl.verify(fun, best, **call)
    assert certificate.holds
    assert_allclose(certificate.multipliers, pull * is_bounded)
    assert not imsl.verify(fun, np.clip(best + 0.01, bounds.lb, bounds.ub), **call).holds
    with pytest.raises(ValueError, match="verify with constraints"):
        imsl.verify(fun, best, constraints=optimize.LinearConstraint(np.ones(best.size), 0), **call)
