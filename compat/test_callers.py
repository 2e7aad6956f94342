"""Programs that call SciPy's local solvers, run on ours."""

import logging
from functools import partial

import numpy as np
import pytest
import scipy
from scipy import optimize, stats

import scipy_imsl as imsl

BOX = [(-3.0, 3.0), (-2.0, 2.0)]
CAMEL_MINIMUM = -1.0316284535
T = np.linspace(0, 4, 40)
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + 0.03 * np.sin(37 * T)
RNG = np.random.default_rng(0)
FEATURES = RNG.normal(size=(200, 4))
LABELS = (FEATURES @ [1, -2, 0.5, 0] + RNG.logistic(size=200) > 0).astype(int)


def camel(point):
    x, y = point
    return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2


def decay(t, a, b, c):
    return a * np.exp(-b * t) + c


@pytest.fixture
def switched(caplog):
    """Calls a function under switch(), and checks that our methods served all that it asked of SciPy."""
    caplog.set_level(logging.INFO, "scipy_imsl")

    def call(function, **how):
        caplog.clear()
        with imsl.switch(**how):
            result = function()
        assert "was switched" in caplog.text and "stays with SciPy" not in caplog.text
        return result

    return call


GLOBAL = {
    "basinhopping": partial(optimize.basinhopping, camel, [2, 1], niter=15, stepsize=1.5, seed=1),
    "dual_annealing": partial(optimize.dual_annealing, camel, BOX, maxiter=20, seed=1),
    "differential_evolution": partial(optimize.differential_evolution, camel, BOX, maxiter=4, seed=1),
    "shgo": partial(optimize.shgo, camel, BOX, n=32, sampling_method="sobol"),
}


@pytest.mark.parametrize("name", GLOBAL)
def test_global_optimizers_under_switch(name, switched):
    assert switched(GLOBAL[name]).fun == pytest.approx(CAMEL_MINIMUM, abs=1e-9)


@pytest.mark.parametrize("name", ["differential_evolution", "shgo"])
def test_global_optimizers_with_a_constraint(name, switched):
    disk = optimize.NonlinearConstraint(lambda x: x[0] ** 2 + x[1] ** 2, -np.inf, 0.25)
    ours = switched(partial(GLOBAL[name], constraints=disk))
    theirs = optimize.minimize(camel, ours.x, constraints=disk, tol=1e-12)
    assert ours.fun == pytest.approx(theirs.fun, abs=1e-7) and ours.x @ ours.x == pytest.approx(0.25)


@pytest.mark.parametrize("name", ["basinhopping", "dual_annealing"])
def test_global_optimizers_take_our_method(name):
    result = GLOBAL[name](minimizer_kwargs={"method": imsl.min_con_gen_lin, "bounds": BOX})
    assert result.fun == pytest.approx(CAMEL_MINIMUM, abs=1e-9)


@pytest.mark.skipif(np.lib.NumpyVersion(scipy.__version__) < "1.17.0", reason="polish is only a flag")
def test_differential_evolution_takes_our_polish():
    result = GLOBAL["differential_evolution"](polish=partial(optimize.minimize, method=imsl.auto))
    assert result.fun == pytest.approx(CAMEL_MINIMUM, abs=1e-9)


@pytest.mark.parametrize("how", [{}, {"bounds": (0, [3, 1, 1]), "sigma": 0.1 + T, "absolute_sigma": True}])
def test_curve_fit(how, switched):
    fit = lambda: optimize.curve_fit(decay, T, Y, full_output=True, **how)  # noqa: E731
    theirs, ours = fit(), switched(fit)
    assert ours[0] == pytest.approx(theirs[0], rel=1e-5) and ours[1] == pytest.approx(theirs[1], rel=1e-3)
    assert set(theirs[2]) <= set(ours[2]) and ours[4] in (1, 2, 3, 4)


def lmfit_minimizer():
    lmfit = pytest.importorskip("lmfit")
    parameters = lmfit.create_params(a=1, b={"value": 1, "min": 0, "max": 5}, c=0.1)
    return lmfit.Minimizer(lambda p: decay(T, **p.valuesdict()) - Y, parameters)


@pytest.mark.parametrize("method", ["leastsq", "least_squares", "lbfgsb", "bfgs", "slsqp", "tnc"])
def test_lmfit_under_switch(method, switched):
    theirs, ours = lmfit_minimizer().leastsq(), switched(lambda: lmfit_minimizer().minimize(method))
    assert ours.success and ours.params.valuesdict() == pytest.approx(theirs.params.valuesdict(), rel=1e-4)
    if method.startswith("least"):
        assert ours.params["b"].stderr == pytest.approx(theirs.params["b"].stderr, rel=1e-3)


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
def test_lmfit_takes_our_methods_and_can_abort():
    expected = lmfit_minimizer().leastsq().chisqr
    assert lmfit_minimizer().scalar_minimize(method=imsl.min_uncon_multivar).chisqr == pytest.approx(expected)
    with imsl.register():
        assert lmfit_minimizer().least_squares(method=imsl.auto).chisqr == pytest.approx(expected)
        assert lmfit_minimizer().least_squares(method=imsl.auto, max_nfev=7).aborted


def test_statsmodels_logit(switched):
    model = pytest.importorskip("statsmodels.discrete.discrete_model").Logit(LABELS, FEATURES)
    expected = model.fit(disp=False).params
    for fitted in (
        switched(lambda: model.fit(method="minimize", min_method="BFGS", disp=False)),
        switched(lambda: model.fit(method="minimize", min_method="dogleg", disp=False)),
        *(switched(partial(model.fit, method=name, disp=False)) for name in ("bfgs", "lbfgs", "cg", "ncg")),
    ):
        assert fitted.mle_retvals["converged"] and fitted.params == pytest.approx(expected, abs=5e-4)
    with pytest.warns(RuntimeWarning, match="Hessian"):
        fitted = model.fit(method="minimize", min_method=imsl.min_uncon_multivar, disp=False)
    assert fitted.params == pytest.approx(expected, abs=1e-5)


def test_statsmodels_holt_winters(switched):
    holtwinters = pytest.importorskip("statsmodels.tsa.holtwinters")
    series = 50 + np.cumsum(0.5 + FEATURES[:48, 0]) + 4 * np.sin(np.arange(48) * np.pi / 2) + FEATURES[:48, 1]
    model = holtwinters.ExponentialSmoothing(series, trend="add", seasonal="add", seasonal_periods=4)
    fit = partial(model.fit, use_brute=False)
    assert switched(fit).sse <= fit().sse * (1 + 1e-6)


@pytest.mark.filterwarnings("error:.*failed to converge")
@pytest.mark.parametrize(
    ("name", "settings", "dtype"),
    [
        ("LogisticRegression", {}, np.float64),
        ("LogisticRegression", {}, np.float32),
        ("PoissonRegressor", {}, np.float64),
        ("PoissonRegressor", {}, np.float32),
        ("HuberRegressor", {}, np.float64),
        ("QuantileRegressor", {"alpha": 0.01}, np.float64),
    ],
)
def test_scikit_learn(name, settings, dtype, switched):
    estimator = getattr(pytest.importorskip("sklearn.linear_model"), name)
    target = LABELS if name == "LogisticRegression" else np.exp(FEATURES[:, 0] / 2) + LABELS
    fit = lambda: estimator(**settings).fit(FEATURES.astype(dtype), target.astype(dtype))  # noqa: E731
    theirs, ours = fit(), switched(fit)
    assert ours.coef_ == pytest.approx(theirs.coef_, abs=5e-3) and ours.coef_.dtype == theirs.coef_.dtype


def test_scikit_learn_multinomial_intercepts_still_sum_to_zero(switched):
    estimator = pytest.importorskip("sklearn.linear_model").LogisticRegression(C=10)
    classes = LABELS + (FEATURES[:, 2] > 1)
    fitted = switched(lambda: estimator.fit(FEATURES * [1, 3, 10, 30], classes))
    assert abs(fitted.intercept_.sum()) < 1e-6 < abs(fitted.intercept_).min()


def test_statsmodels_state_space(switched):
    model = pytest.importorskip("statsmodels.tsa.statespace.sarimax").SARIMAX(np.cumsum(FEATURES[:60, 0]))
    theirs, ours = model.fit(disp=False), switched(lambda: model.fit(disp=False))
    assert ours.mle_retvals["converged"] and ours.llf >= theirs.llf - 1e-6


def test_scipy_stats(switched):
    data = stats.t.rvs(4, size=100, random_state=0)
    theirs, ours = stats.t.fit(data), switched(lambda: stats.t.fit(data), derivative_free=True)
    assert stats.t.nnlf(ours, data) <= stats.t.nnlf(theirs, data) + 1e-8
    assert switched(lambda: stats.boxcox(data + 9)[1]) == pytest.approx(stats.boxcox(data + 9)[1], rel=1e-5)


@pytest.mark.parametrize("optimizer", ["SLSQP", "trust-constr"])
def test_openmdao(optimizer, switched, monkeypatch, tmp_path):
    """Its constraints and gradients ignore x, and read what the last call of the objective left."""
    monkeypatch.chdir(tmp_path)
    om = pytest.importorskip("openmdao.api")
    problem = om.Problem(driver=om.ScipyOptimizeDriver(optimizer=optimizer, disp=False), reports=False)
    equations = om.ExecComp(["f = (x - 3)**2 + (y + 4)**2", "c = 1 - x**2 - y**2"], x=2.0, y=2.0)
    problem.model.add_subsystem("bowl", equations, promotes=["*"])
    for name in "xy":
        problem.model.add_design_var(name, lower=-50, upper=50)
    problem.model.add_objective("f")
    problem.model.add_constraint("c", lower=0)
    problem.setup()
    assert switched(problem.run_driver).success
    assert [problem.get_val(name).item() for name in "xy"] == pytest.approx([0.6, -0.8], abs=1e-5)


@pytest.mark.filterwarnings("error", "ignore::FutureWarning")
def test_scikit_learn_weak_penalty_within_its_hundred_iterations(switched):
    X, y = pytest.importorskip("sklearn.datasets").load_digits(return_X_y=True)
    estimator = pytest.importorskip("sklearn.linear_model").LogisticRegression(C=1000)
    fitted = switched(lambda: estimator.fit(X[:1000] / 16, y[:1000]))
    assert fitted.score(X[:1000] / 16, y[:1000]) == 1 and abs(fitted.intercept_.sum()) < 1e-6
