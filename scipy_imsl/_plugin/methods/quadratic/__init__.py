"""Quadratic programs: given as matrices to `solve_qp`, or as functions to `minimize`."""

from ...drop_ins.solve_qp import solve_qp
from .methods import QUADRATIC_PROG_OPTIONS, quadratic_prog

__all__ = ["QUADRATIC_PROG_OPTIONS", "quadratic_prog", "solve_qp"]
