cimport cython

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.evaluation cimport Derivative, Function
from scipy_imsl._problem.variables cimport Variables


cdef enum Care:  # with which a differenced derivative is formed
    PLAIN
    CONFIRMED  # test the Jacobian in hand, and mend it if need be
    REVISED  # form it again only if its steps no longer suit the scales
    CALIBRATED


@cython.final
cdef class Smooth:
    cdef readonly Function function
    cdef readonly Derivative derivative
    cdef readonly Differences differences
    cdef readonly int first_row
    cdef Variables variables
    cdef double* columns
    cdef Arena arena

    cdef long count_derivatives(self) noexcept
    cdef int difference(self, const double* x, const double* values, double* rows, Care care) except -1
    cdef int with_steps(
        self, const double* x, const double* values, const double* steps, double* rows
    ) except -1
    cdef int weigh_outputs(self, const double* x, const double* values, const double* rows) except -1
