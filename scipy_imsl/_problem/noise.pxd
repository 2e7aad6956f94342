from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.variables cimport Variables


cdef double measure_noise(
    Function function, Variables variables, const double* x, const double* values, const double* direction
) except -1
cdef double measure_ripple(
    Function function, Variables variables, const double* x, const double* values
) except -1
