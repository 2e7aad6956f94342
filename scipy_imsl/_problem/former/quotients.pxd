from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.former.variables cimport Variables
from scipy_imsl._kernels.memory cimport Arena


cdef enum:  # the values of difference_rule.Scheme
    FORWARD = 0
    CENTRAL = 1
    SIXTH_ORDER = 2
    COMPLEX_STEP = 3


cdef struct Column:  # what one quotient shows, as norms over the outputs
    double slope
    double curvature  # signed if there is one output; 0 from a forward quotient
    double step


cdef class Quotients:
    cdef readonly Function function
    cdef Variables variables
    cdef readonly int scheme
    cdef readonly bint calibrated
    cdef double magnitude, overshoot
    cdef double* length
    cdef double* fitted_step
    cdef double* absolute_step
    cdef double* relative_step
    cdef double* error
    cdef double* curvature
    cdef Column* columns
    cdef bint one_sided  # whether `curvature` now stands in for the second side of central quotients
    cdef double* point
    cdef double* spare
    cdef object mapper
    cdef dict fetched
    cdef Arena arena
    cdef readonly long evaluations

    cdef double step(self, int i, const double* x) noexcept
    cdef int _offsets(self, int i, double x, double h, int scheme, double* offsets) noexcept
    cdef const double* _shifted(self, int i, double offset) except NULL
    cdef int _prefetch(self, const double* x, int scheme) except -1
    cdef Column _quotient(
        self, int i, int count, const double* offsets, const double* values, double* out
    ) except *
    cdef Column _column(self, int i, double h, int scheme, const double* values, double* out) except *
    cdef int _complex_step(self, const double* x, double* J) except -1

    cdef inline double resolution(self) noexcept:
        """The shortest relative move that these differences can guide."""
        if self.calibrated or self.scheme == COMPLEX_STEP:
            return 1e-16
        return 1e-9 if self.scheme == FORWARD else 1e-11

    cdef inline bint sees_fixed(self) noexcept:
        """Whether a fixed variable gets a true column."""
        return self.overshoot > 0 or self.scheme == COMPLEX_STEP
