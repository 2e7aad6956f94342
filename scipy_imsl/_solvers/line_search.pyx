"""The Wolfe line search of BFGS and TOLMIN.

It spends values before gradients: a gradient is formed only at a point that lowers f enough and that,
by the parabola through the values, lies near the minimum along the line. Where the expected gain is
below the noise in f, the slopes decide instead (Hager and Zhang, 2005).
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from scipy_imsl._kernels.dense cimport clamp, dot
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._problem.problem cimport Problem
from scipy_imsl._solvers.solver cimport Solver

cdef double GROWTH = 10  # the most by which a trial lengthens the step, and the first exceeds the scales
cdef double FARTHEST = 1e6  # in scales
cdef double SHRINKAGE = 0.1  # the most by which the first failure shortens it; later ones are bolder
cdef double CLOSE = 0.2  # the share of the first slope that may remain where a gradient is differenced
cdef double FLAT = 1e-12  # a gradient that one step cuts to this share has met a minimum or a plateau,
cdef double FLAT_BEYOND = 1e-5  # as has a slope along the line that is cut to this, and points back
cdef int BLIND_TRIALS = 6  # a step whose gain cannot show is taken on trust in these first trials
cdef int PLATEAUS = 3  # a flat region that is met more often is the bottom


@cython.final
cdef class LineSearch:
    def __init__(self, Problem problem, settings):
        self.sufficient_decrease = settings.sufficient_decrease
        self.curvature_condition = settings.curvature_condition
        self.max_trials = settings.max_trials
        self.accuracy = self.curvature_condition
        if problem.objective.derivative is None and problem.n > 2:  # values are cheap, so search closely
            self.accuracy = min(CLOSE, self.accuracy)

    cdef int search(self, Solver solver, double longest) except -1:
        """Search up to this multiple of the direction. Return whether `solver.there` holds a better point."""
        cdef Problem problem = solver.problem
        cdef bint differenced = problem.objective.derivative is None
        cdef double start = solver.here.f, noise = solver.here.f_error, shrinkage = SHRINKAGE
        cdef double length = problem.variables.length(solver.direction)
        cdef double shortest = problem.shortest_step(solver.direction)
        cdef End trial, low = End(0, start, dot(solver.n, solver.here.g, solver.direction))
        cdef End high = End(INFINITY, INFINITY, 0)
        cdef double fall = -low.slope, armijo, onward
        cdef bint visible
        self.met_wall, self.trials = False, 0
        if not 0 < fall < INFINITY:
            return False
        longest = min(longest, FARTHEST / length)
        trial.alpha = min(1, GROWTH / length, longest)
        while self.trials < self.max_trials:
            if not trial.alpha - low.alpha > shortest and high.alpha < INFINITY:
                break
            trial.value = self._value_at(solver, trial.alpha)
            visible = (trial.alpha - low.alpha) * fall > VISIBLE * noise
            armijo = start - self.sufficient_decrease * trial.alpha * fall
            if not (
                trial.value <= armijo and trial.value < low.value
                if visible else trial.value <= min(start, low.value) + VISIBLE * noise
            ):
                if not visible and self.trials > 1 and (
                    trial.value - start < VISIBLE * CLEAR * noise or CLEAR * trial.alpha * fall < noise
                ):
                    break
                solver.note_rejection(trial.alpha, trial.value - start, trial.alpha * fall, self.trials)
                if trial.value == low.value == high.value:  # the values are too coarse to show a gain
                    break
                high, trial.alpha = trial, _interpolate(low, trial, shrinkage)
                shrinkage = max(0.3 * shrinkage, SHRINKAGE ** 3) if low.alpha == 0 else shrinkage
                continue
            if not visible and self.trials > BLIND_TRIALS and high.alpha < INFINITY:
                break  # only a step too short to matter has not raised f
            if visible:
                self._refine(solver, low, &trial, &high, longest, fall)
            problem.evaluate_rows(solver.spare)
            if not self._derive(solver, trial.alpha, fall):
                high = End(trial.alpha, INFINITY, 0)
                trial.alpha = _interpolate(low, high, SHRINKAGE)
                continue
            trial.slope = dot(solver.n, solver.spare.g, solver.direction)
            if not visible and trial.slope > self.curvature_condition * fall:  # the slopes show an overshoot
                if differenced:  # and are no better than the values
                    break
                high = trial
                high.value = low.value + 0.5 * (trial.alpha - low.alpha) * (low.slope + trial.slope)
                trial.alpha = _interpolate(low, high, SHRINKAGE ** 3)
                continue
            solver.there, solver.spare = solver.spare, solver.there
            onward, low = min(max(_secant(low, trial.alpha, trial.slope), 2 * trial.alpha), longest), trial
            if trial.slope >= -self.curvature_condition * fall or trial.alpha >= longest or self.met_wall:
                break
            if not visible and (differenced or high.alpha < INFINITY):
                break
            trial.alpha = onward if high.alpha == INFINITY else _interpolate(low, high, SHRINKAGE)
        self.alpha, solver.progress = low.alpha, start - low.value
        assert not solver.progress < -VISIBLE * noise, "a search never climbs beyond the noise"
        return low.alpha > 0

    cdef int _refine(
        self, Solver solver, End low, End* trial, End* high, double longest, double fall
    ) except -1:
        """Move the trial, by values alone, until the parabola through them puts it near the minimum."""
        cdef double slope, alpha, value
        cdef bint bracketed = False
        while self.trials < self.max_trials and not (self.met_wall or bracketed):
            slope = 2 * (trial.value - low.value) / (trial.alpha - low.alpha) - low.slope
            if fabs(slope) <= self.accuracy * fall:
                break
            if low.value - trial.value < VISIBLE * CLEAR * solver.here.f_error:  # the parabola is noise
                break
            alpha = min(_secant(low, trial.alpha, slope), longest, 0.3 * trial.alpha + 0.7 * high.alpha)
            if 0.9 < alpha / trial.alpha < 1.1:
                break
            value = self._value_at(solver, alpha)
            if not value < trial.value:
                if alpha > trial.alpha:
                    high[0] = End(alpha, value, 0)
                solver.problem.variables.move(solver.here.x, trial.alpha, solver.direction, solver.spare.x)
                solver.spare.f, solver.spare.call = trial.value, -1
                break
            bracketed, trial.alpha, trial.value = alpha < GROWTH * trial.alpha, alpha, value
        return 0

    cdef int _derive(self, Solver solver, double alpha, double fall) except -1:
        """The gradient at the trial; False if it is not finite, or the trial has landed on a plateau."""
        if not solver.problem.derive(solver.spare):
            self.met_wall = True
            return False
        return not self._is_plateau(solver, alpha, fall)

    cdef double _value_at(self, Solver solver, double alpha) except? -1:
        """The objective along the line; infinite wherever it is not finite."""
        self.trials += 1
        solver.problem.variables.move(solver.here.x, alpha, solver.direction, solver.spare.x)
        if solver.problem.evaluate_objective(solver.spare):
            return solver.spare.f
        self.met_wall = True
        return INFINITY

    cdef bint _is_plateau(self, Solver solver, double alpha, double fall) noexcept:
        """Whether the slope has vanished although f has not fallen by a parabola's half of `alpha * fall`."""
        cdef Differences differences = solver.problem.objective.differences
        cdef double share = (solver.here.f - solver.spare.f) / (alpha * fall), error
        cdef int i
        if self.plateaus == PLATEAUS or not alpha * fall > CLEAR * solver.here.f_error:
            return False
        # No step hits the minimum of another curve so closely. So f has a lower point, and then levels off.
        if not (0 < dot(solver.n, solver.spare.g, solver.direction) < FLAT_BEYOND * fall and share < 0.48):
            if share > 0.2:
                return False
            for i in range(solver.n):
                error = 0 if differences is None else differences.value_error / differences.columns[i].step
                if fabs(solver.spare.g[i]) > FLAT * fabs(solver.here.g[i]) + VISIBLE * error:
                    return False
        self.plateaus += 1
        return True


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
