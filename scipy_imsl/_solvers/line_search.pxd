from scipy_imsl._solvers.minimizer cimport Minimizer


cdef class LineSearch:
    cdef double sufficient_decrease, curvature_condition, accuracy
    cdef int max_trials
    cdef double alpha  # the accepted multiple of the direction
    cdef double shortest_failure  # the least multiple that was rejected
    cdef bint met_nan

    cdef int search(self, Minimizer state, double first, double longest) except -1
    cdef double _value_at(self, Minimizer state, double alpha) except? -1
