from scipy_imsl._kernels.active_factors cimport ActiveFactors
from scipy_imsl._solvers.quadratic.program cimport Program


cdef bint factor(Program program, const double* shift, ActiveFactors factors) except -1 nogil
cdef bint is_well_conditioned(Program program, ActiveFactors factors) noexcept nogil
cdef bint is_semidefinite(Program program, double share, double* shift, ActiveFactors factors) except -1
cdef int find_lift(Program program, double* shift, ActiveFactors factors) except -1 nogil
cdef bint curves_upward(Program program, ActiveFactors factors) except -1
