from scipy_imsl._driver.run cimport Run


cdef int stall(Run run) except -1
