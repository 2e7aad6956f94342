"""`constrained_nlp`: each part of Spellucci's method, each option, and each way of stopping."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import scipy_imsl as imsl
from scipy_imsl import Condition
from scipy_imsl._plugin.methods import nlp
from tests.solvers.hock_schittkowski import PROBLEMS

INF = np.inf
HS = {number: call for number, (call, _) in PROBLEMS.items()}
DISC = NonlinearConstraint(lambda x: x @ x, -INF, 1, jac=lambda x: 2 * x)
CIRCLE = NonlinearConstraint(lambda x: x @ x, 1, 1, jac=lambda x: 2 * x)
MANUAL = {
    "fun": lambda x: (x[0] - 2) ** 2 + (x[1] - 1) ** 2,
    "x0": [0, 0],
    "constraints": [
        {"type": "eq", "fun": lambda x: x[0] - 2 * x[1] + 1},
        {"type": "ineq", "fun": lambda x: 1 - x[0] ** 2 / 4 - x[1] ** 2},
    ],
}


def solve(call, **options):
    return imsl.minimize(method=imsl.constrained_nlp, options=options, **call)


def visited(call, **options):
    points = []
    solve(call | {"fun": lambda x: points.append(x) or call["fun"](x)}, **options)
    return np.array(points)


@pytest.fixture
def traced(monkeypatch):
    """Solves, and returns what each named step of the iterations reported."""

    def run(call, **options):
        steps = {}
        monkeypatch.setattr(
            nlp, "_print_step", lambda _, step, values: steps.setdefault(step, []).append(values)
        )
        assert solve(call, iprint=4, **options).success
        return lambda step, name: [values[name] for values in steps.get(step, [])]

    return run


@pytest.mark.parametrize("manual", [False, True])
def test_the_manuals_example(manual):
    result = solve(MANUAL, imsl_defaults=manual)
    assert result.success
    assert_allclose(result.x, [(7**0.5 - 1) / 2, (7**0.5 + 1) / 4], atol=1e-6)
    assert_allclose(result.lagrange_multipliers, [-1.594491118, 1.846591440], rtol=1e-5)


@pytest.mark.parametrize("number", PROBLEMS)
@pytest.mark.parametrize("units", [1e-9, 1, 1e9])
def test_hock_schittkowski_in_any_units(number, units):
    call, best = PROBLEMS[number]
    result = solve(call | {"fun": lambda x: units * call["fun"](x)})
    assert result.success and result.maxcv < 1e-7
    assert_allclose(result.fun / units, best, atol=1e-6)


def test_the_working_set_settles_and_the_equality_step_is_the_usual_one(traced):
    seen = traced(HS[43])
    assert seen("subproblem", "working set")[-3:] == [[0, 2]] * 3
    assert seen("subproblem", "kind")[-3:] == ["equality-constrained"] * 3


def test_a_singular_working_set_goes_to_the_full_qp(traced):
    seen = traced({"fun": lambda x: x.sum(), "x0": [1, 0.2], "constraints": [CIRCLE, CIRCLE, CIRCLE]})
    assert all(seen("subproblem", "singular")) and set(seen("subproblem", "kind")) == {"full"}


def test_contradicting_tangents_go_to_the_regularised_qp(traced):
    call = {"fun": lambda x: x @ [1, 2], "x0": [0, 0], "constraints": CIRCLE}
    assert traced(call, tau0=10)("subproblem", "kind")[0] == "regularised"


def test_the_pantoja_mayne_update_keeps_b_definite_where_the_lagrangian_is_not(traced):
    line = {"type": "eq", "fun": lambda x: x[0] + 0.01 * x[1] ** 2}
    seen = traced(
        {"fun": lambda x: x[1] ** 2 - 3 * x[0] ** 2, "x0": [0.05, 0.01], "constraints": line}, tau0=9
    )
    assert "Pantoja-Mayne" in seen("step", "update")
    assert all(np.linalg.eigvalsh(B)[0] > 0 for B in seen("derivatives", "Hessian"))


def test_the_weights_stay_above_the_multipliers_and_both_rise_and_fall(traced):
    seen = traced(HS[77])
    weights, multipliers = np.array(seen("dual", "weights")), np.array(seen("dual", "multipliers"))[:, :2]
    assert (weights >= np.abs(multipliers)).all()
    assert np.diff(weights, axis=0).min() < 0 < np.diff(weights, axis=0).max()


def test_the_objective_is_scaled_within_scfmax(traced):
    call = MANUAL | {"fun": lambda x: 1e6 * MANUAL["fun"](x)}
    assert max(traced(call)("penalty", "objective scale")) < 1e-5
    assert_allclose(traced(call, scfmax=100)("penalty", "objective scale"), 0.01)


def test_the_correction_gives_full_steps_in_the_example_of_maratos(traced):
    call = {"fun": lambda x: 2 * (x @ x - 1) - x[0], "x0": [np.cos(0.3), np.sin(0.3)], "constraints": CIRCLE}
    seen = traced(call)
    assert any(seen("step", "corrected")) and set(seen("step", "length")[1:]) == {1}


def test_the_search_backtracks_inside_the_bounds(traced):
    call = {
        "fun": lambda x: np.cosh(8 * x - 1).sum(),
        "x0": [0.3, 0.2],
        "bounds": [(-0.5, 1)],
        "constraints": DISC,
    }
    assert max(traced(call)("backtracking", "trials")) > 1
    assert visited(call).min() >= -0.5


def test_the_infeasibility_phase_comes_first_and_tau0_holds_after_it(traced):
    assert np.all(np.diff(traced(HS[10], tau0=0.01)("infeasibility step", "violation")) < 0)
    assert min(map(HS[10]["constraints"][0]["fun"], visited(HS[10], tau0=0.01))) > -0.011


def test_del0_leaves_distant_rows_out():
    call = {"fun": lambda x: -x.sum(), "jac": lambda x: -np.ones(2), "x0": [0.4, 0.5], "constraints": DISC}
    assert visited(call, del0=0.01)[1].sum() > visited(call)[1].sum()
    assert_allclose(solve(call, del0=0.01).x, 0.5**0.5)


def test_smallw_holds_on_to_a_constraint_with_a_slightly_wrong_multiplier(traced):
    call = {"fun": lambda x: np.cosh(3 * (x - [0.9, 0.1])).sum(), "x0": [0.6, -0.5]}
    call |= {"constraints": LinearConstraint([1, 1], -INF, 1.05)}
    held, usual = (sum(map(len, traced(call, smallw=w)("subproblem", "working set"))) for w in (1e3, 0))
    assert held > usual > 0


def test_delmin_bounds_the_violation_of_a_loose_answer():
    assert solve(HS[39], tol=0.1, delmin=1e-13).maxcv <= 1e-13 < solve(HS[39], tol=0.1).maxcv


def test_difference_options():
    call = {"fun": lambda x: np.exp(x[0]) + x[1] ** 2, "x0": [1.0, 1.0]}
    # Beside the quotients: the start, the test of the first gradient, and the return to x.
    assert [len(visited(call, itmax=0, difftype=k)) - 3 for k in (1, 2, 3)] == [2, 4, 12]
    assert abs(solve(call, itmax=0, difftype=3).jac[1] - 2) < 1e-2
    assert_allclose(visited(call, itmax=0, epsfcn=1e-8)[1], [1 + 1e-4, 1])
    assert_allclose(visited(call, itmax=0, xscale=1e4)[1], [1 + 1e4 * 2**-26, 1])
    call["bounds"] = [(1, 2)] * 2
    assert visited(call, difftype=2).min() == 1 > visited(call, difftype=2, taubnd=1e-3).min() > 1 - 1e-3


def test_epsdif_excuses_an_imprecise_gradient():
    assert solve(HS[77], epsdif=1e-2).nit < solve(HS[77]).nit


def test_each_level_of_iprint_says_more(capsys):
    lengths = []
    for level in range(5):
        solve(MANUAL, iprint=level)
        lengths.append(len(capsys.readouterr().out))
    assert lengths[0] == 0 and np.all(np.diff(lengths) > 0)


@pytest.mark.parametrize("start", [[0.1, 0.2], [3, 3]])
@pytest.mark.parametrize("exact", [False, True])
def test_keep_feasible(start, exact):
    def fun(x):
        assert x @ x <= 1 + 1e-7 * (not exact)
        return np.sum((x - [3, 4]) ** 2)

    disc = NonlinearConstraint(DISC.fun, -INF, 1, keep_feasible=True)
    result = solve(
        {"fun": fun, "x0": start, "jac": (lambda x: 2 * (x - [3, 4])) if exact else None, "constraints": disc}
    )
    assert result.success
    assert_allclose(result.x, [0.6, 0.8], atol=1e-5)


def test_every_form_of_constraint_at_once_and_one_call_a_point():
    points = []
    constraints = [
        {"type": "INEQ", "fun": lambda x, r: r - x @ x, "jac": lambda x, r: -2 * x, "args": [9]},
        LinearConstraint(sparse.csr_array([[1, 1, 1], [1, 0, 0]]), [3, -INF], [3, INF]),
        NonlinearConstraint(lambda x: points.append(x.tobytes()) or x[:2] ** 2, [0, 0], [1, 4]),
        NonlinearConstraint(
            lambda x: x[2] ** 3, 0, 27, jac=lambda x: sparse.csr_array([[0, 0, 3 * x[2] ** 2]])
        ),
    ]
    result = solve(
        {"fun": lambda x: np.sum((x - [3, 1, 1]) ** 2), "x0": [0.5, 1, 1.5], "constraints": constraints}
    )
    assert_allclose(result.x, 1, atol=1e-6)
    assert_allclose(result.lagrange_multipliers, [0, 0, 0, -2, 0, 0], atol=1e-5)
    assert result.active_constraints.tolist() == [1, 3]
    assert len(points) == len(set(points))


def test_infeasible_ends_at_the_least_infeasible_point():
    apart = NonlinearConstraint(lambda x: [x @ x, (x[0] - 4) ** 2 + x[1] ** 2], -INF, 1)
    result = solve({"fun": lambda x: x[1], "x0": [1.0, 3.0], "constraints": apart})
    assert (result.status, result.imsl_conditions) == (4, (Condition.IMSL_STATIONARY_PT_1,))
    assert "rows 0, 1" in result.message
    assert_allclose(result.x, [2, 0], atol=0.5)


def test_contradicting_linear_rows_are_named():
    rows = LinearConstraint([[1, 1], [0, 1], [1, 1]], [2, 0, -INF], [INF, 9, 1])
    result = solve({"fun": lambda x: x @ x, "x0": [0, 0], "constraints": rows})
    assert (result.status, result.imsl_conditions) == (4, (Condition.IMSL_QP_INFEASIBLE,))
    assert "rows 0, 2" in result.message


def test_other_ways_of_stopping():
    def ending(call, **options):
        result = solve(call, **options)
        return result.status, result.imsl_conditions[-1].name

    above = {"type": "ineq", "fun": lambda x: x[1] - x[0] ** 2}
    assert ending({"fun": lambda x: -x[0], "x0": [0, 1], "constraints": above}) == (10, "IMSL_UNBOUNDED")
    assert ending(HS[77], itmax=2) == (9, "IMSL_ITMAX_EXCEEDED_1")
    cliff = {"fun": lambda x: -x[0] if x[0] <= 1 else np.nan, "x0": [0.5]}
    assert ending(cliff) == (8, "IMSL_BAD_OBJ_EVAL")
    hole = {"type": "ineq", "fun": lambda x: 5 - x[0] if x[0] <= 1 else np.nan}
    assert ending({"fun": lambda x: -x[0], "x0": [0.5], "constraints": hole}) == (8, "IMSL_BAD_CONSTR_EVAL")
    askew = NonlinearConstraint(DISC.fun, -INF, 1, jac=lambda x: 2 * x + [0.5, 0])
    assert ending({"fun": lambda x: -x.sum(), "x0": [0, 0], "constraints": askew}) == (
        8,
        "IMSL_WRONG_DERIVATIVE",
    )


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"type": "eq", "fun": lambda x: np.nan}, r"constraints\[1\] must be finite"),
        ({"type": "ineq", "fun": lambda x: np.ones(1 + (x[0] != 0))}, r"constraints\[1\] must return"),
        (
            {"type": "eq", "fun": lambda x: x, "jac": lambda x: np.ones(2)},
            r"constraints\[1\] must .* shape \(2, 2\)",
        ),
    ],
)
def test_a_bad_constraint_is_named(bad, message):
    with pytest.raises(ValueError, match=message):
        solve({"fun": lambda x: x.sum(), "x0": [0, 0], "constraints": [DISC, bad]})


@pytest.mark.parametrize("method", [imsl.quadratic_prog, imsl.min_con_gen_lin, imsl.constrained_nlp])
@given(seed=st.integers(0, 10**6), exact=st.booleans(), from_zero=st.booleans())
@settings(derandomize=True, deadline=None, database=None, max_examples=40)
def test_the_units_of_rows_and_variables_do_not_matter(method, seed, exact, from_zero):
    rng = np.random.default_rng(seed)
    M, A = rng.normal(size=(4, 4)), rng.normal(size=(3, 4))
    H, g, start = M @ M.T + np.eye(4), 3 * rng.normal(size=4), rng.random(4) * (not from_zero)
    lower, upper = A @ rng.random(4) - np.array([[0, 1, INF], [0, -1, 0]])

    def solution(unit, row_unit):
        result = imsl.minimize(
            lambda x: (x / unit) @ (H @ (x / unit) / 2 + g),
            start * unit,
            method=method,
            jac=(lambda x: (H @ (x / unit) + g) / unit) if exact else None,
            bounds=Bounds(-unit, 2 * unit),
            constraints=LinearConstraint(row_unit[:, None] * A / unit, row_unit * lower, row_unit * upper),
        )
        assert result.success
        return result.x / unit

    scaled = solution(10 ** rng.uniform(-6, 6, 4), 10 ** rng.uniform(-6, 6, 3))
    assert_allclose(scaled, solution(np.ones(4), np.ones(3)), atol=2e-5)


def test_a_point_short_of_a_cusp_is_no_success():
    cusp = {"type": "ineq", "fun": lambda x: (1 - x[0]) ** 3 - x[1]}
    call = {"fun": lambda x: (x[0] - 2) ** 2 + x[1] ** 2, "x0": [-2, -2], "bounds": [(0, None)]}
    assert_allclose(solve(call | {"constraints": cusp}).x, [1, 0], atol=5e-5)


@pytest.mark.parametrize("bounds", [None, Bounds(-0.6, 0.6)])
def test_many_variables_with_curved_rows(bounds, traced):
    """The nearest point in 12 separate balls, and perhaps a box. Each is checked by its own conditions."""
    target = np.random.default_rng(0).normal(scale=0.6, size=60)
    groups = np.kron(np.eye(12), np.ones(5))
    call = {
        "fun": lambda x: np.sum((x - target) ** 2),
        "jac": lambda x: 2 * (x - target),
        "x0": np.full(60, 0.1),
        "bounds": bounds,
        "constraints": NonlinearConstraint(lambda x: groups @ x**2, -INF, 1, jac=lambda x: 2 * groups * x),
    }
    result = solve(call)
    prices, limit = -result.lagrange_multipliers, INF if bounds is None else 0.6
    assert result.success and (prices >= 0).all() and result.maxcv < 1e-9
    assert_allclose(prices * (groups @ result.x**2 - 1), 0, atol=1e-8)
    assert_allclose(result.x, np.clip(target / (1 + prices @ groups), -limit, limit), atol=1e-5)
    kinds = traced(call)("subproblem", "kind")
    assert kinds.count("equality-constrained") > 0.7 * len(kinds)


def test_a_saddle_on_a_linear_row_is_left():
    call = {"fun": lambda x: x[0] * x[1] + (x[2] - 1) ** 2, "x0": [1, 1, 0], "bounds": Bounds(0, 5)}
    call["jac"] = lambda x: [x[1], x[0], 2 * (x[2] - 1)]
    call["constraints"] = LinearConstraint([1, 1, 0], 1, 1)
    for method in (imsl.constrained_nlp, imsl.min_con_gen_lin):
        assert_allclose(imsl.minimize(method=method, **call).fun, 0, atol=1e-10)


@pytest.mark.parametrize("angle", [1e-8, 1e-10, 1e-12])
@pytest.mark.parametrize("x0", [[1, 0, 0], [1, 0, 1], [0.75, 0, 0.5]])
def test_huge_multipliers_that_cancel_prove_nothing(angle, x0):
    """Two rows meet at so slight an angle that their multipliers dwarf the slope that x[2] still has."""
    rows = NonlinearConstraint(lambda x: [x[0] + x[2] ** 2, x[0] + x[2] ** 2 + angle * x[1]], 1, 1)
    result = solve({"fun": lambda x: x[1] + (x[2] - 2) ** 2, "x0": x0, "constraints": rows})
    assert result.nit > 10  # the run goes on, although differences can hardly tell the rows apart
    assert not result.success or abs(result.x[2] - 2) < 1e-2
    assert not imsl.verify(lambda x: x[1] + (x[2] - 2) ** 2, x0, constraints=rows).holds
