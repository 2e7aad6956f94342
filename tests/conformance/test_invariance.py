"""Rules 3 and 6: origins, added constants and the rounding of the data change no outcome."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import scipy_imsl as imsl
from tests.conformance.subjects import ROW_LOWER, ROW_UPPER, START, A, H, subjects, with_functions

pytestmark = pytest.mark.filterwarnings("ignore:.*does not use Hessian")

NOW = 1.7e9
ORIGINS = {"map": [5e5, 5e6, 0, 0], "time stamps": [NOW] * 4, "mixed": [-NOW, 0, 1e4, 3e7]}
both_ways = pytest.mark.parametrize("derivatives", [False, True], ids=["differenced", "derivatives"])
with_rows = pytest.mark.parametrize(
    "method", [imsl.quadratic_prog, imsl.min_con_gen_lin, imsl.constrained_nlp], ids=lambda m: m.__name__
)


def moved(subject, origin, derivatives=False, rows=(A, ROW_LOWER, ROW_UPPER)):
    """The subject's call, with `origin` added to x. Whole numbers keep the data exact."""
    matrix, lower, upper = (np.array(part, dtype=float) for part in rows)
    rows, shift = (matrix, lower + matrix @ origin, upper + matrix @ origin), origin[: subject.n]
    box = tuple(limit + shift for limit in subject.box())
    call = subject.pose(derivatives=derivatives, box=box, rows=rows, start=START + origin)
    if subject.entry == "solve_qp":
        call["g"] = call["g"] - H @ origin

    def wrap(function, name):
        if subject.entry == "curve_fit":
            return lambda t, *p: function(t, *(p - shift))
        return lambda x: function(x - shift)

    return with_functions(call, wrap)


@subjects()
@both_ways
@pytest.mark.parametrize("origin", ORIGINS)
def test_3_origins_do_not_matter(subject, derivatives, origin):
    origin = np.array(ORIGINS[origin])
    result = subject.solve(moved(subject, origin, derivatives))
    assert result.success, result.message
    assert_allclose(result.x - origin[: subject.n], subject.best, atol=1e-3)


@subjects(lambda s: s.takes_rows)
def test_3_a_contradiction_between_time_stamps_is_infeasible(subject):
    rows = [[-1, 1, 0, 0]] * 2, [2, -np.inf], [np.inf, 1]
    result = subject.solve(moved(subject, np.full(4, NOW), rows=rows))
    assert (result.success, result.status) == (False, 4 if subject.takes_functions else 2)


@subjects(lambda s: s.entry in ("minimize", "minimize_scalar"))
@both_ways
@pytest.mark.parametrize("constant", [-1, 1e4, -1e8], ids=["to zero", "1e4", "-1e8"])
def test_3_an_added_constant_costs_only_its_rounding(subject, derivatives, constant):
    def wrap(function, name):
        return (lambda x: function(x) + constant) if name == "fun" else function

    result = subject.solve(with_functions(subject.pose(derivatives=derivatives), wrap))
    subject.assert_solved(result, tolerance=1e-4 + 10 * np.sqrt(np.spacing(abs(constant))))


def nearest(method, target, rows, derivatives, unit=1.0):
    """The point with x >= 0 on the rows that is nearest to the target."""
    return imsl.minimize(
        lambda x: np.sum((x / unit - target) ** 2),
        np.full(len(target), 0.3 * unit),
        method=method,
        jac=(lambda x: 2 * (x / unit - target) / unit) if derivatives else None,
        bounds=Bounds(0, np.inf),
        constraints=rows,
    )


@with_rows
@both_ways
def test_6_marginals_that_agree_to_single_precision(method, derivatives):
    a, b = np.float32([0.1, 0.2, 0.3, 0.4]).astype(float), np.float32([0.3, 0.3, 0.4]).astype(float)
    assert 1e-9 < abs(a.sum() - b.sum()) < 1e-7
    sums = np.vstack([np.kron(np.eye(4), np.ones(3)), np.tile(np.eye(3), 4)])
    result = nearest(method, np.zeros(12), LinearConstraint(sums, np.r_[a, b], np.r_[a, b]), derivatives)
    assert result.success and result.maxcv < 1e-7
    assert_allclose(result.x, (a[:, None] / 3 + b / 4 - 1 / 12).ravel(), atol=1e-5)


@with_rows
@both_ways
def test_6_a_leftover_capacity_that_rounds_below_zero(method, derivatives):
    leftover = 0.3 - 0.1 - 0.2
    assert leftover < 0
    rows = LinearConstraint([[1, 1, 0], [1, 1, 1]], [-np.inf, 1], [leftover, 1])
    result = nearest(method, np.ones(3), rows, derivatives)
    assert result.success
    assert_allclose(result.x, [0, 0, 1], atol=1e-9)


@with_rows
@both_ways
@pytest.mark.parametrize("unit", [1e-9, 1e-15])
def test_6_a_contradiction_in_small_units_stays_infeasible(method, derivatives, unit):
    rows = LinearConstraint([[1, 1], [1, 1]], [1.01 * unit, -np.inf], [np.inf, unit])
    result = nearest(method, np.ones(2), rows, derivatives, unit)
    assert (result.success, result.status) == (False, 4)


@both_ways
def test_6_curved_rows_between_time_stamps_contradict_too(derivatives):
    slope = (lambda t: 3 * (t[1] - t[0]) ** 2 * np.array([[-1, 1]] * 2)) if derivatives else "2-point"
    rows = NonlinearConstraint(lambda t: [(t[1] - t[0]) ** 3] * 2, [1000, -np.inf], [np.inf, 125], slope)
    result = imsl.minimize(lambda t: (t[0] - NOW) ** 2, [NOW + 100, NOW + 120], constraints=rows)
    assert (result.success, result.status) == (False, 4)
