"""The calling conventions and options of the methods for one variable."""

import pickle

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, OptimizeWarning

import scipy_imsl as imsl
from scipy_imsl import Condition

LN5 = np.log(5)
both = pytest.mark.parametrize("method", [imsl.min_uncon, imsl.min_uncon_deriv])


def fun(x):
    return np.exp(x) - 5 * x


def grad(x):
    return np.exp(x) - 5


def run(method, bounds=(-10, 10), fun=fun, **options):
    """The result, with the points evaluated in `seen`."""
    seen = []
    if method is imsl.min_uncon_deriv:
        options.setdefault("grad", grad)
    result = optimize.minimize_scalar(
        lambda x: seen.append(x) or fun(x), bounds=bounds, method=method, options=options
    )
    result.seen = seen
    return result


def run_vector(method, x0=(0.0,), **kwargs):
    return optimize.minimize(
        fun, x0, method=method, jac=grad if method is imsl.min_uncon_deriv else None, **kwargs
    )


@both
@pytest.mark.parametrize("imsl_defaults", [False, True])
def test_the_manuals_examples(method, imsl_defaults):
    first = run(method, (-100, 100) if method is imsl.min_uncon else (-10, 10), imsl_defaults=imsl_defaults)
    assert first.success and f"{first.x:.3f} {first.fun:.3f}" == "1.609 -3.047"
    more = {"step": 0.1, "err_abs": 1e-3} if method is imsl.min_uncon else {"grad": lambda x: 4 * x**3 - 1}
    second = run(
        method, fun=lambda x: x * (x**3 - 1) + 10, xguess=3, max_fcn=50, imsl_defaults=imsl_defaults, **more
    )
    assert second.success and f"{second.x:.2f} {second.fun:.3f}" == "0.63 9.528"


def test_imsl_defaults_start_as_the_manual_does():
    assert run(imsl.min_uncon, imsl_defaults=True).seen[:2] == [0, 1]
    assert run(imsl.min_uncon_deriv, imsl_defaults=True).seen[:3] == [0, -10, 10]


def test_start_options():
    assert run(imsl.min_uncon, xguess=3, step=-0.25).seen[:2] == [3, 2.75]
    assert run(imsl.min_uncon, xguess=99, step=1).seen[:2] == [10, 9]
    assert run(imsl.min_uncon, None, x_scale=1e-3).seen[:2] == [0, 1e-3]
    assert run(imsl.min_uncon_deriv, None, x_scale=1e-3).seen[:2] == [0, 1e-3]


@pytest.mark.parametrize(
    ("method", "name"),
    [(imsl.min_uncon, name) for name in ("err_abs", "xatol", "xtol", "xrtol", "tol", "ftol")]
    + [
        (imsl.min_uncon_deriv, name)
        for name in ("err_rel", "xatol", "xtol", "tol", "grad_tol", "gtol", "ftol")
    ],
)
def test_a_loose_tolerance_stops_early_and_a_tight_one_does_not_fail(method, name):
    loose = run(method, **{name: 1e-4 if name == "ftol" else 1e-2})
    assert loose.success and loose.nfev < run(method).nfev and abs(loose.x - LN5) < 2e-2
    for value in (1e-20, 0):
        tight = run(method, **{name: value})
        assert tight.success and abs(tight.x - LN5) < 1e-7


def test_err_abs_is_proved_on_both_sides():
    result = run(imsl.min_uncon, err_abs=1e-3)
    offsets = np.array(result.seen) - result.x
    assert offsets[offsets > 0].min() <= 1e-3 and offsets[offsets < 0].max() >= -1e-3
    assert run(imsl.min_uncon, err_abs=1e-14).imsl_conditions == (Condition.IMSL_NO_MORE_PROGRESS,)


def test_negative_tolerances_follow_the_manual():
    assert run(imsl.min_uncon_deriv, err_rel=-1, grad_tol=-1).seen == run(imsl.min_uncon_deriv).seen


@both
def test_budgets_return_the_best_point(method):
    for name in ("max_fcn", "maxfev", "maxfun"):
        for limit in (1, 4):
            result = run(method, **{name: limit})
            assert result.status == 9 and result.fun == min(map(fun, result.seen))
            assert limit - 1 <= result.nfev <= limit  # the last call is kept for a return to the best point
            assert result.imsl_conditions == (Condition.IMSL_TOO_MANY_FCN_EVAL,)
    result = run(method, maxiter=2)
    assert (result.status, result.nit, result.imsl_conditions) == (9, 2, (Condition.IMSL_TOO_MANY_ITN,))


def test_conditions_and_multipliers_at_the_bounds():
    for method, bounds, x, condition in [
        (imsl.min_uncon, (2, 3), 2, Condition.IMSL_MIN_AT_BOUND),
        (imsl.min_uncon, (None, 1), 1, Condition.IMSL_MIN_AT_BOUND),
        (imsl.min_uncon_deriv, (2, np.inf), 2, Condition.IMSL_MIN_AT_LOWERBOUND),
        (imsl.min_uncon_deriv, (0, 1), 1, Condition.IMSL_MIN_AT_UPPERBOUND),
    ]:
        result = run(method, bounds)
        assert result.success and result.x == x and result.imsl_conditions == (condition,)
        assert result.bound_multipliers == pytest.approx([grad(x)], rel=1e-4)


@both
@pytest.mark.parametrize(
    "bounds",
    [[0, 3], np.array([0, 3], dtype=np.float32), Bounds(0, 3), [(0, 3)], (np.array([0]), np.array(3))],
)
def test_forms_of_bounds(method, bounds):
    assert run(method, bounds).seen == run(method, (0.0, 3.0)).seen


@both
def test_minimize_with_one_variable(method):
    x0, states = np.array([9.0]), []
    result = run_vector(
        method, x0, bounds=[(0, 4)], options={"return_all": True},
        callback=lambda intermediate_result: states.append(intermediate_result),
    )  # fmt: skip
    assert result.success and result.x == pytest.approx([LN5]) and x0 == 9
    assert len(states) == result.nit == len(result.allvecs) - 1 and result.allvecs[0] == [4]
    assert states[-1].x.shape == (1,) and pickle.loads(pickle.dumps(result)).x == result.x


def test_jac_true_and_args():
    result = optimize.minimize(
        lambda x, a: ((x[0] - a) ** 2, 2 * (x - a)), [0], args=(3,), jac=True, method=imsl.min_uncon_deriv
    )
    assert result.x == pytest.approx([3]) and result.jac.shape == (1,) and result.njev <= result.nfev
    assert imsl.minimize_scalar(lambda x, a: (x - a) ** 2, args=4).x == pytest.approx(4)


@both
def test_the_callback_can_stop_the_run(method):
    def stop(x):
        raise StopIteration

    for result in (run_vector(method, callback=stop), run(method, callback=stop)):
        assert (result.status, result.success, result.nit) == (99, False, 1)


@both
def test_disp(method, capsys):
    run(method)
    assert capsys.readouterr().out == ""
    result = run(method, disp=True)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == result.nit + 4
    last = [result.nit, result.nfev, result.fun, result.kkt_error]
    assert [float(cell) for cell in lines[-3].split()] == pytest.approx(last, rel=1e-5, abs=0)


@pytest.mark.parametrize("scheme", ["2-point", "3-point", "cs"])
def test_differences(scheme):
    result = run(imsl.min_uncon_deriv, grad=None, diff_scheme=scheme)
    assert result.success and result.x == pytest.approx(LN5) and result.nfev == len(result.seen)
    assert run(imsl.min_uncon, (2, 3), diff_scheme=scheme).jac == pytest.approx(grad(2))


def test_difference_steps_and_workers():
    assert run(imsl.min_uncon_deriv, grad=None, xguess=2, eps=0.5**20).seen[1] == 2 + 0.5**20
    assert run(imsl.min_uncon_deriv, grad=None, xguess=2, finite_diff_rel_step=0.5**20).seen[1] == 2 + 0.5**19
    batches = []
    result = run(imsl.min_uncon_deriv, grad=None, workers=lambda f, xs: batches.append(xs) or map(f, xs))
    assert result.success and len(batches) == result.njev


@both
def test_problems_for_other_methods_are_refused(method):
    with pytest.raises(ValueError, match="min_uncon_multivar"):
        run_vector(method, [1, 2])
    with pytest.raises(ValueError, match="min_con_gen_lin"):
        run_vector(method, constraints=LinearConstraint([[1]], 0, 1))
    with pytest.raises(ValueError, match="constrained_nlp"):
        run_vector(method, constraints={"type": "ineq", "fun": fun})


@pytest.mark.parametrize(
    ("kwargs", "message"),
    [
        ({"bounds": (3, 1)}, "lower <= upper"),
        ({"bounds": (0, np.nan)}, "NaN"),
        ({"bounds": (1, 2, 3)}, "bounds must be"),
        ({"bounds": 3}, "bounds must be"),
        ({"bracket": (1,)}, "two or three"),
        ({"bracket": (1, np.inf)}, "bracket must be finite"),
        ({"options": {"step": 0}}, "step must be"),
        ({"options": {"err_abs": -1}}, "err_abs must be"),
        ({"options": {"xscale": 1}}, "x_scale"),
        ({"options": {"grad": 3}}, "grad must be"),
        ({"method": "imsl-min-uncon-deriv"}, "use min_uncon"),
        ({"method": imsl.min_uncon, "fun": lambda x: [x, x]}, "must return a scalar"),
        ({"fun": lambda x: np.nan}, "must be finite"),
        ({"fun": lambda x: np.nan if x < 0 else x, "options": {"xguess": -1}}, "xguess = -1"),
        ({"options": {"xguess": 1, "grad": lambda x: np.nan}}, "derivative must be finite"),
    ],
)
def test_bad_input(kwargs, message):
    with pytest.raises(ValueError, match=message):
        imsl.minimize_scalar(**{"fun": fun} | kwargs)


def test_what_is_not_used_gives_a_warning():
    with pytest.warns(OptimizeWarning, match="Unknown solver options: grad"):
        run(imsl.min_uncon, grad=grad)
    with pytest.warns(OptimizeWarning, match="no effect: eps"):
        run(imsl.min_uncon_deriv, eps=1e-6)
    with pytest.warns(RuntimeWarning, match="gradient"):
        optimize.minimize(fun, [0], jac=grad, method=imsl.min_uncon)
    with pytest.warns(RuntimeWarning, match="Hessian"):
        run_vector(imsl.min_uncon_deriv, hess=np.exp)


def test_the_drop_in_and_auto_choose_a_method():
    assert imsl.minimize_scalar(fun).imsl_routine == "min_uncon"
    assert (
        optimize.minimize_scalar(fun, method=imsl.auto, options={"grad": grad}).imsl_routine
        == "min_uncon_deriv"
    )
    assert imsl.minimize_scalar(fun, method="brent") == optimize.minimize_scalar(fun)
