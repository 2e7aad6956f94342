import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from scipy_imsl._core.limits import UnsupportedProblem
from scipy_imsl._plugin.reading.constraints import read_constraints
from scipy_imsl._plugin.reading.linearity import LinearConstraints


def recover(constraints, x0, lower=None, upper=None):
    x0 = np.array(x0, dtype=float)
    return LinearConstraints("a routine", read_constraints(constraints, x0.size), x0, lower, upper)


@pytest.mark.parametrize("start", ["zero", "feasible", "far"])
def test_coefficients_are_right_to_rounding_in_any_units(start):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        units = 10.0 ** rng.uniform(-12, 12, 5)
        A = rng.normal(size=(3, 5)) * (rng.random((3, 5)) < 0.7) / units * 10.0 ** rng.uniform(-9, 9, (3, 1))
        x = rng.normal(size=5) * units
        b = A @ x
        x0 = {"zero": 0 * x, "feasible": x, "far": 1e6 * x}[start]
        found = recover({"type": "eq", "fun": lambda x, A, b: A @ x - b, "args": (A, b)}, x0)
        assert_allclose(found.blocks[0].matrix, A, rtol=1e-15 if start != "zero" else 1e-12)
        assert_allclose(found.blocks[0].lower, b, rtol=1e-15)
        found.confirm(x)


def test_probes_stay_inside_narrow_and_equal_bounds():
    lower, upper = np.array([1000, 2, -np.inf, 0]), np.array([1000 + 1e-7, 2, -3, 1])
    a = np.array([0.1, 7, 0.3, -2])

    def fun(x):
        assert (lower <= x).all()
        assert (x <= upper).all()
        return a @ x

    (block,) = recover(NonlinearConstraint(fun, -1, 200), [0, 0, 0, 1], lower, upper).blocks
    x = np.array([1000 + 5e-8, 2, -8, 0.5])
    assert_allclose(block.upper - block.matrix @ x, 200 - a @ x, rtol=1e-14)


def test_order_is_kept_and_a_jacobian_saves_the_calls():
    calls = []
    total = NonlinearConstraint(
        lambda x: calls.append(1) or x.sum() + 1, 2, 3, jac=lambda x: sparse.csr_array(np.ones((1, 50)))
    )
    first, second = recover([total, LinearConstraint(np.eye(50), 0, 1)], np.ones(50)).blocks
    assert (first.lower, first.upper, second.matrix.shape) == ([1], [2], (50, 50))
    assert len(calls) < 35


def test_values_overrule_a_wrong_jacobian():
    (block,) = recover({"type": "eq", "fun": lambda x: x[0] - x[1], "jac": lambda x: [1, 1]}, [1, 2]).blocks
    assert_allclose(block.matrix, [[1, -1]])


def test_single_precision_is_still_linear():
    a = np.float32([0.1, 0.7, 0.3])
    (block,) = recover({"type": "eq", "fun": lambda x: a @ np.float32(x) - np.float32(1.1)}, [1, 1, 1]).blocks
    assert_allclose(block.matrix, [a], rtol=1e-6)


@pytest.mark.parametrize(
    ("fun", "x0"),
    [
        (lambda x: x[0] * x[1], [0, 0]),
        (lambda x: x[0] ** 3, [0, 0]),
        (lambda x: np.abs(x).sum() - 1, [0.2, 0.3]),
        (lambda x: 1 - (1e-9 * x[0]) ** 2 + x[1], [0, 0]),
        (lambda x: [x[0], 1e-20 * x[1] ** 2], [1, 1]),
        (lambda x: math.sqrt(1 - x[0]) + math.log(x[1]), [0.9, 0.1]),
        (lambda x: min(x[0], 100), [1, 1]),
    ],
)
def test_a_curved_function_is_refused(fun, x0):
    with pytest.raises(UnsupportedProblem, match=r"constraints\[0\] is not linear. Use constrained_nlp"):
        recover({"type": "ineq", "fun": fun}, x0)


def test_a_bend_that_the_probes_missed_shows_at_the_answer():
    found = recover({"type": "ineq", "fun": lambda x: x[0] + max(0, 1 - abs(x[0] - 50))}, [1])
    with pytest.raises(UnsupportedProblem, match="constrained_nlp"):
        found.confirm(np.array([50.0]))


def test_rounding_left_by_fixed_variables_is_no_contradiction():
    fixed = np.array([0.1, 0.2])
    rows = {"type": "eq", "fun": lambda x: [x[0] + x[1] - 0.3, x[0] + x[1] - 0.25]}
    (block,) = recover(rows, fixed, fixed, fixed).blocks
    assert_allclose(block.lower, [0, -0.05], atol=0)
