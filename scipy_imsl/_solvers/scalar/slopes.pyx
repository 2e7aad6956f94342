"""min_uncon_deriv: descent by secant steps, then cubic interpolation inside a bracket.

This is the method of IMSL's manual, with Davidon's cubic (1959). It departs from it as follows.

- The first step follows the size of x, not of the derivative, and the ends of the interval are not
  evaluated unless the descent leads there. `manual_start` restores both.
- The descent stops on tests that do not depend on units.
- A zero of the derivative may be a maximum, an inflection or a mistake, so the values on both sides
  must confirm it. Where slopes cannot finish (undefined regions, unbounded problems, a derivative
  that is infinite or wrong) the search by values takes over from the points at hand.
"""

cimport cython
from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, sqrt

from scipy_imsl._kernels.dense cimport clamp
from scipy_imsl._kernels.memory cimport to_vector
from scipy_imsl._solvers.scalar.samples cimport Sample, Samples
from scipy_imsl._solvers.scalar.values cimport LEAST_GROWTH, MOST_GROWTH, ValueSearch

from scipy_imsl._core.conditions import Condition
from scipy_imsl._problem.evaluation import BudgetSpent
from scipy_imsl._core.outcome import Status
from scipy_imsl._solvers.scalar.samples import Interrupted
from scipy_imsl._solvers.scalar.values import interrupted_verdict

cdef int LONG_WALK = 12  # strides; the search by values then decides whether there is a minimum at all
cdef int WALL_STEPS = 4  # toward undefined values, before the search by values looks beyond them
cdef int ROUNDS = 4  # of descent and confirmation
cdef double CONFIRM = 1e-6  # of the size of x: where values show a rise clear of most cancellation
cdef double FARTHEST_PROBE = 0.1  # of the size of x, however flat the slopes say that the function is
cdef double SOARING = 1e3  # a descent along which the slope grows by this factor is running into a pole
cdef double CLEAR = 1e4  # margins: a change in value that rounding leaves four digits of
cdef double FUTILE = 1e-6 * DBL_EPSILON  # a relative gain that ends the slow approach to a flat minimum
cdef double NEAR_ZERO = 1e-3  # x this small beside the scale may well be zero


def minimize_by_slopes(function, slope, bint supplied, problem, monitor):
    """Run min_uncon_deriv, and return its `Outcome`. `slope(x, f)` is the user's if `supplied`."""
    cdef Samples samples = Samples(function, problem, monitor)
    cdef SlopeSearch search = SlopeSearch(samples, slope, supplied)
    try:
        samples.start()
        search.run()
        verdict = search.values.verdict()
    except (BudgetSpent, Interrupted) as stop:
        verdict = interrupted_verdict(stop)
    return search.outcome(verdict)


cdef double cubic_move(Sample a, Sample b) noexcept:
    """From a to the minimum of the cubic with the values and slopes of a and b; NaN if it has none."""
    cdef double width = b.x - a.x, z = 3 * (a.f - b.f) / width + a.g + b.g
    cdef double unit = max(fabs(z), max(fabs(a.g), fabs(b.g)))  # keeps the squares in range
    cdef double ga = a.g / unit, gb = b.g / unit
    z /= unit
    cdef double w = sqrt(z * z - ga * gb) * (1 if width > 0 else -1)
    if (z + ga) * w > 0:
        return width * (w + z - ga) / (gb - ga + 2 * w)
    return width * ga / (ga + z - w)  # the same root, without cancellation when a is nearly the minimum


@cython.final
cdef class SlopeSearch:
    """`current` is the lowest point, or one level with it whose slope is smaller."""

    cdef Samples samples
    cdef ValueSearch values
    cdef object slope
    cdef str complaint
    cdef bint supplied, converged, contradicted, bisected
    cdef int poor_steps
    cdef Sample current
    cdef double grad_tol, curvature, last_move, earlier_move

    def __init__(self, Samples samples not None, object slope, bint supplied):
        self.samples, self.values = samples, ValueSearch(samples)
        self.slope, self.supplied, self.grad_tol = slope, supplied, samples.problem.grad_tol
        self.current = Sample(NAN, INFINITY, NAN, False)

    cdef int run(self) except -1:
        cdef Samples samples = self.samples
        cdef double end, first_slope = self.begin()
        if samples.problem.manual_start:
            for end in (samples.lower, samples.upper):
                if isfinite(end):
                    samples.add(end)
        for _ in range(ROUNDS):
            self.descend()
            if self.contradicted and fabs(self.current.g) > SOARING * first_slope:
                self.contradicted = False  # a pole, which neither noise nor a mistake explains
            if self.contradicted and not samples.noise_known:
                samples.learn_noise(self.current.x, samples.scale)
                if samples.is_noisy():
                    self.descend()
            if self.converged:
                self.probe_both_sides()
            elif self.contradicted:
                self.check_derivative()
            self.values.run()
            if self.is_confirmed():
                return 0
            self.check_derivative()
            if self.complaint or self.values.diverged or not isfinite(self.current.g):
                return 0
        return 0

    cdef double begin(self) except -1:
        """The size of the first slope. At the user's start it must exist, if only as infinite."""
        cdef Sample start = self.with_slope(self.samples.best)
        name = self.samples.problem.start_name
        if isnan(start.g) and self.supplied and name in ("x0", "xguess"):
            raise ValueError(f"the derivative must be finite at the start, got nan at {name} = {start.x}")
        return fabs(start.g)

    cdef Sample with_slope(self, int k) except *:
        cdef Sample* point = self.samples.at + k
        if isnan(point.g) and isfinite(point.f):
            if self.supplied:
                self.samples.return_to(point.x)
            point.g = self.slope(to_vector(&point.x, 1), to_vector(&point.f, 1)).item()
        return point[0]

    cdef int descend(self) except -1:
        """Follow the slopes until they vanish or change sign (`converged`), or are of no more use."""
        cdef Samples samples = self.samples
        cdef Sample point, ahead
        cdef double trial, error
        cdef int k, sign, strides = 0, surprises = 0, walls = 0
        self.current = self.with_slope(samples.best)
        self.converged = self.contradicted = False
        self.last_move = self.earlier_move = INFINITY
        while True:
            sign = -1 if self.current.g > 0 else 1
            k = samples.find(self.current.x)
            if samples.is_finite(k - sign):
                self.with_slope(k - sign)
            self.curvature = self.measure_curvature(k)
            if self.current.x == samples.end(sign) and not isnan(self.current.g) or self.is_stationary():
                self.converged = True
                return 0
            if not isfinite(self.current.g) or strides > LONG_WALK:
                return 0
            if 0 <= k + sign < samples.count:
                ahead = self.with_slope(k + sign)
                if fabs(ahead.x - self.current.x) <= samples.tolerance(self.current.x):
                    self.converged = sign * ahead.g >= 0
                    self.contradicted = sign * ahead.g < 0
                    return 0
                trial = self.interpolate(k, sign, ahead)
                walls += not isfinite(ahead.f)
            else:
                trial = self.extrapolate(k, sign)
                strides += fabs(trial - self.current.x) > self.earlier_move
            trial = clamp(trial, samples.lower, samples.upper)
            if isnan(trial) or samples.has(trial):
                return 0
            samples.begin_iteration()
            point = self.with_slope(samples.add(trial))
            trial -= self.current.x
            self.poor_steps = 0 if fabs(point.g) < 0.7 * fabs(self.current.g) else self.poor_steps + 1
            if self.is_better(point):
                self.current, surprises = point, 0
            elif sign * point.g < 0:
                surprises += 1  # higher, though the slopes at both ends say that it should be lower
            error = NAN if samples.monitor is None else self.values.error(self.current)
            samples.report(self.current, trial, error)
            if surprises == 3 or walls > WALL_STEPS:
                self.contradicted = surprises == 3
                return 0

    cdef bint is_better(self, Sample point) noexcept:
        """Close to the minimum the values drown in rounding, and the slopes decide."""
        cdef Sample current = self.current
        cdef double margin = self.samples.margin(), move = point.x - current.x
        if point.f < current.f - margin:
            return True
        if point.f <= self.samples.at[self.samples.best].f + margin:
            if isnan(point.g):
                return point.f < current.f
            return move * point.g < 0 or fabs(point.g) < fabs(current.g)
        cdef bint close = fabs(move) <= 0.1 * CONFIRM * self.samples.size(current.x)
        return close and fabs(point.g) < 0.5 * fabs(current.g)

    cdef int nearest(self, int k) noexcept:
        """The nearer neighbour of point k that has a slope, or -1."""
        cdef Samples samples = self.samples
        cdef bint below = samples.is_finite(k - 1) and isfinite(samples.at[k - 1].g)
        cdef bint above = samples.is_finite(k + 1) and isfinite(samples.at[k + 1].g)
        if below and above:
            below = samples.at[k].x - samples.at[k - 1].x < samples.at[k + 1].x - samples.at[k].x
        return k - 1 if below else k + 1 if above else -1

    cdef double measure_curvature(self, int k) noexcept:
        """The lesser of the secant's and the cubic's second derivative; 0 unless it is positive."""
        cdef int j = self.nearest(k)
        if j < 0:
            return 0
        cdef Sample a = self.current, b = self.samples.at[j]
        cdef double width = b.x - a.x, h = (b.g - a.g) / width
        cdef double cubic = (6 * (b.f - a.f) / width - 4 * a.g - 2 * b.g) / width
        if 0 < cubic < h and h * width * width > CLEAR * self.samples.margin():
            h = cubic
        return h if 0 < h < INFINITY else 0

    cdef bint is_stationary(self) noexcept:
        cdef Samples samples = self.samples
        cdef double slope = fabs(self.current.g), x = self.current.x
        if slope == 0:
            return True
        if self.curvature == 0:
            return False
        cdef double move = slope / self.curvature
        if slope * move <= max(FUTILE, self.values.value_tol) * fabs(self.current.f):
            return True
        if slope <= self.grad_tol and move <= sqrt(self.grad_tol) * max(fabs(x), samples.scale):
            return True
        if move <= 0.1 * samples.tolerance(x) and self.last_move <= 1e4 * samples.tolerance(x) and x != 0:
            return True
        cdef double size = samples.size(x)
        return move <= samples.err_rel * size and slope * size <= samples.err_rel * fabs(self.current.f)

    cdef double model_move(self, int k, int j) noexcept:
        """By the cubic through points k and j, or by the secant once their values are too close."""
        cdef Sample a = self.samples.at[k], b = self.samples.at[j]
        cdef double move = NAN
        if fabs((b.g - a.g) * (b.x - a.x)) > CLEAR * self.samples.margin():
            move = cubic_move(a, b)
        return move if isfinite(move) else -a.g * ((b.x - a.x) / (b.g - a.g))

    cdef bint should_try_zero(self, double move, double room) noexcept:
        """No relative tolerance is ever met on the way to a minimum at zero."""
        cdef double x = self.current.x
        if x * self.current.g <= 0 or fabs(x) >= room or self.samples.has(0):
            return False
        return fabs(x + move) < NEAR_ZERO * fabs(x) or fabs(x) < NEAR_ZERO * self.samples.scale

    cdef double extrapolate(self, int k, int sign) noexcept:
        """A secant step, as long as such steps shrink; else a growing stride."""
        cdef Samples samples = self.samples
        cdef double x = self.current.x, aim = NAN, stride = fabs(samples.problem.step), previous
        if samples.problem.manual_start:
            stride = fabs(self.current.g)
        if samples.is_finite(k - sign):
            previous = fabs(x - samples.at[k - sign].x)
            if self.curvature > 0:
                aim = fabs(self.current.g) / self.curvature
                if sign * self.model_move(k, k - sign) > 0:
                    aim = min(fabs(self.model_move(k, k - sign)), max(3 * aim, 2 * previous))
            if aim < 0.5 * self.earlier_move:
                stride = min(aim, MOST_GROWTH * previous)
            else:
                stride = INFINITY if isnan(aim) else aim
                stride = clamp(stride, LEAST_GROWTH * previous, MOST_GROWTH * previous)
        if self.should_try_zero(sign * aim, fabs(samples.end(sign) - x)):
            return 0
        self.earlier_move, self.last_move = self.last_move, max(stride, samples.tolerance(x) * 0.1)
        return self.values.toward_bound(x, sign, self.last_move, aim)

    cdef double interpolate(self, int k, int sign, Sample ahead) noexcept:
        """Toward the point ahead: the cubic's minimum, where the tangents meet, or halfway."""
        cdef Samples samples = self.samples
        cdef double x = self.current.x, width = fabs(ahead.x - x), move = NAN
        cdef int j = self.nearest(k)
        if j >= 0:
            move = sign * self.model_move(k, j)
        if not 0 < move < width and isfinite(ahead.g):
            move = sign * self.model_move(k, k + sign)
        if self.should_try_zero(sign * move, width):
            return 0
        if self.poor_steps >= 2 and sign * ahead.g > 0:  # the slopes do not shrink, as at a kink
            self.bisected = not self.bisected
            move = (sign * ahead.g * width - (ahead.f - self.current.f)) / (sign * (ahead.g - self.current.g))
            if self.bisected or not -0.01 * width < move < width:
                move = 0.5 * width
        elif self.poor_steps >= 2 or not 0 < move < min(0.95 * width, 0.5 * self.earlier_move):
            move, self.last_move = 0.5 * width, width
        move = max(move, min(0.1 * samples.tolerance(x) * (x != 0), 0.5 * width))
        self.earlier_move, self.last_move = self.last_move, move
        return x + sign * move

    cdef int probe_both_sides(self) except -1:
        """Evaluate just far enough from the current point for the values to show that it is a minimum."""
        cdef Samples samples = self.samples
        cdef double x = self.current.x, lowest = samples.at[samples.best].f
        cdef double distance = max(samples.tolerance(x), CONFIRM * samples.size(x))
        cdef int k, sign
        if self.curvature > 0 and samples.lower < x < samples.upper:
            distance = max(distance, sqrt(8 * samples.margin() / self.curvature))
            if self.grad_tol > 0 or self.values.value_tol > 0 or samples.err_rel > CONFIRM:
                distance = max(distance, 4 * fabs(self.current.g) / self.curvature)
            distance = min(distance, FARTHEST_PROBE * max(fabs(x), samples.scale))
        for sign in (-1, 1):
            k = samples.find(x) + sign
            if not samples.is_finite(k) or not 0.3 * distance < fabs(samples.at[k].x - x) <= distance:
                samples.add(x + sign * min(0.9 * distance, 0.5 * fabs(samples.end(sign) - x)))
        if samples.at[samples.best].f == lowest:
            self.values.slack, self.values.vouched = distance, self.bends_as_promised()
        return 0

    cdef bint bends_as_promised(self) noexcept:
        """Whether the values beside the current point show the curvature that the slopes did."""
        cdef Samples samples = self.samples
        cdef int k = samples.find(self.current.x)
        if not (samples.is_finite(k - 1) and samples.is_finite(k + 1)):
            return False
        cdef Sample a = samples.at[k - 1], b = self.current, c = samples.at[k + 1]
        cdef double bend = 2 * ((c.f - b.f) / (c.x - b.x) - (b.f - a.f) / (b.x - a.x)) / (c.x - a.x)
        return 0.6 * self.curvature < bend < 1.6 * self.curvature

    cdef bint is_confirmed(self) noexcept:
        """Whether the search by values has ended at the current point, as far as values can tell."""
        cdef Sample best = self.samples.at[self.samples.best]
        if self.current.f <= best.f + self.samples.margin():
            return True
        return self.converged and fabs(best.x - self.current.x) <= min(
            0.1 * self.values.slack, CONFIRM * fabs(best.x)
        )

    cdef int check_derivative(self) except -1:
        """Complain if the slopes around the current point contradict the values, at two distances."""
        cdef Samples samples = self.samples
        cdef Sample point = self.current
        if self.complaint or not self.supplied or not isfinite(point.g):
            return 0
        cdef double size = max(samples.size(point.x), samples.problem.scale), distance = 1e-5 * size
        cdef double quotient = self.contradicting_quotient(point, distance)
        while isnan(quotient) and distance < 1e-3 * size and samples.is_noisy():
            distance *= 30
            quotient = self.contradicting_quotient(point, distance)
        if isnan(quotient):
            return 0
        before = samples.noise, samples.noise_level, samples.noise_known, samples.noisy
        samples.learn_noise(point.x, samples.scale)
        cdef double again = self.contradicting_quotient(point, 0.23 * distance)
        samples.noise, samples.noise_level, samples.noise_known, samples.noisy = before
        if fabs(again - quotient) < 0.3 * fabs(quotient - point.g):
            self.complaint = f"At x = {point.x:.6g} it is {point.g:.4g}, but the values give {again:.4g}."
        return 0

    cdef double contradicting_quotient(self, Sample point, double distance) except? -1:
        """A difference quotient, if on each side it lies well outside the slopes at its ends; else NaN."""
        cdef Samples samples = self.samples
        cdef Sample other
        cdef double quotient, allowed, total = 0
        cdef double margin = samples.margin() + 4 * samples.function.precision * fabs(point.f)
        cdef double coarse = FLT_EPSILON * fabs(point.f)  # what single precision inside the function may hide
        cdef int sign, sides = 0
        for sign in (-1, 1):
            if fabs(samples.end(sign) - point.x) <= distance:
                continue
            other = self.with_slope(samples.add(point.x + sign * distance))
            quotient = (other.f - point.f) / (other.x - point.x)
            allowed = 2 * fabs(other.g - point.g) + 1e-2 * fabs(point.g) + 2 * margin / distance
            if not fabs(quotient - point.g) > allowed + (4 * coarse / distance if quotient == 0 else 0):
                return NAN
            if sides and (quotient > point.g) != (total > point.g):  # a well narrower than the distance
                return NAN
            total += quotient
            sides += 1
        return total / sides if sides else NAN

    cdef object outcome(self, tuple verdict):
        cdef Samples samples = self.samples
        if not (self.converged and self.is_confirmed()):
            self.current = self.values.answer()
            if self.supplied:
                samples.finish_at(self.current.x)
            try:
                self.current = self.with_slope(samples.find(self.current.x))
            except BudgetSpent:
                pass  # differences cost evaluations; the slope stays unknown
        if self.complaint and verdict[0] is not Status.STOPPED:
            verdict = Status.STALLED, (Condition.IMSL_WRONG_DERIVATIVE,), self.complaint
        return self.values.outcome(self.current, verdict, True)
