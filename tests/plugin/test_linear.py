"""The LP entry points: fields, options, conditions, and arguments as people pass them."""

import _thread
import inspect
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeWarning

import scipy_imsl as imsl
from scipy_imsl import Condition
from tests.planted_lp import METHODS

both = pytest.mark.parametrize("method", METHODS)
C, A, B = [-3, -2], [[2, 1], [1, 1], [1, 0]], [10, 8, 4]  # x = (2, 6)


def dense_problem(m=30, n=60):
    rng = np.random.default_rng(1)
    matrix = rng.normal(size=(m, n))
    return rng.random(n) - matrix.T @ rng.random(m), matrix, matrix @ rng.random(n) + rng.random(m)


@both
def test_manual_examples(method):
    equations = [[1, 1, 1, 0, 0, 0], [1, 1, 0, -1, 0, 0], [1, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, 1]]
    result = method([-1, -3, 0, 0, 0, 0], A_eq=equations, b_eq=[1.5, 0.5, 1, 1])
    assert (list(result.x), result.fun, list(result.dual)) == ([0.5, 1, 0, 1, 0.5, 0], -3.5, [-1, 0, 0, -2])
    rows = [LinearConstraint([1, 1], 0.5, 1.5), LinearConstraint([5, 7])]
    result = imsl.solve_lp([-1, -3], constraints=rows, bounds=Bounds(0, 1), method=method)
    assert (list(result.x), list(result.dual), list(result.bound_multipliers)) == ([0.5, 1], [-1, 0], [0, -2])
    assert (result.imsl_routine, result.imsl_conditions, result.maxcv) == (method.__name__, (), 0)
    assert result.kkt_error < 1e-15


def test_method_names():
    assert list(inspect.signature(imsl.linprog).parameters) == list(
        inspect.signature(optimize.linprog).parameters
    )
    for method in (None, imsl.auto, "imsl", "imsl-linear-programming"):
        assert imsl.linprog(C, A, B, method=method).imsl_routine == "linear_programming"
    assert imsl.linprog(C, A, B, method="imsl-lin-prog").imsl_routine == "lin_prog"
    assert imsl.linprog(C, A, B, options={"max_itn": 9}).imsl_routine == "lin_prog"
    assert "HiGHS" in imsl.linprog(C, A, B, method="highs", integrality=1).message
    with imsl.register():
        assert optimize.linprog(C, A, B, method=imsl.lin_prog).imsl_routine == "lin_prog"
    with pytest.raises(ValueError, match="linear_programming"):
        imsl.linprog(C, A, B, method="imsl-constrained-nlp")
    with pytest.raises(ValueError, match="milp"):
        imsl.solve_lp(C, method="highs")
    assert pickle.loads(pickle.dumps(imsl.lin_prog)) is imsl.lin_prog


def test_conditions_of_failures():
    assert imsl.linear_programming([1], [[1]], [-1]).imsl_conditions == (
        Condition.IMSL_ALL_CONSTR_NOT_SATISFIED,
    )
    assert imsl.lin_prog([1], [[1]], [-1]).imsl_conditions == (Condition.IMSL_PROB_INFEASIBLE,)
    for method in METHODS:
        assert method([-1]).imsl_conditions == (Condition.IMSL_PROB_UNBOUNDED,)
        crossed = method([1, 1], bounds=[(0, 1), (3, 2)])
        assert crossed.status == 2 and "Variable 1" in crossed.message
        assert Condition.IMSL_BOUNDS_INCONSISTENT in crossed.imsl_conditions


@pytest.mark.parametrize("presolve", [True, False])
def test_notes_on_an_optimum(presolve):
    def notes(*args, **kwargs):
        return imsl.linear_programming(*args, **kwargs, presolve=presolve).imsl_conditions

    multiple, discarded = Condition.IMSL_MULTIPLE_SOLUTIONS, Condition.IMSL_SOME_CONSTRAINTS_DISCARDED
    assert notes(C, A, B) == ()
    assert notes([-1, -1], [[1, 1]], [1]) == (multiple,)
    assert notes([1, 0], bounds=[(0, 1), (None, None)]) == (multiple,)
    assert notes([0, 0], [[1, -1], [-1, 1]], [0, 0]) == (multiple,)  # no single edge leaves the origin
    assert notes([1, 0], [[-1, 1]], [0]) == ()  # a zero multiplier, but no room to move
    assert notes([1, 2], A_eq=[[1, 1], [2, 2]], b_eq=[1, 2]) == (discarded,)
    assert notes([1, 2], A_eq=[[1, -1], [2, -2]], b_eq=[0, 0]) == (discarded,)
    assert notes([1, 2], A_eq=[[1, -1], [1, -2]], b_eq=[0, 0]) == ()


@both
def test_limits(method):
    result = method(*dense_problem(), maxiter=3)
    assert (result.status, result.nit, result.imsl_conditions) == (1, 3, (Condition.IMSL_TOO_MANY_ITN,))
    assert (result.x >= 0).all() and result.dual is None
    assert method(*dense_problem(), maxiter=method(*dense_problem()).nit).success
    result = method(*dense_problem(), time_limit=0)
    assert (result.status, result.imsl_conditions) == (1, (Condition.IMSL_TIME_LIMIT,))


def test_lin_prog_options():
    assert imsl.lin_prog(*dense_problem(), max_itn=2).nit == 2
    with pytest.warns(OptimizeWarning, match="max_itn has no effect"):
        result = imsl.lin_prog(*dense_problem(), max_itn=2, use_updated_lp_algorithm=True)
    assert result.success and result.imsl_routine == "linear_programming"
    with pytest.warns(OptimizeWarning, match="refinement"):
        imsl.lin_prog(C, A, B, refinement=True)


@both
def test_presolve(method):
    problem = {"c": [1, 2], "A_eq": [[1, 0], [1, 1]], "b_eq": [1, 3]}
    assert method(**problem).nit == 0
    assert method(**problem, presolve=False).nit == method(**problem, imsl_defaults=True).nit > 0


@both
@pytest.mark.parametrize("option", ["primal_feasibility_tolerance", "tol"])
def test_primal_tolerance(method, option):
    rounded = {"c": [1, 2], "A_eq": [[1, 1], [1 / 3, 1 / 3]], "b_eq": [1, 0.333333]}
    strict = method(**rounded)
    assert strict.status == 2 and "primal_feasibility_tolerance" in strict.message
    assert method(**rounded, **{option: 1e-5}).fun == pytest.approx(1, rel=1e-5)
    assert method(*dense_problem(), **{option: 1e-30}).success


def test_dual_tolerance():
    problem = {"c": [1.0001, 1], "A_ub": [[-1, -1]], "b_ub": [-1], "x0": [1, 0]}
    assert list(imsl.lin_prog(**problem).x) == [0, 1]
    assert list(imsl.lin_prog(**problem, dual_feasibility_tolerance=1e-3).x) == [1, 0]


def test_refinement():
    # Two choices whose gains are both within the tolerance, and far apart in size.
    problem = {"c": [1 + 1e-4, 1, 1 + 1e-13, 1], "A_ub": [[-1, -1, 0, 0], [0, 0, -1, -1]], "b_ub": [-1, -1]}
    problem |= {"x0": [1, 0, 1, 0], "tol": 1e-3}
    assert list(imsl.linear_programming(**problem).x) == [1, 0, 1, 0]
    assert list(imsl.linear_programming(**problem, refinement=True).x) == [0, 1, 1, 0]
    assert list(imsl.linear_programming(**problem, extended_refinement=True).x) == [0, 1, 0, 1]


@both
def test_a_solution_as_guess_needs_no_iteration(method):
    cold = method(*dense_problem())
    warm = method(*dense_problem(), x0=cold.x)
    assert warm.nit == 0 and warm.fun == pytest.approx(cold.fun)


@both
def test_callback(method):
    states = []
    c, matrix, b = dense_problem()
    bounds = [(1, 1)] + [(0, None)] * 59  # so that there is a presolve to undo
    result = method(c, matrix, b, bounds=bounds, callback=states.append)
    assert [state.nit for state in states] == [*range(1, result.nit + 1), result.nit]
    assert [state.complete for state in states] == [False] * result.nit + [True]
    for state in states:
        assert state.x[0] == 1 and state.fun == pytest.approx(c @ state.x)
        np.testing.assert_allclose(state.slack, b - matrix @ state.x, atol=1e-9)
    np.testing.assert_allclose(states[-2].x, result.x, atol=1e-9)
    np.testing.assert_array_equal(result.x, method(c, matrix, b, bounds=bounds).x)


@both
def test_callback_that_raises(method):
    def stop(state):
        raise StopIteration

    result = method(*dense_problem(), callback=stop)
    assert (result.status, result.nit, result.imsl_conditions) == (
        1,
        1,
        (Condition.IMSL_STOPPED_BY_CALLBACK,),
    )
    with pytest.raises(ZeroDivisionError):
        imsl.solve_lp(
            C, constraints=(A, -np.inf, B), method=method, options={"callback": lambda state: 1 / 0}
        )


@both
def test_disp(method, capsys):
    method(C, A, B)
    assert capsys.readouterr().out == ""
    method(C, A, B, disp=True)
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split() == ["iteration", "phase", "objective", "violation"]
    assert lines[1].split()[0] == "1" and lines[-1].startswith("objective -18 after")


@both
def test_interrupt(method):
    n = 200_000  # minutes of work
    rng = np.random.default_rng(0)
    matrix = -(sparse.eye_array(n) + sparse.eye_array(n, k=1) + sparse.eye_array(n, k=450)).tocsr()
    timer = threading.Timer(0.3, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        method(1 + rng.random(n), matrix, -rng.random(n), time_limit=60)
    timer.join()


def test_threads_give_the_serial_result():
    problem = dense_problem()
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(lambda _: imsl.linprog(*problem), range(6)):
            np.testing.assert_array_equal(result.x, imsl.linprog(*problem).x)


def read_only(value):
    array = np.array(value, dtype=float)
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "form",
    [
        tuple,
        read_only,
        np.float32,
        lambda value: np.asfortranarray(value, dtype=float),
        lambda value: np.repeat(np.array(value, dtype=float), 2, axis=-1)[..., ::2],
        lambda value: np.array(value, dtype=">f8"),
        lambda value: pd.DataFrame(value) if np.ndim(value) == 2 else pd.Series(value),
    ],
)
def test_array_forms(form):
    assert list(imsl.linprog(form(C), form(A), form(B), bounds=form([[0, 9], [0, 9]])).x) == [2, 6]


@pytest.mark.parametrize("name", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
def test_sparse_forms(name):
    for matrix in (sparse.coo_array(A).asformat(name), sparse.coo_matrix(A).asformat(name)):
        assert list(imsl.linprog(C, matrix, B).x) == [2, 6]
        assert list(imsl.solve_lp(C, constraints=LinearConstraint(matrix, ub=B)).x) == [2, 6]


def test_untidy_sparse_input_is_summed_and_left_alone():
    matrix = sparse.csr_array(([1.0, 1, 1, 1, 1, 1, 0], [1, 0, 0, 0, 1, 0, 1], [0, 3, 5, 7]), shape=(3, 2))
    assert list(imsl.linprog(C, matrix, B).x) == [2, 6]
    assert list(matrix.indices) == [1, 0, 0, 0, 1, 0, 1]


def test_absent_limits():
    for empty in ([], np.empty((0, 2)), sparse.csr_array((0, 2))):
        assert list(imsl.linprog(C, A, B, empty, [], bounds=[]).x) == [2, 6]
    assert imsl.linprog([-1], [[1], [1]], [np.inf, 3]).fun == -3
    assert imsl.linprog([1], [[-1]], [3], bounds=(1e30, -1e30)).fun == -3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"c": [1, np.nan]}, r"c\[1\] = nan"),
        ({"c": []}, "at least one"),
        ({"c": [[1, 2], [3, 4]]}, "c must be a vector"),
        ({"A_ub": [[1, np.inf]] * 3}, r"A_ub\[0, 1\] = inf"),
        ({"A_ub": sparse.csr_array([[1j, 1]] * 3)}, "A_ub must be an array of real"),
        ({"A_ub": [[1, 2, 3]] * 3}, "2 columns"),
        ({"b_ub": [1, 2]}, "b_ub must have 3 entries"),
        ({"b_ub": [1, 2, np.nan]}, "index 2"),
        ({"b_eq": [1]}, "b_eq must have 0 entries"),
        ({"bounds": [(0, 1)] * 3}, "bounds must be one"),
        ({"x0": [1]}, "x0 must have 2"),
        ({"integrality": [0, 1]}, "scipy.optimize.milp"),
        ({"options": {"maxiter": -1}}, "maxiter must be"),
        ({"options": {"time_limit": "soon"}}, "time_limit must be"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        imsl.linprog(**{"c": C, "A_ub": A, "b_ub": B} | change)


def test_solve_lp_refuses_functions():
    with pytest.raises(ValueError, match="constrained_nlp"):
        imsl.solve_lp(C, constraints={"type": "eq", "fun": sum})


def test_solve_lp_takes_bounds_as_a_tuple_of_limits():
    assert imsl.solve_lp([1, -1, 1], bounds=([1, 2, 3], [4, 5, 6])).x.tolist() == [1, 5, 3]
