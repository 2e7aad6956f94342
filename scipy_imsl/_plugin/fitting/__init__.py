"""Least squares: the two routines, and the drop-ins that call them."""

from .curves import curve_fit
from .drop_in import least_squares
from .routines import bounded_least_squares, nonlin_least_squares

__all__ = ["bounded_least_squares", "curve_fit", "least_squares", "nonlin_least_squares"]
