from scipy_imsl._core.judge cimport Judge
from scipy_imsl._core.problem cimport Point, Problem
from scipy_imsl._kernels.memory cimport Arena


cdef class Minimizer:
    cdef Problem problem
    cdef Judge judge
    cdef Arena arena
    cdef int n, m
    cdef Point here, there, spare
    cdef double* direction
    cdef double* multipliers
    cdef double* step
    cdef double* change
    cdef double* metric  # the variables' scales in the first Hessian
    cdef double* diagonal
    cdef object settings, monitor, status
    cdef list conditions
    cdef str detail
    cdef readonly long iterations
    cdef long max_iterations, max_evaluations, max_gradients
    cdef int updates, stalls, surveys, doubts, doubtful_steps, remote_iterations, idle
    cdef double step_length, travelled, last_gain, least_error, surveyed_value, step_tolerance, value_tolerance
    cdef bint after_survey

    # What each method supplies.
    cdef int begin(self) except -1
    cdef int iterate(self) except -1
    cdef int load_diagonal(self, const double* diagonal) except -1
    cdef int probe_direction(self, double length, double* direction) except -1
    cdef int give_up(self) except -1
    cdef int complete(self, object outcome) except -1
    cdef int fall_back(self) except -1

    # What they share.
    cdef void move(self, Point target, const double* step) noexcept
    cdef int evaluate_start(self) except -1
    cdef void note_start(self) noexcept
    cdef void choose_metric(self) noexcept
    cdef int restart(self) except -1
    cdef int check(self) except -1
    cdef int accept_step(self, double other_gain=*) except -1
    cdef int report(self) except -1
    cdef int stall(self) except -1
    cdef int spend_evaluation(self) except -1
    cdef int finish(self, object status, object condition) except -1
    cdef double scaled_length(self, const double* v) noexcept
    cdef double first_update_factor(self, double curvature, double modelled) noexcept

    cdef int _survey(self) except -1
    cdef bint _is_unbounded(self) noexcept
    cdef void _compare(self, Point other) noexcept
    cdef int _probe_curvature(self) except -1
    cdef int _conclude(self) except -1
    cdef int _leave_saddle(self) except -1
    cdef bint _outgrows_forward_differences(self) noexcept
    cdef int _sharpen(self) except -1
    cdef void _lengthen_differences(self) noexcept
    cdef int _enlarge_doubtful(self) except -1
    cdef int _meets_loose_tolerance(self) except -1
    cdef int _blame_derivative(self) except -1
    cdef object _outcome(self)
