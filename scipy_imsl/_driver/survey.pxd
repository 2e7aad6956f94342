from scipy_imsl._driver.run cimport Run


cdef int survey(Run run) except -1
cdef int blame_derivative(Run run) except -1
