"""switch(): the caller of a SciPy method gets our answer in that method's form."""

import logging
import pickle

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen, rosen_der, rosen_hess

import scipy_imsl as imsl

X0 = [0.8, 0.5]
NEWTON = ["Newton-CG", "dogleg", "trust-exact", "trust-ncg", "trust-krylov"]
SMOOTH = ["BFGS", "CG", "L-BFGS-B", "TNC", "SLSQP", "trust-constr", *NEWTON]
T = np.linspace(0, 3, 12)
Y = 2 * np.exp(-T) + 0.01 * np.sin(9 * T)


def decay(t, a, b):
    return a * np.exp(-b * t)


def solve(method, **kwargs):
    return optimize.minimize(
        rosen, X0, (), method, rosen_der, rosen_hess if method in NEWTON else None, **kwargs
    )


def both(call, mapping=None):
    theirs = call()
    with imsl.switch(mapping):
        return theirs, call()


@pytest.mark.parametrize("method", SMOOTH)
@pytest.mark.filterwarnings("error")
def test_fields_and_status_codes(method):
    theirs, ours = both(lambda: solve(method))
    assert ours.imsl_routine == "min_uncon_multivar" and ours.x == pytest.approx(1, abs=1e-5)
    assert ours.success and ours.status == (1 if method == "trust-constr" else 0)
    for name, value in theirs.items():
        assert np.shape(ours[name]) == np.shape(value), name
    limit = {"maxfun" if method == "TNC" else "maxiter": 1}
    theirs, ours = both(lambda: solve(method, options=limit))
    assert "imsl_routine" in ours and not ours.success and ours.status == theirs.status


@pytest.mark.parametrize("bounds", [None, [(-2, 2)] * 2])
@pytest.mark.parametrize("routine", [imsl.auto, imsl.constrained_nlp])
def test_hess_inv_is_lbfgsbs_operator(bounds, routine):
    with imsl.switch({"l-bfgs-b": routine}):
        result = optimize.minimize(
            lambda x: x[0] ** 2 + 5 * x[1] ** 2, [1, 1], method="L-BFGS-B", bounds=bounds
        )
    operator = pickle.loads(pickle.dumps(result)).hess_inv
    assert isinstance(operator, optimize.LbfgsInvHessProduct)
    assert operator.todense() == pytest.approx(np.diag([0.5, 0.1]), abs=0.05)
    assert operator @ np.ones(2) == pytest.approx(operator.todense().sum(axis=1))


def constrained(method, **kwargs):
    rows = [LinearConstraint([1, 1, 1], 1, 1), NonlinearConstraint(lambda x: x[:2] ** 2, -np.inf, [0.04, 9])]
    bounds = [(None, None), (None, None), (0.6, 1)]
    fun = lambda x: (x[0] - 1) ** 2 + x[1] ** 2 + x[2] ** 2  # noqa: E731
    return optimize.minimize(fun, [0, 0, 0.7], method=method, constraints=rows, bounds=bounds, **kwargs)


@pytest.mark.filterwarnings("ignore:delta_grad")
def test_trust_constr_lists_and_slsqp_multipliers():
    theirs, ours = both(lambda: constrained("trust-constr"))
    assert set(theirs) <= set(ours) and ours.optimality < 1e-5 and ours.constr_violation < 1e-8
    for name in ("v", "constr", "jac"):
        for got, expected in zip(ours[name], theirs[name], strict=True):
            assert got == pytest.approx(expected, abs=2e-2), name
    theirs, ours = both(lambda: constrained("SLSQP"))
    assert ours.multipliers == pytest.approx(theirs.get("multipliers", [0.4, 5, 0]), abs=1e-2)


def test_trust_constr_callbacks():
    states = []

    def old_style(*both):
        states.append(both[1])
        return both[1].optimality < 1e-3 and both[1].constr_violation < 1e-3

    with imsl.switch():
        constrained("trust-constr", callback=old_style)
        stopped = constrained("trust-constr", callback=lambda intermediate_result: True)
    assert (stopped.status, stopped.success, stopped.nit) == (3, False, 1)
    assert states[-1].v[0] == pytest.approx([-0.4], abs=1e-2) and states[-1].niter == len(states)
    assert pickle.loads(pickle.dumps(states[0])).nit == 1 and not hasattr(states[0], "colour")


@pytest.mark.parametrize("method", ["BFGS", "L-BFGS-B", "SLSQP"])
def test_other_callbacks_stop_only_by_raising(method):
    def stop(intermediate_result):
        raise StopIteration

    with imsl.switch():
        assert solve(method, callback=lambda x: True).success
        assert solve(method, callback=stop).status == 99


OPTIONS = {
    "BFGS": {"norm": 2, "gtol": 1e-7, "xrtol": 0, "c1": 1e-3, "c2": 0.8, "hess_inv0": np.eye(2), "eps": 1e-8},
    "CG": {"norm": 2, "c2": 0.4, "return_all": True, "finite_diff_rel_step": None},
    "L-BFGS-B": {
        "maxcor": 5,
        "ftol": 1e-14,
        "gtol": 1e-7,
        "maxls": 3,
        "maxfun": 1e4,
        "iprint": -1,
        "disp": None,
    },
    "TNC": {"ftol": -1, "xtol": -1, "gtol": -1, "eta": 0.2, "stepmx": 0, "scale": [1, 1], "maxCGit": -1},
    "SLSQP": {"ftol": 1e-9, "iprint": 2, "disp": False, "maxiter": 1e3},
    "trust-constr": {"xtol": 1e-9, "barrier_tol": 1e-9, "verbose": 0, "initial_tr_radius": 3},
    "trust-exact": {"initial_trust_radius": 2, "eta": 0.1},
    "Newton-CG": {"xtol": 1e-8, "eps": 1e-3},
}


@pytest.mark.parametrize("method", OPTIONS)
@pytest.mark.filterwarnings("error")
def test_the_replaced_methods_options_are_taken_quietly(method, capsys):
    given = dict(OPTIONS[method])
    with imsl.switch():
        result = solve(method, options=given, tol=1e-8)
    assert result.imsl_routine and result.x == pytest.approx(1, abs=1e-5)
    assert capsys.readouterr().out == "" and given.keys() == OPTIONS[method].keys()


def test_misspelt_options_still_warn_and_disp_prints(capsys):
    with imsl.switch(), pytest.warns(optimize.OptimizeWarning, match="maxitre"):
        solve("SLSQP", options={"maxitre": 3, "disp": True})
    assert "min_uncon_multivar" in capsys.readouterr().out


@pytest.mark.parametrize(
    "how",
    [{}, {"method": "golden", "tol": 1e-9}, {"bounds": (0, 3), "options": {"xatol": 1e-9, "disp": 1}}],
)
def test_minimize_scalar(how):
    theirs, ours = both(lambda: optimize.minimize_scalar(lambda x, a: (x - a) ** 2, args=(2,), **how))
    assert ours.imsl_routine == "min_uncon" and ours.x == pytest.approx(2) and set(theirs) <= set(ours)
    theirs, ours = both(lambda: optimize.minimize_scalar(np.cos, bounds=(0, 5), options={"maxiter": 3}))
    assert ours.status == theirs.status == 1


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"method": "lm"},
        {"method": "dogbox", "bounds": (0, 1.5)},
        {"method": "trf", "tr_solver": "lsmr", "loss": "huber"},
    ],
)
def test_fits(how, caplog):
    caplog.set_level(logging.INFO, "scipy_imsl")
    residuals = lambda p, t, y: decay(t, *p) - y  # noqa: E731
    theirs, ours = both(lambda: optimize.least_squares(residuals, [1, 1], args=np.array([T, Y]), **how))
    assert ours.imsl_routine and ours.x == pytest.approx(theirs.x, rel=1e-5) and set(theirs) <= set(ours)
    theirs, ours = both(lambda: optimize.curve_fit(decay, T, Y, maxfev=500, **how))
    assert ours[0] == pytest.approx(theirs[0], rel=1e-5) and ours[1] == pytest.approx(theirs[1], rel=1e-3)
    assert [message.split(":")[0] for message in caplog.messages] == ["least_squares", "curve_fit"]


@pytest.mark.parametrize("method", ["highs", "highs-ipm", "revised simplex"])
def test_linprog(method):
    options = {"mip_rel_gap": 0.1} if "highs" in method else {"rr": False}
    theirs = optimize.linprog([-1, -2], [[1, 1]], [4])
    with imsl.switch():
        ours = optimize.linprog([-1, -2], [[1, 1]], [4], method=method, options=options, integrality=[0, 0])
        assert optimize.linprog([1], [[1]], [-1], method=method).status == 2
    interior = "sparse_lin_prog" if method in ("highs-ipm", "interior-point") else "linear_programming"
    assert ours.imsl_routine == ("lin_prog" if "simplex" in method else interior)
    assert set(theirs) <= set(ours) and ours.ineqlin.marginals == pytest.approx(theirs.ineqlin.marginals)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("reason", "call"),
    [
        ("integer", lambda: optimize.linprog([-1], [[2]], [3], integrality=1)),
        ("derivative-free", lambda: optimize.minimize(rosen, X0, method="Nelder-Mead")),
        ("ignores", lambda: optimize.minimize(rosen, X0, method="BFGS", bounds=[(0, 0.9)] * 2)),
        ("finite", lambda: optimize.minimize(lambda x: np.nan, X0)),
        (
            "not one of",
            lambda: optimize.minimize(rosen, X0, method=lambda *a, **k: optimize.OptimizeResult(x=1)),
        ),
    ],
)
def test_what_we_cannot_serve_stays_with_scipy(reason, call, caplog):
    caplog.set_level(logging.INFO, "scipy_imsl")
    theirs, ours = both(call)
    assert "imsl_routine" not in ours and np.array_equal(ours.x, theirs.x)
    assert "stays with SciPy" in caplog.text and reason in caplog.text


@pytest.mark.parametrize("method", ["L-BFGS-B", "CG", "TNC", "Newton-CG", "trust-constr"])
def test_no_size_leaves_a_method_without_a_matrix_to_scipy(method):
    target = np.linspace(1, 2, 20_000)
    with imsl.switch():
        result = optimize.minimize(
            lambda x: (np.cosh(x - target).sum(), np.sinh(x - target)), 0 * target, (), method, True
        )
    assert result.imsl_routine == "min_limited_memory" and result.success
    assert abs(result.x - target).max() < 1e-3


def test_the_users_exception_passes_through_once_and_ends_the_switch():
    calls = []

    def fun(x):
        calls.append(x)
        raise ValueError("mine")

    with pytest.raises(ValueError, match="mine"), imsl.switch():
        optimize.minimize(fun, X0)
    assert len(calls) == 1 and "imsl_routine" not in solve("BFGS")


def test_mapping_limits_changes_and_nests():
    row = {"type": "ineq", "fun": lambda x: 1 - x @ x}
    with imsl.switch():
        with imsl.switch({"SLSQP": imsl.constrained_nlp, "trf": "imsl-bounded-least-squares"}):
            assert (
                solve("slsqp").imsl_routine == solve(None, constraints=row).imsl_routine == "constrained_nlp"
            )
            assert optimize.least_squares(lambda x: x - 1, [0]).imsl_routine == "bounded_least_squares"
            assert "imsl_routine" not in solve("BFGS")
        with imsl.switch({"SLSQP": imsl.min_uncon_multivar}):
            assert "imsl_routine" not in solve("SLSQP", constraints=iter([row]))
        with imsl.switch({}):
            assert "imsl_routine" not in solve("BFGS")
        assert solve("BFGS").imsl_routine == "min_uncon_multivar"


@pytest.mark.parametrize("method", ["Nelder-Mead", "Powell", "COBYLA"])
def test_derivative_free_methods_are_switched_on_request(method):
    theirs, ours = both(
        lambda: optimize.minimize(lambda x: x @ x, X0, method=method, tol=0.1), {method: "imsl"}
    )
    assert ours.x == pytest.approx(0, abs=1e-6) and set(theirs) <= set(ours)


@pytest.mark.parametrize(
    ("mapping", "listed"),
    [
        ({"SLQSP": imsl.auto}, "L-BFGS-B, TNC, SLSQP"),
        ({"SLSQP": "imsl-nlp"}, "constrained_nlp"),
        ({"SLSQP": "BFGS"}, "constrained_nlp"),
        ({"trf": imsl.lin_prog}, "bounded_least_squares"),
    ],
)
def test_bad_mapping(mapping, listed):
    with pytest.raises(ValueError, match=listed):
        imsl.switch(mapping)
    assert "imsl_routine" not in solve("BFGS")


def test_minimize_scalar_keeps_the_shape_of_the_value():
    theirs, ours = both(lambda: optimize.minimize_scalar(lambda x: np.reshape((x - 2) ** 2, 1)))
    assert ours.x.shape == ours.fun.shape == theirs.x.shape == (1,) and ours.x == pytest.approx([2])


@pytest.mark.parametrize("tol", [None, 1e-6])
@pytest.mark.parametrize("method", ["BFGS", "L-BFGS-B", "SLSQP"])
def test_a_test_that_holds_everywhere_costs_no_accuracy(method, tol):
    with imsl.switch():
        result = optimize.minimize(lambda x: 1e-9 * (rosen(x) + 1), [-1.2, 1], method=method, tol=tol)
        early = optimize.minimize(lambda x: 1e-9 * rosen(x), [-1.2, 1], method=method, options={"maxiter": 3})
    assert result.success and result.x == pytest.approx(1, abs=2e-4) and not early.success


def test_a_loose_tolerance_is_cheap_and_makes_a_success_at_maxiter():
    weights = np.logspace(-3, 0, 400)

    def solve(**options):
        fun = lambda x: (1 + weights @ (x - 1) ** 2 / 400, weights * (x - 1) / 200)  # noqa: E731
        return optimize.minimize(fun, 0 * weights, jac=True, method="L-BFGS-B", options=options)

    with imsl.switch():
        loose, tight = solve(gtol=1e-4), solve(gtol=1e-10, ftol=0)
        assert loose.success and tight.success and loose.fun < 1.001 and 2 * loose.nfev < tight.nfev
        assert solve(gtol=1e-4, maxiter=loose.nit - 1).success
        assert not solve(gtol=1e-10, ftol=0, maxiter=loose.nit).success


@pytest.mark.parametrize("method", ["BFGS", "L-BFGS-B"])
def test_a_warm_start_stays_close(method):
    """SciPy returns such a start at once, so the program may not be ready for distant points."""
    points, best = [], np.array([0.3, 2.0])
    with imsl.switch():
        result = optimize.minimize(
            lambda x: points.append(x) or 1 + np.sum((x - best) ** 2),
            best + 1e-7,
            jac=lambda x: 2 * (x - best),
            method=method,
        )
    assert result.success and "imsl_routine" in result and np.abs(points - best).max() < 0.1
