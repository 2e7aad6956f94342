from scipy_imsl._kernels.dual_active_set cimport DualActiveSet
from scipy_imsl._solvers.minimizer cimport Minimizer


cdef class ConstrainedMinimizer(Minimizer):
    cdef DualActiveSet kernel
    cdef double* low  # the limits of a step's effect on the m rows, then of the step itself
    cdef double* high

    cdef void linearise(self) noexcept
    cdef double effect(self, int j, const double* step) noexcept
    cdef bint linear_rows_hold(self) noexcept
    cdef int project_start(self, bint equalities_only, bint with_bounds) except -1
    cdef int infer_sizes(self) except -1
    cdef double confirmed_size(self, int i, double size, const double* row_terms) except -1
    cdef int feasible_direction(self, double length, double* direction) except -1
    cdef str name_conflict(self)
