cimport cython

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.variables cimport Variables


cdef enum:  # the values of difference_rule.Scheme
    FORWARD = 0
    CENTRAL = 1
    SIXTH_ORDER = 2
    COMPLEX_STEP = 3


cdef struct Column:  # what one quotient shows, as sizes of the function's outputs
    double slope
    double curvature  # 0 from a one-sided quotient
    double step  # infinite for a fixed variable


@cython.final
cdef class Quotients:
    cdef Function function
    cdef Variables variables
    cdef double overshoot
    cdef double* point  # where the columns are formed
    cdef double* second  # the second derivatives of one column
    cdef object mapper
    cdef dict fetched
    cdef Arena arena

    cdef Column column(
        self, int i, double h, int scheme, double jump, const double* values, double* out
    ) except *
    cdef int prefetch(self, const double* steps, int scheme) except -1
    cdef int complex_step(self, double* J) except -1
    cdef int _offsets(self, int i, double h, int scheme, double* offsets) noexcept
    cdef double _inside(self, int i, double offset) noexcept
    cdef const double* _shifted(self, int i, double offset) except NULL
    cdef Column _quotient(
        self, int i, int count, const double* offsets, const double* values, double* out
    ) except *
