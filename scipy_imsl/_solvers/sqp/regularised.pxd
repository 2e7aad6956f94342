from scipy_imsl._kernels.dual_active_set cimport DualActiveSet
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._solvers.sqp.state cimport State


cdef class RegularisedQP:
    cdef DualActiveSet kernel
    cdef Arena arena
    cdef int n, m, slacks
    cdef double* rows
    cdef double* factor
    cdef double* gradient
    cdef double* low
    cdef double* high
    cdef double* solution
    cdef double* multipliers

    cdef int set_model(self, const double* U, const double* g, double slack_curvature) except -1
    cdef void set_damping(self, const double* extent, double damping) noexcept
    cdef int solve(self, State state, double slack_cost) except -1


cdef int regularised_step(State state) except -1
