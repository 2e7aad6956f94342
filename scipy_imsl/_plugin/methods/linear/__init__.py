"""The methods of linear programming."""

from .methods import lin_prog, linear_programming

__all__ = ["lin_prog", "linear_programming"]
