cimport cython

from scipy_imsl._solvers.scalar.bracket cimport Side
from scipy_imsl._solvers.scalar.samples cimport Sample, Samples


@cython.final
cdef class Evidence:
    cdef double slope, multiplier, curvature, value, error
    cdef str level, reason

    cdef void gather(self, Samples samples, Side* sides, Sample point, bint holds) noexcept
    cdef double allowance(self) noexcept
    cdef double kkt_error(self) noexcept
