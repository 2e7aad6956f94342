from scipy_imsl._solvers.sqp.state cimport State


cdef void leave_out_distant_rows(State state, double distance) noexcept
cdef bint select_working_set(State state) except -1
cdef bint range_space_step(State state, double multiplier_slack) except -1
cdef bint equality_step(State state, double multiplier_slack) noexcept
