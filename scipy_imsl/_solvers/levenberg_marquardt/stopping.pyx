"""When a fit has converged, and whether its Jacobian is accurate enough to say so.

The tests look at the full Gauss-Newton step, never at one that the trust region cut short. Whichever
holds, the shared optimality check has the last word.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from scipy_imsl._problem.former.optimality cimport accepted_error, first_order_error
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
from scipy_imsl._solvers.levenberg_marquardt.search cimport Search

cdef double USUAL_CHECK = 1e-6  # the next two hold for this check_tolerance, and loosen with it
cdef double COVARIANCE_ERROR = 1e-5  # what forward differences may leave in inv(J'J), relatively,
cdef double SOLUTION_ERROR = 3e-8  # and in x
cdef double TIGHT = 2e-8  # a step tolerance that asks for all the digits: a shorter step is still taken,
cdef double LAST_GAIN = 1e-8  # if it removes more than this share of the cost
cdef double SIGNIFICANT = 1e-10  # the least gain for which a singular point is left
cdef double CONTRACTION = 0.7  # steps that shrink more slowly say little of the distance that is left
cdef double HARDLY = 1e-3  # a fall of the cost that leaves a calibration valid
cdef double COARSEST_FLOOR = 1e-4  # the cosine above which forward differences are always followed


@cython.final
cdef class Stopping:
    def __init__(self, Search search, object settings):
        cdef int n = search.n
        cdef Arena arena = Arena.__new__(Arena)
        self.n, self.arena = n, arena
        self.search, self.jacobian, self.model = search, search.jacobian, search.model
        self.gradient_tolerance, self.step_tolerance = settings.gradient_tolerance, settings.step_tolerance
        self.gain_tolerance, self.check_tolerance = settings.gain_tolerance, settings.check_tolerance
        self.small_level, self.calibrated_level = sqrt(settings.small_squares), INFINITY
        self.z, self.residual = arena.doubles(n), arena.doubles(n)
        self.error, self.curvature = arena.doubles(n), arena.doubles(n)
        self.evidence.n, self.evidence.size = n, arena.filled(n, 1)
        self.evidence.residual, self.evidence.error = self.residual, self.error
        self.evidence.curvature = self.curvature

    cdef int has_converged(self, bint stalled) except -1:
        """Whether a stopping test holds and the point passes the optimality check."""
        cdef Search search = self.search
        cdef double squares = (search.level / search.unit) ** 2, waived = 0
        if search.level == 0:  # nothing is lower, and nothing is left to measure the gradient by
            self.tests, self.kkt_error, self.full_gain, self.reach = GRADIENT | RESIDUAL, 0, 0, 0
            return True
        if stalled:
            search.build_model()
        self.full_gain = self.model.full_step(self.z)
        self.tests = STEP if self._is_step_short(stalled) else 0
        if self.full_gain <= self.gain_tolerance * squares and self.gain_tolerance > 0:
            self.tests |= GAIN
        if search.level <= self.small_level or sqrt(self.full_gain) <= self._gradient_floor():
            self.tests |= RESIDUAL
        if stalled and self.full_gain <= 10 * search.noise:
            self.tests |= RESIDUAL
        self.kkt_error = self._stationarity(stalled, search.noise)
        # A small gradient alone would accept the floor of a narrow valley.
        if self.kkt_error <= self.gradient_tolerance and self.gradient_tolerance > 0 and (
            self.tests or self.full_gain <= (10 * self.gradient_tolerance) ** 2 * squares
        ):
            self.tests |= GRADIENT
            return True

        # A gain that the user's tolerances declare not worth having counts as noise.
        if search.level <= self.small_level:
            waived = squares
        elif self.tests & GAIN or self.tests & STEP and self.step_tolerance > TIGHT:
            waived = self.full_gain
        if waived > 10 * search.noise or search.level <= self.small_level:
            self.kkt_error = self._stationarity(True, waived)
        if stalled and self.is_calibrated_here():
            return self.kkt_error <= accepted_error(self.check_tolerance, True)
        return self.tests != 0 and self.kkt_error <= self.check_tolerance

    cdef bint is_calibrated_here(self) noexcept:
        """Whether the cost has hardly fallen since the noise was measured and the steps were fitted."""
        cdef double fall = (self.calibrated_level / self.search.unit) ** 2 - 1
        return fall <= HARDLY + 30 * self.search.noise

    cdef double jacobian_doubt(self) noexcept:
        """The relative error of the Jacobian in its weakest direction."""
        return 1 / self.model.weakest_pivot(self.model.error)

    cdef bint is_too_coarse(self) noexcept:
        """Whether the errors of forward differences would show in x, in the rank or in the covariance."""
        cdef Linearisation jacobian = self.jacobian
        cdef Search search = self.search
        cdef double doubt = self.jacobian_doubt(), weakest = INFINITY
        cdef double slack = self.check_tolerance / USUAL_CHECK
        cdef int i
        if not jacobian.is_forward() or search.level <= self.small_level:
            return False
        if self.model.rank < min(jacobian.m, self.movable()):
            return True
        if doubt > slack * COVARIANCE_ERROR and jacobian.m > self.n:
            return True
        for i in range(self.n):
            self.z[i] = jacobian.slope[i] / search.scale[i]
            if not self.model.held[i]:
                weakest = min(weakest, jacobian.slope[i] * jacobian.size[i])
        doubt *= jacobian.residual_norm / sqrt(jacobian.m) / self.model.weakest_pivot(self.z)
        return doubt > slack * SOLUTION_ERROR * weakest

    cdef int movable(self) noexcept:
        cdef int i, count = 0
        for i in range(self.n):
            count += not self.model.held[i]
        return count

    cdef double significant_gain(self) noexcept:
        return max(3 * self.search.noise, self.gain_tolerance, SIGNIFICANT)

    cdef double _gradient_floor(self) noexcept:
        """The root of the gain that rounding alone would promise."""
        cdef Linearisation jacobian = self.jacobian
        cdef double floor = jacobian.rounding() / self.search.unit
        if jacobian.is_forward():  # central differences take over if this is too coarse
            return max(floor, min(COARSEST_FLOOR, 0.1 * self.jacobian_doubt() * jacobian.averaged()))
        return floor

    cdef double _stationarity(self, bint stalled, double noise) noexcept:
        """The shared check, with each variable in units of its size and the residuals in the model's."""
        cdef Search search = self.search
        cdef Linearisation jacobian = self.jacobian
        cdef double unit = search.unit, residuals = jacobian.residual_norm / unit, size, effect
        cdef const double* bend = jacobian.differences.curvature
        cdef bint is_measured = self.is_calibrated_here()
        cdef int i
        for i in range(self.n):
            size = jacobian.size[i]
            effect = jacobian.slope[i] * size / unit
            self.residual[i] = 0 if self.model.held[i] else jacobian.cosine[i] * effect * residuals
            self.error[i] = (jacobian.error[i] * size * residuals + effect * jacobian.value_error) / unit
            self.error[i] *= jacobian.averaged() if search.level > jacobian.value_error else 1
            self.curvature[i] = effect * effect
            if is_measured:
                self.curvature[i] += fabs(bend[i]) * size * size / unit * residuals
        self.evidence.value, self.evidence.stalled = 0.5 * (search.level / unit) ** 2, stalled
        self.evidence.noise = 0.5 * noise
        return first_order_error(&self.evidence)

    cdef bint _is_step_short(self, bint stalled) noexcept:
        """Whether the full step, in `z`, is within the tolerance and measures the distance that is left."""
        cdef Search search = self.search
        cdef double earlier = self.reach, squares = (search.level / search.unit) ** 2, step
        cdef int i
        self.reach = 0
        for i in range(self.n):
            step = fabs(self.z[i]) * search.unit / search.scale[i]
            self.reach = max(self.reach, step / self.jacobian.size[i])
        if not (self.reach <= self.step_tolerance and self.step_tolerance > 0):
            return False
        if self.step_tolerance > TIGHT and self.reach <= CONTRACTION * earlier:
            # One short step is still taken if it gains much, as it does in a valley or an exact fit.
            return earlier <= self.step_tolerance or self.full_gain <= self.step_tolerance * squares
        return self.full_gain <= LAST_GAIN * squares or stalled and self.reach <= TIGHT
