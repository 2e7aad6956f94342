"""The methods of linear programming."""

from .methods import lin_prog, linear_programming, sparse_lin_prog

__all__ = ["lin_prog", "linear_programming", "sparse_lin_prog"]
