"""The methods for one variable, and the `minimize_scalar` drop-in."""

from .drop_in import minimize_scalar, minimize_scalar_auto
from .methods import MIN_UNCON_DERIV_OPTIONS, MIN_UNCON_OPTIONS, min_uncon, min_uncon_deriv

__all__ = [
    "MIN_UNCON_DERIV_OPTIONS",
    "MIN_UNCON_OPTIONS",
    "min_uncon",
    "min_uncon_deriv",
    "minimize_scalar",
    "minimize_scalar_auto",
]
