cimport cython

from scipy_imsl._problem.former.optimality cimport Evidence
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
from scipy_imsl._solvers.levenberg_marquardt.model cimport Model
from scipy_imsl._solvers.levenberg_marquardt.search cimport Search


cdef enum:  # the values of settings.Test
    GRADIENT = 1
    GAIN = 2
    STEP = 4
    RESIDUAL = 8


@cython.final
cdef class Stopping:
    cdef int n
    cdef Search search
    cdef Linearisation jacobian
    cdef Model model
    cdef double gradient_tolerance, step_tolerance, gain_tolerance, check_tolerance, small_level
    cdef double calibrated_level  # the level at which the noise was last measured

    # What `has_converged` found
    cdef int tests
    cdef double kkt_error
    cdef double full_gain, reach  # what the Gauss-Newton step promises, and its relative length

    cdef Evidence evidence
    cdef double* z
    cdef double* residual
    cdef double* error
    cdef double* curvature
    cdef Arena arena

    cdef int has_converged(self, bint stalled) except -1
    cdef bint is_calibrated_here(self) noexcept
    cdef double jacobian_doubt(self) noexcept
    cdef bint is_too_coarse(self) noexcept
    cdef int movable(self) noexcept
    cdef double significant_gain(self) noexcept
    cdef double _gradient_floor(self) noexcept
    cdef double _stationarity(self, bint stalled, double noise) noexcept
    cdef bint _is_step_short(self, bint stalled) noexcept
