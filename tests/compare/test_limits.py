"""What compare() says when it cannot be sure: noise, exceptions, plateaus, far origins and great size."""

import itertools
import math
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, rosen
from scipy.sparse.linalg import aslinearoperator

import scipy_imsl as imsl
from scipy_imsl._compare.judge import judge
from scipy_imsl._compare.problems import read_problem
from scipy_imsl._plugin.calls import Call
from scipy_imsl._problem.groups import group_columns
from tests.compare.test_compare import at, judged

pytestmark = pytest.mark.filterwarnings("error")
NOW = 1.7e9


def findings(entry, *args, points, **kwargs):
    """The judge alone, since a fit takes no planted method."""
    problem = read_problem(Call.bind(entry, args, kwargs))
    with np.errstate(all="ignore"):
        return [judge(problem, np.array(x, dtype=float), []).finding.value for x in points]


def noisy_bowl(seed, deviation):
    rng = np.random.default_rng(seed)
    return lambda x: (x[0] - 3) ** 2 + (x[1] - 1) ** 2 + 1 + deviation * rng.normal()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("deviation", [1e-6, 1e-2, 1])
def test_noise_neither_hides_a_gain_nor_makes_one(seed, deviation):
    comparison = imsl.compare("minimize", noisy_bowl(seed, deviation), [0, 0], methods=[at(3, 1), at(0, 0)])
    assert [row["judged"] for row in comparison.rows] == ["optimal within noise", "not optimal"]
    assert comparison.verdict == "false success" and "not repeatable" in str(comparison)


def test_what_noise_allows():
    def verdict(deviation, *points):
        return imsl.compare(
            "minimize", noisy_bowl(0, deviation), [0, 0], methods=[at(*x) for x in points]
        ).verdict

    assert verdict(0.1, (3, 1), (3.2, 0.9)) == "agree within noise"
    assert verdict(30, (0, 0), (3, 1)) == "not compared"
    assert verdict(1e-11, (3, 1), (3, 1)) == "agree"


def test_a_constraint_that_is_not_repeatable():
    rng = np.random.default_rng(0)
    row = {"type": "ineq", "fun": lambda x: x[0] - 1 + 0.01 * rng.normal()}
    assert judged("minimize", lambda x: x @ x, [2], constraints=row, methods=[at(1)]) == ["undecided"]


@pytest.mark.parametrize("kind", [RuntimeError, ValueError])
@pytest.mark.parametrize("calls", [0, 3, 12, 20])
def test_an_objective_that_gives_out_is_not_compared(kind, calls):
    counter = itertools.count()

    def fun(x):
        if next(counter) >= calls:
            raise kind("out of <licences>")
        return rosen(x)

    comparison = imsl.compare("minimize", fun, [2, 2], methods=[at(0, 0)])
    assert comparison.verdict == "not compared" and "out of <licences>" in str(comparison)
    assert "<licences>" not in comparison._repr_html_()
    with pytest.raises(AssertionError):
        comparison.assert_agree()


def test_the_edge_of_a_domain_is_no_obstacle():
    assert judged("minimize", lambda x: x[0] - 1e-9 * math.log(x[0]), [1], methods=[at(1e-9)]) == ["optimal"]


def test_plateaus():
    t = np.linspace(100, 104, 30)
    peak = lambda p: p[0] * np.exp(-(((t - p[1]) / p[2]) ** 2)) - np.exp(-((t - 102) ** 2))  # noqa: E731
    assert findings("least_squares", peak, [1, 1, 1], points=[[1, 1, 1]]) == ["not optimal"]
    well = imsl.compare("minimize", lambda x: -np.exp(-((x[0] - 777) ** 2)), [1], methods=[at(1)])
    assert (well.verdict, well.rows[0]["judged"]) == ("failed", "plateau")
    # A start at a true minimum, a flat floor that was reached, and a search for feasibility are no plateaus.
    assert judged("minimize", lambda x: 1e9 + (x[0] - 1) ** 2, [1, 5], methods=[at(1, 5)]) == ["optimal"]
    assert judged("minimize", lambda x: max(x[0], 0), [1], methods=[at(-1)]) == ["optimal"]
    row = LinearConstraint([1], 2, 3)
    assert judged("minimize", lambda x: 0, [1], constraints=row, methods=[at(2)]) == ["optimal"]


@pytest.mark.parametrize("origin", [0, NOW])
@pytest.mark.parametrize(("gap", "expected"), [(10, "optimal"), (9.5, "infeasible")])
def test_a_far_origin_hides_no_violation(origin, gap, expected):
    start, answer = origin + np.array([100.0, 200]), [at(origin, origin + gap)]
    row = {"type": "ineq", "fun": lambda t: t[1] - t[0] - 10}
    fun = lambda t: (t[0] - origin) ** 2  # noqa: E731
    assert judged("minimize", fun, start, constraints=row, methods=answer) == [expected]
    assert judged("minimize", fun, start, bounds=[(None, None), (origin + 10, None)], methods=answer) == [
        expected
    ]
    assert judged("linprog", [0, 1], [[1, -1]], [-10], bounds=(origin, None))[0] == "optimal"


def test_verdict_and_rows_are_those_of_the_dict():
    comparison = imsl.compare("minimize", rosen, [0, 0], methods=[at(1, 1)])
    assert (comparison.verdict, comparison.rows) == ("agree", comparison.to_dict()["rows"])


def test_numbers_do_not_break_across_lines():
    page = imsl.compare("minimize", lambda x: 1e-9 * x @ x, [2], methods=[at(1)])._repr_html_()
    assert 'from <span style="white-space:nowrap">1e-09</span>' in page


class Chain:
    """Residuals x - 1 and the differences of neighbours, with calls counted. The minimum is at 1."""

    def __init__(self, n):
        difference = sparse.diags_array([-3.0, 3.0], offsets=[0, 1], shape=(n - 1, n))
        self.J = sparse.vstack([sparse.eye_array(n), difference], format="csr")
        self.start, self.calls = 2 + np.sin(np.arange(n)), 0
        self.points = [np.ones(n), 0.8 + 0.2 * self.start]
        self.methods = [at(*x) for x in self.points]

    def residuals(self, x):
        self.calls += 1
        return self.J @ (x - 1)

    def both(self, x):
        r = self.residuals(x)
        return r @ r / 2 + 1, self.J.T @ r


@pytest.mark.parametrize("form", ["gradient", "bounds", "pattern", "sparse", "operator"])
def test_a_large_problem_takes_few_calls_and_little_memory(form):
    n = 5000
    chain = Chain(n)
    keywords = {
        "gradient": {"jac": True},
        "bounds": {"jac": True, "bounds": [(1, 5), (0, 5)] * (n // 2)},
        "pattern": {"jac_sparsity": chain.J, "loss": "soft_l1"},
        "sparse": {"jac": lambda x: chain.J, "loss": "cauchy"},
        "operator": {"jac": lambda x: aslinearoperator(chain.J)},
    }[form]
    entry, fun = (
        ("minimize", chain.both) if keywords.get("jac") is True else ("least_squares", chain.residuals)
    )
    tracemalloc.start()
    try:
        found = findings(entry, fun, chain.start, points=chain.points, **keywords)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found == ["optimal", "not optimal"] and chain.calls < 500 and peak < 200 * 8 * n


@pytest.mark.parametrize(("n", "expected"), [(320, "not optimal"), (5000, "undecided")])
def test_a_wrong_gradient_vouches_for_nothing(n, expected):
    chain = Chain(n)
    fun = lambda x: chain.both(x)[0]  # noqa: E731
    assert judged("minimize", fun, chain.start, jac=np.zeros_like, methods=chain.methods[1:]) == [expected]


def test_a_large_constrained_problem_is_judged_for_feasibility_alone():
    chain = Chain(5000)
    rows = LinearConstraint(sparse.eye_array(5000), -np.inf, 1)
    found = judged("minimize", chain.both, chain.start, jac=True, constraints=rows, methods=chain.methods)
    assert found == ["undecided", "infeasible"]


def test_columns_of_a_group_share_no_row():
    pattern = np.random.default_rng(0).random((60, 200)) < 0.04
    groups = group_columns(sparse.csc_array(pattern))
    assert all(pattern[:, groups == group].sum(axis=1).max() <= 1 for group in groups) and groups.max() < 30
