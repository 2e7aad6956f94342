cdef struct Evidence:  # about one point, all in the user's units
    int n
    double value  # of the objective
    double noise  # the error to expect in that value
    const double* residual  # the gradient of the Lagrangian, less what active bounds explain
    const double* error  # how wrong each entry of the residual may be
    const double* terms  # the size of the terms that cancel in each entry, or NULL without constraints
    const double* size  # of each variable
    const double* curvature  # a measured second derivative for each variable, 0 if there is none
    bint stalled  # the solver has tried in earnest, and no step lowers the objective


cdef double first_order_error(const Evidence* evidence) noexcept nogil
cdef double row_violation(double value, double lower, double upper, double terms) noexcept nogil
cdef double accepted_error(double tolerance, bint stalled) noexcept nogil
cdef bint is_feasible(double violation, double tolerance) noexcept nogil
