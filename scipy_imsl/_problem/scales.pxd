from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.variables cimport Variables


cdef int infer_scales(Problem problem, Point point, Point spare) except -1
cdef int settle_scales(Problem problem, Point point, Point spare) except -1
cdef void even_scales(Variables variables, double* out) noexcept
