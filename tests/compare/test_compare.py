"""compare(): its verdicts against planted answers, and its ways of showing them."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeResult, rosen

import scipy_imsl as imsl

pytestmark = pytest.mark.filterwarnings("error")
VARIANCES = np.array([1e-7, 2e-7, 4e-7])
T = np.linspace(0, 4, 30)
Y = 2.5 * np.exp(-1.3 * T) + 0.05 * np.sin(37 * T)


def decay(t, a, b):
    return a * np.exp(-b * t)


def at(*x, success=True):
    """A method that returns x, and lies about its value."""

    def planted(*args, **kwargs):
        return OptimizeResult(x=np.array(x, dtype=float), fun=-1e9, success=success)

    return planted


def judged(*args, **kwargs):
    return [row["judged"] for row in imsl.compare(*args, **kwargs).to_dict()["rows"]]


def portfolio(**kwargs):
    budget = {"type": "eq", "fun": lambda w: w.sum() - 1}
    return imsl.compare(
        optimize.minimize,
        lambda w: VARIANCES @ w**2,
        np.ones(3) / 3,
        bounds=[(0, 1)] * 3,
        constraints=budget,
        **kwargs,
    )


@pytest.mark.parametrize(
    ("entry", "args", "kwargs"),
    [
        (optimize.minimize, (rosen, [-1.2, 1]), {}),
        (
            optimize.minimize,
            (lambda x, a: (x @ x + a, 2 * x), [1, 0], 3),
            {"jac": True, "bounds": [(0.5, 2), (-1, 1)]},
        ),
        (optimize.minimize, (np.sum, [1, 0]), {"constraints": NonlinearConstraint(lambda x: x @ x, 2, 2)}),
        (optimize.minimize, (lambda x: ((x - 1) ** 2 * np.arange(1, 41)).sum(), np.zeros(40)), {}),
        (imsl.minimize_scalar, (lambda x: x * x,), {"bounds": (-3, 3)}),
        (optimize.minimize_scalar, (lambda x: (x + 1) ** 2,), {"bounds": (0, 3)}),
        ("least_squares", (lambda p: decay(T, *p) - Y, [1, 1]), {"loss": "cauchy", "f_scale": 0.02}),
        (optimize.curve_fit, (decay, T, Y), {"sigma": 0.5 ** abs(T[:, None] - T)}),
        (
            optimize.curve_fit,
            (decay, T, np.where(T == 4, np.nan, Y)),
            {"bounds": (0, 2), "nan_policy": "omit"},
        ),
        (optimize.linprog, ([-1, 4], [[-3, 1], [1, 2]], [6, 4]), {"bounds": [(None, None), (-3, None)]}),
        (optimize.linprog, ([1, 2],), {"A_eq": sparse.csr_array([[1, 1]]), "b_eq": [1], "method": "highs"}),
        (optimize.linprog, ([1], [[1]], [-1]), {}),
    ],
)
def test_ordinary_problems_agree(entry, args, kwargs):
    comparison = imsl.compare(entry, *args, **kwargs)
    comparison.assert_agree()
    report = json.loads(json.dumps(comparison.to_dict(), allow_nan=False))
    assert report["verdict"] == "agree" and [row["method"].startswith("imsl-") for row in report["rows"]][
        :2
    ] == [1, 0]


def test_false_success_in_every_form():
    comparison = pickle.loads(pickle.dumps(portfolio(method="SLSQP")))
    ours, theirs = comparison.to_dict()["rows"]
    assert (
        ours["x"] == pytest.approx([4 / 7, 2 / 7, 1 / 7])
        and ours["residual"] < 1e-5 < 0.01 < theirs["residual"]
    )
    assert (
        theirs["value"] == pytest.approx(7e-7 / 9)
        and theirs["violation"] < 1e-15
        and theirs["evaluations"] >= 4
    )
    for shown in (str(comparison), comparison._repr_html_()):
        assert "SLSQP claimed success at a point that is not optimal" in shown
    with pytest.raises(AssertionError, match="False success"):
        comparison.assert_agree()


@settings(derandomize=True, deadline=None, database=None, max_examples=25)
@given(st.lists(st.integers(-9, 9), min_size=4, max_size=4), st.sampled_from([0, 1, 1e6]))
def test_the_judge_ignores_units_and_claims(exponents, offset):
    value, row, *unit = 10.0 ** np.array(exponents)
    unit = np.array(unit)
    disk = NonlinearConstraint(lambda x: row * (x / unit) @ (x / unit), -np.inf, row)
    points = [(0.78641515, 0.61769831), (0.5, 0.25), (0.8, 0.6), (1, 1)]
    methods = [at(*(point * unit), success=k > 0) for k, point in enumerate(points)]
    for subset, expected in [
        (methods, ["optimal", "not optimal", "not optimal", "infeasible"]),
        (methods[1:2], ["not optimal"]),
    ]:
        fun = lambda x: value * (rosen(x / unit) + offset)  # noqa: E731
        assert judged("minimize", fun, [-0.5, 0.5] * unit, constraints=disk, methods=subset) == expected


def test_our_side_is_judged_like_any_other():
    wrong = {"jac": lambda x: 2 * (x - 3), "options": {"maxiter": 0}}
    assert (
        judged("minimize", lambda x: (x - 1) @ (x - 1), [3, 3], methods=["imsl", "BFGS"], **wrong)
        == ["not optimal"] * 2
    )


@pytest.mark.parametrize(
    ("fun", "point", "expected"),
    [
        (lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2, (0, 0), "not optimal"),  # a saddle
        (lambda x: np.abs(x - 1).sum() + x[0] / 2, (1, 1), "optimal"),  # a kink
        (lambda x: np.float32(1 + rosen(x)), (1.0001, 1.0002), "optimal"),
        (lambda x: np.float32(1 + rosen(x)), (0.5, 0.25), "not optimal"),
        (lambda x: rosen(x), (np.nan, 1), "no answer"),
        (lambda x: rosen(x) if x[0] > 0 else 1 // 0, (-1, 1), "no answer"),
    ],
)
def test_awkward_points(fun, point, expected):
    assert judged("minimize", fun, [2, 2], methods=[at(*point)]) == [expected]


@pytest.mark.parametrize(
    ("tilt", "verdict"), [(0, "equally good solutions"), (0.1, "different local minima")]
)
def test_two_minima(tilt, verdict):
    low, _, high = np.sort(np.roots([4, 0, -4, tilt]))
    fun = lambda x: (x[0] ** 2 - 1) ** 2 + tilt * x[0]  # noqa: E731
    comparison = imsl.compare("minimize", fun, [2], methods=[at(low), at(high)])
    assert comparison.to_dict()["verdict"] == verdict and verdict in str(comparison).lower()


def test_minima_on_opposite_sides_of_a_constraint():
    circle = NonlinearConstraint(lambda x: x @ x, 1, 1)
    fun = lambda x: 0.1 * x[0] - x[0] ** 2  # noqa: E731
    assert (
        judged("minimize", fun, [0.3, 1], constraints=circle, methods=[at(1, 0), at(-1, 0)])
        == ["optimal"] * 2
    )


def test_a_method_that_raises_or_gives_up_gets_a_row():
    def broken(*args, **kwargs):
        raise RuntimeError("<b>no</b>")

    methods = [broken, imsl.min_uncon_multivar, at(0, 0, success=False), "SLSQP"]
    comparison = imsl.compare(
        "minimize", rosen, [0, 0], constraints=LinearConstraint([1, 1], 0, 1), methods=methods
    )
    report = comparison.to_dict()
    assert report["verdict"] == "failed"
    assert [row["claimed"] for row in report["rows"]] == ["error", "error", "failure", "success"]
    assert "<b>no</b>" in str(comparison) and "<b>" not in comparison._repr_html_()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_linear_programs():
    rng = np.random.default_rng(0)
    costs, matrix = -rng.random(12), rng.random((9, 12))
    assert (
        judged("linprog", costs, matrix, np.ones(9), methods=["imsl-lin-prog", "simplex"]) == ["optimal"] * 2
    )
    assert judged("linprog", 1e-12 * costs, matrix, np.ones(9), method="simplex") == [
        "optimal",
        "not optimal",
    ]
    assert judged("linprog", [-1, -1.1], [[2, 2]], [3], integrality=1) == ["no answer", "optimal"]
    tie = imsl.compare("linprog", [-1, -1], [[1, 1]], [1], methods=["imsl", "interior-point"])
    assert tie.to_dict()["verdict"] == "equally good solutions"


def test_scipy_runs_even_under_switch():
    with imsl.switch():
        assert portfolio(methods=["SLSQP"]).to_dict()["verdict"] == "false success"
        tiny = lambda t, a, b: 1e-9 * decay(t, a, b)  # noqa: E731
        assert judged(optimize.curve_fit, tiny, T, 1e-9 * Y, method="trf") == ["optimal", "not optimal"]


def test_bad_input():
    with pytest.raises(ValueError, match=r"imsl-constrained-nlp.*SLSQP.*'SLQSP'"):
        portfolio(methods=["imsl", "SLQSP"])
    for method in ("trf", imsl.lin_prog, "imsl-nlp", None, 3):
        with pytest.raises(ValueError, match="one of"):
            portfolio(methods=[method])
    with pytest.raises(ValueError, match="curve_fit, least_squares"):
        imsl.compare(optimize.root, np.sin, 1)
    with pytest.raises(TypeError, match="x0"):
        imsl.compare(optimize.minimize, rosen)


def test_plot():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ours, theirs = portfolio(method="SLSQP").plot(figure.subplots()).lines
    assert (
        theirs.get_label() == "SLSQP: not optimal"
        and ours.get_ydata()[-1] < 1e-8 < 0.5 < theirs.get_ydata()[-1]
    )
    assert (np.diff(ours.get_ydata()) <= 0).all() and (np.diff(ours.get_xdata()) >= 0).all()


def test_a_plateau_is_not_a_minimum():
    y = 2 * (1 - np.exp(-0.5 * T[1:]))
    squares = lambda p: ((p[0] * (1 - np.exp(-p[1] * T[1:])) - y) ** 2).sum()  # noqa: E731
    assert judged("minimize", squares, [1, 1], methods=[at(y.mean(), 900)]) == ["not optimal"]


def test_the_floor_of_a_narrow_curved_valley_is_not_a_minimum():
    residuals = lambda x: [1e5 * (x[1] - x[0] ** 2), 1 - x[0], 1]  # noqa: E731
    assert judged("least_squares", residuals, [-1, 1], methods=["trf"], max_nfev=1) == ["not optimal"]


@settings(derandomize=True, deadline=None, database=None, max_examples=25)
@given(st.lists(st.integers(-8, 8), min_size=4, max_size=4), st.sampled_from([0, 1]))
def test_the_judge_finds_the_units_of_variables_that_start_at_zero(exponents, first):
    value, *unit = 10.0 ** np.array(exponents)
    unit = np.array(unit)
    budget = {"type": "eq", "fun": lambda w: ((w / unit).sum() - 1) / value}
    fun = lambda w: value * VARIANCES @ (w / unit) ** 2  # noqa: E731
    for point, expected in [
        ([4 / 7, 2 / 7, 1 / 7], "optimal"),
        ([1, 0, 0], "not optimal"),
        ([0.5, 0.25, 0.125], "infeasible"),
    ]:
        methods = [at(*(point * unit))]
        assert judged("minimize", fun, [first, 0, 0] * unit, constraints=budget, methods=methods) == [
            expected
        ]


def test_a_variable_with_a_large_offset():
    fun = lambda x: 1 + np.log(np.cosh(x[0] - 1e6 - 3))  # noqa: E731
    assert judged("minimize", fun, [1e6], methods=[at(1e6 + 3), at(1e6 + 2)]) == ["optimal", "not optimal"]


def test_steepness_is_not_taken_for_noise():
    fun = lambda x: 2 + np.sin(1e6 * x[0]) + 0.3 * (x[0] > 1.5)  # noqa: E731
    low, high = ((2 * turns - 0.5) * np.pi / 1e6 for turns in (200_000, 300_000))
    comparison = imsl.compare("minimize", fun, [1], methods=[at(low), at(high)])
    assert not comparison.to_dict()["verdict"].startswith(("agree", "equally"))
