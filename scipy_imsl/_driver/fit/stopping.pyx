"""When a fit has converged.

The user's tolerances look at the full Gauss-Newton step, never at one that the trust region cut short.
Whichever of them holds, the certificate has the last word.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from scipy_imsl._certify.criterion cimport Verdict
from scipy_imsl._kernels.memory cimport Arena
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
from scipy_imsl._solvers.levenberg_marquardt.search cimport Search

cdef double NEGLIGIBLE = 1e-8  # of the first cost: the yardstick of a cost that tends to zero
cdef double LEAST_GAIN = 1e-11  # of the cost: a little less than the certificate's usual tolerance leaves


@cython.final
cdef class Stopping:
    def __init__(self, Search search, object settings):
        cdef int n = search.n
        cdef Arena arena = Arena.__new__(Arena)
        self.n, self.arena, self.search, self.jacobian = n, arena, search, search.jacobian
        self.gradient_tolerance, self.step_tolerance = settings.gradient_tolerance, settings.step_tolerance
        self.gain_tolerance, self.small_level = settings.gain_tolerance, sqrt(settings.small_squares)
        self.verdict = Verdict(search.variables, 0)
        self.z, self.gradient = arena.doubles(n), arena.doubles(n)
        self.error, self.curvature = arena.doubles(n), arena.doubles(n)
        self.evidence.tolerance, self.evidence.precision = settings.check_tolerance, DBL_EPSILON
        self.evidence.gradient, self.evidence.gradient_error = self.gradient, self.error
        self.evidence.curvature = self.curvature

    cdef int has_converged(self, bint stalled) except -1:
        """Whether the certificate holds, and a tolerance is met or no step helps."""
        cdef Search search = self.search
        cdef Linearisation jacobian = self.jacobian
        cdef double unit = search.unit, squares = (search.level / unit) ** 2, cosine = 0
        cdef double size = jacobian.residual_norm / unit
        cdef int i
        if stalled:
            search.build_model()
        for i in range(self.n):
            self.gradient[i] = jacobian.cosine[i] * (jacobian.slope[i] / unit) * size
            cosine = max(cosine, fabs(jacobian.cosine[i]) * (not search.model.held[i]))
        cdef double gain = search.model.full_step(self.z)
        self.is_refuted = stalled and gain > self.significant_gain()
        self.tests = STEP if self._is_step_short(stalled or gain <= self.step_tolerance * squares) else 0
        if gain <= self.gain_tolerance * squares and self.gain_tolerance > 0:
            self.tests |= GAIN
        if stalled or search.level <= self.small_level or sqrt(gain) <= jacobian.rounding() / unit:
            self.tests |= RESIDUAL
        if cosine <= self.gradient_tolerance and self.gradient_tolerance > 0:
            # A small gradient alone would accept the floor of a narrow valley.
            if self.tests or 2 * gain <= self.gradient_tolerance ** 2 * squares:
                self.tests |= GRADIENT
        if self.judge(stalled, False) or self.tests & RESIDUAL and self.judge(stalled, True):
            return self.tests != 0
        return False

    cdef bint judge(self, bint stalled, bint excuses_noise) noexcept:
        """The certificate of `gradient`. Its curvature is the diagonal of J'J.

        That vanishes with a column, so once no step helps, the cost is taken to bend by at least its own
        size over a variable's scale.
        """
        cdef Search search = self.search
        cdef Linearisation jacobian = self.jacobian
        cdef double unit = search.unit, cost = 0.5 * (search.level / unit) ** 2, scale = cost, slope
        cdef int i
        if self.tests & STEP or stalled:
            scale = max(scale, 0.5 * NEGLIGIBLE * (min(search.first_level, jacobian.magnitude) / unit) ** 2)
        if search.level <= self.small_level:  # the user has declared the whole cost negligible
            scale = max(2 * cost, (jacobian.residual_norm / unit) ** 2) / self.evidence.tolerance ** 2
        for i in range(self.n):
            slope = jacobian.slope[i] / unit
            self.error[i] = jacobian.error[i] / unit * (jacobian.residual_norm / unit) * jacobian.averaged()
            self.error[i] += slope * (jacobian.rounding() / unit)
            self.curvature[i] = max(slope * slope, stalled * cost / search.variables.scale[i] ** 2)
        self.unit, self.evidence.x, self.evidence.objective_scale = unit, search.x, scale
        self.evidence.noise = 0.25 * search.noise * excuses_noise
        return self.verdict.judge(&self.evidence)

    cdef double significant_gain(self) noexcept:
        """The least share of the cost that a remedy must remove."""
        return max(3 * self.search.noise, self.gain_tolerance, LEAST_GAIN)

    cdef bint _is_step_short(self, bint gains_little) noexcept:
        """Whether the full step, in `z`, is within the tolerance.

        A short step that gains much, as in a valley or an exact fit, is still taken: once if the user has
        loosened the tolerance, and otherwise for as long as it gains.
        """
        cdef Search search = self.search
        cdef bint is_repeated = 0 < self.reach <= self.step_tolerance and self.step_tolerance > NEGLIGIBLE
        cdef int i
        for i in range(self.n):
            self.z[i] *= search.unit / search.scale[i]
        self.reach = search.variables.length(self.z)
        return self.reach <= self.step_tolerance and self.step_tolerance > 0 and (gains_little or is_repeated)
