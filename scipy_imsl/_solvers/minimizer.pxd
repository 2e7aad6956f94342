from scipy_imsl._solvers.descent cimport Descent


cdef class Minimizer(Descent):
    cdef object monitor
    cdef long max_iterations, max_gradients
    cdef double step_tolerance, value_tolerance

    cdef object status  # None while the run lasts
    cdef list conditions
    cdef str detail
    cdef readonly long iterations
    cdef double step_length, last_gain

    # Counts and marks that tell slow progress from none
    cdef int stalls, surveys, doubts, doubtful_steps, remote_iterations, idle, polishes
    cdef double least_error, surveyed_value, travelled
    cdef bint after_survey

    cdef int begin(self) except -1
    cdef int iterate(self) except -1
    cdef int give_up(self) except -1
    cdef int complete(self, object outcome) except -1
    cdef int fall_back(self) except -1
    cdef int check(self) except -1
    cdef int accept_step(self, double other_gain=*) except -1
    cdef int report(self) except -1
    cdef int stall(self) except -1
    cdef int _survey(self) except -1
    cdef int finish(self, object status, object condition) except -1
    cdef bint _has_run_away(self, double growth) noexcept
    cdef bint _is_unbounded(self) noexcept
    cdef bint _needs_polish(self) noexcept
    cdef int _conclude(self) except -1
    cdef int _leave_saddle(self) except -1
    cdef double _probe_value(self) except? -1
    cdef int _choose_saddle_probe(self) except -1
    cdef bint _outgrows_forward_differences(self) noexcept
    cdef int _enlarge_doubtful(self) except -1
    cdef int _meets_loose_tolerance(self) except -1
    cdef int _blame_derivative(self) except -1
    cdef object _outcome(self)
