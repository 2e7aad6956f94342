from scipy_imsl._problem.former.differences cimport Differences


cdef int calibrate_closely(
    Differences differences, const double* x, const double* values, const double* slopes, double* J
) except -1
