"""`min_con_gen_lin`: the manual's examples, its stages, and its options."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, rosen, rosen_der

import scipy_imsl as imsl
from scipy_imsl import Condition

INF = np.inf
SIMPLEX = {"bounds": Bounds(0, 1), "constraints": LinearConstraint(np.ones(4), 1, 1)}


def solve(fun, x0, options=None, **problem):
    return imsl.minimize(fun, x0, method=imsl.min_con_gen_lin, options=options, **problem)


@pytest.mark.parametrize("manual", [False, True])
def test_the_manuals_examples(manual):
    first = solve(
        lambda x: x[0] ** 2 - 2 * x[0] + (x[1] - x[2]) ** 2 + (x[3] - x[4]) ** 2,
        np.zeros(5),
        {"imsl_defaults": manual},
        bounds=[(0, 10)],
        constraints=LinearConstraint([[1, 1, 1, 1, 1], [0, 0, 1, -2, -2]], [5, -3], [5, -3]),
    )
    assert first.success
    assert_allclose(first.x, 1, atol=1e-5)
    second = solve(
        lambda x: -x.prod(),
        [10, 10, 10],
        {"imsl_defaults": manual},
        jac=lambda x: -x.prod() / x,
        bounds=Bounds(0, [20, 11, 42]),
        constraints=LinearConstraint([[-1, -2, -2], [1, 2, 2]], -INF, [0, 72]),
    )
    assert_allclose(second.x, [20, 11, 15])
    assert_allclose(second.lagrange_multipliers, [0, -110])
    assert_allclose(second.bound_multipliers, [-55, -80, 0], atol=1e-9)
    assert_allclose(second.constraint_residuals, [72, 0], atol=1e-9)
    assert second.active_constraints.tolist() == [1]


@pytest.mark.parametrize("seed", range(10))
def test_with_a_gradient_the_objective_sees_only_feasible_points(seed):
    rng = np.random.default_rng(seed)
    A, target = rng.normal(size=(8, 5)), 3 * rng.normal(size=5)
    lower, upper = -rng.random(8), rng.random(8)
    lower[0] = upper[0] = 0

    def fun(x):
        assert (lower - 1e-12 <= A @ x).all() and (A @ x <= upper + 1e-12).all()
        return np.sum(np.cosh(x - target))

    rows = LinearConstraint(A, lower, upper)
    result = solve(fun, 5 * rng.normal(size=5), jac=lambda x: np.sinh(x - target), constraints=rows)
    assert result.success
    assert_allclose(result.jac, A.T @ result.lagrange_multipliers, atol=1e-5 * np.abs(result.jac).max())


@pytest.mark.parametrize(
    ("rows", "condition", "named"),
    [
        (
            ([[1, 1], [1, 0], [2, 2]], [1, -5, 3], [1, 5, 3]),
            Condition.IMSL_EQUALITIES_INCONSISTENT,
            "rows 0, 2",
        ),
        (([[1, 1]], 5, 5), Condition.IMSL_EQUALITIES_CONFLICT_WITH_BOUNDS, "row 0 and the bounds"),
        (([[1, -1], [1, -1]], [0.5, -INF], [INF, 0.4]), Condition.IMSL_NO_FEASIBLE_POINT, "rows 0, 1"),
    ],
)
def test_each_start_up_stage_names_its_conflict_without_calling_the_objective(rows, condition, named):
    result = solve(rosen, [0, 0], bounds=[(0, 2)], constraints=LinearConstraint(*rows))
    assert (result.status, result.imsl_conditions, result.nfev) == (4, (condition,), 0)
    assert named in result.message


def test_equalities_that_determine_x_are_noted():
    result = solve(rosen, [0, 0], constraints=LinearConstraint([[1, 1], [1, -1]], [3, 1], [3, 1]))
    assert result.success and result.imsl_conditions == (Condition.IMSL_EQUALITIES_DETERMINE_X,)
    assert_allclose(result.x, [2, 1])


def test_small_residuals_do_not_cut_the_first_step_and_their_gaps_close():
    angles = np.linspace(-1e-3, 1e-3, 50)
    rows = LinearConstraint(np.column_stack([np.cos(angles), np.sin(angles)]), -INF, 1 + angles**2)
    result = solve(lambda x: (x[0] - 3) ** 2 + (x[1] - 2) ** 2, [0.999, 0], constraints=rows)
    assert result.success and result.nit <= 6
    assert np.abs(result.constraint_residuals[result.active_constraints]).max() < 1e-14


def test_multipliers_are_the_derivatives_of_the_optimal_value():
    def value(limit=0.5, bound=0.1):
        rows = LinearConstraint([1, 1, 1], -INF, limit)
        return solve(rosen, np.zeros(3), jac=rosen_der, constraints=rows, bounds=Bounds([-1, -1, bound], 2))

    base = value()
    assert_allclose((value(limit=0.5 + 1e-6).fun - base.fun) / 1e-6, base.lagrange_multipliers[0], rtol=1e-3)
    assert_allclose((value(bound=0.1 + 1e-6).fun - base.fun) / 1e-6, base.bound_multipliers[2], rtol=1e-3)


def test_a_boundary_where_the_objective_is_infinite_is_left():
    with np.errstate(all="ignore"):
        result = solve(lambda x: x[0] - np.log(x[0]), [-1.0], constraints=LinearConstraint([1], 0, INF))
    assert_allclose(result.x, 1, rtol=1e-5)


def test_a_wrong_gradient_at_a_vertex_is_named():
    result = solve(lambda x: x @ [1, 2, 3, 4], [0, 0, 0, 1], jac=lambda x: np.array([4, 3, 2, 1]), **SIMPLEX)
    assert Condition.IMSL_WRONG_DERIVATIVE in result.imsl_conditions and not result.success


def test_unbounded():
    assert (
        solve(lambda x: x[1] ** 2 - x[0], [1, 1], constraints=LinearConstraint([1, 1], 0, INF)).status == 10
    )


@pytest.mark.parametrize("option", ["tolerance", "tol", "gtol", "ftol", "xtol"])
def test_loose_tolerances_stop_early(option):
    loose, usual = (solve(rosen, np.full(4, 0.25), options, **SIMPLEX) for options in ({option: 1e-2}, None))
    assert loose.success and loose.nit < usual.nit


def test_budgets_and_display(capsys):
    result = solve(rosen, np.full(4, 0.25), {"max_fcn": 3}, jac=rosen_der, **SIMPLEX)
    assert (result.status, result.nfev) == (9, 3) and result.maxcv < 1e-15
    assert capsys.readouterr().out == ""
    for option in ("disp", "iprint", "verbose"):
        solve(rosen, np.full(4, 0.25), {option: 1}, **SIMPLEX)
        assert "kkt_error" in capsys.readouterr().out


def test_a_fixed_variable_has_a_multiplier_only_if_the_gradient_is_given():
    bounds = [(2, 2), (None, None)]
    assert np.isnan(solve(rosen, [2, 0], bounds=bounds).bound_multipliers[0])
    assert_allclose(solve(rosen, [2, 0], jac=rosen_der, bounds=bounds).bound_multipliers, [2, 0], atol=1e-4)


@pytest.mark.parametrize("method", [imsl.min_con_gen_lin, imsl.constrained_nlp])
@pytest.mark.parametrize("x0", [1.0, 3.0])
def test_a_first_feasible_point_that_is_the_answer_and_has_the_value_zero(method, x0):
    row = LinearConstraint([[0.7]], 0.7, 0.7)
    result = imsl.minimize(lambda x: (x[0] - 1) * (x[0] - 0.5), [x0], method=method, constraints=row)
    assert result.success
    assert_allclose(result.lagrange_multipliers, 0.5 / 0.7, rtol=1e-5)
