"""The LP methods beside SciPy's HiGHS."""

import numpy as np
import pytest
from scipy import optimize

import scipy_imsl as imsl
from tests.planted_lp import KINDS, METHODS, plant

every_method = pytest.mark.parametrize("method", [*METHODS, imsl.sparse_lin_prog])
SIDES = ("ineqlin", "eqlin", "lower", "upper")


@every_method
@pytest.mark.parametrize("seed", range(10))
def test_every_field_of_a_random_problem(method, seed):
    rng = np.random.default_rng(seed)
    A_ub, A_eq, x = rng.normal(size=(12, 20)), rng.normal(size=(4, 20)), rng.random(20)
    problem = rng.normal(size=20), A_ub, A_ub @ x + rng.random(12), A_eq, A_eq @ x, (0, 2)
    ours, theirs = imsl.linprog(*problem, method=method), optimize.linprog(*problem)
    assert set(theirs) <= set(ours)
    for field in ("status", "success", "fun", "x", "slack", "con"):
        np.testing.assert_allclose(ours[field], theirs[field], atol=1e-7, err_msg=field)
    for side in SIDES:
        np.testing.assert_allclose(ours[side].marginals, theirs[side].marginals, atol=1e-7, err_msg=side)
        np.testing.assert_allclose(ours[side].residual, theirs[side].residual, atol=1e-7, err_msg=side)
    np.testing.assert_array_equal(ours.dual, np.r_[ours.ineqlin.marginals, ours.eqlin.marginals])


@every_method
@pytest.mark.parametrize("kind", KINDS)
def test_status_and_value(method, kind):
    for seed in range(12):
        problem = plant(np.random.default_rng(seed), kind, 15).linprog_arguments()
        # Without its presolve, HiGHS tells unbounded from infeasible.
        ours, theirs = (
            imsl.linprog(*problem, method=method),
            optimize.linprog(*problem, options={"presolve": False}),
        )
        assert ours.status == theirs.status
        assert set(theirs) <= set(ours)
        if not theirs.success:
            assert ours.x is ours.fun is ours.slack is ours.ineqlin.marginals is None
            continue
        assert ours.fun == pytest.approx(theirs.fun, abs=1e-6)
        # Degenerate marginals are not unique, but ours must price the limits at HiGHS's optimum.
        limits = problem[2], problem[4], *np.where(np.isfinite(problem[5]), problem[5], 0).T
        priced = sum(ours[side].marginals @ limit for side, limit in zip(SIDES, limits, strict=True))
        assert priced == pytest.approx(theirs.fun, abs=1e-6)
