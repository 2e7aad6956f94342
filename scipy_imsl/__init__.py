"""The optimization routines of IMSL's C library, written natively as methods for `scipy.optimize`."""

from ._compare import Comparison, compare
from ._core.conditions import Condition, Severity
from ._mps import MPSError, MPSProblem, read_mps
from ._plugin.auto import auto
from ._plugin.fitting import bounded_least_squares, curve_fit, least_squares, nonlin_least_squares
from ._plugin.gen_lin import min_con_gen_lin
from ._plugin.linear import lin_prog, linear_programming, linprog, solve_lp
from ._plugin.minimize import minimize
from ._plugin.multivar import min_uncon_multivar
from ._plugin.nlp import constrained_nlp
from ._plugin.quadratic import quadratic_prog, solve_qp
from ._plugin.registration import register, unregister
from ._plugin.result import IMSLResult
from ._plugin.scalar import min_uncon, min_uncon_deriv, minimize_scalar
from ._plugin.switching import switch

__version__ = "0.1.0"

__all__ = [
    "Comparison",
    "Condition",
    "IMSLResult",
    "MPSError",
    "MPSProblem",
    "Severity",
    "auto",
    "bounded_least_squares",
    "compare",
    "constrained_nlp",
    "curve_fit",
    "least_squares",
    "lin_prog",
    "linear_programming",
    "linprog",
    "min_con_gen_lin",
    "min_uncon",
    "min_uncon_deriv",
    "min_uncon_multivar",
    "minimize",
    "minimize_scalar",
    "nonlin_least_squares",
    "quadratic_prog",
    "read_mps",
    "register",
    "solve_lp",
    "solve_qp",
    "switch",
    "unregister",
]
