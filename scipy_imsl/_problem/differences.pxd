cimport cython

from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.quotients cimport Column, Quotients
from scipy_imsl._problem.variables cimport Variables


cdef double RESIDUE


@cython.final
cdef class Differences:
    cdef readonly Function function
    cdef Variables variables
    cdef Quotients quotients
    cdef readonly int scheme
    cdef readonly long evaluations
    cdef double* absolute_step  # NULL, or the user's
    cdef double* relative_step
    cdef double* curvature  # of each variable: measured if `fitted`, else a lower bound that anyone may raise
    cdef double* error  # of each column of the last Jacobian
    cdef Column* columns  # what its quotients showed
    cdef double variation  # of the function over the variables' scales; 0 before the first Jacobian
    cdef double value_error  # of the values at the last point
    cdef bint fitted
    cdef Arena arena

    cdef double step(self, int i, const double* x, int scheme) noexcept
    cdef int jacobian(self, const double* x, const double* values, double* J) except -1
    cdef int with_steps(self, const double* x, const double* values, const double* steps, double* J) except -1
    cdef int confirm(self, const double* x, const double* values, double* J) except -1
    cdef bint is_outdated(self, const double* x) noexcept
    cdef double resolution(self, const double* direction) noexcept
    cdef bint sees_fixed(self) noexcept
    cdef bint use_central(self) noexcept
    cdef int calibrate(self, const double* x, const double* values, double* J) except -1
    cdef bint summarise(self, const double* x, const double* values) noexcept
    cdef double assumed_curvature(self, int i) noexcept
    cdef double _second_difference(self) noexcept
    cdef double _jump(self, const double* values) noexcept
    cdef int _fit(self, int i, const double* x, const double* values, double* out) except -1
    cdef int _predicts(self, const double* x, const double* values, const double* J) except -1
    cdef const double* _steps(self, const double* x) noexcept
