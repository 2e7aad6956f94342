"""Rules 10 and 11: the order in which the user's functions are called, and how many calls the checks cost."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import scipy_imsl as imsl
from tests.conformance.subjects import noted, point_of, subjects, with_functions

pytestmark = pytest.mark.filterwarnings("ignore:.*does not use Hessian")

ROLES = {"f": "fun", "grad": "jac"}
METHODS = [imsl.min_uncon_multivar, imsl.min_limited_memory, imsl.min_con_gen_lin, imsl.constrained_nlp]
quasi_newton = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.__name__)


def logged(call):
    """The call, and the list that will hold the role and the point of every call of one of its functions."""
    log = []

    def record(function, name):
        return lambda *given: log.append((ROLES.get(name, name), point_of(given))) or function(*given)

    return with_functions(call, record), log


def assert_in_order(log, result):
    """Each function is called where the one that it relies on was last called, and `fun` last at x."""
    relies_on = {"jac": "fun", "constraint fun": "fun", "constraint jac": "jac"}
    roles, last = {role for role, _ in log}, {}
    if "constraint jac" not in roles:  # a constraint that is differenced may be called alone
        del relies_on["constraint fun"]
    for number, (role, x) in enumerate(log):
        if relies_on.get(role) in roles:
            assert_array_equal(last.get(relies_on[role]), x, f"call {number}, of {role}")
        last[role] = x
    assert_array_equal(last["fun"], np.ravel(result.x), "the last call of fun")


@subjects(lambda s: s.takes_functions)
@pytest.mark.parametrize("derivatives", [False, True], ids=["differenced", "derivatives"])
def test_10_calls_come_in_scipys_order(subject, derivatives):
    call, log = logged(subject.pose(derivatives=derivatives))
    result = subject.solve(call)
    subject.assert_solved(result)
    assert_in_order(log, result)


@subjects(lambda s: s.takes_functions and s.entry != "curve_fit" and not s.is_auto)
def test_10_the_last_call_is_at_x_when_a_budget_ends_the_run(subject):
    budgets = [{"maxiter": 1}, {"maxiter": 2}]
    budgets += [{name: 6} for name in ("maxfev", "max_nfev") if name in subject.option_table]
    for options in budgets:
        with noted(options):
            call, log = logged(subject.pose(derivatives=True))
            assert_in_order(log, subject.solve(call, **options))


def bowl(x):
    return np.sum(np.cosh(x - [1, 2, 3]))


def bowl_slope(x):
    return np.sinh(x - [1, 2, 3])


ROUGH = {
    "kink": (
        lambda x: bowl(x) + 3 * abs(x[0] - x[1]),
        lambda x: bowl_slope(x) + np.sign(x[0] - x[1]) * np.array([3, -3, 0]),
    ),
    "single": (lambda x: float(np.float32(bowl(x))), bowl_slope),
    "wall": (lambda x: bowl(x) if x.sum() < 5 else 1e10, bowl_slope),
    "saddle": (lambda x: np.cos(x).sum(), lambda x: -np.sin(x)),
    "wrong gradient": (bowl, lambda x: bowl_slope(x) + 1),
}


@quasi_newton
@pytest.mark.parametrize("kind", ROUGH)
def test_10_remedies_and_probes_keep_the_order(method, kind):
    call = {"fun": ROUGH[kind][0], "jac": ROUGH[kind][1], "x0": np.zeros(3)}
    if method is imsl.constrained_nlp:
        call["constraints"] = [NonlinearConstraint(lambda x: x @ x, -np.inf, 9, jac=lambda x: 2 * x)]
    call, log = logged(call)
    assert_in_order(log, imsl.minimize(method=method, **call))


@pytest.mark.parametrize("method", [imsl.constrained_nlp, imsl.auto], ids=lambda method: method.__name__)
def test_10_constraints_may_read_what_the_objective_left(method):
    model = {}

    def fun(x):
        model["radius"] = x @ x
        return np.sum((x - [3, 4]) ** 2)

    def jac(x):
        model["normal"] = 2 * x
        return 2 * (x - [3, 4])

    disc = {"type": "ineq", "fun": lambda x: 1 - model["radius"], "jac": lambda x: -model["normal"]}
    result = imsl.minimize(fun, [0.1, 0.0], method=method, jac=jac, constraints=disc)
    assert result.success and model["radius"] == result.x @ result.x
    np.testing.assert_allclose(result.x, [0.6, 0.8], atol=1e-6)


def calls_beyond_the_iterations(method, n, spoil, differenced=False):
    """Those after the last iteration of a well-conditioned problem in n variables."""
    weights, centre, calls, marks = np.linspace(1, 2, n), np.sin(np.arange(n)), [], []
    call = {"x0": centre + np.linspace(0.5, 1, n), "method": method}
    if not differenced:
        call["jac"] = lambda x: weights * np.sinh(x - centre) / n
    if method is not imsl.min_uncon_multivar:
        call["bounds"] = Bounds(-5, 5)
    if method in (imsl.min_con_gen_lin, imsl.constrained_nlp):
        call["constraints"] = LinearConstraint(np.ones(n), 1, np.inf)
    result = imsl.minimize(
        lambda x: calls.append(x) or spoil(weights @ np.cosh(x - centre) / n),
        callback=lambda x: marks.append(len(calls)),
        **call,
    )
    assert result.success and result.nfev == len(calls)
    return len(calls) - marks[-1], result


@quasi_newton
@pytest.mark.parametrize("n", [3, 30, 120])
@pytest.mark.parametrize(
    ("spoil", "allowed"), [(float, 10), (lambda f: float(np.float32(f)), 50)], ids=["smooth", "rough"]
)
def test_11_with_a_gradient_the_checks_do_not_grow_with_n(method, n, spoil, allowed):
    after, result = calls_beyond_the_iterations(method, n, spoil)
    assert after <= allowed
    assert result.nfev <= 2 * result.nit + allowed


@quasi_newton
@pytest.mark.parametrize("n", [3, 30])
def test_11_without_one_they_cost_a_few_gradients(method, n):
    assert calls_beyond_the_iterations(method, n, float, differenced=True)[0] <= 4 * n + 10
