"""register() and unregister(), and the rebinding that they share with switch()."""

import functools
import importlib.util
import inspect
import pickle
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import linprog as bound_earlier

import scipy_imsl as imsl
from scipy_imsl._plugin import stock

T = np.arange(5.0)
CALLS = {
    "minimize": ((optimize.rosen, [0.5, 0.5]), imsl.constrained_nlp, "SLSQP"),
    "minimize_scalar": ((lambda x: (x - 1) ** 2,), imsl.min_uncon, "golden"),
    "least_squares": ((lambda x: x - 1, [0.0, 3.0]), imsl.bounded_least_squares, "dogbox"),
    "linprog": (([1, 1], [[-1, 0], [0, -1]], [-1, -1]), imsl.lin_prog, "highs-ds"),
}


def is_stock():
    return all(getattr(optimize, entry) is getattr(stock, entry) for entry in stock.__all__)


@pytest.fixture(autouse=True)
def leaves_nothing_behind():
    assert is_stock()
    yield
    imsl.unregister()
    assert is_stock() and bound_earlier is stock.linprog


@pytest.mark.parametrize("entry", CALLS)
def test_takes_our_methods_and_strings_and_leaves_scipys_alone(entry):
    args, ours, theirs = CALLS[entry]
    before = [getattr(optimize, entry)(*args, **how) for how in ({}, {"method": theirs})]
    imsl.register()
    for method in (ours, "imsl-" + ours.__name__.replace("_", "-")):
        result = getattr(optimize, entry)(*args, method=method)
        assert result.imsl_routine == ours.__name__ and result.x == pytest.approx(1, abs=1e-4)
    assert getattr(optimize, entry)(*args, method="imsl").success
    for expected, how in zip(before, ({}, {"method": theirs}), strict=True):
        result = getattr(optimize, entry)(*args, **how)
        assert type(result) is type(expected) and str(result) == str(expected)


def test_curve_fit_is_reached_even_through_a_local_name():
    held = optimize.curve_fit
    imsl.register()
    for fit in (held, optimize.curve_fit):
        popt, _ = fit(lambda t, a: a * t, T, 2 * T + 0.01, bounds=(0, 9), method="imsl-bounded-least-squares")
        assert popt == pytest.approx([2], abs=0.01)


def test_names_bound_earlier_and_later(monkeypatch):
    imsl.register()
    assert bound_earlier([1], method="imsl").imsl_routine
    late = types.ModuleType("late")
    exec("from scipy.optimize import minimize as alias", vars(late))
    monkeypatch.setitem(sys.modules, "late", late)
    assert late.alias is not stock.minimize
    imsl.unregister()
    assert late.alias is stock.minimize


def test_is_idempotent_and_nests():
    imsl.register()
    first = optimize.minimize
    with imsl.register():
        assert optimize.minimize is first
    assert optimize.minimize is first
    imsl.register()
    imsl.unregister()
    assert is_stock()
    with pytest.raises(KeyError), imsl.register():
        with imsl.register():
            pass
        assert not is_stock()
        raise KeyError
    assert is_stock()


def test_unregister_ends_a_switch_too():
    imsl.switch()
    imsl.unregister()
    assert is_stock()


def test_the_end_of_a_switch_leaves_register_in_force():
    with imsl.switch():
        assert "imsl_routine" in optimize.linprog([1])
        imsl.register()
    assert "imsl_routine" not in optimize.linprog([1])
    assert "imsl_routine" in optimize.linprog([1], method="imsl")


def test_errors_in_the_call():
    imsl.register()
    with pytest.raises(ValueError, match="imsl-lin-prog"):
        optimize.linprog([1], method="imsl-linprog")
    for args, kwargs in [((), {}), (([1],), {"c": [1]}), (([1],), {"colour": 1}), ((1,) * 12, {})]:
        with pytest.raises(TypeError, match=r"linprog\(\)"):
            optimize.linprog(*args, **kwargs)


def test_stand_ins_look_like_the_originals_and_both_pickle():
    original = functools.partial(optimize.linprog, [1])
    with imsl.register():
        held = functools.partial(optimize.linprog, [1], method=imsl.lin_prog)
        assert inspect.signature(optimize.linprog) == inspect.signature(stock.linprog)
        assert optimize.linprog.__doc__ == stock.linprog.__doc__
        assert pickle.loads(pickle.dumps(original))().success
    assert pickle.loads(pickle.dumps(held))().imsl_routine == "lin_prog"


def test_odd_objects_in_sys_modules_are_left_asleep(monkeypatch, tmp_path):
    class Touchy:
        def __getattribute__(self, name):
            raise RuntimeError(name)

    (tmp_path / "asleep.py").write_text("raise RuntimeError('woken')")
    spec = importlib.util.spec_from_file_location("asleep", tmp_path / "asleep.py")
    spec.loader = importlib.util.LazyLoader(spec.loader)
    asleep = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(asleep)
    holder = types.ModuleType("holder")
    vars(holder).update({1: optimize.minimize, "array": np.ones(3), "touchy": Touchy()})
    for k, odd in enumerate([None, 3, Touchy(), Touchy, asleep, holder]):
        monkeypatch.setitem(sys.modules, f"odd{k}", odd)
    with imsl.register():
        assert vars(holder)[1] is optimize.minimize is not stock.minimize


def test_overlapping_blocks_on_threads():
    def solve(_):
        with imsl.register():
            return optimize.linprog([1], method="imsl").success

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(solve, range(12)))
    assert is_stock()
