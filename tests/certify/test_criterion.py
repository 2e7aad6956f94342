"""The certificate's test as a pure function of numbers, against points with planted multipliers."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_imsl._certify.criterion import Verdict
from scipy_imsl._problem.variables import Variables

INF, TAU = np.inf, 1e-5
quick = settings(derandomize=True, deadline=None, database=None, max_examples=60)


@dataclass
class Point:
    x: np.ndarray
    start: np.ndarray
    scale: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    gradient: np.ndarray
    curvature: np.ndarray
    objective_scale: float
    jacobian: np.ndarray
    values: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    multipliers: np.ndarray

    def judged(self, value_error=0.0, **more):
        m = self.values.size
        verdict = Verdict(Variables(self.start, self.lower, self.upper, self.scale), m)
        first = self.values + self.jacobian @ (self.start - self.x)
        rows = self.jacobian, self.values, first, np.full(m, float(value_error))
        rows += self.row_lower, self.row_upper, self.multipliers
        holds = verdict.judge_arrays(
            self.x, self.gradient, self.curvature, self.objective_scale, rows=rows, **more
        )
        return verdict.certificate("smooth" if holds else None, "")


def point(gradient, rows=(), **changes):
    """At x = 0, from ones, with all scales one. A row is (normal, value, lower, upper, multiplier)."""
    n = len(gradient)
    fields = {"x": np.zeros(n), "start": np.ones(n), "scale": np.ones(n), "curvature": np.ones(n)}
    fields |= {"lower": np.full(n, -INF), "upper": np.full(n, INF), "gradient": gradient}
    for k, name in enumerate(["jacobian", "values", "row_lower", "row_upper", "multipliers"]):
        fields[name] = [row[k] for row in rows]
    fields = {name: np.array(value, dtype=float) for name, value in (fields | changes).items()}
    return Point(**fields | {"jacobian": fields["jacobian"].reshape(-1, n)}, objective_scale=1.0)


def planted(rng, residual=0.0, violation=0.0):
    """A KKT point with an equality, an active and a slack row, and an active bound, then spoiled."""
    x, J, multipliers = rng.normal(size=5), rng.normal(size=(3, 5)), [rng.normal(), rng.uniform(0.1, 1), 0]
    gradient = multipliers @ J + np.eye(5)[0] + residual * rng.normal(size=5)
    rows = zip(J, [violation, 0, 0], [0, 0, -1], [0, INF, 1], multipliers, strict=True)
    lower, start = np.r_[x[0], np.full(4, -INF)], x + rng.uniform(0.5, 2, 5)
    return point(gradient, list(rows), x=x, start=start, lower=lower, curvature=rng.uniform(0.1, 10, 5))


@quick
@given(st.integers(0, 10**6))
def test_a_planted_solution_holds_and_a_spoiled_one_does_not(seed):
    certificate = planted(np.random.default_rng(seed)).judged()
    assert certificate.holds
    assert_allclose(certificate.multipliers[3:], np.eye(5)[0], atol=1e-14)
    assert not planted(np.random.default_rng(seed), residual=1e-2).judged()
    assert not planted(np.random.default_rng(seed), violation=1e-5).judged()


@quick
@given(st.integers(0, 10**6), st.floats(-7, -3), st.floats(-10, -6))
def test_units_and_origins_change_nothing(seed, residual, violation):
    """x -> D x + t, f -> k f, and each row -> r row + s."""
    rng = np.random.default_rng(seed)
    p = planted(rng, 10**residual, 10**violation)
    D, k, r = 10 ** rng.uniform(-9, 9, 5), 10 ** rng.uniform(-9, 9), 10 ** rng.uniform(-9, 9, 3)
    t, s = 100 * D * rng.normal(size=5), r * rng.normal(size=3)
    changed = replace(
        p,
        **{name: D * getattr(p, name) + t for name in ("x", "start", "lower", "upper")},
        **{name: r * getattr(p, name) + s for name in ("values", "row_lower", "row_upper")},
        scale=D * p.scale,
        gradient=k * p.gradient / D,
        curvature=k * p.curvature / D**2,
        objective_scale=k * p.objective_scale,
        jacobian=r[:, None] * p.jacobian / D,
        multipliers=k * p.multipliers / r,
    )
    before, after = p.judged(), changed.judged()
    assert after.holds == before.holds
    assert_allclose(after.residual * D / k, before.residual, atol=1e-13)
    assert_allclose(after.allowance * D / k, before.allowance, rtol=1e-5)
    assert_allclose(after.violation[:3] / r, before.violation[:3], atol=1e-14)
    assert_allclose(after.violation_allowance[:2] / r[:2], before.violation_allowance[:2], rtol=1e-5)


@quick
@given(st.integers(0, 10**6), st.floats(-7, -3), st.floats(-10, -6))
def test_the_verdict_follows_from_the_reported_numbers(seed, residual, violation):
    p = planted(np.random.default_rng(seed), 10**residual, 10**violation)
    c = p.judged()
    rows, bounds = np.split(c.multipliers, [3])
    terms = np.abs(p.gradient) + np.abs(rows) @ np.abs(p.jacobian) + np.sqrt(c.objective_scale * c.curvature)
    assert_allclose(c.residual, p.gradient - rows @ p.jacobian - bounds, atol=1e-14)
    assert_allclose(c.allowance, c.tolerance * terms + c.error)
    assert c.holds == (
        (abs(c.residual) <= c.allowance).all() and (c.violation <= c.violation_allowance).all()
    )


@pytest.mark.parametrize("tolerance", [1e-2, TAU, 1e-9])
def test_without_limits_no_variable_may_gain_more_than_half_the_tolerance_squared(tolerance):
    for share, holds in ((0.9, True), (1.1, False)):
        slope = np.sqrt(2 * 400 * share * tolerance**2 / 2)  # a parabola gains slope^2 / (2 h)
        assert point([0, slope], curvature=[1, 400]).judged(tolerance=tolerance).holds == holds


def test_a_far_origin_adds_only_the_slope_of_a_few_roundings_of_x():
    far = {"x": [1.7e9], "start": [1.7e9 + 1]}
    assert TAU < point([0], **far).judged().allowance[0] < TAU + 100 * np.spacing(1.7e9)
    assert not point([0], [([1], -1e-3, 0, INF, 0)], **far).judged()


@pytest.mark.parametrize(
    ("slope", "limits", "holds"),
    [
        (1, {"lower": [0]}, True),
        (-1, {"lower": [0]}, False),
        (-1, {"upper": [0]}, True),
        (1, {"upper": [0]}, False),
        (-1, {"lower": [0], "upper": [0]}, True),
        (1, {"lower": [-1e-12]}, True),
        (1, {"lower": [-1e-4]}, False),
    ],
)
def test_a_bound_takes_only_a_slope_that_presses_on_it(slope, limits, holds):
    certificate = point([slope], **limits).judged()
    assert (certificate.holds, certificate.multipliers[0]) == (holds, slope * holds)


@pytest.mark.parametrize(
    ("slope", "lower", "upper", "holds"),
    [(1, 0, INF, True), (-1, 0, INF, False), (-1, -INF, 0, True), (-1, 0, 0, True), (1, -1e-4, INF, False)],
)
def test_a_row_keeps_only_a_multiplier_of_the_right_sign_on_a_limit_that_binds(slope, lower, upper, holds):
    certificate = point([slope], [([1], 0, lower, upper, slope)]).judged()
    assert (certificate.holds, certificate.multipliers[0]) == (holds, slope * holds)


def test_huge_multipliers_that_cancel_excuse_nothing():
    assert not point([1, -1], [([1, 1], 0, 0, 0, 1e9), ([1, 1], 0, 0, 0, -1e9)]).judged()


@pytest.mark.parametrize("excuse", [{"noise": 1e-6}, {"gradient_error": np.array([2e-3])}], ids=str)
def test_errors_widen_the_allowance_and_leave_the_residual(excuse):
    plain, excused = point([1e-3]).judged(), point([1e-3]).judged(**excuse)
    assert excused.holds and not plain.holds and not point([0.1]).judged(**excuse)
    assert_array_equal(excused.residual, plain.residual)
    assert_allclose(excused.allowance - excused.error, plain.allowance - plain.error)


def test_the_error_of_a_row_excuses_a_violation_of_its_size():
    p = point([0], [([1], -1e-5, 0, INF, 0)])
    assert [p.judged(value_error=error).holds for error in (0, 1e-8, 1e-5)] == [False, False, True]


def test_at_a_kink_the_terms_are_those_of_the_gradients_that_were_combined():
    p = point([1e-6], curvature=[0])
    assert p.judged(spread=np.ones(1)).holds and not p.judged().holds


@pytest.mark.parametrize("bad", [np.nan, INF])
def test_a_number_that_is_not_finite_never_holds(bad):
    assert not point([bad, 0]).judged()
    assert not point([1, 0], curvature=[bad, 1]).judged()
    assert not point([0, 0], [([1, 0], bad, 0, INF, 0)]).judged()
    assert not point([1, 0], [([0, 1], 0, 0, 0, bad)]).judged()
    assert not replace(point([1, 0]), objective_scale=bad).judged()


def test_an_array_of_the_wrong_size_is_refused():
    with pytest.raises(TypeError, match="2 entries"):
        replace(point([0, 0]), gradient=np.zeros(1)).judged()
