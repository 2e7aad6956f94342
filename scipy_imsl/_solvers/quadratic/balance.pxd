from scipy_imsl._solvers.quadratic.program cimport Program


cdef int balance(Program program) except -1
