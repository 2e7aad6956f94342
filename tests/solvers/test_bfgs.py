"""`min_uncon_multivar`: the manual's examples, its options, and faults that the check must not repeat."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der

import scipy_imsl as imsl
from scipy_imsl import Condition
from scipy_imsl._kernels.hessian_factor import HessianFactor

START = [-1.2, 1.0]


def solve(fun=rosen, x0=START, jac=rosen_der, **options):
    return imsl.minimize(fun, x0, method=imsl.min_uncon_multivar, jac=jac, options=options)


def visited(**options):
    points = []
    solve(lambda x: points.append(x) or rosen(x), **options)
    return np.array(points)


@pytest.mark.parametrize("manual", [False, True])
def test_the_manuals_examples(manual):
    for result in (
        solve(x0=[0, 0], jac=None, imsl_defaults=manual),
        solve(grad_tol=1e-4, imsl_defaults=manual),
    ):
        assert result.success
        assert_allclose(result.x, 1, atol=5e-4)


@given(st.integers(1, 30), st.integers(0, 999))
@settings(derandomize=True, deadline=None, database=None, max_examples=25)
def test_the_factored_update_is_the_bfgs_formula(n, seed):
    rng = np.random.default_rng(seed)
    U = np.triu(rng.normal(size=(n, n))) / n + np.eye(n) * 2
    B, p = U.T @ U, rng.normal(size=n)
    y = p * rng.uniform(0.5, 2, n)
    factor = HessianFactor(n)
    factor.load(U)
    factor.learn(p, y)
    updated = B - np.outer(B @ p, B @ p) / (p @ B @ p) + np.outer(y, y) / (y @ p)
    assert_allclose(factor.inverse() @ updated, np.eye(n), atol=1e-9)


def test_hess_inv_approaches_the_inverse_hessian():
    assert_allclose(solve().hess_inv, [[0.5, 1], [1, 2.005]], rtol=0.1)


@pytest.mark.parametrize(
    ("option", "condition", "field"),
    [
        ("max_itn", Condition.IMSL_TOO_MANY_ITN, "nit"),
        ("maxiter", Condition.IMSL_TOO_MANY_ITN, "nit"),
        ("max_fcn", Condition.IMSL_TOO_MANY_FCN_EVAL, "nfev"),
        ("maxfev", Condition.IMSL_TOO_MANY_FCN_EVAL, "nfev"),
        ("maxfun", Condition.IMSL_TOO_MANY_FCN_EVAL, "nfev"),
        ("max_grad", Condition.IMSL_TOO_MANY_GRAD_EVAL, "njev"),
    ],
)
def test_budgets(option, condition, field):
    result = solve(**{option: 7})
    assert (result.status, result.imsl_conditions) == (9, (condition,))
    assert 7 - (field == "nfev") <= result[field] <= 7  # one call is kept back for the return to x
    assert result.fun == min(map(rosen, visited(**{option: 7})))


def test_max_fcn_leaves_out_differences_and_maxfev_does_not():
    assert solve(jac=None, max_fcn=10).nfev > 10 >= solve(jac=None, maxfev=10).nfev >= 9


@pytest.mark.parametrize(
    "option", ["tol", "gtol", "grad_tol", "step_tol", "xtol", "xrtol", "rfcn_tol", "ftol"]
)
def test_a_loose_tolerance_stops_early_and_a_hopeless_one_still_succeeds(option):
    def fun(x):
        return rosen(x) + 1

    loose, usual, tight = solve(fun, **{option: 1e-2}), solve(fun), solve(fun, jac=None, **{option: 1e-30})
    assert loose.success and loose.nit < usual.nit
    assert tight.success and np.abs(tight.x - 1).max() < 1e-5


def test_step_and_value_tolerances_report_themselves():
    assert solve(lambda x: rosen(x) + 1, step_tol=1e-2).imsl_conditions == (Condition.IMSL_STEP_TOLERANCE,)
    assert solve(lambda x: rosen(x) + 1, rfcn_tol=1e-3).imsl_conditions == (Condition.IMSL_LITTLE_FCN_CHANGE,)


def test_fscale_is_the_size_below_which_f_counts_as_small():
    assert solve(grad_tol=1e-3, fscale=1).nit < solve(grad_tol=1e-3).nit


def test_max_step_limits_steps_and_five_such_steps_mean_unbounded():
    path = np.array(solve(max_step=0.3, return_all=True).allvecs)
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() <= 0.3 + 1e-12
    result = solve(lambda x: -x.sum(), jac=None, max_step=5)
    assert (result.status, result.nit) == (10, 5)


def test_the_first_hessian():
    g = rosen_der(np.array(START)) / 1e3

    def first_step(**options):
        points = []
        solve(
            lambda x: points.append(x) or rosen(x) / 1e3,
            jac=lambda x: rosen_der(x) / 1e3,
            maxiter=1,
            **options,
        )
        return points[1] - START

    assert_allclose(first_step(init_hessian=0), -g)
    assert_allclose(first_step(init_hessian=1, fscale=2, xscale=[1, 3]), -g / [2, 18])
    assert_allclose(first_step(hess_inv0=[[2, 1], [1, 2]]), -np.array([[2, 1], [1, 2]]) @ g)


def test_difference_options_set_the_steps():
    def first_move(**options):
        return np.abs(visited(jac=None, maxiter=0, **options)[1] - START).max()

    assert_allclose(first_move(ndigit=6), 1.2e-3)
    assert_allclose(first_move(eps=1e-5), 1e-5)
    assert_allclose(first_move(finite_diff_rel_step=1e-4), 1.2e-4)
    assert_allclose(first_move(x_scale=100), 100 * 2**-26, rtol=1e-6)
    assert_allclose(first_move(xscale=0.01), 100 * 2**-26, rtol=1e-6)
    assert_allclose(first_move(diff_scheme="3-point"), 1.2 * 2 ** (-52 / 3), rtol=1e-6)
    assert_allclose(solve(jac="cs").x, 1, atol=1e-9)


@pytest.mark.parametrize("options", [{"c1": 0.45}, {"c2": 0.05}, {"maxls": 1}])
def test_line_search_options_change_the_path(options):
    assert not np.array_equal(visited(**options)[:30], visited()[:30])


def test_disp_prints_a_line_for_each_iteration(capsys):
    result = solve(disp=True, maxiter=5)
    assert len(capsys.readouterr().out.splitlines()) == 1 + result.nit + 2


@pytest.mark.parametrize(
    "jac", [lambda x: -rosen_der(x), lambda x: rosen_der(x) + 1, lambda x: rosen_der(x) * [0, 1]]
)
def test_a_wrong_gradient_is_named(jac):
    result = solve(jac=jac)
    assert not result.success and Condition.IMSL_WRONG_DERIVATIVE in result.imsl_conditions


def test_a_wrong_gradient_that_leads_downhill_to_its_own_zero():
    result = solve(lambda x: (x[0] - 2) ** 2, [0.0], lambda x: 2 * (x - 1))
    assert not result.success and Condition.IMSL_WRONG_DERIVATIVE in result.imsl_conditions


def test_a_huge_term_that_vanishes_does_not_hide_the_rest():
    result = solve(lambda x: rosen(x[:2]) + x[2] ** 2, [-1.2, 1, 1e10], None)
    assert result.success
    assert_allclose(result.x, [1, 1, 0], atol=1e-4)


def test_landing_on_zero_after_a_huge_fall_is_no_minimum():
    assert solve(lambda x: x[0] + x[1] ** 10, [10.0, 10.0], None).status == 10


def test_a_start_that_is_a_rounded_zero():
    assert_allclose(solve(lambda x: np.sum((x - 2) ** 2), [1, np.sin(np.pi)], lambda x: 2 * x - 4).x, 2)


def test_a_maximum_at_the_start_is_left():
    assert_allclose(solve(lambda x: np.sum(x**4 - 2 * x**2), [0, 0], None).fun, -2)


def test_a_large_constant_does_not_loosen_the_answer():
    assert_allclose(solve(lambda x: 1e9 + rosen(x)).x, 1, atol=1e-5)


def test_a_ridge_of_kinks_is_followed_to_its_end():
    result = solve(lambda x: 10 * abs(x[1] - x[0] ** 2) + (1 - x[0]) ** 2, jac=None)
    assert result.success and result.certificate.level == "kink"
    assert abs(result.x[0] - 1) < 5e-3  # the slope along the ridge is then 1e-4 of that across it


def test_noise_is_measured_and_reported():
    rng = np.random.default_rng(0)
    result = solve(lambda x: rosen(x) + 1e-8 * rng.normal(), jac=None)
    assert result.success and result.imsl_conditions == (Condition.IMSL_NOISY_FUNCTION,)
    assert rosen(result.x) < 1e-5


def test_rounding_across_an_extremely_narrow_valley_is_no_excuse():
    narrow, extreme = (
        solve(lambda x, k=k: 1 + k * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, [-1.5, 2.25], None)
        for k in (1e4, 1e22)
    )
    assert narrow.success and narrow.fun < 1.001
    assert extreme.status == (0 if extreme.fun < 1.001 else 8)


def test_differences_finish_a_minimum_of_value_zero_without_a_long_stall():
    result = solve(x0=np.full(10, 0.5), jac=None)
    assert result.success and result.nfev < 16 * result.nit


@pytest.mark.parametrize("exact", [True, False])
def test_variables_that_start_equal_do_not_stay_on_a_saddle(exact):
    def fun(x):
        return (x[0] + x[1] - 4) ** 2 + (x[0] * x[1] - 3) ** 2

    def jac(x):
        return 2 * (x[0] + x[1] - 4) + 2 * (x[0] * x[1] - 3) * x[::-1]

    assert_allclose(np.sort(solve(fun, [1, 1], jac if exact else None).x), [1, 3], atol=1e-5)


def test_a_variable_that_never_moves_does_not_stay_on_a_saddle():
    result = solve(lambda x: (x[0] - 3) ** 2 + np.cos(x[1]), [1, 0], lambda x: [2 * x[0] - 6, -np.sin(x[1])])
    assert_allclose(result.fun, -1)


def test_central_differences_near_the_end_cost_one_call_a_variable():
    points = []
    result = solve(lambda x: points.append(x) or rosen(x), np.full(10, 0.5), None)
    last = np.array([x for x in points[-22:-2] if np.count_nonzero(x != result.x) == 1])
    assert len(last) == 10
    assert_allclose(result.jac, rosen_der(result.x), atol=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_oblique_saddle_at_the_start_is_left(sign):
    result = solve(lambda x: (1 + sign * x[0] * x[1]) ** 2 - 1, [0, 0], None)
    assert result.success
    assert_allclose(result.fun, -1)


def test_variables_that_move_alike_are_separated_whatever_their_origins():
    origin = np.array([3e5, -8e5])

    def fun(x):
        u, v = x - origin
        return (u + v - 2) ** 2 + ((u - v) ** 2 - 1) ** 2

    result = solve(fun, origin + 3, None)
    assert result.success and result.fun < 1e-8
