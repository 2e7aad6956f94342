"""SciPy's own entry points, as they were before anything was rebound."""

from scipy.optimize import curve_fit, least_squares, linprog, minimize, minimize_scalar

__all__ = ["curve_fit", "least_squares", "linprog", "minimize", "minimize_scalar"]
