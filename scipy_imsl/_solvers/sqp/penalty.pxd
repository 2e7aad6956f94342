from scipy_imsl._solvers.sqp.state cimport State


cdef class Penalty:
    cdef double scale_limit
    cdef double* lowered
    cdef double level_at_reduction
    cdef int relapses

    cdef void scale_objective(self, State state) noexcept
    cdef void update_weights(self, State state) noexcept
    cdef void forget(self) noexcept


cdef double penalty_term(State state, const double* weights, const double* values) noexcept
