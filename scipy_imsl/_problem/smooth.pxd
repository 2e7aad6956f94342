from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.evaluation cimport Derivative, Function
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._kernels.memory cimport Arena


cdef class Smooth:
    cdef readonly Function function
    cdef readonly Derivative derivative
    cdef readonly Differences differences
    cdef readonly int first_row
    cdef Variables variables
    cdef double noise
    cdef double* columns
    cdef Arena arena

    cdef int derive(self, const double* x, const double* values, double* rows) except -1
    cdef int survey(self, const double* x, const double* values, double* rows) except -1
    cdef int contradicts(
        self, const double* x, const double* values, const double* rows, const double* size
    ) except -1
