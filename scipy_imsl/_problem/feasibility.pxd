from scipy_imsl._problem.problem cimport Point, Problem


cdef class Feasibility:
    cdef Problem problem
    cdef double tolerance  # a share of a row's terms
    cdef double limit  # in the user's units
    cdef const double* sizes  # of the variables
    cdef const double* shown_sizes
    cdef double violation  # the largest, in the user's units
    cdef double* terms  # of each row
    cdef double* first_terms
    cdef double* share  # of each curved row in the terms, and so in the errors, of its function
    cdef double* noise
    cdef int* binding  # 1 at the lower limit, 2 at the upper, 3 at both

    cdef bint holds(self, Point point, bint stalled) noexcept
    cdef double _trusted_terms(self, Point point, int j) noexcept
    cdef void _measure(self, Point point) noexcept
