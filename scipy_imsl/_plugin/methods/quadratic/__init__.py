"""Quadratic programs: given as matrices to `solve_qp`, or as functions to `minimize`."""

from .methods import QUADRATIC_PROG_OPTIONS, quadratic_prog, solve_qp

__all__ = ["QUADRATIC_PROG_OPTIONS", "quadratic_prog", "solve_qp"]
