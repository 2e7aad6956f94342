"""SciPy's older functions under switch(): their signatures, tuples and flags, and our answers."""

import inspect
import math
import pickle

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import rosen, rosen_der, rosen_hess

import scipy_imsl as imsl
from scipy_imsl._compare.audit import Audit
from scipy_imsl._plugin.older import OLDER
from scipy_imsl._plugin.rebinding import Layer

START, BOX = [-1.2, 1.0], [(-2, 0.5), (None, None)]
T = np.linspace(0, 4, 30)
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + 0.02 * np.sin(37 * T)


def residuals(p, y=Y):
    return p[0] * np.exp(-p[1] * T) + p[2] - y


def columns(p, y=Y):
    return np.array([np.exp(-p[1] * T), -p[0] * T * np.exp(-p[1] * T), np.ones(30)])


def disk(x):
    return 1 - np.dot(x, x)


CALLS = [
    ("fmin_bfgs", (rosen, START, rosen_der), {"disp": False, "retall": True}),
    ("fmin_bfgs", (lambda x, a, b: rosen(x - a + b), [START]), {"disp": False, "args": [1, 2]}),
    ("fmin_cg", (rosen, START, rosen_der), {"disp": False, "norm": 2}),
    ("fmin_ncg", (rosen, START, rosen_der), {"disp": False, "avextol": 1e-9, "fhess": rosen_hess}),
    ("fmin_l_bfgs_b", (rosen, START), {"approx_grad": True, "bounds": BOX, "factr": 10, "m": 5}),
    ("fmin_l_bfgs_b", (lambda x: (rosen(x), rosen_der(x)), START), {}),
    ("fmin_tnc", (rosen, START, rosen_der), {"bounds": BOX, "disp": 0}),
    ("fmin_slsqp", (rosen, START), {"ieqcons": [disk], "iprint": 0, "acc": 1e-10}),
    ("fmin_slsqp", (rosen, [0.5, 0.5]), {"f_eqcons": disk, "fprime_eqcons": lambda x: -2 * x, "disp": 0}),
    ("fmin", (rosen, START), {"disp": False, "retall": True}),
    ("fmin_powell", (rosen, START), {"disp": False}),
    ("fmin_cobyla", (lambda x, a: a * sum(x), [0.0, 0.5], disk), {"args": (2,), "consargs": ()}),
    ("leastsq", (residuals, [1, 1, 1]), {"args": Y + 1}),
    ("leastsq", (residuals, [1, 1, 1]), {"Dfun": columns, "col_deriv": True, "factor": 100}),
    ("fminbound", (math.cos, 0, np.array(6)), {}),
    ("brent", (lambda x, a: math.cosh(x - a),), {"args": (3,), "brack": (1, 2)}),
    ("golden", (math.cosh,), {}),
]


def assert_same_form(ours, theirs):
    if isinstance(theirs, dict):
        for key in theirs:
            assert_same_form(ours[key], theirs[key])
    elif isinstance(theirs, tuple):
        for mine, other in zip(ours, theirs, strict=True):
            assert_same_form(mine, other)
    elif isinstance(theirs, np.ndarray):
        assert ours.shape == theirs.shape and ours.dtype == theirs.dtype
    else:
        kinds = (str, list, float, int | np.integer)
        assert [isinstance(ours, kind) for kind in kinds] == [isinstance(theirs, kind) for kind in kinds]


def outputs(name):
    has_full = "full_output" in inspect.signature(getattr(optimize, name)).parameters
    return [{}, {"full_output": True}] if has_full else [{}]


def first(returned):
    return returned[0] if isinstance(returned, tuple) else returned


@pytest.mark.parametrize(("name", "args", "keywords"), CALLS)
def test_each_is_switched_and_returns_what_it_did(name, args, keywords, caplog, capsys):
    caplog.set_level("INFO", "scipy_imsl")
    for output in outputs(name):
        theirs = getattr(optimize, name)(*args, **keywords, **output)
        with imsl.switch(derivative_free=True):
            ours = getattr(optimize, name)(*args, **keywords, **output)
        assert caplog.messages.pop().startswith(f"{name}: ") and caplog.records[-1].imsl_success
        assert_same_form(ours, theirs)
        assert first(ours) == pytest.approx(first(theirs), abs=2e-3)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(("name", "args", "keywords"), CALLS)
def test_one_that_stays_with_scipy_returns_exactly_its_answer(name, args, keywords):
    for output in outputs(name):
        theirs = getattr(optimize, name)(*args, **keywords, **output)
        with imsl.switch({}):
            np.testing.assert_equal(getattr(optimize, name)(*args, **keywords, **output), theirs)


def test_every_older_function_is_tried_and_its_stand_in_pickles():
    assert {name for name, *_ in CALLS} == OLDER.keys()
    with imsl.register():
        assert pickle.loads(pickle.dumps(optimize.fmin_bfgs)) is optimize.fmin_bfgs
        assert inspect.signature(optimize.leastsq) == inspect.signature(OLDER["leastsq"].original)


def test_flags_of_a_spent_budget():
    def flags():
        return [
            optimize.fmin_bfgs(rosen, START, maxiter=2, full_output=True, disp=False)[6],
            optimize.fmin_l_bfgs_b(rosen, START, rosen_der, maxiter=2)[2]["warnflag"],
            optimize.fmin_tnc(rosen, START, rosen_der, maxfun=3, disp=0)[2],
            optimize.fmin_slsqp(rosen, START, iter=2, full_output=True, iprint=0)[3],
            optimize.fminbound(math.cos, 0, 9, maxfun=3, full_output=True, disp=0)[2],
            optimize.leastsq(residuals, [9, 9, 9], maxfev=6, full_output=True)[4],
        ]

    expected = flags()
    with imsl.switch():
        assert flags() == expected
        with pytest.warns(RuntimeWarning, match="maxfev = 6") as caught:
            assert optimize.leastsq(residuals, [9, 9, 9], maxfev=6)[1] == 5
        with pytest.warns(optimize.OptimizeWarning, match="limit"):
            optimize.fminbound(math.cos, 0, 9, maxfun=3)
    assert caught[0].filename == __file__


def test_leastsq_gives_the_factors_of_the_jacobian_and_its_inverse():
    theirs = optimize.leastsq(residuals, [1, 1, 1], full_output=True)
    with imsl.switch():
        x, inverse, report, *_ = optimize.leastsq(residuals, [1, 1, 1], full_output=True)
        assert optimize.leastsq(lambda p: residuals([p[0], 1, 0]), [1, 1], full_output=True)[1] is None
    assert inverse == pytest.approx(theirs[1], rel=1e-4) and min(report["ipvt"]) == min(theirs[2]["ipvt"])
    triangle, order = np.triu(report["fjac"].T[:3]), report["ipvt"] - min(report["ipvt"])
    assert triangle.T @ triangle == pytest.approx(columns(x)[order] @ columns(x)[order].T, rel=1e-5)


def test_the_default_report_is_a_summary_and_not_a_table(capsys):
    with imsl.switch():
        optimize.fmin_bfgs(rosen, START)
    assert len(capsys.readouterr().out.splitlines()) == 2


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("error", "call"),
    [
        (TypeError, lambda: optimize.fmin_bfgs(rosen)),
        (TypeError, lambda: optimize.fmin_bfgs(rosen, START, colour=1)),
        (ValueError, lambda: optimize.fmin_l_bfgs_b(rosen, START, rosen_der, bounds=[(0, 1)])),
        (TypeError, lambda: optimize.leastsq(lambda p: p[:1], [1, 1])),
        (ValueError, lambda: optimize.fminbound(math.cos, 6, 0)),
        (RuntimeError, lambda: optimize.brent(lambda x: x)),
    ],
)
def test_what_scipy_refuses_is_still_refused(error, call):
    with pytest.raises(error):
        call()
    with imsl.switch(), pytest.raises(error):
        call()


def test_compare_sees_them():
    checked = []
    theirs = optimize.fmin_l_bfgs_b(lambda x: 1e-8 * rosen(x), [0, 0], approx_grad=True)
    with Layer("compare", Audit(checked.append, False)):
        watched = optimize.fmin_l_bfgs_b(lambda x: 1e-8 * rosen(x), [0, 0], approx_grad=True)
        optimize.leastsq(residuals, [1, 1, 1])
    np.testing.assert_equal(watched, theirs)
    found = [(one.place.entry, one.comparison.verdict) for one in checked]
    assert found == [("fmin_l_bfgs_b", "false success"), ("leastsq", "agree")]
    comparison = imsl.compare(
        optimize.fmin_cg, rosen, START, rosen_der, disp=0, methods=["CG", "BFGS", "imsl"]
    )
    assert comparison.verdict == "agree" and len({row["evaluations"] for row in comparison.rows}) == 3
