"""Linear programming: the two methods and their entry points."""

from .entries import linprog, solve_lp
from .methods import lin_prog, linear_programming
from .running import LIN_PROG_OPTIONS, LINEAR_PROGRAMMING_OPTIONS

__all__ = [
    "LINEAR_PROGRAMMING_OPTIONS",
    "LIN_PROG_OPTIONS",
    "lin_prog",
    "linear_programming",
    "linprog",
    "solve_lp",
]
