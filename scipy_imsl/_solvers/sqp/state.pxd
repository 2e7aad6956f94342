from scipy_imsl._problem.problem cimport Point
from scipy_imsl._kernels.hessian_factor cimport HessianFactor
from scipy_imsl._solvers.constrained cimport ConstrainedMinimizer


cdef class State(ConstrainedMinimizer):
    cdef HessianFactor hessian
    cdef double* extent  # how large each variable is taken to be
    cdef double* row_scale  # how much each row changes over that extent
    cdef double* weights  # of the penalty function
    cdef double* linear_values  # the rows' tangents at the end of the direction
    cdef double* guarded  # NULL, or nonzero for the rows that must hold wherever f is called
    cdef double* work
    cdef int* sides  # at which each row and bound is taken to be active: the working set
    cdef int* members  # its indices
    cdef double objective_scale, largest_violation
    cdef bint user_units, regularised, kernel_current
    cdef object trace

    cdef void rescale(self) noexcept
    cdef double violation(self, const double* values) noexcept
    cdef double scaled_violation(self, const double* values) noexcept
    cdef double relative_length(self, const double* v) noexcept
    cdef bint guards_hold(self, Point point) noexcept
