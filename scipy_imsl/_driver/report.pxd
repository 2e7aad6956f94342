from scipy_imsl._driver.run cimport Run


cdef object report(Run run)
