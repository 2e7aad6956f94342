from scipy_imsl._driver.run cimport Run


cdef int accept_if_certified(Run run, double tolerance, bint stalled) except -1
cdef object level_of(Run run, double tolerance, bint stalled)
cdef object level_after_probes(Run run, double tolerance, bint stalled, int probes)
cdef int is_astray(Run run) except -1
