"""What every result holds, and that results and methods can be printed and pickled."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import scipy_imsl as imsl
from tests.conformance.subjects import (
    BOUND_MULTIPLIERS,
    DUAL,
    ROW_LOWER,
    ROW_UPPER,
    SUBJECTS,
    A,
    assert_same,
    subjects,
)

with_results = subjects(lambda s: s.entry != "curve_fit")


def scipy_result(subject):
    """The result of the SciPy method that this routine stands in for."""
    call = subject.pose()
    if subject.entry == "minimize_scalar":
        return optimize.minimize_scalar(call["fun"], bounds=call["bounds"])
    if subject.entry == "minimize":
        method = "Powell" if subject.routine == "min_uncon" else "SLSQP" if subject.takes_bounds else "BFGS"
        call.pop("hess", None)
        call["constraints"] = [{"type": "eq", "fun": lambda x: x.sum() - 5}] * subject.takes_rows
        result = optimize.minimize(**call, method=method)
        return {name: value for name, value in result.items() if name != "direc" and np.size(value)}
    return getattr(optimize, subject.entry)(**call)


@subjects(lambda s: s.entry in ("minimize_scalar", "minimize", "least_squares", "linprog"))
def test_scipys_fields_are_there_in_scipys_shapes(subject):
    ours, theirs = subject.solve(subject.pose()), scipy_result(subject)
    assert isinstance(ours, imsl.IMSLResult) and isinstance(ours, optimize.OptimizeResult)
    assert theirs.keys() <= ours.keys()
    assert type(ours.success) is bool and type(ours.status) is int and type(ours.message) is str
    for name, value in theirs.items():
        if isinstance(value, dict):
            assert value.keys() <= ours[name].keys()
        elif name != "multipliers" and (subject.entry != "minimize_scalar" or name not in ("x", "fun")):
            assert np.shape(ours[name]) == np.shape(value), name


@subjects(lambda s: s.entry == "curve_fit")
def test_curve_fit_returns_what_scipy_does(subject):
    ours = imsl.curve_fit(**subject.pose(), method=subject.method, full_output=True)
    theirs = optimize.curve_fit(**subject.pose(), method="trf", full_output=True)
    assert [np.shape(item) for item in ours] == [np.shape(item) for item in theirs]
    assert theirs[2].keys() <= ours[2].keys()


@with_results
def test_our_fields_are_there(subject):
    result = subject.solve(subject.pose())
    assert result.imsl_routine == subject.routine and type(result.imsl_conditions) is tuple
    assert all(isinstance(condition.severity, imsl.Severity) for condition in result.imsl_conditions)
    assert 0 <= result.kkt_error <= 1e-5
    if subject.takes_bounds:
        assert 0 <= result.maxcv <= 1e-9
        expected = (
            np.r_[BOUND_MULTIPLIERS[:3], subject.is_linear] if subject.takes_rows else np.zeros(subject.n)
        )
        assert_allclose(result.bound_multipliers, expected, atol=1e-4)
    if subject.takes_rows and subject.entry == "minimize":
        extra = [0] * (subject.routine == "constrained_nlp")
        assert_allclose(result.lagrange_multipliers, [*DUAL, *extra], atol=1e-4)
        assert_allclose(result.constraint_residuals, [0, 0, *[25] * len(extra)], atol=1e-4)
        assert list(result.active_constraints) == [0, 1]
    if subject.is_linear or subject.routine.endswith("quadratic_prog"):
        assert_allclose(result.dual, DUAL[::-1] if subject.entry == "linprog" else DUAL, atol=1e-6)
    if subject.routine == "quadratic_prog":
        assert result.add_to_diag_h == 0
    if subject.is_fit:
        assert result.fvec.shape == (8,) and result.rank == 4
        assert_allclose(result.jtj_inverse @ result.fjac.T @ result.fjac, np.eye(4), atol=1e-8)


@with_results
def test_results_print_and_pickle_however_the_run_ended(subject):
    results = [subject.solve(subject.pose()), subject.solve(subject.pose(), maxiter=0)]
    if subject.takes_rows:
        results.append(subject.solve(subject.pose(rows=(A, ROW_LOWER + 99, ROW_UPPER + 99))))
    for result in results:
        assert results[0].keys() - result.keys() <= {
            "mip_gap",
            "mip_dual_bound",
            "mip_node_count",
        }  # as SciPy
        assert all(f"{name}: " in str(result) for name in result)
        stored = pickle.dumps(result)
        assert b"scipy_imsl._" not in stored
        assert type(pickle.loads(stored)) is imsl.IMSLResult
        assert_same(pickle.loads(stored), result)


@pytest.mark.parametrize("name", sorted({"auto", *(subject.routine for subject in SUBJECTS)}))
def test_methods_pickle(name):
    stored = pickle.dumps(getattr(imsl, name))
    assert pickle.loads(stored) is getattr(imsl, name) and b"scipy_imsl._" not in stored


@subjects()
def test_a_string_names_the_method_and_scipy_takes_it_too(subject):
    call, name = subject.pose(), "imsl" if subject.is_auto else "imsl-" + subject.routine.replace("_", "-")
    expected = subject.solve(call)
    assert_same(subject.solve(call | {"method": name}), expected)
    if subject.entry not in ("solve_lp", "solve_qp"):
        options = {"options": {"grad": call.pop("grad")}} if "grad" in call else {}
        with imsl.register():
            for method in (name, subject.method):
                found = getattr(optimize, subject.entry)(**call, method=method, **options)
                np.testing.assert_equal(found[0] if subject.entry == "curve_fit" else found.x, expected.x)
