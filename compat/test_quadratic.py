"""quadratic_prog beside SLSQP, trust-constr and L-BFGS-B, and solve_qp beside linprog."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, linprog, minimize

import scipy_imsl as imsl

rng = np.random.default_rng(0)
FACTORS = rng.normal(size=(8, 3))
H, G = FACTORS @ FACTORS.T + np.eye(8), -3 * rng.normal(size=8)
MIXED = LinearConstraint([np.ones(8), np.arange(8) < 4], [1, 0.6], [1, 0.9])
CALL = {"fun": lambda x: G @ x + x @ H @ x / 2, "x0": np.full(8, 1 / 8), "jac": lambda x: H @ x + G}


@pytest.mark.filterwarnings("ignore:Equality and inequality constraints")
def test_slsqp():
    constraints = [MIXED, {"type": "ineq", "fun": lambda x: 0.3 - x[4:6]}]
    call = CALL | {"bounds": Bounds(-0.5, 0.6), "constraints": constraints}
    ours, theirs = minimize(**call, method=imsl.quadratic_prog), minimize(**call, method="SLSQP", tol=1e-13)
    assert (ours.success, ours.status) == (theirs.success, theirs.status)
    assert set(theirs) <= set(ours)
    for field in {"x", "fun", "jac", "multipliers"} & set(theirs):
        assert_allclose(ours[field], theirs[field], atol=1e-5)


def test_trust_constr():
    call = CALL | {"hess": lambda x: H, "constraints": MIXED}
    ours = minimize(**call, method=imsl.quadratic_prog)
    theirs = minimize(**call, method="trust-constr", options={"gtol": 1e-12})
    assert_allclose(ours.x, theirs.x, atol=1e-4)
    assert_allclose(ours.dual, -theirs.v[0], atol=1e-3)


def test_l_bfgs_b():
    call = CALL | {"bounds": Bounds(0, 1)}
    ours, theirs = (
        minimize(**call, method=imsl.quadratic_prog),
        minimize(**call, method="L-BFGS-B", tol=1e-13),
    )
    assert_allclose(ours.x, theirs.x, atol=1e-6)
    assert ours.fun <= theirs.fun + 1e-12


def test_linprog_when_h_is_zero():
    A, b = np.abs(FACTORS.T), np.ones(3)
    ours = imsl.solve_qp(np.zeros((8, 8)), G, constraints=(A, -np.inf, b), bounds=(0, None))
    theirs = linprog(G, A, b)
    assert ours.status == theirs.status == 0
    assert_allclose(ours.x, theirs.x, atol=1e-9)
    assert_allclose(ours.dual, theirs.ineqlin.marginals, atol=1e-9)
    assert_allclose(ours.bound_multipliers, theirs.lower.marginals, atol=1e-9)
