"""Quadratic programs: given as matrices to `solve_qp`, or as functions to `minimize`."""

from .methods import quadratic_prog
from .options import QUADRATIC_PROG_OPTIONS
from .programs import sparse_quadratic_prog

__all__ = ["QUADRATIC_PROG_OPTIONS", "quadratic_prog", "sparse_quadratic_prog"]
