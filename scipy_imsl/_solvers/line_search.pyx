"""The Wolfe line search of BFGS and TOLMIN.

It spends values before gradients: a gradient is formed only at a point that lowers f enough and that,
by the parabola through the values, lies near the minimum along the line. Where the expected gain is
below the noise in f, the slopes decide instead (Hager and Zhang, 2005).
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.problem cimport Problem
from scipy_imsl._problem.quotients cimport FORWARD
from scipy_imsl._kernels.dense cimport clamp, dot
from scipy_imsl._solvers.minimizer cimport Minimizer

cdef double FASTEST_GROWTH = 10  # of the step, per trial
cdef double CLOSE = 0.2, LOOSE = 0.6  # the share of the first slope that may remain at a gradient
cdef double VISIBLE = 10  # a gain of this many times the noise shows in the values


cdef struct End:  # of the interval that holds the answer
    double alpha
    double value
    double slope


@cython.final
cdef class LineSearch:
    def __init__(self, settings, bint cheap_values):
        """`cheap_values` says that a gradient costs many values, so that a closer search pays."""
        self.sufficient_decrease = settings.sufficient_decrease
        self.curvature_condition = settings.curvature_condition
        self.max_trials = settings.max_trials
        self.accuracy = min(CLOSE if cheap_values else LOOSE, self.curvature_condition)

    cdef int search(self, Minimizer state, double first, double longest) except -1:
        """Search from `state.here` along its direction. Return whether `state.there` holds a better point."""
        cdef Problem problem = state.problem
        cdef double start = state.here.f, noise = state.judge.noise, value, slope, other, other_value
        cdef double first_slope = dot(state.n, state.here.g, state.direction), alpha = min(first, longest)
        cdef Differences differences = problem.objective.differences
        cdef double resolution = 1e-16 if differences is None else differences.resolution()
        cdef double shortest = resolution / state.scaled_length(state.direction)
        cdef End low = End(0, start, first_slope), high = End(INFINITY, INFINITY, 0)
        cdef bint visible, overshot
        cdef int trials = 0
        self.met_nan = False
        if not -INFINITY < first_slope < 0:
            return False
        while trials < self.max_trials and (alpha - low.alpha > shortest or high.alpha == INFINITY):
            trials += 1
            value = self._value_at(state, alpha)
            visible = -alpha * first_slope > VISIBLE * noise
            if not (
                value <= start + self.sufficient_decrease * alpha * first_slope and value < low.value
                if visible else value <= min(start, low.value) + VISIBLE * noise
            ):
                if not visible and isfinite(value) and value - start < 1e3 * noise and trials > 1:
                    break
                high = End(alpha, value, 0)
                alpha = _interpolate(low, high)
                continue
            while visible and trials < self.max_trials and not self.met_nan:
                slope = 2 * (value - low.value) / (alpha - low.alpha) - low.slope  # of the parabola
                if fabs(slope) <= -self.accuracy * first_slope:
                    break
                if fabs(value - low.value) < 1e2 * VISIBLE * noise:  # the parabola is mostly noise
                    break
                other = min(_secant(low, alpha, slope), longest, alpha + 0.7 * (high.alpha - alpha))
                if fabs(other - alpha) < 0.1 * alpha:
                    break
                trials += 1
                other_value = self._value_at(state, other)
                if not other_value < value:
                    if other > alpha:
                        high = End(other, other_value, 0)
                    _place(state, alpha)
                    break
                overshot = other < FASTEST_GROWTH * alpha
                alpha, value = other, other_value
                if overshot:
                    break
            state.spare.f = value
            if not problem.derive_objective(state.spare):
                self.met_nan = True
                high = End(alpha, INFINITY, 0)
                alpha = low.alpha + 0.5 * (alpha - low.alpha)
                continue
            slope = dot(state.n, state.spare.g, state.direction)
            if slope > -self.curvature_condition * first_slope and not visible:
                if differences is not None and differences.scheme == FORWARD:
                    break  # such slopes are no better than the values
                high = End(alpha, low.value + 0.5 * (alpha - low.alpha) * (low.slope + slope), slope)
                alpha = _interpolate(low, high)
                continue
            state.there, state.spare = state.spare, state.there
            other = min(_secant(low, alpha, slope), longest)
            low = End(alpha, value, slope)
            if slope >= self.curvature_condition * first_slope or alpha >= longest or self.met_nan:
                break
            alpha = max(other, min(2 * alpha, longest)) if high.alpha == INFINITY else _interpolate(low, high)
        self.alpha, self.shortest_failure = low.alpha, high.alpha
        if low.alpha > 0:
            problem.evaluate_rows(state.there)
        return low.alpha > 0

    cdef double _value_at(self, Minimizer state, double alpha) except? -1:
        """The objective along the line; infinite wherever it is not finite."""
        _place(state, alpha)
        state.spend_evaluation()
        if state.problem.evaluate_objective(state.spare):
            return state.spare.f
        self.met_nan = True
        return INFINITY


cdef void _place(Minimizer state, double alpha) noexcept:
    cdef int i
    for i in range(state.n):
        state.step[i] = alpha * state.direction[i]
    state.move(state.spare, state.step)


cdef inline double _secant(End low, double alpha, double slope) noexcept:
    """Where the slope would vanish, but not too far beyond alpha."""
    if slope <= low.slope:
        return FASTEST_GROWTH * alpha
    return min(low.alpha + (alpha - low.alpha) * low.slope / (low.slope - slope), FASTEST_GROWTH * alpha)


cdef inline double _interpolate(End low, End high) noexcept:
    """The minimiser of the parabola, kept away from both ends."""
    cdef double width = high.alpha - low.alpha, fall = -low.slope * width
    if not isfinite(high.value):
        return low.alpha + 0.3 * width
    cdef double share = 0.5 * fall / (high.value - low.value + fall)
    return low.alpha + width * (clamp(share, 0.1, 0.7) if share > 0 else 0.5)
