from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.former.variables cimport Variables


cdef double noise_along(Function function, Variables variables, const double* x, const double* v) except -1
cdef double measure_noise(Function function, Variables variables, const double* x) except -1
