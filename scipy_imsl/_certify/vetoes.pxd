from scipy_imsl._certify.examiner cimport Examiner
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._solvers.solver cimport Solver


cdef Smooth check_derivatives(Solver solver, Examiner examiner, const double* multipliers, double yardstick, bint surveyed)
cdef int leave_saddle(Solver solver, Examiner examiner, const double* multipliers, bint follow) except -1
cdef bint is_running_away(Solver solver, Examiner examiner) noexcept
cdef int probe_curvature(Solver solver, Examiner examiner, double yardstick, double negligible, int seed, int axis) except -1
cdef list name_runaways(Solver solver, double noise)
cdef int probe_residual(Solver solver, Examiner examiner, double yardstick, double negligible) except -1
