cimport cython

from scipy_imsl._solvers.scalar.bracket cimport Model, Side
from scipy_imsl._solvers.scalar.samples cimport Sample, Samples

cdef double LEAST_GROWTH, MOST_GROWTH


@cython.final
cdef class ValueSearch:
    cdef Samples samples
    cdef Side[2] sides
    cdef double first_step, value_tol, first_value, slack
    cdef double last_move, earlier_move
    cdef int strides, stuck, probes, wall_gains
    cdef int[2] approaches, leaps
    cdef double[2] doorstep
    cdef bint vouched, scanned, precise, diverged

    cdef int run(self) except -1
    cdef double toward_bound(self, double x, int sign, double stride, double aim) noexcept
    cdef tuple verdict(self)
    cdef Sample answer(self) noexcept
    cdef double error(self, Sample point) except? -1
    cdef object outcome(self, Sample point, tuple verdict, bint with_slope)

    cdef bint _is_coarse(self) noexcept
    cdef void _survey(self) noexcept
    cdef int _try(self, double x) except -1
    cdef double _next_trial(self) noexcept
    cdef int _unsettled_side(self) noexcept
    cdef int _fall_back(self) except -1
    cdef double _walk(self, Side side) noexcept
    cdef double _tolerance(self, double x) noexcept
    cdef bint _is_settled(self, int i) noexcept
    cdef double _inside_plateau(self) noexcept
    cdef double _shrink(self, Side side) noexcept
    cdef double _probe(self, Side side, Model model) noexcept
    cdef double _section(self, Side side) noexcept
    cdef bint _suspects_noise(self) noexcept
    cdef int _doubt(self) except -1
    cdef int _scan(self) except -1
    cdef int _look_past_wall(self, Side side) except -1
    cdef int _climb_ladder(self) except -1
    cdef int _look_closer_to_zero(self, Side side) except -1
    cdef bint _is_blocked(self, Side side) noexcept
