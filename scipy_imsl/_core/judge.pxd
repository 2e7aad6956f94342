from scipy_imsl._core.problem cimport Point, Problem
from scipy_imsl._kernels.memory cimport Arena


cdef enum Finding:
    NOT_YET
    OPTIMAL
    BLURRED  # the differences are too coarse to tell
    REMOTE  # the check passes only with curvature that was seen far from here
    DOUBTFUL  # the check passes only if some variable really is as small as assumed


cdef class Judge:
    cdef Problem problem
    cdef double tolerance, feasibility, violation_limit, gradient_precision, value_floor
    cdef double kkt_error, violation, noise, gain, reach, bend, stiffness, first_value, first_variation, variation, remoteness
    cdef bint measured, noisy, remote
    cdef int steady_falls
    cdef double* peak_response
    cdef double* size
    cdef double* span
    cdef double* farthest
    cdef double* multipliers
    cdef double* residual
    cdef double* terms
    cdef double* peak
    cdef double* rounding
    cdef double* blur
    cdef double* curvature
    cdef double* response
    cdef double* credited
    cdef double* work
    cdef double* row_size
    cdef double* first_row_size
    cdef double* row_noise
    cdef int* binding
    cdef Arena arena

    cdef void begin(self, Point point) noexcept
    cdef void locate(self, Point point) noexcept
    cdef void observe_fall(self, double before, double value) noexcept
    cdef void observe_curvature(self, const double* step, const double* change) noexcept
    cdef void forget_curvature(self) noexcept
    cdef double weigh_rows(self, Point point, bint stalled) noexcept
    cdef Finding assess(self, Point point, const double* multipliers) noexcept
    cdef bint accepts_stall(self, Point point, const double* multipliers, double tolerance, bint last) noexcept
    cdef bint is_blurred(self, double margin) noexcept
    cdef bint is_doubtful(self, int i) noexcept
    cdef bint runs_away(self, Point point, double remoteness) noexcept
    cdef bint is_informative(self, const double* change) noexcept

    cdef void _gather(self, Point point, const double* multipliers, bint last) noexcept
    cdef void _credit_curvature(self, Point point, int i, bint last) noexcept
    cdef void _estimate_errors(self, Point point) noexcept
    cdef double _error(self, Point point, const double* residual, double blur, bint stalled) noexcept
