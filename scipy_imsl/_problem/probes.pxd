from scipy_imsl._problem.judge cimport Judge
from scipy_imsl._problem.problem cimport Point


cdef int survey(Judge judge, Point point, Point spare) except -1
cdef double probe_length(Judge judge) noexcept
cdef int values_agree(Judge judge, Point point, Point spare, const double* direction) except -1
cdef bint unexplored_direction(Judge judge, Point point, double length, double* direction) noexcept
cdef str find_wrong_derivative(Judge judge, Point point)
