from scipy_imsl._driver.run cimport Run


cdef int try_to_finish(Run run) except -1
cdef int accept_if_certified(Run run, double tolerance, bint stalled) except -1
cdef object level_of(Run run, double tolerance, bint stalled)
cdef object level_after_probes(Run run, double tolerance, bint stalled, int probes)
cdef bint is_excusable(Run run, bint stalled) noexcept
cdef int explore_valley(Run run, double enough, int probes) except -1
cdef int survey(Run run) except -1
cdef int blame_derivative(Run run) except -1
cdef int accept_stall_as_caller(Run run, bint is_final) except -1
cdef int accept_at_limit(Run run) except -1
