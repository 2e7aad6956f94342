from scipy_imsl._kernels.dual_active_set cimport DualActiveSet
from scipy_imsl._solvers.quadratic.program cimport Program


cdef enum Finding:
    MINIMUM  # of a face, or as near as rounding allows
    UNFINISHED
    RAY  # along which the objective falls without end


cdef class FaceSearch:
    cdef Program program
    cdef DualActiveSet factors
    cdef const double* shift
    cdef double* projected
    cdef double* direction
    cdef double* curved
    cdef double* flat
    cdef double* flat_curved
    cdef double* rates
    cdef int blocking

    cdef int run(self) except -1 nogil
    cdef bint descends(self, const double* direction) noexcept nogil
    cdef double shifted_part(self, const double* direction) noexcept nogil
    cdef double rounded_curvature(self, const double* direction) noexcept nogil
    cdef bint find_flat(self) noexcept nogil
    cdef bint falls_forever(self, double earlier_slope) noexcept nogil
    cdef bint has_ray(self) except -1
    cdef bint purifies_to_ray(self, const double* lower, const double* upper) except -1 nogil
    cdef bint step_in_cone(
        self, double tilt, const double* lower, const double* upper, double* multipliers
    ) except -1 nogil
    cdef double room(self, const double* direction) noexcept nogil
    cdef void advance(self, double length, const double* direction, const double* curved) noexcept nogil
