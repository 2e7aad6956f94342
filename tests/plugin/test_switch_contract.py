"""What working SciPy code relies on. Each test runs on SciPy itself too, to show that it is SciPy's way."""

import contextlib
import copy
import math
import warnings

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import OptimizeWarning, rosen, rosen_der, rosen_hess

import scipy_imsl as imsl

START = [-1.2, 1.0]
T = np.linspace(0, 4, 30)
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + 0.02 * np.random.default_rng(0).normal(size=30)


def decay(t, a, b, c):
    return a * np.exp(-b * t) + c


@pytest.fixture(autouse=True, params=["stock", "switched"])
def side(request, caplog):
    """Under a switch, every call must be ours unless the test clears the log."""
    caplog.set_level("INFO", "scipy_imsl")
    with imsl.switch(derivative_free=True) if request.param == "switched" else contextlib.nullcontext():
        yield request.param
    assert not any("stays with SciPy" in record.getMessage() for record in caplog.get_records("call"))


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("SLSQP", {"gtol": 1}),
        ("L-BFGS-B", {"tol": 0.5}),
        ("BFGS", {"maxfev": 20}),
        ("SLSQP", {"maxfun": 20}),
        ("TNC", {"xrtol": 1}),
        ("Powell", {"gtol": 1}),
    ],
)
def test_an_option_that_the_method_ignores_stays_ignored(method, options):
    with pytest.warns(OptimizeWarning, match=f"Unknown solver options: {next(iter(options))}") as caught:
        result = optimize.minimize(rosen, START, method=method, options=options)
    assert result.success and result.x == pytest.approx(1, abs=1e-3)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("method", "options", "norm"),
    [
        ("BFGS", {}, np.inf),
        ("BFGS", {"norm": 1}, 1),
        ("CG", {"norm": 2}, 2),
        ("L-BFGS-B", {"ftol": 0}, np.inf),
        ("trust-ncg", {}, 2),
    ],
)
@pytest.mark.parametrize("gtol", [1e-2, 1e-5])
def test_gtol_bounds_the_gradient_whatever_constant_is_added(method, options, norm, gtol):
    hess = rosen_hess if method == "trust-ncg" else None
    result = optimize.minimize(
        lambda x: rosen(x) + 1000, START, (), method, rosen_der, hess, options=options | {"gtol": gtol}
    )
    assert result.success and np.linalg.norm(result.jac, norm) <= gtol
    assert result.x == pytest.approx(1, abs=5 * gtol)


@pytest.mark.parametrize("method", ["BFGS", "CG", "L-BFGS-B", "SLSQP"])
def test_a_tighter_tol_gives_a_lower_value(method):
    def value(tol):
        return optimize.minimize(lambda x: x @ x**3 + 1, [2, 1], (), method, lambda x: 4 * x**3, tol=tol).fun

    assert 1 <= value(1e-11) < value(1e-3) < 1.02


def test_an_ignored_derivative_is_never_called():
    with pytest.warns(RuntimeWarning, match=r"does not use Hessian information \(hess\)"):
        optimize.minimize(rosen, START, method="BFGS", hess=pytest.fail)
    with pytest.warns(RuntimeWarning, match="does not use gradient information"):
        result = optimize.minimize(lambda x: (rosen(x), None), START, method="Nelder-Mead", jac=True)
    assert result.x == pytest.approx(1, abs=1e-3)


def test_values_are_numpy_scalars():
    seen = []
    result = optimize.minimize(
        rosen, START, callback=lambda intermediate_result: seen.append(intermediate_result)
    )
    assert type(result.fun) is type(seen[0].fun) is np.float64


def test_lbfgsb_hess_inv_is_built_from_its_corrections():
    inverse = optimize.minimize(rosen, START, method="L-BFGS-B").hess_inv
    assert inverse.sk.shape == inverse.yk.shape == (inverse.n_corrs, 2) and (inverse.rho > 0).all()
    assert optimize.LbfgsInvHessProduct(inverse.sk, inverse.yk).todense() == pytest.approx(inverse.todense())


def test_trust_constr_state_is_a_mapping():
    history = []
    optimize.minimize(
        *(rosen, [0.9, 0.9], (), "trust-constr", rosen_der),
        callback=lambda x, state: history.append(copy.deepcopy(state)),
    )
    assert {"optimality", "grad", "v", "constr"} <= history[-1].keys()
    assert dict(history[1])["grad"] == pytest.approx(rosen_der(history[1].x))


@pytest.mark.parametrize("callback", [None, lambda x: None])
def test_maxiter_counts_newton_steps(callback):
    hessian = np.diag(np.logspace(0, 3, 6)) + 0.5
    problems = [
        (lambda x: x @ hessian @ x / 2, np.full(6, 0.1), hessian.dot, lambda x: hessian, 3),
        (rosen, START, rosen_der, rosen_hess, 30),
    ]
    for fun, x0, jac, hess, limit in problems:
        how = {"callback": callback, "options": {"maxiter": limit}}
        assert optimize.minimize(fun, x0, (), "trust-exact", jac, hess, **how).success


@pytest.mark.parametrize("method", ["BFGS", "L-BFGS-B", "CG"])
@pytest.mark.parametrize("start", [[0, 0, 0], [0, 0.02, 30]])
def test_x_does_not_drift_along_a_flat_direction(method, start):
    def softmax_loss(x):
        shares = np.exp(x - x.max()) / np.exp(x - x.max()).sum()
        return -(counts @ np.log(shares)), counts.sum() * shares - counts

    counts = np.array([1.0, 33.001, 65.0])
    result = optimize.minimize(softmax_loss, start, jac=True, method=method)
    assert result.x.sum() == pytest.approx(sum(start), abs=1e-6) and abs(result.jac).max() < 1e-2


def test_a_single_precision_start_gives_single_precision_points():
    def fun(x):
        assert x.dtype == np.float32
        return (x - 1) @ (x - 1) + 1, 2 * (x - 1)

    result = optimize.minimize(fun, np.float32([0, 3]), jac=True, method="L-BFGS-B")
    assert result.success and result.x == pytest.approx(1, abs=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("log", [math.log, np.log])
def test_a_bounded_search_may_be_undefined_at_its_ends(log):
    result = optimize.minimize_scalar(lambda p: -10 * log(p) - 0 * log(1 - p), bounds=(0, 1))
    assert result.success and result.x == pytest.approx(1, abs=1e-4)


def test_a_model_for_trf_may_be_undefined_on_a_bound():
    def model(t, a, tau):
        return a * np.array([math.exp(-float(u) / float(tau)) for u in t])

    popt, _ = optimize.curve_fit(model, T, np.r_[1, np.zeros(29)], p0=[1, 1], bounds=(0, 9))
    assert popt[0] == pytest.approx(1, abs=1e-3)


def test_a_start_on_such_a_bound_is_left_to_trf(caplog):
    result = optimize.least_squares(lambda x: math.log(x[0]), 0.0, bounds=(0, 5))
    assert result.x == pytest.approx(1)
    caplog.clear()


def test_an_error_off_the_bounds_passes_through():
    with pytest.raises(ValueError, match="domain"):
        optimize.minimize_scalar(lambda x: math.log(x), bounds=(-1, 1))


def test_trf_covariance_is_a_pseudo_inverse():
    _, pcov = optimize.curve_fit(lambda t, a, unused, c: a * t + c, T, Y, method="trf")
    assert np.sqrt(np.diag(pcov)) == pytest.approx([0.05767, 0, 0.13433], abs=1e-4)


def test_lm_covariance_is_infinite_only_for_an_exactly_singular_jacobian():
    with pytest.warns(OptimizeWarning, match="Covariance"):
        assert np.isinf(optimize.curve_fit(lambda t, a, unused: a * t, T, Y)[1]).all()
    assert np.isfinite(optimize.curve_fit(lambda t, a, b: a * t + b * (t + 1e-7 * t * t), T, T)[1]).all()


def test_lm_refuses_fewer_points_than_parameters(caplog):
    with pytest.raises(TypeError, match="must not exceed"):
        optimize.curve_fit(decay, T[:2], Y[:2])
    caplog.clear()


def test_lm_ier_has_the_codes_of_minpack():
    def ier(**tolerance):
        return optimize.curve_fit(
            decay, T, Y, full_output=True, **{"ftol": 1e-15, "xtol": 1e-15} | tolerance
        )[4]

    assert [ier(ftol=1e-2), ier(xtol=1e-2), ier(gtol=1e-2)] == [1, 2, 4]


def test_lm_maxfev_counts_the_calls_for_differences():
    calls = []

    def model(t, *p):
        calls.append(p)
        return decay(t, *p)

    with pytest.raises(RuntimeError, match="maxfev = 12"):
        optimize.curve_fit(model, T, Y, p0=[10, 10, 10], maxfev=12)
    assert 12 <= len(calls) <= 12 + 6  # the iteration is finished


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.floor(50 * (x - 1) @ (x - 1)),
        lambda x: (np.round(x[0], 1) - 1) ** 2 + (x[1] - 1) ** 2,
        lambda x: np.inf if x[0] == 3 else (x - 1) @ (x - 1),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_function_that_needs_a_derivative_free_method_gets_it(fun, caplog):
    calls = []
    result = optimize.minimize(lambda x: calls.append(x) or fun(x), [3.0, 2.51], method="Nelder-Mead")
    assert result.success and result.fun < 1e-6 and len(calls) - 1 <= result.nfev <= len(calls)
    caplog.clear()


@pytest.mark.parametrize("layer", [imsl.register, lambda: imsl.switch({})])
def test_scipys_own_warnings_point_at_the_callers_line(layer, caplog):
    with layer(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        optimize.minimize(rosen, START, method="BFGS", options={"misspelt": 1})
        optimize.minimize(rosen, START, method="BFGS", options={"misspelt": 1})
        imsl.minimize(rosen, START, method="BFGS", options={"misspelt": 1})
        optimize.leastsq(lambda p: decay(T, *p) - Y, [9, 9, 9], maxfev=2)
    assert {warning.filename for warning in caught} == {__file__}
    assert np.diff([warning.lineno for warning in caught]).tolist() == [1, 1, 1]
    caplog.clear()
