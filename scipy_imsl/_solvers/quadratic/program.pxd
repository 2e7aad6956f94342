from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._kernels.normals cimport Normals


cdef class Program:
    # The data. Limits and multipliers list the m rows, then the n variables.
    cdef readonly int n, m
    cdef const double* H
    cdef const double* g
    cdef double lift  # counts as added to the diagonal of H
    cdef Normals normals
    cdef double* lower
    cdef double* upper
    cdef double* size  # typical of each variable, if `has_size`
    cdef double objective_size, sized_lift
    cdef bint has_size
    cdef object hessian, borrowed  # the arrays behind the pointers
    cdef Arena arena

    # The point in hand
    cdef double* x
    cdef double* multipliers
    cdef double* gradient  # these three after `evaluate`
    cdef double* values
    cdef readonly double value
    cdef double* residual  # the rest after `check`
    cdef double* terms
    cdef double* error  # the rounding error of each entry of the residual
    cdef double* excuse  # the same with what may have spilt over from other entries
    cdef double* magnitude  # of the numbers from which each entry of x was formed
    cdef double* row_terms  # after `conclude`
    cdef double* row_excuse  # the violation that spilt rounding, or an accepted conflict, explains
    cdef double value_error
    cdef readonly double kkt_error, violation
    cdef double* work
    cdef double* unpruned

    cdef int allocate(self, H, g, A, int m) except -1
    cdef double diagonal(self, int i) noexcept nogil
    cdef void curve(self, const double* v, double* out) noexcept nogil
    cdef void evaluate(self) noexcept nogil
    cdef void move(self, double length, const double* step) noexcept nogil
    cdef void check(self, bint settled) noexcept nogil
    cdef void check_stationarity(self, bint settled) noexcept nogil
    cdef double typical_terms(self) noexcept nogil
    cdef void prune_multipliers(self) noexcept nogil
    cdef void check_rows(self, bint settled) noexcept nogil
    cdef bint bounds_hold_linear_term(self) noexcept nogil
    cdef double linear_terms(self) noexcept nogil
    cdef bint is_swamped(self, double share) noexcept nogil
    cdef bint is_on_limit(self, int j) noexcept nogil
    cdef int crossed_limits(self) noexcept nogil
    cdef double largest_violation(self) noexcept nogil
