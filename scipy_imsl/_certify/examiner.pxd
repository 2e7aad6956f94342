cimport cython

from scipy_imsl._certify.criterion cimport Evidence, Verdict
from scipy_imsl._certify.yardsticks cimport Yardsticks
from scipy_imsl._problem.problem cimport Point, Problem


@cython.final
cdef class Examiner:
    cdef Problem problem
    cdef Yardsticks yardsticks
    cdef readonly Verdict verdict
    cdef Evidence evidence
    cdef double* multipliers
    cdef double* step  # of the last probe
    cdef double* gradient_error  # NULL unless a derivative is differenced
    cdef bint resolved  # whether the differences were accurate enough for the last verdict

    cdef double noise(self, Point point, const double* multipliers) noexcept
    cdef void _estimate_gradient_error(self, const double* multipliers) noexcept
    cdef bint is_feasible(self, Point point, double tolerance) noexcept
    cdef int examine(
        self, Point point, const double* multipliers, double tolerance, double objective_scale, double noise
    ) except -1
    cdef bint judge(
        self, Point point, const double* multipliers, double tolerance, double objective_scale, double noise
    ) noexcept
    cdef void _locate(self, Point point, double tolerance) noexcept
    cdef bint _is_resolved(self) noexcept
