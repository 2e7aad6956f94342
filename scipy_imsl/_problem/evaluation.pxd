cimport numpy as cnp


cdef class Function:
    cdef readonly str name
    cdef readonly int n, m
    cdef readonly long calls, difference_calls
    cdef public long max_calls
    cdef public double precision
    cdef readonly double noise
    cdef double least_noise  # that only long lines show
    cdef double noisy_size  # of the values where the noise was measured
    cdef bint noise_is_relative
    cdef double* weights  # NULL, or one for each output
    cdef readonly object callable
    cdef readonly tuple args
    cdef object held
    cdef double scalar

    cdef double size(self, const double* values) noexcept
    cdef double error(self, double size, double terms) noexcept
    cdef void record_noise(self, double noise, double size) noexcept
    cdef bint is_noisy(self, double size, double terms) noexcept
    cdef object call(self, object argument)
    cdef const double* accept(self, object returned) except NULL
    cdef const double* peek(self, const double* x) except NULL
    cdef int evaluate(self, const double* x, double* values) except -1
    cdef double value(self, const double* x) except? -1
    cdef double value_of_number(self, double x) except? -1
    cpdef cnp.ndarray start(self, cnp.ndarray x)


cdef class Derivative:
    cdef readonly str name
    cdef readonly int n, m
    cdef readonly long calls
    cdef readonly double precision
    cdef object callable
    cdef tuple args

    cdef int evaluate(self, const double* x, double* rows) except -1
