cimport cython

from scipy_imsl._problem.problem cimport Point, Problem


@cython.final
cdef class TinyStarts:
    cdef Problem problem
    cdef int count  # of the variables in question
    cdef int* suspect  # which they are

    cdef int weigh_rows(self, Point point, Point bare) except -1
    cdef int weigh_objective(self, Point point, Point spare) except -1

    cdef void _clear_those_that_matter(self, Point point, Point bare, int j, const int* tiny) noexcept
    cdef tuple _response(self, Point point, Point spare, list group)
    cdef int _resize(self, int i, bint as_zero) except -1
    cdef int _refresh_rows(self, Point point) except -1
