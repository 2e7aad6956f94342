"""The two least-squares routines."""

from .routines import bounded_least_squares, nonlin_least_squares

__all__ = ["bounded_least_squares", "nonlin_least_squares"]
