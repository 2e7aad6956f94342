from scipy_imsl._driver.run cimport Run


cdef int survey(Run run) except -1
cdef int avoid_ruin(Run run) except -1
cdef int allow_for_ripple(Run run) except -1
cdef int blame_derivative(Run run) except -1
cdef int measure_noise_beside(Run run) except -1
