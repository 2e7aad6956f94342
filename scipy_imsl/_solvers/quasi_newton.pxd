cimport cython

from scipy_imsl._solvers.secants cimport Secants
from scipy_imsl._solvers.solver cimport Solver

cdef double FLAT


@cython.final
cdef class Updates:
    cdef Secants secants
    cdef double* step
    cdef double* change
    cdef double* diagonal
    cdef double* last_error  # of the differenced gradient before the step
    cdef int count  # since the last restart

    cdef void reset(self, Solver solver, const double* curvature) noexcept
    cdef void take_step(self, Solver solver) noexcept
    cdef double end_curvature(self, Solver solver) noexcept
    cdef double sizing(self, double curvature, double modelled) noexcept


cdef void first_diagonal(Solver solver, const double* curvature, double* diagonal) noexcept
