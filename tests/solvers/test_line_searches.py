"""The conditions that every accepted step meets: Wolfe's in BFGS and TOLMIN, and Armijo's in the SQP."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, rosen, rosen_der

import scipy_imsl as imsl
from scipy_imsl._plugin.methods import nlp
from tests.solvers.hock_schittkowski import PROBLEMS

VISIBLE = 1e-9  # a smaller gain may be lost in the rounding of f
FUNCTIONS = {
    "valley": (rosen, rosen_der, [-1.2, 1, 0.5]),
    "steep": (lambda x: np.cosh(5 * x - 1).sum(), lambda x: 5 * np.sinh(5 * x - 1), [2, -1]),
    "nearly linear": (
        lambda x: np.hypot(1, x - 500).sum(),
        lambda x: (x - 500) / np.hypot(1, x - 500),
        [1, 2],
    ),
    "concave": (lambda x: np.log1p((x - 9) ** 2).sum(), lambda x: 2 * (x - 9) / (1 + (x - 9) ** 2), [1, 2]),
}


def steps(name, method, bounds=None, **options):
    """For each step with a visible gain: where it ends, the change in f, and the slopes at both ends."""
    fun, jac, x0 = FUNCTIONS[name]
    result = imsl.minimize(
        fun, x0, method=method, jac=jac, bounds=bounds, options=options | {"return_all": True}
    )
    found = [(b, fun(b) - fun(a), jac(a) @ (b - a), jac(b) @ (b - a)) for a, b in pairwise(result.allvecs)]
    found = [step for step in found if abs(step[2]) > VISIBLE]
    assert result.success and found
    return found


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize(("c1", "c2"), [(1e-4, 0.9), (0.3, 0.9), (1e-4, 0.1)])
def test_bfgs_steps_meet_wolfes_conditions(name, c1, c2):
    for _, change, first_slope, last_slope in steps(name, imsl.min_uncon_multivar, c1=c1, c2=c2):
        assert change <= c1 * first_slope < 0
        assert last_slope >= c2 * first_slope


@pytest.mark.parametrize("name", FUNCTIONS)
def test_tolmin_steps_meet_them_or_end_on_a_bound(name):
    upper = {"valley": 0.9, "steep": 3, "nearly linear": 400, "concave": 8}[name]
    for x, change, first_slope, last_slope in steps(name, imsl.min_con_gen_lin, Bounds(-2, upper)):
        assert change <= 1e-4 * first_slope < 0
        assert last_slope >= 0.9 * first_slope or x.max() == upper or x.min() == -2


@pytest.mark.parametrize("curvature", [0.2, 5])
def test_on_a_parabola_the_second_trial_is_the_minimum_and_gets_the_only_gradient(curvature):
    values, slopes = [], []
    imsl.minimize(
        lambda x: values.append(x[0]) or curvature * (x[0] - 4) ** 2 / 2,
        [3.0],
        method=imsl.min_uncon_multivar,
        jac=lambda x: slopes.append(x[0]) or curvature * (x - 4),
        options={"hess_inv0": [[1.0]], "c2": 0.1},
    )
    assert_allclose(values[:3], [3, 3 + curvature, 4])
    assert_allclose(slopes[:2], [3, 4])


@pytest.mark.parametrize("method", [imsl.min_uncon_multivar, imsl.min_con_gen_lin, imsl.constrained_nlp])
@pytest.mark.parametrize("beyond", [np.nan, np.inf, 1e10])
def test_a_trial_behind_a_wall_is_shortened_and_gets_no_gradient(method, beyond):
    values, slopes = [], []
    result = imsl.minimize(
        lambda x: values.append(x[0]) or (np.hypot(0.01, x[0] - 1.2) if x[0] < 1.21 else beyond),
        [1.0],
        method=method,
        jac=lambda x: slopes.append(x[0]) or (x - 1.2) / np.hypot(0.01, x - 1.2),
    )
    assert result.success and max(slopes) < 1.21 < max(values)
    assert_allclose(result.x, 1.2, atol=1e-6)


@pytest.mark.parametrize("number", [6, 7, 12, 39, 43, 77])
def test_sqp_steps_meet_armijos_condition_on_the_penalty_function(number, monkeypatch):
    """It is nonmonotone: the first trial may give back what the step before gained."""
    call, trace = PROBLEMS[number][0], []
    monkeypatch.setattr(nlp, "_print_step", lambda _, step, values: trace.append((step, values)))
    result = imsl.minimize(method=imsl.constrained_nlp, options={"iprint": 4, "return_all": True}, **call)

    def penalty(x, weights):
        rows = [(np.atleast_1d(row["fun"](x)), row["type"]) for row in call["constraints"]]
        violations = [np.abs(c) if kind == "eq" else np.maximum(-c, 0) for c, kind in rows]
        return call["fun"](x) + weights @ np.concatenate(violations)

    following = {a.tobytes(): b for a, b in pairwise(result.allvecs)}
    latest, checked, gained = {}, 0, 0
    for step, values in trace:
        latest |= values
        if step == "step" and (expected := latest["length"] * latest["predicted change"]) < -VISIBLE:
            x, weights = latest["x"], latest["weights"]
            rise = penalty(following[x.tobytes()], weights) - penalty(x, weights)
            assert rise <= 1e-4 * expected + gained * (latest["trials"] == 1)
            checked, gained = checked + 1, max(-rise, 0)
    assert result.success and checked >= 3
