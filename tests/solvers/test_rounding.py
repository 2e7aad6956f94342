"""Rounding is not infeasibility, and a contradiction is one in any units: for every LP and QP method."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import scipy_imsl as imsl
from tests.hostile import rounding
from tests.hostile.case import Case
from tests.hostile.rounding import Rounded
from tests.planted_lp import assert_certified

NAMES = ("linear_programming", "lin_prog", "sparse_lin_prog", "quadratic_prog", "sparse_quadratic_prog")
ACCEPTED = imsl.Condition.IMSL_VIOLATION_ACCEPTED
every_method = pytest.mark.parametrize("method", [getattr(imsl, name) for name in NAMES])


def between(lower, upper, limit=np.inf):
    """lower <= x[0] - x[1] in one row, and x[0] - x[1] <= upper in another."""
    rows = LinearConstraint([[1, -1], [1, -1]], [lower, -np.inf], [np.inf, upper])
    return Rounded(np.ones(2), rows, None, limit)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("trouble", rounding.MAKERS)
def test_rounded_and_extreme_data(name, trouble):
    for seed in range(100, 108):
        case = Case(seed, name, trouble)
        assert rounding.verdict(case, np.random.default_rng(seed)) == "right", seed
        assert_certified(case.result)


@every_method
def test_the_accepted_violation_is_reported(method):
    result = between(float(np.float32(0.1)), 0.1).solve(method)
    assert result.success and ACCEPTED in result.imsl_conditions
    assert 0 < result.maxcv < 1e-8 and f"{result.maxcv:.1e}" in result.message
    assert ACCEPTED not in between(0.1, 0.1).solve(method).imsl_conditions


@every_method
@pytest.mark.parametrize(
    "problem",
    [
        between(2e-18, 1e-18),
        between(0.333334, 0.333333),
        between(1.7e9 + 10.5, 1.7e9 + 0.5),
        between(8_000_001, 8_000_000),
        between(1e-3, 0, limit=1e15),
    ],
    ids=["small units", "six digits", "time stamps", "counts", "huge bounds"],
)
def test_a_real_contradiction_stays_infeasible(method, problem):
    result = problem.solve(method)
    assert result.status == 2
    assert_certified(result)


@every_method
def test_a_barred_variable_is_used_if_it_must_be(method):
    problem = Rounded(np.array([1, 1e30]), LinearConstraint([[1, 1]], 3, 3), None, upper=2)
    np.testing.assert_allclose(problem.solve(method).x, [2, 1])


@pytest.mark.parametrize("name", NAMES[:3])
def test_a_given_tolerance_replaces_the_allowance_for_rounding(name):
    problem, method = between(float(np.float32(0.1)), 0.1), getattr(imsl, name)
    assert problem.solve(method, primal_feasibility_tolerance=1e-10).status == 2
    assert between(0.2, 0.1).solve(method, primal_feasibility_tolerance=0.06).maxcv <= 0.06 + 1e-15
