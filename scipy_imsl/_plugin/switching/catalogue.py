"""SciPy's methods: what each takes, what its options are, and how it reports."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..._core.outcome import Status
from ..calls import Call


class Trait(enum.Flag):
    NONE = 0
    BOUNDS = enum.auto()
    CONSTRAINTS = enum.auto()
    LARGE_SCALE = enum.auto()  # stores no n-by-n matrix
    SECOND_ORDER = enum.auto()  # uses the Hessian
    DERIVATIVE_FREE = enum.auto()  # chosen for functions that are not smooth


@dataclass(frozen=True, slots=True)
class Replaced:
    """`options` are those that the method reads; for `linprog`, beyond those that all its methods share."""

    name: str
    family: str
    traits: Trait = Trait.NONE
    options: str = ""
    codes: Mapping[Status, int] = field(default_factory=dict)


def _codes(
    budget: int, stalled: int, solved: int = 0, infeasible: int | None = None, stopped: int = 99
) -> dict[Status, int]:
    """No method of `minimize` has a code for an unbounded problem: it ends in a failed search."""
    return {
        Status.SOLVED: solved,
        Status.BUDGET: budget,
        Status.STALLED: stalled,
        Status.UNBOUNDED: stalled,
        Status.INFEASIBLE: stalled if infeasible is None else infeasible,
        Status.STOPPED: stopped,
    }


_BOX, _ANY = Trait.BOUNDS, Trait.BOUNDS | Trait.CONSTRAINTS
_LARGE, _NEWTON, _ROUGH = Trait.LARGE_SCALE, Trait.SECOND_ORDER, Trait.DERIVATIVE_FREE
_PATH = "disp maxiter return_all"
_STEPS = "eps finite_diff_rel_step workers"
_RADIUS = f"{_PATH} initial_trust_radius max_trust_radius eta gtol inexact subproblem_maxiter workers"
_MINIMIZE = [
    ("BFGS", Trait.NONE, f"{_PATH} {_STEPS} gtol norm xrtol c1 c2 hess_inv0", _codes(1, 2)),
    ("CG", _LARGE, f"{_PATH} {_STEPS} gtol norm c1 c2", _codes(1, 2)),
    ("L-BFGS-B", _BOX | _LARGE, f"{_STEPS} disp maxiter ftol gtol maxfun maxcor maxls iprint", _codes(1, 2)),
    (
        "TNC",
        _BOX | _LARGE,
        f"{_STEPS} disp ftol xtol gtol maxfun scale offset mesg_num maxCGit eta stepmx accuracy "
        "minfev rescale",
        _codes(3, 6),
    ),
    ("SLSQP", _ANY, f"{_STEPS} disp maxiter ftol iprint", _codes(9, 8, infeasible=4)),
    (
        "trust-constr",
        _ANY | _LARGE | _NEWTON,
        "disp maxiter finite_diff_rel_step workers gtol xtol barrier_tol verbose sparse_jacobian "
        "factorization_method initial_constr_penalty initial_tr_radius initial_barrier_parameter "
        "initial_barrier_tolerance",
        _codes(0, 0, solved=1, infeasible=4, stopped=3),  # 1 and 2 both mean success
    ),
    ("Newton-CG", _LARGE | _NEWTON, f"{_PATH} eps workers xtol c1 c2", _codes(1, 2)),
    ("dogleg", _NEWTON, _RADIUS, _codes(1, 2)),
    ("trust-exact", _NEWTON, _RADIUS, _codes(1, 2)),
    ("trust-ncg", _LARGE | _NEWTON, _RADIUS, _codes(1, 2)),
    ("trust-krylov", _LARGE | _NEWTON, _RADIUS, _codes(1, 2)),
    ("Nelder-Mead", _BOX | _ROUGH, f"{_PATH} xatol fatol maxfev adaptive initial_simplex", _codes(2, 2)),
    ("Powell", _BOX | _ROUGH, f"{_PATH} xtol ftol maxfev direc", _codes(2, 3)),
    ("COBYLA", _ANY | _ROUGH, "disp maxiter rhobeg tol catol f_target", _codes(3, 7)),
    (
        "COBYQA",
        _ANY | _ROUGH,
        "disp maxiter maxfev f_target feasibility_tol initial_tr_radius final_tr_radius scale",
        _codes(6, -2, infeasible=-1, stopped=3),
    ),
]
_HIGHS = (
    "simplex_dual_edge_weight_strategy ipm_optimality_tolerance mip_rel_gap mip_max_nodes "
    "time_limit primal_feasibility_tolerance dual_feasibility_tolerance"
)
_LEGACY = "tol autoscale rr rr_method "
_LINPROG = {
    "highs": _HIGHS,
    "highs-ds": _HIGHS,
    "highs-ipm": _HIGHS,
    "simplex": _LEGACY + "bland",
    "revised simplex": _LEGACY + "maxupdate mast pivot",
    "interior-point": _LEGACY + "alpha0 beta sparse lstsq sym_pos cholesky pc ip permc_spec",
}
METHODS = {
    method.name.lower(): method
    for method in [
        *(Replaced(name, "minimize", *rest) for name, *rest in _MINIMIZE),  # type: ignore[arg-type]
        Replaced("brent", "minimize_scalar", Trait.NONE, "disp maxiter xtol", _codes(1, 2)),
        Replaced("golden", "minimize_scalar", Trait.NONE, "disp maxiter xtol", _codes(1, 2)),
        Replaced("bounded", "minimize_scalar", _BOX, "disp maxiter xatol", _codes(1, 2)),
        Replaced("trf", "least_squares", _BOX),
        Replaced("dogbox", "least_squares", _BOX),
        Replaced("lm", "least_squares"),
        *(Replaced(name, "linprog", _ANY, options) for name, options in _LINPROG.items()),
    ]
}


def method_of(call: Call) -> Replaced | None:
    """The method that SciPy would run; None for a custom or unknown one."""
    name = call.get("method")
    if name is None and ("method" not in call.given or call.entry not in ("least_squares", "linprog")):
        name = _default(call)
    method = METHODS.get(name.lower()) if isinstance(name, str) else None
    return method if method is not None and method.family == call.family else None


def _default(call: Call) -> str:
    has_bounds = call.get("bounds") is not None
    if call.entry == "minimize":
        constraints = call.get("constraints")
        has_constraints = len(constraints) if hasattr(constraints, "__len__") else constraints is not None
        return "SLSQP" if has_constraints else "L-BFGS-B" if has_bounds else "BFGS"
    if call.entry == "minimize_scalar":
        return "bounded" if has_bounds else "brent"
    if call.entry == "curve_fit":
        return "trf" if has_fit_bounds(call) else "lm"
    return "highs" if call.entry == "linprog" else "trf"


def has_fit_bounds(call: Call) -> bool:
    bounds = call.get("bounds")
    if bounds is None:
        return False
    try:
        limits = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
        return not all(np.isinf(limit).all() for limit in limits)
    except (TypeError, ValueError):
        return True  # whoever reads them reports the fault
