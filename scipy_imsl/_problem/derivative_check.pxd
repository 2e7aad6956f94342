cimport cython

from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport Smooth


@cython.final
cdef class Confirmation:
    cdef Problem problem
    cdef int* confirmed  # for each variable; NULL if there are too many
    cdef bint agreed  # in the last step that could show it
    cdef bint refuted  # whether the last step contradicts them

    cdef void observe(self, Point here, Point there) noexcept
    cdef int probes_needed(self) noexcept


cdef bint slope_agrees(
    double predicted, double terms, double whole, double half, double error, double negligible
) noexcept
cdef Smooth find_disagreement(
    Problem problem, Point point, const double* step, const double* multipliers, double negligible,
    Point far, Point near,
)
