from scipy_imsl._driver.fit.run cimport Fit


cdef object verdict(Fit fit)
cdef object wrong_jacobian(Fit fit)
cdef object out_of_budget(Fit fit)
cdef object stopped(Fit fit)
