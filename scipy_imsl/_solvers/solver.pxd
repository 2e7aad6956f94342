from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._problem.problem cimport Point, Problem


cdef class Solver:
    cdef Problem problem
    cdef Arena arena
    cdef int n, m
    cdef bint is_constrained  # whether the method takes constraints, and reports on them
    cdef Point here, there, spare
    cdef double* direction
    cdef double* multipliers  # of the m rows, then of the n bounds
    cdef double gain  # the change of f that the model expects of the direction
    cdef double progress  # the fall of the merit function in the last step
    cdef double barrier, barred_step, last_rise  # of the last search: see `note_rejection`
    cdef list conditions
    cdef object status  # None while the solver can go on
    cdef str detail

    cdef int start(self) except -1
    cdef int propose(self) except -1
    cdef int search(self) except -1
    cdef int accept(self) except -1
    cdef int learn(self) except -1
    cdef int restart(self, const double* curvature) except -1
    cdef int restore(self) except -1
    cdef int confine(self, double* step, bint along_rows) except -1
    cdef int admits(self, Point point) except -1
    cdef object diagnosis(self)
    cdef int complete(self, object outcome) except -1

    cdef void note_rejection(self, double step, double rise, double expected, int trial) noexcept
    cdef int sample(self, Point point) except -1
    cdef int evaluate_start(self) except -1
    cdef int end(self, object status, object condition, str detail=*) except -1
