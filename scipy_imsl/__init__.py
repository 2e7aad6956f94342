"""The optimization routines of IMSL's C library, written natively as methods for `scipy.optimize`."""

from ._compare import Comparison, compare
from ._core.certificate import Certificate
from ._core.conditions import Condition, Severity
from ._mps import MPSError, MPSProblem, read_mps
from ._plugin.drop_ins.curve_fit import curve_fit
from ._plugin.drop_ins.least_squares import least_squares
from ._plugin.drop_ins.linprog import linprog, solve_lp
from ._plugin.drop_ins.minimize import minimize
from ._plugin.drop_ins.minimize_scalar import minimize_scalar
from ._plugin.drop_ins.solve_qp import solve_qp
from ._plugin.methods.auto import auto
from ._plugin.methods.fitting import bounded_least_squares, nonlin_least_squares
from ._plugin.methods.gen_lin import min_con_gen_lin
from ._plugin.methods.limited_memory import min_limited_memory
from ._plugin.methods.linear import lin_prog, linear_programming, sparse_lin_prog
from ._plugin.methods.multivar import min_uncon_multivar
from ._plugin.methods.nlp import constrained_nlp
from ._plugin.methods.quadratic import quadratic_prog, sparse_quadratic_prog
from ._plugin.methods.scalar import min_uncon, min_uncon_deriv
from ._plugin.registration import register, unregister
from ._plugin.result import IMSLResult
from ._plugin.switching import switch
from ._plugin.verification import verify

__version__ = "0.1.0"

__all__ = [
    "Certificate",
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
    "min_limited_memory",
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
    "sparse_lin_prog",
    "sparse_quadratic_prog",
    "switch",
    "unregister",
    "verify",
]
