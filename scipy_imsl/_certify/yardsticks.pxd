cimport cython

from scipy_imsl._problem.problem cimport Point, Problem


@cython.final
cdef class Yardsticks:
    cdef Problem problem
    cdef double highest, lowest  # of the objective, over the iterates
    cdef double first_order  # |g|'|x - x0| at the last iterate
    cdef double least_scale  # the user's
    cdef double* curvature
    cdef double step_length  # of the last step, in scales
    cdef double* change

    cdef void visit(self, Point point) noexcept
    cdef double objective_scale(self, Point point, double gain, double largest) noexcept
    cdef double observe(
        self, Point here, Point there, const double* multipliers, double scale, double negligible, bint moved
    ) noexcept
    cdef void forget(self) noexcept
