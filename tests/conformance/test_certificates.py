"""Rule 2: every result has a certificate, which gives its verdict however the run ended."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scipy_imsl as imsl
from tests.conformance.subjects import BOUND_MULTIPLIERS, DUAL, ROW_LOWER, ROW_UPPER, A, noted, subjects

with_results = subjects(lambda s: s.entry != "curve_fit")
PER_VARIABLE = ("residual", "allowance", "curvature", "error")
PER_LIMIT = ("violation", "violation_allowance", "multipliers")


def endings(subject):
    """Results, each with how it came about and whether it should be a success."""
    yield "differenced", subject.solve(subject.pose()), True
    yield "derivatives", subject.solve(subject.pose(derivatives=True)), True
    options = {"presolve": False} if subject.is_linear else {}
    yield "budget", subject.solve(subject.pose(), maxiter=1, **options), False
    if subject.takes_rows:
        yield "infeasible", subject.solve(subject.pose(rows=(A, ROW_LOWER + 99, ROW_UPPER + 99))), False


@with_results
def test_success_is_the_verdict_of_the_certificate(subject):
    for label, result, success in endings(subject):
        with noted(label):
            certificate = result.certificate
            assert type(certificate) is imsl.Certificate
            assert certificate.holds is bool(certificate) is result.success is success
            assert certificate.level == ("smooth" if success else None)
            assert certificate.reason.endswith(".") and certificate.reason in repr(certificate)
            if success:
                assert (np.abs(certificate.residual) <= certificate.allowance).all()
                assert (certificate.violation <= certificate.violation_allowance).all()
                assert (certificate.error <= certificate.allowance).all()
                assert np.isfinite(certificate.allowance).all()


@with_results
def test_a_certificate_is_frozen_and_pickles(subject):
    for label, result, _ in endings(subject):
        with noted(label):
            stored = pickle.dumps(result.certificate)
            assert b"scipy_imsl._" not in stored and pickle.loads(stored) == result.certificate
            for certificate in (result.certificate, pickle.loads(stored)):
                with pytest.raises(dataclasses.FrozenInstanceError):
                    certificate.holds = True
                assert not any(
                    getattr(certificate, name).flags.writeable for name in PER_VARIABLE + PER_LIMIT
                )


@with_results
def test_its_numbers_are_those_of_the_problem(subject):
    result = subject.solve(subject.pose(derivatives=True))
    certificate, rows = result.certificate, 2 * subject.takes_rows + (subject.routine == "constrained_nlp")
    assert {getattr(certificate, name).shape for name in PER_VARIABLE} == {(subject.n,)}
    assert {getattr(certificate, name).shape for name in PER_LIMIT} == {(rows + subject.n,)}
    if subject.takes_rows:
        assert_allclose(certificate.multipliers[:2], DUAL[::-1] if subject.entry == "linprog" else DUAL, 1e-4)
        assert_allclose(certificate.multipliers[rows:][:3], BOUND_MULTIPLIERS[:3], atol=1e-4)


@subjects(lambda s: s.entry == "minimize" and s.n > 1 and s.routine != "quadratic_prog")
def test_the_residual_is_the_gradient_of_the_lagrangian_with_nothing_subtracted(subject):
    call = subject.pose(derivatives=True)
    for result in (subject.solve(call), subject.solve(call, tol=1e-2)):
        certificate = result.certificate
        rows, bounds = np.split(certificate.multipliers, [-subject.n])
        jacobian = np.vstack([A, 2 * result.x])[: rows.size]
        assert_allclose(certificate.residual, call["jac"](result.x) - rows @ jacobian - bounds, atol=1e-14)
        worst = np.max(np.abs(certificate.residual) / certificate.allowance)
        assert_allclose(result.kkt_error, certificate.tolerance * worst)


@with_results
def test_a_certificate_does_not_change_with_the_arrays_of_its_result(subject):
    result, expected = subject.solve(subject.pose()), subject.solve(subject.pose()).certificate
    for name in ("x", "jac", "grad", "dual", "lagrange_multipliers", "bound_multipliers"):
        if isinstance(array := result.get(name), np.ndarray) and array.flags.writeable:
            array[...] = 7
    assert result.certificate == expected
