"""The NumPy lines of docs/certificate.rst reproduce the certificates of real results."""

import dataclasses
import re
import textwrap
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

import scipy_imsl as imsl

PAGE = Path(__file__).parents[1] / "docs" / "certificate.rst"
EPOCH = 1.7e9
DISC = NonlinearConstraint(lambda x: np.array([x @ x]), -np.inf, 1, jac=lambda x: np.array([2 * x]))
CIRCLE = NonlinearConstraint(DISC.fun, 1, 1, jac=DISC.jac)
PLANES = LinearConstraint([[1, 1], [1, -1]], [-np.inf, -3], [1, 3])
CONFLICT = LinearConstraint([[-1, 1], [-1, 1]], [10, -np.inf], [np.inf, 5])


@pytest.fixture(scope="module")
def recompute():
    lines = re.search(r"^\.\. testcode::\n((?:\n|   .*\n)+)", PAGE.read_text("utf-8"), re.MULTILINE)[1]
    names = {}
    exec(textwrap.dedent(lines), names)
    return names["recompute"]


@dataclasses.dataclass
class Case:
    method: str
    bounds: Bounds = dataclasses.field(default_factory=Bounds)
    rows: LinearConstraint | NonlinearConstraint | None = None
    origin: float = 0
    unit: float = 1
    constant: float = 0

    @property
    def x0(self):
        return np.array([-0.5, 0.3]) + self.origin

    def fun(self, x):
        return self.unit * rosen(x - self.origin) + self.constant

    def jac(self, x):
        return self.unit * rosen_der(x - self.origin)

    def problem(self):
        return {"bounds": self.bounds, "constraints": self.rows or ()}

    def solve(self, exact=True, **options):
        method, jac = getattr(imsl, self.method), self.jac if exact else None
        return imsl.minimize(self.fun, self.x0, method=method, jac=jac, options=options, **self.problem())

    def evidence(self, x, g):
        """The arguments of the manual's function that follow the certificate."""
        rows = self.rows or LinearConstraint(np.zeros((0, 2)))
        if isinstance(rows, LinearConstraint):
            return x, self.x0, g, self.bounds, rows.A @ x, rows.A @ self.x0, rows.A, rows
        return x, self.x0, g, self.bounds, rows.fun(x), rows.fun(self.x0), rows.jac(x), rows


CASES = {
    "free": Case("min_uncon_multivar"),
    "small units": Case("min_uncon_multivar", unit=1e-9),
    "added constant": Case("min_uncon_multivar", constant=1e3),
    "far origin": Case("min_uncon_multivar", origin=1e6),
    "limited memory": Case("min_limited_memory", Bounds(-1, 0.5)),
    "bounds": Case("min_con_gen_lin", Bounds(-1, 0.5)),
    "linear rows": Case("min_con_gen_lin", rows=PLANES),
    "disc": Case("constrained_nlp", rows=DISC),
    "circle, large units": Case("constrained_nlp", Bounds(-2, 2), CIRCLE, unit=1e6),
}
each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def assert_reproduced(recompute, case, certificate, x, g):
    holds, allowance, violation_allowance = recompute(certificate, *case.evidence(x, g))
    assert holds == certificate.holds
    np.testing.assert_allclose(allowance, certificate.allowance, rtol=1e-12)
    np.testing.assert_allclose(violation_allowance, certificate.violation_allowance[:-2], rtol=1e-5)


@each_case
@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("tol", [None, 1e-3])
def test_a_success_is_reproduced(recompute, case, exact, tol):
    result = case.solve(exact, tol=tol)
    assert result.success
    assert_reproduced(recompute, case, result.certificate, result.x, result.jac)


@each_case
def test_an_unfinished_run_is_reproduced(recompute, case):
    result = case.solve(maxiter=1)
    assert not result.success
    assert_reproduced(recompute, case, result.certificate, result.x, case.jac(result.x))


@each_case
def test_verify_is_reproduced(recompute, case):
    answer = case.solve().x
    for x, expected in (answer, True), (answer + 0.01 * (case.x0 - answer), False):
        certificate = imsl.verify(case.fun, x, jac=case.jac, x0=case.x0, **case.problem())
        assert certificate.holds == expected
        assert_reproduced(recompute, case, certificate, x, case.jac(x))


def test_a_conflict_far_from_the_origin_is_reproduced(recompute):
    case = Case("constrained_nlp", rows=CONFLICT, origin=EPOCH)
    result = case.solve()
    assert not result.success
    assert_reproduced(recompute, case, result.certificate, result.x, result.jac)


def test_a_multiplier_on_a_limit_that_does_not_bind_is_refused(recompute):
    case = CASES["bounds"]
    g = case.jac(case.x0)
    forged = dataclasses.replace(case.solve().certificate, multipliers=g)
    assert not recompute(forged, *case.evidence(case.x0, g))[0]
