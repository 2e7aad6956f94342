from scipy_imsl._solvers.sqp.state cimport State


cdef enum Update:
    SKIPPED
    PLAIN
    AUGMENTED
    DAMPED


cdef Update update_hessian(State state) noexcept
