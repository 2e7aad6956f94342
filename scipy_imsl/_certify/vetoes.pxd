from scipy_imsl._certify.examiner cimport Examiner
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._solvers.solver cimport Solver

cdef double SHORT, LONG

cdef Smooth check_derivatives(
    Solver solver, Examiner examiner, const double* multipliers, double yardstick, bint surveyed, int seed
)
cdef int leave_saddle(Solver solver, Examiner examiner, int probes, bint follow) except -1
cdef int is_running_away(Solver solver, Examiner examiner) except -1
cdef bint has_degenerate_row(Solver solver, Examiner examiner) noexcept
cdef double value_at(Solver solver, const double* step) except? -1
cdef bint is_behind_wall(Solver solver, double first_variation) noexcept
