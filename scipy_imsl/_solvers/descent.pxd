from scipy_imsl._problem.judge cimport Judge
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.tiny_starts cimport TinyStarts
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._solvers.secants cimport Secants


cdef class Descent:
    cdef Problem problem
    cdef Judge judge
    cdef Arena arena
    cdef object settings
    cdef int n, m
    cdef Point here, there, spare  # the iterate, the next one, and room for trials
    cdef double* direction
    cdef double* multipliers  # of the m rows and the n bounds
    cdef double* step  # these two are also scratch space between steps
    cdef double* change
    cdef double* metric  # the variables' scales in the first Hessian
    cdef double* diagonal
    cdef Secants secants
    cdef TinyStarts tiny_starts
    cdef int updates  # of the Hessian since it was last a diagonal
    cdef long max_evaluations

    cdef int load_diagonal(self, const double* diagonal) except -1
    cdef int probe_direction(self, double length, double* direction) except -1
    cdef void follow_rows(self, double* direction) noexcept
    cdef void move(self, Point target, const double* step) noexcept
    cdef int evaluate_start(self) except -1
    cdef int derive_first(self, Point point) except -1
    cdef void note_start(self) noexcept
    cdef void choose_metric(self) noexcept
    cdef int restart(self) except -1
    cdef double end_curvature(self) noexcept
    cdef double first_update_factor(self, double curvature, double modelled) noexcept
    cdef int spend_evaluation(self) except -1
    cdef double scaled_length(self, const double* v) noexcept
    cdef void compare(self, Point other) noexcept
    cdef int probe_curvature(self) except -1
    cdef int sharpen(self) except -1
    cdef void lengthen_differences(self) noexcept
