"""`verify` on points whose nature is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

import scipy_imsl as imsl
from tests.solvers.hock_schittkowski import PROBLEMS

INF, START = np.inf, np.array([-1.2, 1])
DISC = NonlinearConstraint(lambda x: x @ x, -INF, 1, jac=lambda x: 2 * x)


@pytest.fixture(params=[False, True], ids=["differenced", "gradient"])
def verify(request):
    """`verify`, with the gradient or without."""

    def run(fun, jac, x, **more):
        return imsl.verify(fun, x, jac=jac if request.param else None, **more)

    return run


def distance_to(target):
    return lambda x: np.sum((x - target) ** 2), lambda x: 2 * (x - target)


@pytest.mark.parametrize(
    ("unit", "origin", "f_unit", "constant"),
    [(1, 0, 1, 0), (1, 0, 1, 1), (1e-9, 0, 1e9, 1), (1e9, 0, 1e-9, 1), (1, 5e6, 1, 1), (1, 0, 1, 1e6)],
)
def test_the_minimum_passes_and_a_point_beside_it_fails(verify, unit, origin, f_unit, constant):
    def holds(z):
        return verify(
            lambda x: f_unit * (rosen(x / unit - origin) + constant),
            lambda x: f_unit * rosen_der(x / unit - origin) / unit,
            (np.array(z) + origin) * unit,
            x0=(START + origin) * unit,
        ).holds

    assert holds([1, 1]) and holds([1 + 1e-9, 1])
    assert not holds([1.01, 1]) and not holds([0.9, 0.81]) and not holds(START)


def test_the_tolerance_is_the_callers(verify):
    fun, jac = distance_to(1)
    loose, usual = (verify(lambda x: fun(x) + 1, jac, [1.001], tol=tol) for tol in (1e-2, None))
    assert (loose.holds, loose.tolerance, usual.holds, usual.tolerance) == (True, 1e-2, False, 1e-5)


def test_a_minimum_of_zero_needs_the_start_and_asks_for_it(verify):
    near = [1 + 1e-10, 1 - 1e-10]
    alone = imsl.verify(rosen, near, jac=rosen_der)
    assert not alone.holds and "x0" in alone.reason
    assert verify(rosen, rosen_der, near, x0=START).holds


def test_it_finds_the_multipliers(verify):
    limits = {"constraints": [LinearConstraint([1, 1, 0], -INF, 9), DISC], "bounds": Bounds([-9, -9, 0], 9)}
    certificate = verify(*distance_to([3, 4, -1]), [0.6, 0.8, 0], **limits)
    assert certificate.level == "smooth"
    assert_allclose(certificate.multipliers, [0, -4, 0, 0, 2], atol=1e-5)


@pytest.mark.parametrize(
    ("x", "word"),
    [
        ([0.8, 0.6], "gradient"),
        ([-0.6, -0.8], "gradient"),
        ([0.59, 0.79], "gradient"),
        ([0.6, 0.8001], "violated"),
    ],
    ids=["along the limit", "the wrong sign", "short of the limit", "beyond it"],
)
def test_wrong_points_of_a_constrained_problem(verify, x, word):
    certificate = verify(*distance_to([3, 4]), x, constraints=DISC, x0=[0, 0])
    assert not certificate.holds and certificate.level is None and word in certificate.reason


def test_a_repeated_row_excuses_nothing(verify):
    rows = LinearConstraint([[1, 1], [1, 1], [2, 2]], [1, 1, 2], [1, 1, 2])
    assert verify(*distance_to([3, 3]), [0.5, 0.5], constraints=rows).holds
    assert not verify(*distance_to([3, 3]), [0.6, 0.4], constraints=rows).holds


def test_a_violation_between_time_stamps_shows(verify):
    now = 1.7e9
    certificate = verify(
        *distance_to([now, now + 5]), [now, now + 5], constraints=LinearConstraint([-1, 1], 10)
    )
    assert not certificate.holds and certificate.violation[0] == 5


@pytest.mark.parametrize("number", PROBLEMS)
def test_our_own_answers_pass(number):
    call = PROBLEMS[number][0]
    assert imsl.verify(x=imsl.minimize(**call).x, **call).holds


@pytest.mark.parametrize(
    "H",
    [[[1, 0], [0, -1]], [[1, 2], [2, 1]], [[-1, 0], [0, -1]]],
    ids=["saddle", "oblique saddle", "maximum"],
)
def test_a_stationary_point_that_is_no_minimum_fails(verify, H):
    certificate = verify(lambda x: 1 + x @ H @ x / 2, lambda x: H @ x, [0, 0])
    assert not certificate.holds and "curvature" in certificate.reason


def test_negative_curvature_that_a_row_bars_is_no_saddle(verify):
    saddle = lambda x: 1 + x[0] ** 2 - x[1] ** 2, lambda x: x * [2, -2]
    assert verify(*saddle, [0, 0], constraints=LinearConstraint([0, 1], 0, 0)).holds


@pytest.mark.parametrize("steepness", [1e6, 1e10, 1e12])
def test_the_floor_of_an_oblique_valley_fails(verify, steepness):
    def fun(x):
        return 1 + steepness * (x[0] - x[1]) ** 2 + (x[0] + x[1] - 2) ** 2

    def jac(x):
        return 2 * steepness * (x[0] - x[1]) * np.array([1, -1]) + 2 * (x[0] + x[1] - 2)

    assert verify(fun, jac, [1, 1]).holds and not verify(fun, jac, [1.1, 1.1]).holds


def test_a_minimum_on_a_kink_passes_and_the_rest_of_the_ridge_fails(verify):
    def fun(x):
        return 1 + 3 * abs(x[0] - x[1]) + (x[0] - 1) ** 2 + (x[1] - 3) ** 2

    def jac(x):
        return np.copysign(3, x[0] - x[1]) * np.array([1, -1]) + 2 * (x - [1, 3])

    assert verify(fun, jac, [2, 2], x0=[0, 1]).level == "kink"
    assert not verify(fun, jac, [1.8, 1.8], x0=[0, 1]).holds


def test_a_corner_of_a_constraint(verify):
    cap = NonlinearConstraint(lambda x: np.abs(x).sum(), -INF, 1)
    assert verify(*distance_to([3, 1]), [1, 0], constraints=cap, x0=[0, 0]).level == "kink"
    assert not verify(*distance_to([3, 1]), [0, 1], constraints=cap, x0=[0, 0]).holds


def test_noise_excuses_what_it_hides_and_no_more():
    rng = np.random.default_rng(0)

    def fun(x):
        return 1 + x @ x + 1e-6 * rng.normal()

    assert imsl.verify(fun, [3e-4, 0], x0=[1, 1]).level == "noise"
    assert not imsl.verify(fun, [0.1, 0], x0=[1, 1]).holds


def test_touching_a_wall_is_no_minimum(verify):
    fun, jac = distance_to([0.6, 0.9])
    assert not verify(lambda x: 1e10 if x.sum() > 1 else fun(x), jac, [0.5, 0.5], x0=[0.1, 0.1]).holds


def test_a_wrong_gradient_that_vanishes_is_named():
    certificate = imsl.verify(distance_to(2)[0], [1.0], jac=distance_to(1)[1])
    assert not certificate.holds and "derivative" in certificate.reason


@pytest.mark.parametrize("bad", [np.nan, INF])
def test_a_point_where_fun_is_not_finite_fails(bad):
    certificate = imsl.verify(lambda x: bad if x[0] > 1 else 1.0, [2.0], x0=[0.0])
    assert not certificate.holds and "not finite" in certificate.reason


def test_a_point_outside_its_bounds_fails_without_a_call():
    certificate = imsl.verify(pytest.fail, [0.5, 3], bounds=[(0, 1)], constraints=LinearConstraint([1, 1], 0))
    assert not certificate.holds and "x[1]" in certificate.reason
    assert_array_equal(certificate.violation[1:], [0, 2])


def test_probes_and_the_start_stay_inside_the_bounds_and_the_inputs_stay_as_they_were(verify):
    points, x, x0 = [], np.array([1.0, 0.5]), np.array([-7.0, 7])
    fun, jac = distance_to([2, 0.5])
    assert verify(lambda x: points.append(x) or fun(x), jac, x, bounds=Bounds(0, 1), x0=x0).holds
    assert np.min(points) >= 0 and np.max(points) <= 1
    assert_array_equal([x, x0], [[1, 0.5], [-7, 7]])


def test_args_and_a_function_that_returns_its_gradient():
    def both(x, target):
        return 1 + np.sum((x - target) ** 2), 2 * (x - target)

    assert [imsl.verify(both, [2, 2], args=(t,), jac=True).holds for t in (2, 3)] == [True, False]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": []}, "x must be a vector"),
        ({"x": [[1, 1]]}, "x must be a vector"),
        ({"x": [1, np.nan]}, r"\bx\b.*finite"),
        ({"x0": [1, 1, 1]}, "x0 must have the 2 entries"),
        ({"tol": 0}, "tol"),
        ({"tol": np.nan}, "tol"),
        ({"jac": "4-point"}, "jac"),
        ({"jac": lambda x: np.ones(3)}, "jac"),
        ({"bounds": [(0, 1)] * 3}, "bounds"),
        ({"fun": lambda x: x}, "fun"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        imsl.verify(**{"fun": rosen, "x": [1, 1]} | change)
