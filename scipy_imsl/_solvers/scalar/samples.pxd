cimport cython

from scipy_imsl._problem.evaluation cimport Function

cdef double GOLDEN


cdef struct Sample:
    double x
    double f  # +inf if the value was not finite
    double g  # NaN if it is unknown
    bint sunk  # the value was -inf


@cython.final
cdef class Samples:
    cdef Sample* at
    cdef int count, capacity, best, singles
    cdef Function function
    cdef object problem, monitor
    cdef double lower, upper, scale, x_scale, err_abs, err_rel
    cdef double first_x, first_f
    cdef double noise, noise_level
    cdef bint noise_known, noisy
    cdef long iterations, max_iterations
    cdef double last_x  # of the last call that `add` made,
    cdef long last_call  # and its number

    cdef int start(self) except -1
    cdef int look_inside(self, Sample low, Sample high) except -1
    cdef int find(self, double x) noexcept
    cdef bint has(self, double x) noexcept
    cdef int add(self, double x) except -1
    cdef int return_to(self, double x) except -1
    cdef int finish_at(self, double x) except -1
    cdef int insert(self, double x, double f) except -1
    cdef void watch_precision(self, double x, double f) noexcept
    cdef int begin_iteration(self) except -1
    cdef int report(self, Sample point, double step, double error) except -1
    cdef bint is_finite(self, int k) noexcept
    cdef double end(self, int sign) noexcept
    cdef double size(self, double x) noexcept
    cdef double tolerance(self, double x) noexcept
    cdef double margin(self) noexcept
    cdef double first_rise(self, int k, int sign) noexcept
    cdef int learn_noise(self, double x, double width) except -1
    cdef bint is_noisy(self) noexcept
