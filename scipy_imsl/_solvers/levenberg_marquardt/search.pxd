cimport cython
cimport numpy as cnp

from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
from scipy_imsl._solvers.levenberg_marquardt.model cimport Model
from scipy_imsl._solvers.levenberg_marquardt.secant cimport Secant


cdef enum Progress:
    MOVED
    STALLED
    OUT_OF_CALLS


@cython.final
cdef class Search:
    cdef int n
    cdef Function function
    cdef Variables variables
    cdef Linearisation jacobian
    cdef Model model
    cdef Secant secant

    # The current point
    cdef double* x
    cdef cnp.ndarray values
    cdef double level, first_level  # the square root of twice the cost, here and at the start
    cdef double unit  # of the residuals in the model: the level, unless that is lost in rounding
    cdef double noise  # the change of (level / unit)^2 that the values' errors could cause

    # The trial point, and once that is accepted, the previous point
    cdef double* trial
    cdef cnp.ndarray trial_values, spare
    cdef double trial_level

    # The trust region |scale * step| <= radius, and the limit |metric * step| <= longest
    cdef double* scale
    cdef double* metric
    cdef double radius, longest, max_step
    cdef bint adapts_scales
    cdef long max_evaluations, max_jacobians
    cdef int long_steps  # how many steps in a row had the length max_step
    cdef int retreats
    cdef bint is_credulous  # whether steps also follow doubtful directions, and leave doubtful bounds
    cdef double blind_gain  # of the last step, if the noise hid it
    cdef bint wants_secant, is_augmented

    cdef double* refused  # the last trial point that failed,
    cdef bint was_wall  # and whether its residuals jumped or were not finite

    cdef double* z  # the step in the model's variables
    cdef double* step
    cdef double* correction
    cdef double* pulled
    cdef double* old_gradient
    cdef double* old_effect
    cdef Arena arena

    cdef long evaluations(self) noexcept
    cdef int begin(self, object settings, double caution) except -1
    cdef int restart(self) except -1
    cdef int jump(self, const double* x) except -1
    cdef Progress advance(self, double shortest, double least_gain) except *
    cdef int build_model(self) except -1
    cdef bint is_barely_pressed(self, int i) noexcept
    cdef double gradient(self, int i) noexcept

    cdef void _reset_scales(self) noexcept
    cdef void _follow_scales(self) noexcept
    cdef double _scale_of(self, int i) noexcept
    cdef double _start_length(self) noexcept
    cdef double _cauchy_length(self) except? -1
    cdef double _place(self, const double* z, double* point) noexcept
    cdef bint _shorten(self, double* z) noexcept
    cdef double _gain_at(self, double level) noexcept
    cdef int _correct(self, double predicted) except -1
    cdef int _pull_back_remainder(self) except -1
    cdef void _resize(self, double ratio, double length) noexcept
    cdef int _accept(self, double predicted) except -1
    cdef void _swap(self) noexcept
    cdef bint _has_lost_a_column(self) noexcept
    cdef int _learn_curvature(self, double old_unit) except -1
