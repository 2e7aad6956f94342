"""The bracket round a point, in the terms of the shared certificate.

In one variable the proof of a minimum is a higher value, or a bound, close by on each side. The secants to
those two points enclose zero, and also the slope at the point. So the steeper secant is the error of that
slope, and their difference gives the curvature.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from scipy_imsl._solvers.scalar.bracket cimport Side, is_corner
from scipy_imsl._solvers.scalar.samples cimport Sample, Samples

from scipy_imsl._core.certificate import Certificate

cdef double TOLERANCE = 1e-5  # the certificate's usual one; the user's tolerances set the bracket's width


@cython.final
cdef class Evidence:
    cdef void gather(self, Samples samples, Side* sides, Sample point, bint holds) noexcept:
        """A bracket that does not hold bounds no error."""
        cdef double[2] secant = [0, 0], reach = [0, 0]
        cdef int i
        for i in range(2):
            if samples.is_finite(sides[i].end):
                secant[i], reach[i] = sides[i].sign * sides[i].rise / sides[i].reach, sides[i].reach
        self.slope, self.value = secant[0] + secant[1], fabs(point.f)
        if reach[0] > 0 and reach[1] > 0:  # the parabola through the three points
            self.slope = secant[0] + (secant[1] - secant[0]) * (reach[0] / (reach[0] + reach[1]))
            self.curvature = min(2 * (secant[1] - secant[0]) / (reach[0] + reach[1]), 1e308)
        if holds:
            self.error, self.level = max(-secant[0], secant[1]), "noise" if samples.is_noisy() else "smooth"
            if samples.lower < point.x < samples.upper and not samples.is_noisy():
                if is_corner(samples, sides[0]) or is_corner(samples, sides[1]):
                    self.level, self.curvature = "kink", 0
        if isfinite(point.g) and (not holds or fabs(point.g) <= self.error or point.x == samples.end(
            -1 if point.g > 0 else 1
        )):
            self.slope = point.g
        if point.x == samples.end(-1 if self.slope > 0 else 1):
            self.slope, self.multiplier = 0, self.slope

    cdef double allowance(self) noexcept:
        return TOLERANCE * (fabs(self.slope) + sqrt(self.value) * sqrt(self.curvature)) + self.error

    cdef double kkt_error(self) noexcept:
        if self.slope == 0:
            return 0 if self.level is not None or self.multiplier != 0 or self.curvature > 0 else INFINITY
        return TOLERANCE * fabs(self.slope) / self.allowance() if isfinite(self.slope) else INFINITY

    def certificate(self):
        return Certificate(
            holds=self.level is not None,
            level=self.level,
            tolerance=TOLERANCE,
            residual=[self.slope],
            allowance=[self.allowance()],
            violation=[0],
            violation_allowance=[0],
            multipliers=[self.multiplier],
            curvature=[self.curvature],
            objective_scale=self.value,
            error=[self.error],
            reason=self.reason or "On each side, a higher value or an end of the interval lies close by.",
        )
