from scipy_imsl._driver.run cimport Run


cdef int try_to_finish(Run run) except -1
cdef int accept_usual_tolerance(Run run) except -1
cdef int accept_stall_as_caller(Run run, bint is_final) except -1
cdef int accept_at_limit(Run run) except -1
cdef int accept_near_limit(Run run) except -1
