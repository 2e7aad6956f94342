cimport cython

from scipy_imsl._solvers.solver cimport Solver


cdef struct End:  # of the interval that holds the answer
    double alpha
    double value
    double slope


@cython.final
cdef class LineSearch:
    cdef double sufficient_decrease, curvature_condition, accuracy
    cdef int trials, max_trials, plateaus
    cdef double alpha  # the accepted multiple of the direction
    cdef bint met_wall

    cdef int search(self, Solver solver, double longest) except -1
    cdef int _refine(
        self, Solver solver, End low, End* trial, End* high, double longest, double fall
    ) except -1
    cdef int _derive(self, Solver solver, double alpha, double fall) except -1
    cdef double _value_at(self, Solver solver, double alpha) except? -1
    cdef bint _is_plateau(self, Solver solver, double alpha, double fall) noexcept
