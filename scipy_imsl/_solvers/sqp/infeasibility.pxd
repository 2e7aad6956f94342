from scipy_imsl._solvers.sqp.state cimport State


cdef int reduce_violation(State state, double target, bint persistent) except -1
