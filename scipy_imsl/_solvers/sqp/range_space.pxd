from scipy_imsl._kernels.active_factors cimport ActiveFactors
from scipy_imsl._kernels.hessian_factor cimport HessianFactor


cdef bint factor_range(ActiveFactors kernel, HessianFactor hessian) except -1
cdef void project_by_range(
    ActiveFactors kernel, HessianFactor hessian, const double* v, double* out, double* work
) noexcept
