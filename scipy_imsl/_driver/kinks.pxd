from scipy_imsl._driver.run cimport Run


cdef int certify_kink(Run run) except -1
cdef int work_on_kink(Run run) except -1
