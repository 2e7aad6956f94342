"""The methods for one variable."""

from .methods import min_uncon, min_uncon_deriv

__all__ = ["min_uncon", "min_uncon_deriv"]
