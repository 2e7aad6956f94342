from scipy_imsl._certify.examiner cimport Examiner
from scipy_imsl._solvers.solver cimport Solver


cdef int probe_curvature(
    Solver solver, Examiner examiner, double yardstick, double negligible, int seed, int axis
) except -1
cdef int probe_residual(Solver solver, Examiner examiner, double yardstick, double negligible) except -1
cdef list name_runaways(Solver solver, Examiner examiner, double noise)
