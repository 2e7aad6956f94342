"""The optimization routines of IMSL's C library, written natively as methods for `scipy.optimize`."""

from importlib import import_module
from typing import Any

_HOMES = {
    "_core.conditions": ("Condition", "Severity"),
    "_plugin.result": ("IMSLResult",),
    "_plugin.registration": ("register", "unregister"),
    "_plugin.switching": ("switch",),
    "_plugin.auto": ("auto",),
    "_plugin.minimize": ("minimize",),
    "_plugin.multivar": ("min_uncon_multivar",),
    "_plugin.gen_lin": ("min_con_gen_lin",),
    "_plugin.nlp": ("constrained_nlp",),
    "_plugin.scalar": ("min_uncon", "min_uncon_deriv", "minimize_scalar"),
    "_plugin.fitting": ("nonlin_least_squares", "bounded_least_squares", "least_squares", "curve_fit"),
    "_plugin.quadratic": ("quadratic_prog", "solve_qp"),
    "_plugin.linear": ("linear_programming", "lin_prog", "linprog", "solve_lp"),
    "_mps": ("read_mps", "MPSProblem", "MPSError"),
    "_compare": ("compare", "Comparison"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(name)
