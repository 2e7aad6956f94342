cimport cython

from scipy_imsl._problem.problem cimport Point, Problem


cdef enum:
    # Huge values at the start may mean large units or a remote start, and nothing tells which. So a yardstick
    # from the start counts for no more than this in the user's units. That only ever makes a run stricter.
    REMOTE = 100


@cython.final
cdef class Yardsticks:
    cdef Problem problem
    cdef double highest, lowest  # of the objective, over the iterates
    cdef double first_order  # |g|'|x - x0| at the last iterate
    cdef double least_scale  # the user's
    cdef double* first_terms  # of each row: its violation and its change over the scales, at the start
    cdef double* curvature
    cdef double* settled_x  # the end of the last step that gained much, and f there
    cdef double settled_f
    cdef double step_length  # of the last step, in scales
    cdef double* change

    cdef void begin(self, Point point) noexcept
    cdef void visit(self, Point point) noexcept
    cdef double objective_scale(self, Point point, double gain, double largest) noexcept
    cdef double observe(
        self, Point here, Point there, const double* multipliers, double scale, double negligible, bint moved
    ) noexcept
    cdef void _settle(self, Point point) noexcept
    cdef void adopt_second_differences(self) noexcept
    cdef void forget(self) noexcept

    cdef inline double fall(self) noexcept:
        return self.highest - self.lowest
