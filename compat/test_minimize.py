"""The quasi-Newton methods beside BFGS, L-BFGS-B, SLSQP and trust-constr."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

import scipy_imsl as imsl
from tests.solvers.hock_schittkowski import PROBLEMS

pytestmark = pytest.mark.filterwarnings("ignore:delta_grad == 0.0", "ignore:Values in x were outside bounds")


def agree(ours, theirs, atol):
    assert ours.success and theirs.success
    assert_allclose(ours.x, theirs.x, atol=atol)
    assert_allclose(ours.fun, theirs.fun, atol=atol)


@pytest.mark.parametrize("jac", [None, rosen_der])
def test_bfgs(jac):
    call = {"fun": rosen, "x0": [1.3, 0.7, 0.8, 1.9, 1.2], "jac": jac}
    ours, theirs = (optimize.minimize(method=m, **call) for m in (imsl.min_uncon_multivar, "BFGS"))
    agree(ours, theirs, 1e-4)
    assert ours.fun <= max(theirs.fun, 1e-16)
    assert set(theirs) <= set(ours)
    assert ours.hess_inv.shape == theirs.hess_inv.shape


@pytest.mark.parametrize("method", [imsl.min_con_gen_lin, imsl.constrained_nlp])
def test_l_bfgs_b(method):
    call = {
        "fun": rosen,
        "x0": np.zeros(4),
        "jac": rosen_der,
        "bounds": [(-1, 0.6), (0, 2), (0.3, 2), (0, 2)],
    }
    ours, theirs = (optimize.minimize(method=m, tol=1e-12, **call) for m in (method, "L-BFGS-B"))
    agree(ours, theirs, 1e-6)
    assert_allclose(ours.bound_multipliers, theirs.jac, atol=1e-4)


@pytest.mark.parametrize("number", sorted(set(PROBLEMS) - {61}))  # SLSQP cannot leave the start of 61
def test_slsqp_on_hock_schittkowski(number):
    call = PROBLEMS[number][0]
    ours = optimize.minimize(method=imsl.constrained_nlp, **call)
    theirs = optimize.minimize(method="SLSQP", tol=1e-13, **call)
    assert ours.success
    assert_allclose(ours.x, theirs.x, atol=1e-4)
    assert_allclose(ours.fun, theirs.fun, atol=1e-6)
    assert set(theirs) <= set(ours)
    if "multipliers" in theirs:
        assert_allclose(ours.multipliers, theirs.multipliers, atol=1e-3)


@pytest.mark.parametrize("number", [7, 12, 35, 71])
def test_trust_constr_on_hock_schittkowski(number):
    call = PROBLEMS[number][0]
    ours = optimize.minimize(method=imsl.constrained_nlp, **call)
    theirs = optimize.minimize(method="trust-constr", options={"gtol": 1e-10}, **call)
    agree(ours, theirs, 1e-3)
    assert_allclose(
        ours.lagrange_multipliers, -np.concatenate(theirs.v[: len(call["constraints"])]), atol=1e-3
    )


@pytest.mark.parametrize("method", [imsl.min_con_gen_lin, imsl.constrained_nlp])
@pytest.mark.parametrize("peer", ["SLSQP", "trust-constr"])
@pytest.mark.filterwarnings("ignore:Equality and inequality constraints are specified")
def test_mixed_linear_rows(method, peer):
    target = np.array([2.0, -1.0, 0.5, 3.0])
    call = {
        "fun": lambda x: np.sum(np.cosh(x - target)),
        "jac": lambda x: np.sinh(x - target),
        "x0": np.zeros(4),
        "bounds": Bounds(-2, 2.5),
        "constraints": [
            LinearConstraint([[1, 1, 1, 1], [1, -1, 0, 0]], [2, -1], [2, 1.5]),
            NonlinearConstraint(lambda x: [x[2], x[0] + x[3]], [0, -np.inf], [np.inf, 9]),
        ],
    }
    ours, theirs = optimize.minimize(method=method, **call), optimize.minimize(method=peer, tol=1e-10, **call)
    agree(ours, theirs, 1e-3)
    if "multipliers" in theirs:
        assert_allclose(ours.multipliers, theirs.multipliers, atol=1e-4)
