"""Every method against rule 8: it does no harm to the caller, and the caller's habits do none to it."""

import contextlib
import gc
import itertools
import math
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import scipy_imsl as imsl
from tests.conformance.subjects import (
    SUBJECTS,
    assert_same,
    point_of,
    recorded,
    subjects,
    with_arrays,
    with_functions,
)

both_ways = pytest.mark.parametrize("derivatives", [False, True], ids=["differenced", "derivatives"])
with_callables = subjects(lambda s: s.takes_functions)


def arrays_in(call):
    found = []
    with_arrays(call, lambda array: found.append(array) or array)
    return found


@subjects()
def test_inputs_are_not_modified_and_not_handed_back(subject):
    call = subject.pose(derivatives=True)
    before = [array.copy() for array in arrays_in(call)]
    result = subject.solve(call)
    np.testing.assert_equal(arrays_in(call), before)
    assert not any(np.shares_memory(a, b) for a in arrays_in(call) for b in arrays_in(dict(result)))


def assert_passes_through(solve, call, kind):
    """Whichever call of the user's functions raises, the caller gets that very exception."""
    counted, points = recorded(call)
    solve(counted)
    for fatal in np.unique(np.linspace(0, len(points) - 1, 9).astype(int)).tolist() + [1] * (len(points) > 1):
        error, calls = kind("from the user"), itertools.count()

        def wrap(function, name, fatal=fatal, error=error, calls=calls):
            def failing(*arguments):
                if next(calls) == fatal:
                    raise error
                return function(*arguments)

            return failing

        with pytest.raises(BaseException) as caught:
            solve(with_functions(call, wrap))
        assert caught.value is error, f"call {fatal} of {len(points)}"


KINDS = [ValueError, TypeError, OverflowError, StopIteration, KeyboardInterrupt]


@with_callables
@pytest.mark.parametrize("kind", KINDS)
def test_exceptions_pass_through(subject, kind):
    for derivatives in (False, True):
        assert_passes_through(subject.solve, subject.pose(derivatives=derivatives), kind)


@subjects(lambda s: s.takes_functions and "workers" in s.option_table and s.n > 1 and not s.is_auto)
def test_stop_iteration_passes_through_workers(subject):
    with ThreadPoolExecutor(1) as pool:
        for workers in (map, pool):
            assert_passes_through(
                lambda call, w=workers: subject.solve(call, workers=w), subject.pose(), StopIteration
            )


AWKWARD = {
    "singular fit": ("least_squares", {"fun": lambda x: [x[0] * x[1] - 1, x[0] * x[1] - 2], "x0": [1, 2, 3]}),
    "run-off": ("least_squares", {"fun": lambda x: np.exp(-x) + 1, "x0": [1, 2]}),
    "sparse fit": ("least_squares", {"fun": lambda x: x**2 - 2, "x0": [1, 2], "jac_sparsity": np.eye(2)}),
    "robust fit": (
        "least_squares",
        {"fun": lambda x: x**2 - 2, "x0": [1, 2], "loss": lambda z: np.array([z, 1 + 0 * z, 0 * z])},
    ),
    "saddle": ("minimize", {"fun": lambda x: (x[0] * x[1] - 1) ** 2, "x0": [0, 0, 1]}),
    "kink": ("minimize", {"fun": lambda x: abs(x).sum(), "x0": [1, 2], "bounds": [(-3, 3)] * 2}),
    "level": ("minimize_scalar", {"fun": lambda x: 1.0}),
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("kind", KINDS)
def test_exceptions_pass_through_probes(name, kind):
    entry, call = AWKWARD[name]
    assert_passes_through(lambda call: getattr(imsl, entry)(**call), call, kind)


@subjects(lambda s: s.entry in ("minimize", "least_squares", "linprog"))
def test_a_callback_stops_the_run_only_by_stop_iteration(subject):
    def raising(error):
        def callback(x):
            raise error

        return subject.pose() | {"callback": callback}

    options = {"presolve": False} if subject.is_linear else {}
    result = subject.solve(raising(StopIteration()), **options)
    assert not result.success and imsl.Condition.IMSL_STOPPED_BY_CALLBACK in result.imsl_conditions
    assert result.status == {"minimize": 99, "least_squares": -2, "linprog": 1}[subject.entry]
    with pytest.raises(ValueError) as caught:
        subject.solve(raising(error := ValueError()), **options)
    assert caught.value is error


@pytest.mark.parametrize("x0", [[1.0, 1.0], [0.0, 0.0], [1.0, 0.0]], ids=str)
@pytest.mark.parametrize(
    "method", ["min_uncon_multivar", "min_limited_memory", "min_con_gen_lin", "constrained_nlp", "auto"]
)
def test_a_variable_without_effect_is_not_sent_to_absurd_values(method, x0):
    result = imsl.minimize(
        lambda x: (x[0] - 2) ** 2 + 1 + 0 * math.cosh(x[1]), x0, method=getattr(imsl, method)
    )
    assert result.success


@pytest.mark.parametrize("rate", [0.0, 1.0])
def test_a_parameter_without_effect_is_not_sent_to_absurd_values(rate):
    def residuals(p):  # the amplitude ends on its bound
        return [p[0] * math.exp(p[1] * t) + p[0] * math.exp(-p[1] * t) + 1 for t in range(6)]

    result = imsl.least_squares(residuals, [0, rate], bounds=([0, -np.inf], np.inf))
    assert result.x[0] == 0


@pytest.mark.parametrize("method", [imsl.quadratic_prog, imsl.min_con_gen_lin])
@pytest.mark.parametrize(
    "curved",
    [
        lambda x: 1e6 + math.exp(x[0]),
        lambda x: x[1] + 1e-7 * math.exp(-x[0]),
        lambda x: math.cosh(x[0] / 1e5),
    ],
)
def test_a_nearly_linear_constraint_is_refused_before_it_overflows(method, curved):
    with pytest.raises(ValueError, match="constrained_nlp"):
        imsl.minimize(lambda x: x @ x, [1, 2], constraints={"type": "ineq", "fun": curved}, method=method)


@pytest.mark.parametrize(
    "curved", [lambda x: 1e6 + math.exp(x[0]), lambda x: math.cosh(x[0] / 1e3) + x[1] ** 2]
)
def test_a_nearly_quadratic_objective_is_refused_before_it_overflows(curved):
    with pytest.raises(ValueError, match="min_con_gen_lin"):
        imsl.minimize(curved, [1, 2], method=imsl.quadratic_prog)


@with_callables
@both_ways
def test_functions_may_keep_and_overwrite_their_argument_and_reuse_their_output(subject, derivatives):
    call, kept = subject.pose(derivatives=derivatives), []

    def wrap(function, name):
        output = []

        def careless(*arguments):
            value = np.asarray(function(*arguments))
            output[:] = output or [np.empty_like(value)]
            output[0][...] = value
            if len(arguments) == 1 and isinstance(arguments[0], np.ndarray):
                arguments[0][...] = -len(kept)
                kept.append(arguments[0])
            return output[0]

        return careless

    assert_same(subject.solve(with_functions(call, wrap)), subject.solve(call))
    assert all((x == -k).all() for k, x in enumerate(kept))


@subjects()
def test_nothing_is_printed_or_warned_and_no_state_changes(subject, capfd):
    call, seed = subject.pose(), np.random.get_state()[1].copy()  # noqa: NPY002
    with warnings.catch_warnings(), np.errstate(all="raise"):
        warnings.simplefilter("error")
        result = subject.solve(call)
        assert set(np.geterr().values()) == {"raise"}
    assert capfd.readouterr() == ("", "")
    assert (np.random.get_state()[1] == seed).all()  # noqa: NPY002
    assert_same(subject.solve(call), result)


@with_callables
def test_solves_nest(subject):
    inner = itertools.cycle([subject, *SUBJECTS[::3]])

    def wrap(function, name):
        def nesting(*arguments):
            other = next(inner)
            other.assert_solved(other.solve(other.pose(2.0, derivatives=True)), 2.0)
            return function(*arguments)

        return nesting

    call = subject.pose(derivatives=True)
    assert_same(subject.solve(with_functions(call, wrap)), subject.solve(call))


def test_threads_give_the_serial_results():
    jobs = [(subject, subject.pose(unit)) for unit in (1.0, 3.0, 0.7) for subject in SUBJECTS]
    serial, interval = [subject.solve(call) for subject, call in jobs], sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            threaded = list(pool.map(lambda job: job[0].solve(job[1]), jobs))
    finally:
        sys.setswitchinterval(interval)
    for result, expected in zip(threaded, serial, strict=True):
        assert_same(result, expected)


@subjects(lambda s: not s.is_auto)
def test_solves_leave_no_memory_behind(subject):
    """Neither those that end well nor those that an exception ends."""

    def failing(function, name):
        return lambda *arguments: function(*arguments) if point_of(arguments)[0] == 2 else math.log(0)

    call = subject.pose()

    def blocks_after(count):
        for _ in range(count):
            subject.solve(call)
            with contextlib.suppress(ValueError):
                subject.solve(with_functions(call, failing))
        gc.collect()
        sys._clear_type_cache()  # it keeps thousands of the names that C code has looked up
        return sys.getallocatedblocks()

    gc.freeze()  # so that collecting is quick
    try:
        growth = np.diff([blocks_after(40) for _ in range(3)])
    finally:
        gc.unfreeze()
    assert growth.min() < 40  # a leak adds a block or more to each solve; caches add a few in all
