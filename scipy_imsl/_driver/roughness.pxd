from scipy_imsl._driver.run cimport Run

cdef double BESIDE

cdef int find_jump(Run run) except -1
cdef int step_over_jumps(Run run) except -1
cdef int allow_for_ripple(Run run) except -1
cdef int fit_differences(Run run, double before) except -1
cdef int measure_noise_beside(Run run) except -1
cdef int avoid_ruin(Run run) except -1
