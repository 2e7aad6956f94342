cimport cython

from scipy_imsl._solvers.sqp.state cimport State


cdef enum Obstacle:
    NO_OBSTACLE
    UPHILL
    NO_DECREASE
    BAD_OBJECTIVE
    BAD_CONSTRAINT


@cython.final
cdef class ArcSearch:
    cdef double* correction
    cdef double* move
    cdef double sigma, predicted, penalty, noise, rise
    cdef double first, longest  # the first sigma tried, and the relative length that limits it
    cdef double slack  # by which the penalty function may rise
    cdef int trials, max_trials
    cdef bint corrected
    cdef Obstacle obstacle  # of the last trial
    cdef Obstacle undefined  # which function was not finite in some trial of the last search

    cdef int search(self, State state) except -1
    cdef int _try(self, State state) except -1
    cdef bint _needs_correction(self, State state, int corrections) noexcept
    cdef void forget(self) noexcept
    cdef double _miss(self, State state, int j) noexcept
    cdef int _place(self, State state) except -1
    cdef int _correct(self, State state) except -1
