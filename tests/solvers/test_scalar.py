"""The two searches in one variable, against known minima."""

import math

import numpy as np
import pytest

import scipy_imsl as imsl
from scipy_imsl import Condition
from tests.solvers.scalar_problems import FAULTS, hostile, scatter

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture(params=["min_uncon", "min_uncon_deriv"])
def solve(request):
    def run(fun, grad, options=None, **where):
        options = (options or {}) | ({"grad": grad} if request.param == "min_uncon_deriv" else {})
        return imsl.minimize_scalar(fun, method=getattr(imsl, request.param), options=options, **where)

    return run


@pytest.mark.parametrize("fault", FAULTS)
def test_hostile_functions_are_solved(solve, fault):
    for seed in range(120):
        problem = hostile(seed, fault)
        seen = []
        result = solve(lambda x, p=problem, s=seen: s.append(x) or p.fun(x), problem.grad, **problem.where)
        assert result.success and problem.excess(result.x) <= problem.allowed, problem.label
        assert problem.endpoint in (None, result.x), problem.label
        lower, upper = problem.where.get("bounds", (-math.inf, None))
        assert lower <= min(seen) and (upper is None or max(seen) <= upper)
        assert result.nfev == len(seen)


@pytest.mark.parametrize(
    ("seed", "fault"), [(665, "none"), (1302, "wall"), (120, "hidden_single"), (12, "units"), (145, "units")]
)
def test_a_repeated_trial_or_a_guessed_scale_does_not_end_the_search(solve, seed, fault):
    problem = hostile(seed, fault)
    result = solve(problem.fun, problem.grad, **problem.where)
    assert result.success and problem.excess(result.x) <= problem.allowed


@pytest.mark.parametrize(
    ("fun", "grad", "where", "x", "error"),
    [
        (lambda x: x + 1.001 * abs(x), lambda x: 1 + 1.001 * np.sign(x), {"bounds": (-3, 4)}, 0, 0),
        (np.sqrt, lambda x: 0.5 / np.sqrt(x), {"bounds": (0, 1)}, 0, 0),
        (lambda x: x**3, lambda x: 3 * x * x, {"bounds": (-1, 1)}, -1, 0),  # starts at an inflection
        (lambda x: x - 1e-3 * math.log(x), lambda x: 1 - 1e-3 / x, {"bounds": (0, 1)}, 1e-3, 1e-10),
        (lambda x: -x * np.log(x), lambda x: -np.log(x) - 1, {"bounds": (0, 0.5)}, 0, 1e-20),
        (lambda x: abs(x - 1e9 - 0.25), lambda x: np.sign(x - 1e9 - 0.25), {"bounds": (1e9, 1e9 + 1)},
         1e9 + 0.25, 1e-5),
        (lambda x: (x - 3e20) ** 2, lambda x: 2 * (x - 3e20), {}, 3e20, 1e13),
        (lambda x: np.cosh(x - 3), lambda x: np.sinh(x - 3), {"bounds": (-1e308, 1e308)}, 3, 1e-7),
        (lambda x: np.cosh(x - 3), lambda x: np.sinh(x - 3), {"bounds": (0, 1e12)}, 3, 1e-7),
        (lambda x: -np.exp(-((x - 37) ** 2)), lambda x: (2 * x - 74) / np.exp((x - 37) ** 2), {}, 37, 1e-6),
        (np.sin, np.cos, {"bracket": (10, 11, 12.5)}, 3.5 * np.pi, 1e-7),
        (np.cos, lambda x: -np.sin(x), {"bounds": (0, 4), "options": {"xguess": 0}}, np.pi, 1e-7),
        (lambda x: x, lambda x: 1, {"bounds": (2, 2)}, 2, 0),
    ],
)  # fmt: skip
def test_awkward_minima(solve, fun, grad, where, x, error):
    result = solve(fun, grad, **where)
    assert result.success and abs(result.x - x) <= error


@pytest.mark.parametrize(
    ("fun", "grad", "bounds"),
    [
        (lambda x: -x, lambda x: -1, None),
        (lambda x: x**3, lambda x: 3 * x * x, None),
        (lambda x: -np.exp(x), lambda x: -np.exp(x), None),
        (lambda x: -np.log(x), lambda x: -1 / x, (1, None)),
        (np.log, lambda x: 1 / x, (0, 1)),
        (lambda x: 1 / (x * x - 2), lambda x: -2 * x / (x * x - 2) ** 2, (0, 2.5)),
    ],
)
def test_unbounded_functions(solve, fun, grad, bounds):
    result = solve(fun, grad, bounds=bounds)
    assert (result.status, result.success) == (10, False)
    assert Condition.IMSL_UNBOUNDED in result.imsl_conditions and result.fun == fun(result.x)


def test_the_edge_of_the_domain_is_no_minimum(solve):
    result = solve(lambda x: (x - 3) ** 2 if x < 2 else np.nan, lambda x: 2 * (x - 3))
    assert result.status == 8 and result.x == pytest.approx(2) and "Add bounds" in result.message


def test_waves_far_below_the_guessed_scale_are_not_noise(solve):
    for unit in np.geomspace(1e-9, 1e-5, 40):

        def slope(x, unit=unit):
            return (np.cos(x / unit + 1) + 0.1 * x / unit) / unit

        result = solve(lambda x, unit=unit: np.sin(x / unit + 1) + 0.05 * (x / unit) ** 2, slope)
        assert result.success and abs(slope(result.x) * unit) < 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_garbage_ends_at_finite_points(solve, seed):
    def garbage(x):
        assert np.isfinite(x)
        return values[int(3 * (scatter(x) + 1))] * scatter(-x) if x else 0.0

    rng = np.random.default_rng(seed)
    for _ in range(60):
        values = rng.choice([np.nan, np.inf, -np.inf, 0, 1, 1e308, -1e308, 1e-320], 6)
        assert np.isfinite(solve(garbage, lambda x: garbage(x / 2)).fun)


def test_level_functions(solve):
    assert "same value" in solve(lambda x: 1.0, lambda x: 0.0, bounds=(0, 1)).message
    result = solve(lambda x: max(abs(x) - 1, 0), lambda x: np.sign(x) * (abs(x) > 1), bounds=(-3, 9))
    assert result.success and result.fun == 0


def test_noise_and_single_precision_are_reported(solve):
    for fun in (lambda x: (x - 2) ** 2 + 1 + 1e-7 * scatter(x), lambda x: float(np.float32(np.cosh(x - 2)))):
        result = solve(fun, lambda x: 2 * (x - 2), {"xguess": 0.1}, bounds=(-1, 7))
        assert result.success and abs(result.x - 2) < 2e-3
    assert Condition.IMSL_NOISY_FUNCTION in result.imsl_conditions


@pytest.mark.parametrize(
    "grad",
    [
        lambda x: 4 - 2 * x,
        lambda x: 2 * x - 2,
        lambda x: 2 * x - 6,
        lambda x: 2 * x - 4.002,
        lambda x: 0,
        np.exp,
    ],
)
@pytest.mark.parametrize("bounds", [None, (-5, 8)])
def test_a_wrong_derivative_is_named(grad, bounds):
    result = imsl.minimize_scalar(lambda x: (x - 2) ** 2 + 1, bounds=bounds, options={"grad": grad})
    assert not result.success and result.imsl_conditions == (Condition.IMSL_WRONG_DERIVATIVE,)
    assert "Check the gradient" in result.message and result.x == pytest.approx(2)


@pytest.mark.parametrize("period", [1.0, 2 * np.pi, 360.0])
@pytest.mark.parametrize("offset", [0, 12])
def test_a_periodic_function_bracketed_by_its_period_ends_nearby(solve, period, offset):
    w = 2 * np.pi / period
    for phase in np.linspace(0, period, 16, endpoint=False):
        for where in [{"bracket": (0, period)}, {"bracket": (-period, period)}, {}][: 2 + (period == 1)]:
            result = solve(
                lambda x, c=phase: offset - 5 * np.cos(w * (x - c)),
                lambda x, c=phase: 5 * w * np.sin(w * (x - c)),
                **where,
            )
            assert result.success and result.fun == pytest.approx(offset - 5, abs=1e-9)
            assert abs(result.x) < (4 if where else 40) * period


@pytest.mark.parametrize("limits", [(-1, 1), (0, 1), (-1, 1e-307)])
def test_the_largest_float_is_no_limit(solve, limits):
    problem = lambda x: np.cosh(x - 3), lambda x: np.sinh(x - 3)
    bounds = np.finfo(float).max * np.array(limits)
    result = solve(*problem, bounds=tuple(bounds))
    expected = solve(*problem, bounds=tuple(np.where(abs(bounds) > 1e300, np.sign(bounds) * np.inf, bounds)))
    assert result.success and (result.x, result.nfev) == (expected.x, expected.nfev)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("budget", [10, 1000])
def test_the_derivative_follows_the_value_and_the_last_call_is_at_the_answer(solve, fault, budget):
    for seed in range(10):
        problem, seen = hostile(seed, fault), []

        def grad(x, problem=problem, seen=seen):
            assert x == seen[-1]
            return problem.grad(x)

        options = {"max_fcn": budget}
        result = solve(lambda x, p=problem, s=seen: s.append(x) or p.fun(x), grad, options, **problem.where)
        assert seen[-1] == result.x and len(seen) <= budget
