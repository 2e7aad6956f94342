"""Which routine `auto` picks for `minimize`, and the drop-in around it."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.optimize import LinearConstraint, rosen, rosen_der, rosen_hess

import scipy_imsl as imsl

ROW = LinearConstraint([1, 1], 1, 1)


@pytest.mark.parametrize("entry", [imsl.minimize, optimize.minimize])
@pytest.mark.filterwarnings("ignore:Method min_con_gen_lin does not use Hessian")
@pytest.mark.parametrize(
    ("problem", "routine"),
    [
        ({}, "min_uncon_multivar"),
        ({"bounds": [(None, None)] * 2, "constraints": []}, "min_uncon_multivar"),
        ({"bounds": [(0, 0.5)] * 2}, "min_con_gen_lin"),
        ({"constraints": ROW, "hess": rosen_hess}, "min_con_gen_lin"),
        ({"constraints": ROW, "fun": lambda x: x @ x, "hess": lambda x: 2 * np.eye(2)}, "quadratic_prog"),
        ({"constraints": [ROW, {"type": "ineq", "fun": lambda x: 1 - x @ x}]}, "constrained_nlp"),
    ],
)
def test_the_choice(entry, problem, routine):
    result = entry(**{"fun": rosen, "x0": [0.1, 0.2], "method": imsl.auto} | problem)
    assert result.success and result.imsl_routine == routine


def test_xscale_is_refused():
    with pytest.raises(ValueError, match="x_scale"):
        imsl.minimize(rosen, [0, 0], options={"xscale": 1})


def test_names():
    assert imsl.minimize(rosen, [0, 0], method="IMSL-constrained-nlp").imsl_routine == "constrained_nlp"
    assert "imsl_routine" not in imsl.minimize(rosen, [0, 0], method="Nelder-Mead")
    with pytest.raises(ValueError, match="imsl-min-uncon-multivar"):
        imsl.minimize(rosen, [0, 0], method="imsl-bfgs")
    with pytest.raises(ValueError, match="a method of linprog"):
        imsl.minimize(rosen, [0, 0], method="imsl-lin-prog")


def test_a_function_that_returns_its_gradient_too():
    assert_allclose(imsl.minimize(lambda x: (rosen(x), rosen_der(x)), [0, 0], jac=True).x, 1)
    with pytest.raises(ValueError, match="jac is True"):
        imsl.minimize(rosen, [0, 0], jac=True)


def test_bounds_and_constraints_may_be_iterators():
    result = imsl.minimize(
        lambda x: x @ x, [2, 2], bounds=zip([0.8, 0], [3, 3], strict=True), constraints=iter([ROW])
    )
    assert_allclose(result.x, [0.8, 0.2])


def bowl(n, **call):
    target = np.linspace(-1, 1, n)
    return imsl.minimize(
        lambda x: ((x - target) @ (x - target), 2 * (x - target)), np.ones(n), jac=True, **call
    )


@pytest.mark.parametrize("bounds", [None, optimize.Bounds(0, 2)])
def test_past_1000_variables_memory_is_limited_and_the_fields_stay(bounds):
    dense, limited = bowl(1000, bounds=bounds), bowl(1001, bounds=bounds)
    assert limited.success and limited.imsl_routine == "min_limited_memory" != dense.imsl_routine
    assert "hess_inv" in limited and not dict.__contains__(limited, "hess_inv")
    restored = pickle.loads(pickle.dumps(limited))
    assert {k: type(v) for k, v in restored.items()} == {k: type(v) for k, v in dense.items()}
    assert_allclose(limited.hess_inv[-1, -2:], [0, 0.5], atol=1e-6)


def test_past_10000_variables_hess_inv_is_an_operator():
    assert isinstance(bowl(10_001).hess_inv, optimize.LbfgsInvHessProduct)


def test_an_option_of_the_dense_method_keeps_it():
    assert bowl(1001, options={"max_fcn": 2}).imsl_routine == "min_uncon_multivar"
    with pytest.raises(ValueError, match="Use min_limited_memory"):
        bowl(10_001, options={"max_fcn": 2})
