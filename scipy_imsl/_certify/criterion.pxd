cimport cython

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._problem.variables cimport Variables


cdef struct Evidence:  # about one point. A pointer that may be NULL says so.
    double tolerance
    double objective_scale
    double noise  # of the Lagrangian's values, if it may excuse a residual; else 0
    double precision  # relative, of the derivatives
    const double* x
    const double* gradient
    const double* curvature
    const double* gradient_error  # of differences, or NULL
    const double* spread  # at a kink, the mean modulus of the gradients that were combined; else NULL
    # The rows, if there are any
    const double* jacobian
    const double* values
    const double* first_values
    const double* value_error
    const double* lower
    const double* upper
    const double* multipliers
    double largest_scale  # that a row's violation is measured against
    double largest_violation


@cython.final
cdef class Verdict:
    cdef Variables variables
    cdef readonly int n, m
    cdef readonly bint feasible, stationary
    cdef readonly double tolerance, objective_scale, kkt_error, largest_violation
    cdef double* residual
    cdef double* allowance
    cdef double* error
    cdef double* multipliers  # of the m rows, then of the n bounds
    cdef double* violation  # of the rows
    cdef double* violation_allowance
    cdef int* binding  # for each row: 1 at its lower limit, plus 2 at its upper
    cdef const double* curvature
    cdef Arena arena

    cdef bint judge(self, const Evidence* evidence) noexcept
    cdef bint judge_rows(self, const Evidence* evidence) noexcept
    cdef double negligible_change(self, const Evidence* evidence) noexcept
    cdef double _subtract_rows(self, const Evidence* evidence) noexcept
