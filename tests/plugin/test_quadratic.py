"""solve_qp and quadratic_prog as users call them."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import BFGS, Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning, minimize

from scipy_imsl import Condition, quadratic_prog, solve_qp
from tests.planted_qp import open_ray, plant, random_units

H, G = np.array([[4.0, 1], [1, 2]]), np.array([1.0, 1])
BUDGET = LinearConstraint([[1, 1]], 1, 1)
ANSWER = [0.25, 0.75]
BUSY = plant(np.random.default_rng(4), 12, 20, rank=8, degenerate=True)


def objective(x):
    return G @ x + x @ H @ x / 2


def solve_busy(**options):
    return solve_qp(BUSY.H, BUSY.g, **BUSY.limits(), options=options)


def read_only(array):
    array = np.array(array)
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.float32,
        np.int64,
        np.asfortranarray,
        read_only,
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        lambda a: a.astype(">f8"),
        *(
            lambda a, kind=kind: sparse.coo_matrix(a).asformat(kind)
            for kind in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr")
        ),
    ],
)
def test_matrices_as_people_pass_them(form):
    result = solve_qp(form(H), form(G), constraints=LinearConstraint(form(np.ones((1, 2))), 1, 1))
    assert_allclose(result.x, ANSWER)


@pytest.mark.parametrize(
    "constraints",
    [
        ([[1, 1]], 1, 1),
        ([1, 1], [1], [1]),
        [([[1, 1]], 1, 1)] * 3,
        [BUDGET, LinearConstraint(np.empty((0, 2))), LinearConstraint(sparse.csr_array((30, 2)), -1, 0)],
    ],
)
def test_forms_of_constraints(constraints):
    assert_allclose(solve_qp(H, G, constraints=constraints).x, ANSWER)


@pytest.mark.parametrize(
    "bounds",
    [
        Bounds(0, 0.6),
        (0, 0.6),
        (None, 0.6),
        ([0, 0], [1, 0.6]),
        [(0, 1), (0, 0.6)],
        ((0, None), (0, 0.6)),
        [(0, 0.6)],
    ],
)
def test_forms_of_bounds(bounds):
    assert_allclose(solve_qp(H, G, constraints=BUDGET, bounds=bounds).x, [0.4, 0.6])


def test_fields():
    rows = LinearConstraint([[1, 1], [1, 0], [0, 1], [2, 2]], [1, -1, -np.inf, 2], [1, 5, np.inf, 9])
    result = solve_qp(H, G, constraints=rows, bounds=(0, 0.6))
    assert (result.success, result.status, result.imsl_routine) == (True, 0, "quadratic_prog")
    assert_allclose(result.jac, H @ result.x + G)
    assert_allclose(result.jac, rows.A.T @ result.dual + result.bound_multipliers)
    assert_allclose(result.constraint_residuals, [0, 1.4, np.inf, 0], atol=1e-15)
    assert_array_equal(result.active_constraints, [0, 3])
    assert_array_equal(result.lagrange_multipliers, result.dual)
    assert max(result.kkt_error, result.maxcv) < 1e-14
    assert_array_equal(pickle.loads(pickle.dumps(result)).x, result.x)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"H": [[1, 2], [3, 9]]}, r"H must be symmetric, got 2.0 at \[0, 1\] and 3.0"),
        ({"H": np.triu(H)}, "Only one triangle"),
        ({"H": sparse.tril([[1e20, 1e-1], [1e-1, 1e-20]])}, "Only one triangle"),
        ({"H": [[1, np.nan], [np.nan, 1]]}, r"H must be finite, got H\[0, 1\]"),
        ({"H": np.ones((2, 3))}, r"H must have shape \(2, 2\)"),
        ({"H": H + 0j}, "H must be an array of real numbers"),
        ({"H": None}, "H must"),
        ({"g": [1, np.inf]}, "g must be finite"),
        ({"g": [1, 2, 3]}, "g must have 2 entries"),
        ({"g": H}, "g must be a vector"),
        ({"constraints": LinearConstraint([[1, np.nan]], 0, 1)}, r"constraints\[0\].A must be finite"),
        ({"constraints": LinearConstraint([[1, 1, 1]], 0, 1)}, "A must have 2 columns"),
        ({"constraints": {"type": "eq", "fun": sum}}, "constrained_nlp"),
        ({"bounds": Bounds([0, np.nan], 1)}, "bounds must be numbers"),
        ({"bounds": Bounds([0, 0, 0], 1)}, "bounds.lb must be a scalar or 2 numbers"),
        ({"options": {"maxiter": -1}}, "maxiter must be"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve_qp(**{"H": H, "g": G} | arguments)


def test_asymmetry_by_rounding_is_accepted():
    computed = np.linalg.inv(np.linalg.inv(plant(np.random.default_rng(0), 8, 0, 1e6).H))
    assert (computed != computed.T).any()
    assert solve_qp(computed, np.ones(8)).success


@pytest.mark.parametrize(
    ("limits", "named"),
    [({"bounds": Bounds([0, 2], 1)}, "variable 1"), ({"constraints": ([[1, 1]], np.inf, np.inf)}, "row 0")],
)
def test_crossed_limits_are_infeasible(limits, named):
    result = solve_qp(H, G, **limits)
    assert (result.status, result.imsl_conditions) == (2, (Condition.IMSL_BOUNDS_INCONSISTENT,))
    assert named in result.message


def test_too_many_variables_are_refused_before_anything_is_allocated():
    n = 50_000
    huge, g = sparse.eye_array(n), np.ones(n)
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"at most 10000 variables.*sparse_quadratic_prog"):
        solve_qp(huge, g, method=quadratic_prog)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < g.nbytes
    with pytest.raises(ValueError, match="at most 10000 variables"):
        minimize(pytest.fail, g, method=quadratic_prog)


def test_sparse_rows_stay_sparse_and_untouched():
    m, n = 20_000, 100
    A = sparse.csr_array((np.ones(2 * m), np.arange(m).repeat(2) % n, 2 * np.arange(m + 1)), shape=(m, n))
    rows = LinearConstraint(A, 2, np.inf)
    tracemalloc.start()
    result = solve_qp(np.eye(n), np.zeros(n), constraints=rows, method=quadratic_prog)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(result.x, 1)
    assert peak < 2 * m * n
    assert A.nnz == 2 * m


@pytest.mark.parametrize("limit", [0, 1, 3])
def test_maxiter(limit):
    result = solve_busy(maxiter=limit)
    assert (result.status, result.nit, result.imsl_conditions) == (1, limit, (Condition.IMSL_TOO_MANY_ITN,))
    assert_allclose(result.fun, BUSY.objective(result.x))


def test_time_limit():
    assert solve_busy(time_limit=0).imsl_conditions == (Condition.IMSL_TIME_LIMIT,)
    assert solve_busy(time_limit=np.inf).success


@pytest.mark.parametrize("name", ["tol", "ftol", "gtol", "dual_feasibility_tolerance"])
def test_tolerance(name):
    rows = BUSY.limits()["constraints"]
    loose, tight = (
        solve_qp(BUSY.H, BUSY.g, constraints=rows, bounds=(-9, 9), options={name: tol}) for tol in (1e-3, 0)
    )
    assert loose.success
    assert tight.success
    assert loose.nit < tight.nit
    assert tight.kkt_error < loose.kkt_error < 1e-3


def test_imsl_defaults_shifts_even_a_slightly_indefinite_matrix():
    call = {"H": [[1, 1.00001], [1.00001, 1]], "g": [-1, -1.00001], "bounds": (0, 5)}
    assert_allclose(solve_qp(**call).x, [0, 1.00001])
    shifted = solve_qp(**call, options={"imsl_defaults": True})
    assert_allclose(shifted.x, [0, 1.00001 / (1 + shifted.add_to_diag_h)])
    assert not shifted.success


def test_x_scale_sets_the_first_probes():
    calls = []
    minimize(
        lambda x: calls.append(x) or objective(x), [0, 0], method=quadratic_prog, options={"x_scale": 1e-9}
    )
    assert 1e-12 < np.abs(calls[:5]).max() < 1e-9


@pytest.mark.parametrize("name", ["disp", "verbose", "iprint"])
def test_printing_changes_nothing_else(name, capsys):
    quiet = solve_busy()
    assert not capsys.readouterr().out
    assert_array_equal(solve_busy(**{name: 1}).x, quiet.x)
    assert len(capsys.readouterr().out.splitlines()) == quiet.nit + 3


def test_what_has_no_meaning_here_warns():
    with pytest.warns(OptimizeWarning, match="Unknown solver options: maxcor"):
        solve_busy(maxcor=3)
    with pytest.warns(OptimizeWarning, match="update strategy"):
        minimize(objective, [0, 0], method=quadratic_prog, hess=BFGS())
    with pytest.warns(OptimizeWarning, match="keep_feasible"):
        minimize(objective, [0, 0], method=quadratic_prog, constraints=LinearConstraint([1, 1], 0, 1, True))


def test_threads_give_the_serial_result():
    with ThreadPoolExecutor(3) as pool:
        for x in pool.map(lambda _: solve_busy().x, range(12)):
            assert_array_equal(x, solve_busy().x)


def derivatives(p, names):
    known = {
        "jac": lambda x: p.H @ x + p.g,
        "hess": lambda x: sparse.csr_array(p.H),
        "hessp": lambda x, v: p.H @ v,
    }
    return {name: known[name] for name in names}


@pytest.mark.parametrize("names", [(), ("jac",), ("hess",), ("hessp",), ("jac", "hess")])
def test_the_objective_is_recovered_inside_the_bounds_in_any_units(names):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        plain = plant(rng, 5, 4, rank=rng.choice([5, 3, 0]), degenerate=True)
        units = random_units(rng, plain, 8)
        p, constant = plain.in_units(*units), seed % 3 * units[2]

        def fun(x, p=p, constant=constant):
            assert ((p.lower[4:] <= x) & (x <= p.upper[4:])).all()
            return p.objective(x) + constant

        limits = p.limits()
        if seed % 2:
            limits["constraints"] = NonlinearConstraint(p.A.dot, p.lower[:4], p.upper[:4])
        x0 = rng.choice([0, 1]) * rng.normal(size=5)
        result = minimize(fun, x0, method=quadratic_prog, **limits, **derivatives(p, names))
        assert (result.status, result.imsl_conditions) == (0, ()), seed
        assert_allclose(plain.objective(result.x * units[1]), plain.objective(plain.x), atol=1e-8)
        assert result.fun == fun(result.x)


def test_the_calls_are_counted_and_args_are_passed():
    calls = []

    def both(x, target):
        calls.append(x)
        return (x - target) @ (x - target), 2 * (x - target)

    result = minimize(both, np.zeros(30), args=(3.0,), jac=True, method=quadratic_prog)
    assert_allclose(result.x, 3)
    assert 30 < result.njev <= len(calls) <= result.nfev < 75


@pytest.mark.parametrize("names", [(), ("jac",), ("jac", "hess")])
def test_the_other_functions_may_read_what_fun_left(names):
    left = []

    def fun(x):
        left.append(x.copy())
        return objective(x)

    def row(x):
        assert left
        return x.sum() - 1

    known = {"jac": lambda x: H @ left[-1] + G, "hess": lambda x: H + (x - left[-1]).sum()}
    given = {name: known[name] for name in names}
    result = minimize(fun, [3, 1], method=quadratic_prog, constraints={"type": "eq", "fun": row}, **given)
    assert_allclose(result.x, ANSWER)
    assert_array_equal(left[-1], result.x)


def test_a_fixed_variable_gets_its_multiplier_from_the_gradient():
    call = {"fun": objective, "x0": [0, 0], "method": quadratic_prog, "bounds": [(1, 1), (None, None)]}
    assert_allclose(minimize(**call, jac=lambda x: H @ x + G).bound_multipliers, [4, 0])
    assert_allclose(minimize(**call).bound_multipliers, [np.nan, 0])


def test_a_single_precision_objective():
    def fun(x):
        return np.float32(G) @ np.float32(x) + np.float32(x) @ np.float32(H) @ np.float32(x) / np.float32(2)

    assert_allclose(minimize(fun, [0.3, 0.1], method=quadratic_prog, constraints=BUDGET).x, ANSWER, rtol=1e-4)


@pytest.mark.parametrize(
    "functions",
    [
        {"fun": lambda x: np.sqrt(1 + x @ x)},
        {"fun": lambda x: 1e-12 * (x**4).sum()},
        {"fun": lambda x: x @ x + 1e-9 * x[0] ** 3},
        {"fun": lambda x: x @ x + x[0] * x[1] ** 2},
        {"fun": lambda x: 1e9 + np.cosh(x).sum()},
        {"fun": lambda x: (x - 50) @ (x - 50) + max(0, 1 - abs(x[0] - 50))},
        {"fun": lambda x: (x**4).sum(), "jac": lambda x: 4 * x**3, "hess": lambda x: np.diag(12 * x**2)},
        {"fun": objective, "jac": lambda x: H @ x},
        {"fun": objective, "jac": lambda x: np.triu(H) @ x + G},
        {"fun": objective, "hess": lambda x: 2 * H},
    ],
)
def test_an_objective_that_is_not_quadratic_is_refused(functions):
    with pytest.raises(ValueError, match=r"not quadratic.*min_con_gen_lin"):
        minimize(x0=[1, 2], method=quadratic_prog, **functions)


def test_a_curved_constraint_is_refused():
    with pytest.raises(ValueError, match="constrained_nlp"):
        minimize(
            objective, [1, 2], method=quadratic_prog, constraints={"type": "eq", "fun": lambda x: x @ x - 1}
        )


def test_the_status_codes_of_minimize():
    rng = np.random.default_rng(0)
    p = open_ray(rng, plant(rng, 4, 3, rank=2))
    assert minimize(p.objective, np.zeros(4), method=quadratic_prog, **p.limits()).status == 10
    call = {"fun": objective, "x0": [0, 0], "method": quadratic_prog, "constraints": BUDGET}
    assert minimize(**call, bounds=[(0, 0.1)] * 2).status == 4
    assert minimize(**call, options={"maxiter": 0}).status == 9


def test_the_callback_sees_each_iterate_and_can_stop_the_run():
    seen = []
    call = {
        "fun": lambda x: BUSY.objective(x) + 7,
        "x0": np.zeros(12),
        "method": quadratic_prog,
        **BUSY.limits(),
    }
    result = minimize(**call, callback=lambda intermediate_result: seen.append(intermediate_result))
    assert [state.nit for state in seen] == list(range(1, result.nit + 1))
    assert_allclose([state.fun for state in seen], [BUSY.objective(state.x) + 7 for state in seen])
    assert_array_equal(seen[-1].x, result.x)

    def stop(x):
        raise StopIteration

    stopped = minimize(**call, callback=stop)
    assert (stopped.status, stopped.success) == (99, False)
    assert_allclose(stopped.x, seen[0].x)
    with pytest.raises(ZeroDivisionError):
        minimize(**call, callback=lambda x: 1 / 0)
