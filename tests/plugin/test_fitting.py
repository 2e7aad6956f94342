"""The arguments, options and fields of the least-squares methods and drop-ins."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse
from scipy.optimize import Bounds, OptimizeWarning
from scipy.sparse.linalg import aslinearoperator

import scipy_imsl as imsl
from scipy_imsl import Condition, curve_fit, least_squares
from tests.fits import DECAY, Recorded, T, Y, decay, decay_jacobian, decay_model, rosenbrock, tridiagonal

START = np.ones(3)
BAND = sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(40, 40))


def fit(**options):
    return least_squares(decay, START, options=options)


def path(**options):
    points = [START]
    assert fit(callback=points.append, **options).success
    return np.array(points)


def test_auto_follows_the_bounds():
    assert least_squares(decay, START, bounds=Bounds()).imsl_routine == "nonlin_least_squares"
    assert least_squares(decay, START, bounds=Bounds(0)).imsl_routine == "bounded_least_squares"
    assert "imsl_routine" not in least_squares(decay, START, method="lm", max_nfev=99)


def test_fields():
    result = pickle.loads(pickle.dumps(least_squares(decay, START, method="imsl-nonlin-least-squares")))
    J = decay_jacobian(DECAY)
    assert result.status == 1 and result.kkt_error <= 1e-8 and result.rank == 3
    assert_array_equal(result.fvec, decay(result.x))
    assert_allclose(result.fjac, J, atol=1e-7)
    assert_allclose(result.jtj_inverse, np.linalg.inv(J.T @ J), rtol=1e-6)


@pytest.mark.parametrize(
    ("option", "value", "status", "condition"),
    [
        ("gtol", 0.1, 1, None),
        ("grad_tol", 0.1, 1, None),
        ("ftol", 1e-2, 2, Condition.IMSL_LITTLE_FCN_CHANGE),
        ("rfcn_tol", 1e-2, 2, Condition.IMSL_LITTLE_FCN_CHANGE),
        ("xtol", 1e-2, 3, Condition.IMSL_STEP_TOLERANCE),
        ("step_tol", 1e-2, 3, Condition.IMSL_STEP_TOLERANCE),
        ("tol", 0.1, None, None),
        ("afcn_tol", 1.0, None, None),
    ],
)
def test_loose_tolerance_stops_early(option, value, status, condition):
    result = fit(**{option: value})
    assert result.success and result.nit < fit().nit
    assert status in (None, result.status) and condition in (None, *result.imsl_conditions)


def test_short_step_that_gains_much_is_taken():
    result = least_squares(lambda p: decay(p) - decay(DECAY), START, xtol=1e-3)
    assert result.success
    assert_allclose(result.x, DECAY, rtol=1e-6)


@pytest.mark.parametrize("tolerances", [(1e-8, None, None), (None, 1e-8, None), (None, None, 1e-300)])
def test_any_one_tolerance_suffices(tolerances):
    result = least_squares(decay, START, **dict(zip(("ftol", "xtol", "gtol"), tolerances, strict=True)))
    assert result.success
    assert_allclose(result.x, DECAY, rtol=1e-6)


@pytest.mark.parametrize(
    ("option", "field", "condition"),
    [
        ("max_itn", "nit", Condition.IMSL_TOO_MANY_ITN),
        ("maxiter", "nit", Condition.IMSL_TOO_MANY_ITN),
        ("max_fcn", "nfev", Condition.IMSL_TOO_MANY_FCN_EVAL),
        ("max_nfev", "nfev", Condition.IMSL_TOO_MANY_FCN_EVAL),
        ("max_jacobian", "njev", Condition.IMSL_TOO_MANY_JACOBIAN_EVAL),
    ],
)
def test_budgets(option, field, condition):
    result = fit(**{option: 2})
    assert (result.status, result[field], result.imsl_conditions) == (0, 2, (condition,))
    assert result.cost < 0.5 * decay(START) @ decay(START)


def test_limits_on_steps():
    scales = np.array([1.0, 10.0, 1.0])
    assert np.linalg.norm(np.diff(path(max_step=0.2, xguess=START), axis=0), axis=1).max() < 0.2 + 1e-12
    steps = np.linalg.norm(np.diff(path(trust_region=1e-3, x_scale=1 / scales), axis=0) * scales, axis=1)
    assert_allclose(steps[0], 1e-3)
    assert steps.max() > 0.1
    assert len(path(factor=1e-3)) > len(path())


def test_scales_shape_the_steps():
    def first_point(**options):
        return imsl.nonlin_least_squares(decay, START, max_itn=1, trust_region=None, factor=1e-6, **options).x

    stiff = first_point(xscale=[1e4, 1, 1])
    assert abs(stiff[0] - 1) < 1e-4 * abs(stiff - 1).max()
    assert_array_equal(stiff, first_point(x_scale=[1e-4, 1, 1]))
    adapted = first_point(xscale=[1e4, 1, 1], intern_scale=True)
    assert abs(adapted[0] - 1) > 0.1 * abs(adapted - 1).max()


def test_manual_defaults():
    far = least_squares(lambda x: x - 1e5, 1.0, options={"imsl_defaults": True})
    assert not far.success and far.imsl_conditions == (Condition.IMSL_UNBOUNDED,)
    assert_allclose(fit(imsl_defaults=True).x, DECAY, rtol=1e-5)


@pytest.mark.parametrize("jac", ["2-point", lambda x: [1, 1]])
def test_fscale_weights_the_residuals(jac):
    result = least_squares(lambda x: [x[0], x[0] - 1], 5.0, jac, options={"fscale": [1, 2]})
    assert_allclose([*result.x, result.cost], [0.8, 0.4])
    assert_allclose(result.fvec, [0.8, -0.2])
    assert_allclose(result.fjac, [[1], [1]], rtol=1e-6)


def test_rank_tolerance():
    A = np.column_stack([T, T + 1e-5 * T**2])
    assert least_squares(lambda x: A @ x - Y, [1, 1]).rank == 2
    for options in ({"tolerance": 1e-6}, {"imsl_defaults": True}):
        result = least_squares(lambda x: A @ x - Y, [1, 1], options=options)
        assert result.rank == 1
        assert_allclose(result.jtj_inverse, [[1 / (T @ T), 0], [0, 0]], rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "offsets"),
    [
        ({"ndigit": 6}, [1e-3]),
        ({"diff_step": 1e-4}, [1e-4]),
        ({"eps": 1e-5}, [1e-5]),
        ({"diff_scheme": "3-point", "finite_diff_rel_step": 1e-3}, [1e-3, -1e-3]),
    ],
)
def test_first_differences(options, offsets):
    function = Recorded(decay)
    result = least_squares(function, START, options=options)
    assert_allclose([point[0] - 1 for point in function.points[1 : 1 + len(offsets)]], offsets)
    assert_allclose(result.x, DECAY, rtol=1e-3)


@pytest.mark.parametrize("wrap", [np.asfortranarray, np.ndarray.tolist, sparse.coo_array, aslinearoperator])
def test_forms_of_jacobian(wrap):
    function = Recorded(decay)
    result = least_squares(function, START, options={"jacobian": lambda p: wrap(decay_jacobian(p))})
    assert_array_equal(result.x, least_squares(decay, START, decay_jacobian).x)
    assert result.nfev == len(function.points)
    assert sparse.issparse(result.jac) == (wrap is sparse.coo_array)


@pytest.mark.parametrize("scheme", ["2-point", "3-point", "cs"])
@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (np.linspace(-1, -0.5, 40), -0.5)])
def test_grouped_differences(scheme, bounds):
    function, x0 = Recorded(tridiagonal), np.full(40, -0.5)
    result = least_squares(function, x0, scheme, bounds, jac_sparsity=BAND)
    assert result.success and result.jac.format == "csr"
    assert_allclose(result.x, least_squares(tridiagonal, x0, scheme, bounds).x, rtol=1e-7)
    assert len(function.points) <= result.nfev + 6 * result.njev + 2  # the check, and a last call at x
    assert (np.real(function.points) >= bounds[0]).all() and (np.real(function.points) <= bounds[1]).all()


def test_wrong_pattern_is_reported():
    result = least_squares(tridiagonal, -np.ones(9), jac_sparsity=np.eye(9))
    assert not result.success and "jac_sparsity" in result.message


@pytest.mark.parametrize("pattern", [None, BAND])
def test_workers_change_nothing(pattern):
    batches = []
    with ThreadPoolExecutor(2) as pool:

        def mapper(function, points):
            batches.append(len(points))
            return pool.map(function, points)

        spread = least_squares(tridiagonal, -np.ones(40), jac_sparsity=pattern, workers=mapper)
    assert_array_equal(spread.x, least_squares(tridiagonal, -np.ones(40), jac_sparsity=pattern).x)
    assert len(batches) == spread.njev


def test_callback_and_table(capsys):
    def stop(intermediate_result):
        assert_array_equal(intermediate_result.fun, decay(intermediate_result.x))
        if intermediate_result.nit == 2:
            assert len(capsys.readouterr().out.splitlines()) == 4  # the table is live
            raise StopIteration

    result = least_squares(decay, START, callback=stop, verbose=2)
    assert (result.status, result.success, result.nit) == (-2, False, 2)
    assert "StopIteration" in capsys.readouterr().out
    fit()
    assert capsys.readouterr().out == ""


def test_rude_function_does_no_harm():
    output = np.empty(T.size)

    def rude(p, shift, *, factor):
        output[:] = factor * decay(p) + shift
        p[:] = np.nan
        return output

    result = least_squares(rude, START, args=(0,), kwargs={"factor": 1})
    assert_array_equal(result.x, fit().x)
    assert (START == 1).all() and not np.shares_memory(result.fun, output)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"x0": [1, np.nan]}, r"x0\[1\] = nan"),
        ({"bounds": (2, 1)}, "lower <= upper"),
        ({"bounds": (1, 2)}, r"x0\[0\] = 0.0"),
        ({"bounds": ([0], 2)}, "scalar or 2 numbers"),
        ({"bounds": (0, 2), "method": imsl.nonlin_least_squares}, "Use bounded_least_squares"),
        ({"x0": np.ones(5001), "fun": None}, "jac_sparsity"),
        ({"jac": "oops"}, "jac must be"),
        ({"jac": lambda x: np.ones((3, 2))}, r"shape \(2, 2\)"),
        ({"jac": lambda x: np.full((2, 2), np.nan)}, "Jacobian must be finite"),
        ({"fun": lambda x: [np.inf]}, "finite at the starting point"),
        ({"fun": lambda x: np.eye(2)}, "vector"),
        ({"fun": lambda x: []}, "at least one"),
        ({"fun": lambda x: np.ones(2 + x.any())}, "2 values at every point"),
        ({"loss": "hinge"}, "loss must be"),
        ({"loss": lambda z: z}, r"shape \(3, 2\)"),
        ({"f_scale": 0}, "f_scale"),
        ({"ftol": None, "xtol": None, "gtol": None}, "at least one"),
        ({"jac_sparsity": np.eye(3)}, "jac_sparsity"),
        ({"options": {"fscale": [1, 2, 3]}}, "fscale"),
        ({"options": {"xscale": 1}}, "x_scale"),
    ],
)
def test_bad_input(arguments, text):
    with pytest.raises(ValueError, match=text):
        least_squares(**{"fun": rosenbrock, "x0": [0, 0]} | arguments)


@pytest.mark.parametrize("options", [{"bogus": 1}, {"tr_solver": "lsmr"}, {"tr_options": {"atol": 1}}])
def test_options_without_effect_warn(options):
    with pytest.warns(OptimizeWarning, match=next(iter(options))):
        fit(**options)


def test_stock_entry_points_after_register():
    with imsl.register():
        result = optimize.least_squares(decay, START, method=imsl.bounded_least_squares, bounds=(0, 9))
        popt = optimize.curve_fit(decay_model, T, Y, method="imsl-nonlin-least-squares")[0]
    assert_allclose([result.x, popt], [DECAY, DECAY], rtol=1e-7)


def test_covariance_in_any_units():
    sizes, J = np.array([1e12, 1e-12, 1]), decay_jacobian(DECAY)
    popt, pcov = curve_fit(lambda t, *p: decay_model(t, *(p / sizes)), T, Y, sizes, 0.1, absolute_sigma=True)
    assert_allclose(popt / sizes, DECAY, rtol=1e-7)
    assert_allclose(pcov / np.outer(sizes, sizes), 0.01 * np.linalg.inv(J.T @ J), rtol=1e-6)


def test_covariance_with_a_fixed_parameter():
    pcov = curve_fit(decay_model, T, Y, bounds=([0, 0, 0.5], [9, 9, 0.5]))[1]
    assert_allclose(pcov[:2, :2], curve_fit(lambda t, a, k: decay_model(t, a, k, 0.5), T, Y)[1], rtol=1e-5)
    assert not pcov[2].any()


def test_undetermined_covariance():
    with pytest.warns(OptimizeWarning, match="Covariance"):
        assert np.isinf(curve_fit(lambda t, a, b: (a + b) * t, T, Y)[1]).all()
    with pytest.warns(OptimizeWarning, match="Covariance"):
        assert np.isinf(curve_fit(lambda t, a, b: a + b * t, [0, 1], [1, 3])[1]).all()
    with pytest.warns(OptimizeWarning, match="Covariance"):
        pcov = curve_fit(decay_model, T, T, bounds=([0, 1, 0], 9))[1]
    assert_array_equal(np.isinf(np.diag(pcov)), [False, True, False])


@pytest.mark.parametrize(
    ("arguments", "error", "text"),
    [
        ({"ydata": Y * np.nan}, ValueError, "ydata must be finite"),
        ({"ydata": Y * np.nan, "nan_policy": "raise"}, ValueError, "nan"),
        ({"nan_policy": "propagate"}, ValueError, "nan_policy"),
        ({"ydata": []}, ValueError, "empty"),
        ({"ydata": Y[:5]}, ValueError, "ydata's shape"),
        ({"sigma": [1, 2]}, ValueError, "sigma"),
        ({"sigma": 0}, ValueError, "sigma"),
        ({"sigma": -np.eye(T.size)}, ValueError, "positive definite"),
        ({"f": lambda t, *p: t}, ValueError, "p0"),
        ({"args": (1,)}, ValueError, "args"),
        ({"maxfev": 2}, RuntimeError, "Optimal parameters not found"),
    ],
)
def test_curve_fit_refuses(arguments, error, text):
    with pytest.raises(error, match=text):
        curve_fit(**{"f": decay_model, "xdata": T, "ydata": Y} | arguments)
