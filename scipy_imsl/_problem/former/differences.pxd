cimport cython

from scipy_imsl._problem.former.quotients cimport Quotients


@cython.final
cdef class Differences(Quotients):
    cdef readonly double noise
    cdef double* anchor  # NULL, or where central quotients last measured the curvature

    cdef int jacobian(self, const double* x, const double* values, double* J) except -1
    cdef int calibrate(self, const double* x, const double* values, double* J) except -1
    cdef int use_central(self) except -1
    cdef double value_error(self) noexcept
    cdef bint is_noisy(self) noexcept
    cdef bint _is_near_anchor(self, const double* x) noexcept
    cdef int _recover_lost_columns(self, const double* x, const double* values, double* J) except -1
    cdef int _adopt_precision(self, const double* x, const double* values, double* J) except -1
    cdef double _joint_change(self, const double* x, const double* values, bint far) except -1
    cdef int _lengthen(self, int i, const double* x, const double* values, double* out) except -1
    cdef int _revise_guessed_sizes(self, const double* x, const double* values, double* J) except -1
    cdef double _shown_size(self, int i, const double* values, double* out, double* other) except -1
    cdef int _fit_step(
        self, int i, const double* x, const double* values, double* out, double* other
    ) except -1
    cdef bint _summarise(self, const double* x, const double* values) noexcept
