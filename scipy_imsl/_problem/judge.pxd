from scipy_imsl._problem.curvature cimport Curvature
from scipy_imsl._problem.feasibility cimport Feasibility
from scipy_imsl._problem.problem cimport Point, Problem


cdef enum Finding:
    NOT_YET
    OPTIMAL
    BLURRED  # the differences are too coarse to tell
    REMOTE  # the check passes only with curvature that was seen far from here
    DOUBTFUL  # the check passes only if some variable really is as small as assumed


cdef class Judge:
    cdef Problem problem
    cdef Feasibility rows
    cdef Curvature seen
    cdef double tolerance, gradient_precision, value_floor

    # The run so far
    cdef double first_value, first_variation  # f at the start, and how much it varies there
    cdef double variation  # the largest |f|
    cdef double remoteness  # by what factor x has grown
    cdef double* size  # of each variable
    cdef double* shown_size
    cdef double* farthest  # the largest |x|
    cdef double* peak  # the largest entries of the gradient

    # The last survey
    cdef bint measured  # whether it still holds
    cdef bint noisy
    cdef double* curvature

    # The point last judged
    cdef double kkt_error, noise
    cdef bint remote
    cdef double* multipliers  # the valid ones, of the m rows and the n bounds
    cdef double* residual
    cdef double* terms
    cdef double* rounding
    cdef double* blur
    cdef double* span
    cdef double* credited
    cdef double* work

    cdef void begin(self, Point point) noexcept
    cdef void locate(self, Point point) noexcept
    cdef Finding assess(self, Point point, const double* multipliers) noexcept
    cdef bint accepts_stall(self, Point point, const double* multipliers, double wanted, bint last) noexcept
    cdef bint is_blurred(self, double margin) noexcept
    cdef bint is_doubtful(self, int i) noexcept
    cdef bint runs_away(self, Point point, double remoteness) noexcept
    cdef bint is_informative(self, const double* change) noexcept

    cdef bint _is_excusable(self, Point point, double accepted) noexcept
    cdef void _gather(self, Point point, const double* multipliers, bint last) noexcept
    cdef void _subtract_rows(self, Point point, const double* multipliers, double change) noexcept
    cdef void _subtract_bounds(self, Point point) noexcept
    cdef bint _is_swamped(self, Point point) noexcept
    cdef void _credit_curvature(self, int i, double value, bint last) noexcept
    cdef void _estimate_errors(self, Point point) noexcept
    cdef double _error(self, Point point, const double* residual, double blur, bint stalled) noexcept
