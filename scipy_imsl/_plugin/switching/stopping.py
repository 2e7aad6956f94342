"""The stopping tests of SciPy's methods, in their own units and with their own defaults.

Our driver takes one as a predicate on its progress. Where a test needs a norm that the progress
lacks, an upper bound of that norm is used, so that the predicate is never the looser.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from ..._core.progress import Progress
from ..reading.options import finite

Test: TypeAlias = Callable[[Progress], bool]
_Limits: TypeAlias = Mapping[str, float]
_EPS = 2.0**-52


def _gradient(limits: _Limits, n: int) -> Test:
    gtol, xrtol, order = limits["gtol"], limits.get("xrtol", 0.0), limits["norm"]
    if order <= 0 or order == math.inf:
        return lambda p: p.residual_max <= gtol or p.step_norm <= xrtol * (xrtol + p.x_norm)
    widening = n ** max(1 / order - 0.5, 0.0)
    return lambda p: widening * p.residual_norm <= gtol or p.step_norm <= xrtol * (xrtol + p.x_norm)


def _l_bfgs_b(limits: _Limits, n: int) -> Test:
    gtol, ftol = limits["gtol"], limits["ftol"]
    return lambda p: p.residual_max <= gtol or p.change <= ftol * max(abs(p.value), 1.0)


def _tnc(limits: _Limits, n: int) -> Test:
    """A negative tolerance asks for the default, which follows the accuracy of the differences."""
    accuracy = limits["accuracy"] if limits["accuracy"] > _EPS else math.sqrt(_EPS)
    defaults = {"gtol": 1e-2 * math.sqrt(accuracy), "ftol": accuracy, "xtol": math.sqrt(_EPS)}
    gtol, ftol, xtol = (default if limits[name] < 0 else limits[name] for name, default in defaults.items())
    return lambda p: p.residual_norm <= gtol or p.change <= ftol or p.step_norm <= xtol


def _slsqp(limits: _Limits, n: int) -> Test:
    """It tests the slope along the next step, which is twice the change that the model predicts."""
    ftol = limits["ftol"]
    return lambda p: p.violation <= ftol and min(2 * abs(p.predicted), p.change, p.step_norm) <= ftol


def _trust_constr(limits: _Limits, n: int) -> Test:
    gtol, xtol = limits["gtol"], limits["xtol"]
    return lambda p: p.violation <= gtol and (p.residual_max <= gtol or p.step_norm <= xtol)


def _newton_cg(limits: _Limits, n: int) -> Test:
    """The mean size of the step's entries."""
    longest = math.sqrt(n) * limits["xtol"]
    return lambda p: p.step_norm <= longest or p.residual_max == 0


def _trust_region(limits: _Limits, n: int) -> Test:
    gtol = limits["gtol"]
    return lambda p: p.residual_norm <= gtol


def _nelder_mead(limits: _Limits, n: int) -> Test:
    """The last step stands for the simplex."""
    xatol, fatol = limits["xatol"], limits["fatol"]
    return lambda p: (p.step_max <= xatol and p.change <= fatol) or p.residual_max == 0


def _powell(limits: _Limits, n: int) -> Test:
    ftol = limits["ftol"]
    return lambda p: p.change <= ftol * abs(p.value) + 1e-20 or p.residual_max == 0


def _radius(radius: str, violation: str) -> Callable[[_Limits, int], Test]:
    """The last step stands for the trust region. At a vertex, the next one would be zero."""

    def make(limits: _Limits, n: int) -> Test:
        longest, largest = limits[radius], limits[violation]
        return lambda p: p.violation <= largest and (p.step_norm <= longest or p.predicted == 0)

    return make


_TRUST_REGION = (_trust_region, {"gtol": 1e-4}, "gtol")
# The test, the defaults of its options, and the options that the argument `tol` sets.
_TESTS: dict[str, tuple[Callable[[_Limits, int], Test], dict[str, float], str]] = {
    "BFGS": (_gradient, {"gtol": 1e-5, "xrtol": 0.0, "norm": math.inf}, "gtol"),
    "CG": (_gradient, {"gtol": 1e-5, "norm": math.inf}, "gtol"),
    "L-BFGS-B": (_l_bfgs_b, {"gtol": 1e-5, "ftol": 1e7 * _EPS}, "gtol ftol"),
    "TNC": (_tnc, {"gtol": -1.0, "ftol": -1.0, "xtol": -1.0, "accuracy": 0.0}, "gtol ftol xtol"),
    "SLSQP": (_slsqp, {"ftol": 1e-6}, "ftol"),
    "trust-constr": (_trust_constr, {"gtol": 1e-8, "xtol": 1e-8}, "gtol xtol"),
    "Newton-CG": (_newton_cg, {"xtol": 1e-5}, "xtol"),
    **dict.fromkeys(("dogleg", "trust-exact", "trust-ncg", "trust-krylov"), _TRUST_REGION),
    "Nelder-Mead": (_nelder_mead, {"xatol": 1e-4, "fatol": 1e-4}, "xatol fatol"),
    "Powell": (_powell, {"ftol": 1e-4}, "ftol"),
    "COBYLA": (_radius("tol", "catol"), {"tol": 1e-4, "catol": 2e-4}, "tol"),
    "COBYQA": (
        _radius("final_tr_radius", "feasibility_tol"),
        {"final_tr_radius": 1e-6, "feasibility_tol": 1e-8},
        "final_tr_radius",
    ),
}


def stopping_test(method: str, options: Mapping[str, Any], tol: Any, n: int) -> tuple[Test, bool]:
    """The test at which SciPy's method would stop, and whether the caller stated any of its tolerances."""
    make, defaults, set_by_tol = _TESTS[method]
    stated = {} if tol is None else dict.fromkeys(set_by_tol.split(), finite("tol", tol))
    for name in defaults.keys() & options.keys():
        value = options[name]
        stated[name] = value if value in (math.inf, -math.inf) else finite(name, value)
    return make(defaults | stated, n), bool(stated.keys() - {"norm"})
