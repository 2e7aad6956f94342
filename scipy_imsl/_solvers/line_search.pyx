"""The Wolfe line search of BFGS and TOLMIN.

It spends values before gradients: a gradient is formed only at a point that lowers f enough and that,
by the parabola through the values, lies near the minimum along the line. Where the expected gain is
below the noise in f, the slopes decide instead (Hager and Zhang, 2005).
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite

from scipy_imsl._kernels.dense cimport clamp, dot
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.problem cimport Problem
from scipy_imsl._solvers.solver cimport Solver
from scipy_imsl._tune cimport T

cdef double GROWTH = 10  # the most by which one trial lengthens the step, and the first one exceeds the scales
cdef double FARTHEST = 1e6  # in scales
cdef double CLOSE = 0.2, LOOSE = 0.6  # the share of the first slope that may remain at a gradient
cdef double VISIBLE = 10  # a gain of this many times the noise shows in the values
cdef double FLAT = 1e-12  # a gradient that one step cuts to this share has met a minimum or a plateau
cdef int PLATEAUS = 3  # a flat region that is met more often is the bottom


cdef struct End:  # of the interval that holds the answer
    double alpha
    double value
    double slope


@cython.final
cdef class LineSearch:
    def __init__(self, Problem problem, settings):
        self.sufficient_decrease = settings.sufficient_decrease
        self.curvature_condition = settings.curvature_condition
        self.max_trials = settings.max_trials
        cheap_values = problem.objective.derivative is None and problem.n > 2  # so a closer search pays
        self.accuracy = min(T[7] if cheap_values else T[8], self.curvature_condition)

    cdef int search(self, Solver solver, double longest) except -1:
        """Search up to this multiple of the direction. Return whether `solver.there` holds a better point."""
        cdef Problem problem = solver.problem
        cdef Differences differences = problem.objective.differences
        cdef double start = solver.here.f, noise = solver.here.f_error, value, slope, other, other_value
        cdef double first_slope = dot(solver.n, solver.here.g, solver.direction), shrink = 0.1
        cdef double length = problem.variables.length(solver.direction)
        cdef End low = End(0, start, first_slope), high = End(INFINITY, INFINITY, 0)
        cdef bint visible, bracketed
        cdef int trials = 0
        self.met_wall = False
        if not -INFINITY < first_slope < 0:
            return False
        longest = min(longest, FARTHEST / length)
        cdef double alpha = min(1, GROWTH / length, longest)
        cdef double shortest = 0 if differences is None or differences.fitted else T[44] * differences.resolution(solver.direction)
        while trials < self.max_trials and (alpha - low.alpha > shortest or high.alpha == INFINITY):
            trials += 1
            value = self._value_at(solver, alpha)
            visible = -(alpha - low.alpha) * first_slope > VISIBLE * noise
            if not (
                value <= start + self.sufficient_decrease * alpha * first_slope and value < low.value
                if visible else value <= min(start, low.value) + VISIBLE * noise
            ):
                if not visible and trials > 1 and (value - start < 1e3 * noise or -alpha * first_slope < 1e-2 * noise):
                    break
                high = End(alpha, value, 0)
                alpha = _interpolate(low, high, shrink)
                shrink *= T[9] if low.alpha == 0 and shrink > 1e-3 else 1
                continue
            while visible and trials < self.max_trials and not self.met_wall:
                slope = 2 * (value - low.value) / (alpha - low.alpha) - low.slope  # of the parabola
                if fabs(slope) <= -self.accuracy * first_slope or low.value - value < 1e2 * VISIBLE * noise:
                    break
                other = min(_secant(low, alpha, slope), longest, alpha + 0.7 * (high.alpha - alpha))
                if fabs(other - alpha) < 0.1 * alpha:
                    break
                trials += 1
                other_value = self._value_at(solver, other)
                if not other_value < value:
                    if other > alpha:
                        high = End(other, other_value, 0)
                    problem.variables.move(solver.here.x, alpha, solver.direction, solver.spare.x)
                    solver.spare.f, solver.spare.call = value, -1
                    break
                bracketed = other < GROWTH * alpha
                alpha, value = other, other_value
                if bracketed:
                    break
            problem.evaluate_rows(solver.spare)
            if not problem.derive(solver.spare):
                self.met_wall = True
            elif not self._is_plateau(solver, -alpha * first_slope):
                slope = dot(solver.n, solver.spare.g, solver.direction)
                if visible or slope <= -self.curvature_condition * first_slope:
                    solver.there, solver.spare = solver.spare, solver.there
                    other = min(_secant(low, alpha, slope), longest)
                    low = End(alpha, value, slope)
                    if slope >= self.curvature_condition * first_slope or alpha >= longest or self.met_wall:
                        break
                    if not visible and (differences is not None or high.alpha < INFINITY):
                        break
                    alpha = max(other, min(2 * alpha, longest)) if high.alpha == INFINITY else _interpolate(low, high, 0.1)
                    continue
                if differences is not None:  # such slopes are no better than the values
                    break
                high = End(alpha, low.value + 0.5 * (alpha - low.alpha) * (low.slope + slope), slope)
                alpha = _interpolate(low, high, 1e-3)
                continue
            high = End(alpha, INFINITY, 0)
            alpha = _interpolate(low, high, 0.1)
        self.alpha, solver.progress = low.alpha, start - low.value
        return low.alpha > 0

    cdef double _value_at(self, Solver solver, double alpha) except? -1:
        """The objective along the line; infinite wherever it is not finite."""
        solver.problem.variables.move(solver.here.x, alpha, solver.direction, solver.spare.x)
        if solver.problem.evaluate_objective(solver.spare):
            return solver.spare.f
        self.met_wall = True
        return INFINITY

    cdef bint _is_plateau(self, Solver solver, double expected) noexcept:
        """Whether the whole gradient has vanished after a fall far less than a parabola's."""
        cdef int i
        if self.plateaus == PLATEAUS or solver.here.f - solver.spare.f > 0.2 * expected:
            return False
        for i in range(solver.n):
            if fabs(solver.spare.g[i]) > FLAT * fabs(solver.here.g[i]):
                return False
        self.plateaus += 1
        return expected > 1e2 * VISIBLE * solver.here.f_error


cdef inline double _secant(End low, double alpha, double slope) noexcept:
    """Where the slope would vanish, but not too far beyond alpha."""
    if slope <= low.slope:
        return GROWTH * alpha
    return min(low.alpha + (alpha - low.alpha) * low.slope / (low.slope - slope), GROWTH * alpha)


cdef inline double _interpolate(End low, End high, double least) noexcept:
    """The minimiser of the parabola, at least the share `least` of the way and kept from the far end."""
    cdef double width = high.alpha - low.alpha, fall = -low.slope * width
    if not isfinite(high.value):
        return low.alpha + min(0.3, 3 * least) * width
    cdef double share = 0.5 * fall / (high.value - low.value + fall)
    return low.alpha + width * (clamp(share, least, 0.7) if share > 0 else 0.5)
