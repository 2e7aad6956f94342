from scipy_imsl._kernels.dual_active_set cimport DualActiveSet
from scipy_imsl._kernels.hessian_factor cimport HessianFactor
from scipy_imsl._problem.problem cimport Point
from scipy_imsl._solvers.polyhedron cimport Polyhedron
from scipy_imsl._solvers.quasi_newton cimport Updates
from scipy_imsl._solvers.solver cimport Solver


cdef class State(Solver):
    cdef Polyhedron polyhedron
    cdef DualActiveSet kernel  # the polyhedron's,
    cdef double* low  # and its limits on a step
    cdef double* high
    cdef HessianFactor hessian
    cdef Updates updates
    cdef double* extent  # how far each variable is expected to move
    cdef double* row_scale  # how much each row changes over that extent
    cdef double* weights  # of the penalty function
    cdef double* linear_values  # the linearised rows at the end of the direction
    cdef double* guarded  # NULL, or nonzero for the rows that must hold wherever f is called
    cdef double* work
    cdef double* more_work
    cdef int* sides  # at which each row and bound is taken to be active: the working set
    cdef int* members  # its indices
    cdef double objective_scale, largest_violation
    cdef bint user_units, regularised, kernel_current
    cdef bint barred  # whether the user bars the objective from some points, so that the rows come first
    cdef object trace

    cdef void rescale(self) noexcept
    cdef double violation(self, const double* values) noexcept
    cdef void hessian_times(self, const double* v, double* out) noexcept
    cdef double scaled_violation(self, const double* values) noexcept
    cdef double relative_length(self, const double* v) noexcept
    cdef bint guards_hold(self, Point point) noexcept
    cdef bint rows_hold(self, Point point) noexcept
    cdef int rows_at(self, Point point) except -1
    cdef int jacobians_at(self, Point point) except -1
