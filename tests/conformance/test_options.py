"""Every method against every option in its table."""

import math
import warnings

import numpy as np
import pytest
from scipy.optimize import OptimizeWarning

from tests.conformance.subjects import START, assert_same, noted, subjects

_TOLERANCES = (
    "tol ftol xtol gtol xrtol xatol err_abs err_rel grad_tol step_tol rfcn_tol tolerance smallw delmin "
    "epsdif primal_feasibility_tolerance dual_feasibility_tolerance"
)
_BUDGETS = "maxiter maxfun maxfev max_nfev max_fcn max_itn max_grad max_jacobian itmax maxls time_limit"
_FLAGS = "disp return_all imsl_defaults intern_scale init_hessian presolve refinement extended_refinement"
VALID = {
    **dict.fromkeys(_TOLERANCES.split(), 1e-9),
    **dict.fromkeys(_BUDGETS.split(), 500),
    **dict.fromkeys(_FLAGS.split(), True),
    **dict.fromkeys(("eps", "finite_diff_rel_step", "diff_step"), 1e-7),
    **dict.fromkeys(("x_scale", "xscale", "fscale", "f_scale", "factor", "trust_region", "tau0"), 2.0),
    "afcn_tol": 1e-20, "c1": 1e-3, "c2": 0.5, "callback": lambda x: None, "del0": 0.1,
    "diff_scheme": "3-point", "difftype": 3, "epsfcn": 1e-14, "hess_inv0": np.eye(4), "iprint": 1,
    "jac_sparsity": np.ones((8, 4)), "loss": "huber", "max_step": 50.0, "ndigit": 14, "scfmax": 100.0,
    "step": 0.5, "taubnd": 0.1, "tr_options": {}, "tr_solver": "exact", "use_updated_lp_algorithm": False,
    "crossover": False, "verbose": 1, "workers": map, "memory": 3, "maxcor": 3,
}  # fmt: skip
ABOUT_DIFFERENCES = ("diff_scheme", "eps", "finite_diff_rel_step", "workers")
MAY_BE_NEGATIVE = (
    "xguess",
    "step",
    "err_rel",
    "grad_tol",
    "iprint",
    "verbose",
    "use_updated_lp_algorithm",
    "crossover",
    *_FLAGS.split(),
)


def call_with(subject, name):
    """A call in which the option has a meaning, and a valid value for it."""
    call, derived = subject.pose(), subject.pose(derivatives=True)
    if name in ("grad", "jacobian"):
        call.pop("jac", None)
        return call, derived.get("jac", derived.get("grad"))
    if name == "xguess":
        return call, START if subject.is_fit else 2.0
    if name in ABOUT_DIFFERENCES and subject.routine == "min_uncon_deriv":
        call.pop("jac", None), call.pop("grad", None)
    return call, VALID[name]


def names(subject):
    """`auto` refuses xscale, and picks another routine once the derivative is gone; x0 replaces xguess."""
    left_out = {"xscale"} if subject.is_auto else set()
    if subject.is_auto and subject.routine == "min_uncon_deriv":
        left_out.update(ABOUT_DIFFERENCES)
    if subject.entry == "minimize":
        left_out.add("xguess")
    return [name for name in subject.option_table if name not in left_out]


@subjects()
def test_a_valid_value_is_accepted_without_a_warning(subject):
    for name in names(subject):
        call, value = call_with(subject, name)
        with noted(name), warnings.catch_warnings():
            warnings.simplefilter("error")
            subject.assert_solved(subject.solve(call, **{name: value}), tolerance=1e-3)


@subjects()
def test_an_invalid_value_raises_and_names_the_option(subject):
    for name in names(subject):
        call, _ = call_with(subject, name)
        for value in ["nonsense", math.nan, 1j, [[1, 2], [3]], *([] if name in MAY_BE_NEGATIVE else [-3])]:
            with noted(f"{name}={value}"), pytest.raises((ValueError, TypeError), match=rf"\b{name}\b"):
                subject.solve(call, **{name: value})


@subjects()
def test_an_unknown_option_warns_and_changes_nothing(subject):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = subject.solve(subject.pose(), colour=1)
    (warning,) = (warning for warning in caught if warning.category is OptimizeWarning)
    assert str(warning.message) == "Unknown solver options: colour" and "conformance" in warning.filename
    if subject.is_auto and subject.routine == "quadratic_prog":  # the option may be meant for another routine
        np.testing.assert_allclose(result.x, subject.best, atol=1e-6)
    else:
        assert_same(result, subject.solve(subject.pose()))


@subjects(lambda s: s.is_auto and s.takes_functions)
def test_auto_refuses_xscale(subject):
    with pytest.raises(ValueError, match=r"xscale.*x_scale"):
        subject.solve(subject.pose(), xscale=2.0)


@subjects(lambda s: s.takes_functions and s.routine != "quadratic_prog")
def test_every_nonlinear_method_takes_the_two_common_options(subject):
    assert {"x_scale", "diff_scheme"} <= subject.option_table.keys()


@subjects()
def test_disp_prints(subject, capsys):
    subject.solve(subject.pose(), disp=True)
    assert subject.routine in capsys.readouterr().out
