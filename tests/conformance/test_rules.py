"""Every method against the rules that all of them keep. Good manners have a file of their own."""

import gc
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import scipy_imsl as imsl
from tests.conformance.subjects import (
    BEST,
    ROW_LOWER,
    ROW_UPPER,
    START,
    A,
    point_of,
    recorded,
    subjects,
    with_functions,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*does not use Hessian")  # where auto changes its choice

OBJECTIVES = ("fun", "f")
both_ways = pytest.mark.parametrize("derivatives", [False, True], ids=["differenced", "derivatives"])


def attempt(subject, call, **options):
    """The result, or None where `curve_fit` reports a failure by raising."""
    try:
        return subject.solve(call, **options)
    except RuntimeError:
        assert subject.entry == "curve_fit"
        return None


@subjects()
def test_1_no_other_solver_is_called(subject):
    call, modules = subject.pose(), set()
    subject.solve(call)  # imports happen here

    def watch(frame, event, function):
        modules.add(
            getattr(function, "__module__", None) if event == "c_call" else frame.f_globals.get("__name__")
        )

    gc.disable()  # a collection would run other packages' finalisers
    sys.setprofile(watch)
    try:
        result = subject.solve(call)
    finally:
        sys.setprofile(None)
        gc.enable()
    subject.assert_solved(result)
    modules = {name for name in modules if name and not name.startswith("namedtuple")}
    packages = {name.partition(".")[0] for name in modules} - sys.stdlib_module_names
    assert "scipy_imsl" in packages and packages <= {"scipy_imsl", "numpy", "qdldl", "scipy", "tests"}
    assert not [name for name in modules if name.startswith("scipy.optimize")]


@subjects()
@both_ways
def test_2_a_solution_is_a_success(subject, derivatives):
    result = subject.solve(subject.pose(derivatives=derivatives))
    subject.assert_solved(result)
    assert result.get("kkt_error", 0) <= 1e-5


@subjects()
def test_2_a_spent_budget_is_a_failure_that_says_what_to_try(subject):
    call, options = subject.pose(), {"presolve": False} if subject.is_linear else {}
    if (result := attempt(subject, call, maxiter=1, **options)) is None:
        return
    names = {condition.name for condition in result.imsl_conditions}
    assert not result.success and names & {"IMSL_TOO_MANY_ITN", "IMSL_ITMAX_EXCEEDED_1"}
    assert result.status == (0 if subject.is_fit else 9 if subject.takes_functions else 1)
    assert "maxiter" in result.message
    if subject.takes_functions and not subject.takes_rows:
        assert_allclose(result.fun, call["fun"](result.x))
        assert np.sum(np.square(result.fun)) <= np.sum(np.square(call["fun"](START[: subject.n])))


@subjects(lambda s: s.takes_functions and s.routine != "min_uncon")
@pytest.mark.parametrize(
    "spoil", [np.negative, np.zeros_like, lambda slopes: slopes + 1], ids=["sign", "zero", "shift"]
)
def test_2_a_wrong_derivative_earns_no_success(subject, spoil):
    def wrap(function, name):
        return (lambda *arguments: spoil(function(*arguments))) if name in ("jac", "grad") else function

    try:
        result = attempt(subject, with_functions(subject.pose(derivatives=True), wrap))
    except ValueError as refusal:
        assert subject.routine == "quadratic_prog" and "derivatives" in str(refusal)
        return
    if result is not None and result.success:
        assert_allclose(result.x, subject.best, atol=1e-4)
    elif result is not None:
        assert imsl.Condition.IMSL_WRONG_DERIVATIVE in result.imsl_conditions


@subjects()
@both_ways
@pytest.mark.parametrize(
    ("unit", "f_unit"), [(1, 1e-12), (1, 1e12), (1e-12, 1), (1e12, 1), ([1e9, 1e-9, 1, 1e-4], 1e-6)], ids=str
)
def test_3_units_do_not_matter(subject, derivatives, unit, f_unit):
    subject.assert_solved(subject.solve(subject.pose(unit, f_unit, derivatives)), unit)


@subjects(lambda s: s.takes_bounds)
@pytest.mark.parametrize("room", [0, 1e-10, 1e-3, 1])
def test_4_bounds_are_never_crossed(subject, room):
    """The first variable gets so little room above its solution. With none it is fixed."""
    lower, upper = subject.box()
    lower[0], upper[0] = BEST[0], BEST[0] + room
    start = np.clip(START[: subject.n], lower, upper)
    call, points = recorded(subject.pose(box=(lower, upper), start=start))
    result = subject.solve(call)
    subject.assert_solved(result)
    assert all((lower <= x).all() and (x <= upper).all() for x in [*points, result.x])


@subjects(lambda s: s.takes_bounds and s.takes_functions)
def test_4_a_start_outside_is_clipped_except_in_a_fit(subject):
    call, points = recorded(subject.pose(start=np.array([9.0, -9, 9, 0])))
    if subject.is_fit:
        with pytest.raises(ValueError, match="within the bounds"):
            subject.solve(call)
    else:
        subject.assert_solved(subject.solve(call))
    lower, upper = subject.box()
    assert all((lower <= x).all() and (x <= upper).all() for x in points)


def spoiled(call, spoil):
    """The call with `spoil(value, x)` in place of each value of its objective."""

    def wrap(function, name):
        return (lambda *given: spoil(function(*given), point_of(given))) if name in OBJECTIVES else function

    return with_functions(call, wrap)


@subjects(lambda s: s.takes_functions and s.routine != "quadratic_prog")
@both_ways
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_5_an_undefined_trial_point_shortens_the_step(subject, derivatives, bad):
    holes, start = [], START[: subject.n]

    def spoil(value, x):
        if len(holes) < 2 and 0.05 < abs(x - start).max() != 1 and abs(x - subject.best).max() > 0.01:
            holes.append(x)
        return value + bad if any(abs(x - hole).max() < 1e-3 for hole in holes) else value

    subject.assert_solved(subject.solve(spoiled(subject.pose(derivatives=derivatives), spoil)))
    assert holes


@subjects()
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_5_an_undefined_start_is_an_error(subject, bad):
    call = spoiled(subject.pose(), lambda value, x: value + bad)
    name = next(name for name in (*OBJECTIVES, "c", "g") if name in call)
    if not subject.takes_functions:
        call[name][1] = bad
    with pytest.raises(ValueError, match=rf"\b{'fun' if name == 'f' else name}\b.*finite"):
        subject.solve(call)


@subjects(lambda s: s.takes_functions)
def test_5_single_precision_gets_a_step_that_fits(subject):
    result = subject.solve(spoiled(subject.pose(), lambda value, x: np.float32(value)))
    subject.assert_solved(result, tolerance=3e-3)


@subjects(lambda s: s.takes_functions and s.routine != "quadratic_prog")
def test_5_noise_gets_a_step_that_fits(subject):
    def spoil(value, x):
        return value + 1e-7 * np.random.default_rng(x.view(np.uint64)).normal(size=np.shape(value))

    subject.assert_solved(subject.solve(spoiled(subject.pose(), spoil)), tolerance=3e-3)


@subjects(lambda s: s.takes_rows)
def test_6_redundant_and_surplus_rows_are_fine(subject):
    rows = np.vstack([A, A, 3 * A, np.zeros(4), np.eye(4), A[0] + A[1]])
    lower = np.r_[ROW_LOWER, ROW_LOWER, 3 * ROW_LOWER, 0, BEST, -np.inf]
    upper = np.r_[ROW_UPPER, ROW_UPPER, 3 * ROW_UPPER, 0, BEST, 1]
    for count in (7, len(rows)):
        subject.assert_solved(subject.solve(subject.pose(rows=(rows[:count], lower[:count], upper[:count]))))


@subjects(lambda s: s.takes_rows)
@pytest.mark.parametrize(
    ("row", "lower", "upper"),
    [(2 * A[0], 11, 11), (A[1], -3, np.inf), ([0, 0, 1, 0], 4, np.inf), ([0, 0, 0, 0], 1, 2)],
    ids=["equalities", "inequalities", "bound", "empty row"],
)
def test_6_contradictory_rows_are_infeasible(subject, row, lower, upper):
    result = subject.solve(subject.pose(rows=(np.vstack([A, row]), [*ROW_LOWER, lower], [*ROW_UPPER, upper])))
    assert (result.success, result.status) == (False, 4 if subject.takes_functions else 2)


def beyond(subject):
    """Changes to the call that put it beyond the routine, each with a method that can take it."""
    row, ball = LinearConstraint(np.ones(subject.n), 1, 2), {"type": "ineq", "fun": lambda x: 9 - x @ x}
    if subject.entry == "minimize":
        if subject.n == 1:
            yield {"x0": START, "bounds": None}, "min_uncon_multivar"
        if not subject.takes_bounds:
            yield {"bounds": Bounds(0, 9)}, "min_con_gen_lin"
        if not subject.takes_rows:
            yield {"constraints": row}, "min_con_gen_lin"
        if subject.routine == "quadratic_prog":
            yield {"fun": lambda x: np.sum(x**4)}, "min_con_gen_lin"
    if subject.entry in ("minimize", "solve_qp", "solve_lp") and subject.routine != "constrained_nlp":
        yield {"constraints": [row, ball]}, "constrained_nlp"
    if subject.routine == "nonlin_least_squares":
        yield {"bounds": (0, 9)}, "bounded_least_squares"
    if subject.entry == "linprog":
        yield {"integrality": 1}, "milp"
    if subject.entry != "solve_qp":
        yield {"method": imsl.min_uncon if subject.is_linear else imsl.lin_prog}, subject.routine


@subjects(lambda s: not s.is_auto)
def test_7_a_refusal_names_the_method_that_can(subject):
    for change, alternative in beyond(subject):
        with pytest.raises(ValueError, match=alternative):
            subject.solve(subject.pose() | change)


@subjects(lambda s: s.is_auto and s.entry == "minimize")
def test_7_auto_drops_no_constraint(subject):
    call = subject.pose()
    call["constraints"] = [*call.get("constraints", []), {"type": "ineq", "fun": lambda x: 12 - x @ x}]
    result = subject.solve(call)
    assert result.success and result.x @ result.x == pytest.approx(12)


def dense_rows(m, n):
    rows = LinearConstraint(np.ones((m, 1)), 0, 1)
    rows.A = np.broadcast_to(1.0, (m, n))
    return rows


def oversized(subject):
    """Calls past each of the routine's limits. The arrays in them take next to no memory."""
    n, m = 4000, 100_000
    if subject.is_linear:
        rows = dense_rows(m, 2 * n)
        limits = {"A_ub": rows.A, "b_ub": rows.ub} if subject.entry == "linprog" else {"constraints": rows}
        yield {"c": np.ones(2 * n), **limits}
    elif subject.routine == "min_limited_memory":
        yield {"fun": lambda x: x @ x, "x0": np.ones(m), "options": {"memory": m}}
    elif subject.is_fit:
        for size, rows in ((m, 1), (n, m)):
            if subject.entry == "curve_fit":
                yield {
                    "f": lambda t, *p: t,
                    "xdata": np.ones(rows),
                    "ydata": np.ones(rows),
                    "p0": np.ones(size),
                }
            else:
                yield {"fun": lambda x, rows=rows: np.ones(rows), "x0": np.ones(size)}
    else:
        tall = LinearConstraint(sparse.eye_array(m, n, format="csr"), 0, 1)
        if subject.routine.endswith("quadratic_prog"):  # which keep sparse rows sparse
            tall = dense_rows(m, n)
        for size, limits in [(m, {}), (n, {"constraints": tall})][: 1 + subject.takes_rows]:
            if subject.entry == "solve_qp":
                if size == n or (subject.routine == "quadratic_prog" and not subject.is_auto):
                    yield {"H": sparse.eye_array(size), "g": np.ones(size), **limits}
            else:  # `auto` has no such limit without rows
                limits = limits or (
                    {"constraints": LinearConstraint(np.ones(m), 0, 1)} if subject.is_auto else {}
                )
                yield {"fun": lambda x: x @ x, "x0": np.ones(size), **limits}


@subjects(lambda s: s.n > 1)
def test_9_a_problem_past_the_limit_is_refused_before_allocating(subject):
    for call in oversized(subject):
        tracemalloc.start()
        try:
            with pytest.raises(ValueError, match=r"at most \d+.*([uU]se) "):
                subject.solve(call, **call.pop("options", {}))
            assert tracemalloc.get_traced_memory()[1] < 30e6
        finally:
            tracemalloc.stop()
