cimport cython

from scipy_imsl._kernels.dual_active_set cimport DualActiveSet
from scipy_imsl._problem.problem cimport Point, Problem


cdef enum Stage:  # which constraints a projection takes in
    EQUALITIES
    EQUALITIES_AND_BOUNDS
    ALL_LINEAR


@cython.final
cdef class Polyhedron:
    cdef Problem problem
    cdef DualActiveSet kernel
    cdef int n, m
    cdef double* low  # the limits on a step: of the m rows, then of the n variables
    cdef double* high
    cdef double* errors  # by which rounding may miss them
    cdef double* work
    cdef double* more_work
    cdef double* multipliers

    cdef void linearise(self, Point point) noexcept
    cdef double effect(self, Point point, int j, const double* step) noexcept
    cdef bint linear_rows_hold(self, Point point) noexcept
    cdef int project(self, Point point, Stage stage, double* step) except -1
    cdef int enter(self, Point point, double* step) except -1
    cdef int _accept_rounded_data(self, Point point, double* step) except -1
    cdef double _limit(self, int j) noexcept
    cdef void _sizes_from_limits(self, Point point, double* sizes) noexcept
    cdef int confine(self, Point point, double* step, bint along_rows) except -1
    cdef str name_conflict(self)
    cdef void _load_metric(self) noexcept
