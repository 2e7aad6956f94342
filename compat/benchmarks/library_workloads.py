"""Jobs for libraries that call scipy.optimize. Each returns the value that the library minimizes.

The data are seeded or ship with the library, so nothing is downloaded.
"""

from functools import partial

import numpy as np

PACKAGES = ["scikit-learn", "statsmodels", "lmfit", "arch", "OpenMDAO", "control"]


def logistic(data, **settings):
    from sklearn import datasets, linear_model, metrics

    if data == "wide":
        X, y = datasets.make_classification(400, 2000, n_informative=40, random_state=3)
    else:
        X, y = getattr(datasets, f"load_{data}")(return_X_y=True)
    model = linear_model.LogisticRegression(**settings).fit(X / 16 if data == "digits" else X, y)
    loss = metrics.log_loss(y, model.predict_proba(X / 16 if data == "digits" else X), normalize=False)
    return loss + (model.coef_**2).sum() / (2 * model.C)


def poisson():
    from sklearn import linear_model

    rng = np.random.default_rng(1)
    X = rng.normal(size=(5000, 30))
    y = rng.poisson(np.exp(X @ rng.normal(0, 0.15, 30)))
    model = linear_model.PoissonRegressor(alpha=1e-3).fit(X, y)
    mean = model.predict(X)
    return np.mean(mean - y * np.log(mean)) + model.alpha * model.coef_ @ model.coef_ / 2


def gaussian_process():
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    rng = np.random.default_rng(2)
    X = rng.uniform(0, 5, (120, 3))
    y = np.sin(X[:, 0]) * X[:, 1] + 0.3 * np.cos(X[:, 2]) + rng.normal(0, 0.1, 120)
    kernel = kernels.ConstantKernel() * kernels.RBF(np.ones(3)) + kernels.WhiteKernel()
    return -GaussianProcessRegressor(kernel).fit(X, y).log_marginal_likelihood_value_


def quantile():
    from sklearn import datasets, linear_model, metrics

    X, y = datasets.make_regression(1000, 10, noise=10, random_state=4)
    model = linear_model.QuantileRegressor(quantile=0.3, alpha=0).fit(X, y)
    return metrics.mean_pinball_loss(y, model.predict(X), alpha=0.3)


def dataset(name):
    from statsmodels import datasets

    return getattr(datasets, name).load_pandas()


def negative_binomial():
    import statsmodels.api as sm

    data = dataset("randhie")
    return -sm.NegativeBinomial(data.endog[:4000], sm.add_constant(data.exog[:4000])).fit(maxiter=200).llf


def arima():
    from statsmodels.tsa.arima.model import ARIMA

    return -ARIMA(dataset("sunspots").data["SUNACTIVITY"].to_numpy(), order=(3, 0, 1)).fit().llf


def local_trend():
    from statsmodels.tsa.api import UnobservedComponents

    output = 100 * np.log(dataset("macrodata").data["realgdp"].to_numpy())
    return -UnobservedComponents(output, "local linear trend").fit().llf


def holt_winters():
    from statsmodels.tsa.api import ExponentialSmoothing

    monthly = dataset("elnino").data.iloc[:25, 1:].to_numpy().ravel()
    return ExponentialSmoothing(monthly, trend="add", seasonal="mul", seasonal_periods=12).fit().sse


def mixed_model():
    from statsmodels.api import MixedLM

    rng = np.random.default_rng(5)
    groups, X = np.repeat(np.arange(30), 8), np.c_[np.ones(240), rng.normal(size=240)]
    y = (X * (rng.normal(size=(30, 2))[groups] + 1)).sum(axis=1) + rng.normal(size=240)
    return -MixedLM(y, X, groups, exog_re=X).fit().llf


def spectrum(method):
    from lmfit import models

    x = np.linspace(0, 12, 400)
    model = models.ExponentialModel() + models.GaussianModel(prefix="a_") + models.VoigtModel(prefix="b_")
    shape = {"amplitude": 9, "decay": 4, "a_amplitude": 5, "a_center": 4, "a_sigma": 0.5}
    truth = model.make_params(**shape, b_amplitude=7, b_center=7, b_sigma=0.3)
    y = model.eval(truth, x=x) + np.random.default_rng(6).normal(0, 0.1, x.size)
    shape = {"amplitude": 5, "decay": 2, "a_amplitude": 2, "a_center": 3.6, "a_sigma": 1}
    start = model.make_params(**shape, b_amplitude=2, b_center=7.5, b_sigma=1)
    return model.fit(y, start, x=x, method=method).chisqr


def garch(**model):
    from arch import arch_model
    from arch.data import nasdaq

    returns = 100 * nasdaq.load()["Adj Close"].pct_change().dropna()
    return -arch_model(returns, **model).fit(disp="off").loglikelihood


def beam():
    import openmdao.api as om
    from openmdao.test_suite.test_examples.beam_optimization.beam_group import BeamGroup

    model = BeamGroup(E=1.0, L=1.0, b=0.1, volume=0.01, num_elements=20)
    problem = om.Problem(model, om.ScipyOptimizeDriver(tol=1e-9, disp=False), reports=False)
    problem.setup()
    problem.run_driver()
    return problem.get_val("compliance_comp.compliance").item()


def steering():
    import control
    from control import optimal

    plant = control.ss([[1, 0.5], [0, 1]], [[0.125], [0.5]], np.eye(2), 0, dt=0.5)
    cost, limits = optimal.quadratic_cost(plant, np.eye(2), 0.5), optimal.input_range_constraint(plant, -1, 1)
    return optimal.solve_optimal_trajectory(plant, np.arange(0, 6, 0.5), [4, 0], cost, limits).cost


def distribution(name, *shape):
    from scipy import stats

    family = getattr(stats, name)
    data = family.rvs(*shape, loc=2, scale=3, size=1000, random_state=7)
    return family.nnlf(family.fit(data), data)


def yeo_johnson():
    from scipy import stats

    data = stats.gamma.rvs(2, size=2000, random_state=8) - 1
    return -stats.yeojohnson_llf(stats.yeojohnson_normmax(data), data)


def annealing():
    from scipy import optimize

    def rastrigin(x):
        return 1 + (x * x + 10 - 10 * np.cos(2 * np.pi * x)).sum()

    return optimize.dual_annealing(rastrigin, [(-5, 5)] * 8, maxiter=300, seed=9).fun


WORKLOADS = {
    "scikit-learn: logistic, digits": partial(logistic, "digits", C=0.1),
    "scikit-learn: logistic, 2,000 features": partial(logistic, "wide"),
    "scikit-learn: logistic, unscaled": partial(logistic, "wine", max_iter=10_000),
    "scikit-learn: Poisson": poisson,
    "scikit-learn: Gaussian process": gaussian_process,
    "scikit-learn: quantile": quantile,
    "statsmodels: negative binomial": negative_binomial,
    "statsmodels: ARIMA": arima,
    "statsmodels: local trend": local_trend,
    "statsmodels: Holt-Winters": holt_winters,
    "statsmodels: mixed model": mixed_model,
    "lmfit: spectrum": partial(spectrum, "leastsq"),
    "lmfit: spectrum, trf": partial(spectrum, "least_squares"),
    "arch: GJR-GARCH": partial(garch, o=1, dist="skewt"),
    "arch: EGARCH": partial(garch, vol="EGARCH"),
    "OpenMDAO: beam": beam,
    "python-control: steering": steering,
    "SciPy: Student's t, by ``fit``": partial(distribution, "t", 4),
    "SciPy: Weibull, by ``fit``": partial(distribution, "weibull_min", 1.7),
    "SciPy: Yeo-Johnson": yeo_johnson,
    "SciPy: dual annealing": annealing,
}
