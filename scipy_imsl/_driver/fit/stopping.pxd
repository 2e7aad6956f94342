cimport cython

from scipy_imsl._certify.criterion cimport Evidence, Verdict
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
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
    cdef double gradient_tolerance, step_tolerance, gain_tolerance, small_level

    # What `has_converged` found
    cdef int tests
    cdef bint is_refuted  # whether no step helps although the model promises a significant gain
    cdef double reach  # the length of the Gauss-Newton step, in scales
    cdef Verdict verdict  # on the residuals divided by `unit`
    cdef double unit

    cdef Evidence evidence
    cdef double* z
    cdef double* gradient
    cdef double* error
    cdef double* curvature
    cdef Arena arena

    cdef int has_converged(self, bint stalled) except -1
    cdef bint judge(self, bint stalled, bint excuses_noise) noexcept
    cdef double significant_gain(self) noexcept
    cdef bint _is_step_short(self, bint gains_little) noexcept
