"""Every point at which a function of one variable has been evaluated, in order of x.

The bracket is then no state of its own: it is the lowest point and its neighbours. So a search can
be taken up again with another tolerance or noise level, without evaluating a point twice.
"""

cimport cython
from libc.float cimport DBL_EPSILON, FLT_EPSILON, FLT_MAX
from libc.math cimport INFINITY, NAN, fabs, floor, frexp, isfinite
from libc.stdlib cimport free, realloc
from libc.string cimport memmove

from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.noise cimport measure_noise
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._kernels.memory cimport to_vector

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status
from scipy_imsl._core.progress import Iterate

GOLDEN = 0.3819660112501051
cdef double ROUNDINGS = 3  # values that differ by fewer units in the last place count as equal
cdef double DEVIATIONS = 6  # the lowest of many noisy values lies this far below the highest
cdef double STALE = 300  # once the value has fallen by this many deviations, the noise may be another
cdef double NOISY = 1e3 * DBL_EPSILON  # relative noise that rounding in double precision does not explain
cdef double BESIDE = 1e-6  # of the size of x: noise is measured from here on, clear of a kink at x
cdef double FAR_ORIGIN = 100  # an x so much larger than the stretch that was searched says nothing of it
cdef double AT_ZERO = 1e-7  # x = 0 has no size of its own; this share of the scale is its tolerance


class Interrupted(Exception):
    """The run must end now. The arguments are its status and condition."""


@cython.final
cdef class Samples:
    """`at[best]` is the lowest point. `noise` is a standard deviation, 0 until it has been measured."""

    def __init__(self, Function function not None, object problem, object monitor):
        self.function, self.problem, self.monitor = function, problem, monitor
        self.lower, self.upper, self.scale = problem.lower, problem.upper, problem.scale
        self.x_scale, self.err_abs, self.err_rel = problem.x_scale, problem.err_abs, problem.err_rel
        self.max_iterations = problem.max_iterations

    def __dealloc__(self):
        free(self.at)

    cdef int start(self) except -1:
        """Evaluate the starting points. If they were our own choice and are undefined, look for others."""
        problem = self.problem
        self.function.max_calls = max(self.function.max_calls - 1, 1)
        for x in problem.starts:
            self.add(x)
        if self.count == 2:
            self.look_inside(self.at[0], self.at[1])
        if not problem.start_name:
            for x in () if self.is_finite(self.best) else problem.scan():
                if self.is_finite(self.add(x)) or self.function.calls == self.function.max_calls:
                    break
        if self.is_finite(self.best):
            self.first_x, self.first_f = self.at[self.best].x, self.at[self.best].f
            return 0
        if problem.start_name:
            where = f"{problem.start_name} = {', '.join(map(str, problem.starts))}"
        else:
            where = f"each of {self.count} points in [{self.lower}, {self.upper}]. Pass xguess or a bracket"
        raise ValueError(f"fun must be finite at the starting point, got NaN or inf at {where}")

    cdef int look_inside(self, Sample low, Sample high) except -1:
        """The ends of a bracket may be a period apart. Beside a hump between them lies a minimum."""
        cdef double width = high.x - low.x
        if not isfinite(width + low.f + high.f):
            return 0
        cdef int k = self.add(low.x + GOLDEN * width)
        if self.at[k].f >= max(low.f, high.f):
            self.add(low.x + GOLDEN ** 2.5 * width)
            self.add(high.x - GOLDEN ** 2.5 * width)
        return 0

    cdef int find(self, double x) noexcept:
        """The index of the first point that is not below x."""
        cdef int middle, low = 0, high = self.count
        while low < high:
            middle = (low + high) // 2
            if self.at[middle].x < x:
                low = middle + 1
            else:
                high = middle
        return low

    cdef bint has(self, double x) noexcept:
        cdef int k = self.find(x)
        return k < self.count and self.at[k].x == x

    cdef int add(self, double x) except -1:
        """Evaluate at x, clipped into the bounds, unless that has been done. Return the point's index."""
        x = min(max(x, self.lower), self.upper)
        if self.has(x):
            return self.find(x)
        cdef double f = self.function.value(&x)
        self.last_x, self.last_call = x, self.function.calls
        return self.insert(x, f)

    cdef int return_to(self, double x) except -1:
        """Make sure that the last call was at x, for code that reads what the function left behind."""
        if self.last_call != self.function.calls or self.last_x != x:
            self.function.value(&x)
            self.last_x, self.last_call = x, self.function.calls
        return 0

    cdef int finish_at(self, double x) except -1:
        """`return_to` the answer, with the call that `start` kept back."""
        self.function.max_calls = self.function.calls + 1
        return self.return_to(x)

    cdef int insert(self, double x, double f) except -1:
        cdef int k = self.find(x)
        cdef void* block
        if self.count == self.capacity:
            block = realloc(self.at, (2 * self.capacity + 32) * sizeof(Sample))
            if block == NULL:
                raise MemoryError
            self.at, self.capacity = <Sample*> block, 2 * self.capacity + 32
        memmove(self.at + k + 1, self.at + k, (self.count - k) * sizeof(Sample))
        self.at[k] = Sample(x, f if isfinite(f) else INFINITY, NAN, f == -INFINITY)
        if self.count and k <= self.best:
            self.best += 1
        self.count += 1
        if self.singles >= 0 and fabs(f) < FLT_MAX and fabs(x) < FLT_MAX:
            self.watch_precision(x, f)
        if self.at[k].f < self.at[self.best].f:
            self.best = k
            if self.noise_known and f < self.noise_level - STALE * self.margin() / DEVIATIONS:
                self.noise, self.noise_known, self.noisy = 0, False, False
        return k

    cdef void watch_precision(self, double x, double f) noexcept:
        """Values that fill a float32 and never more were computed in one, whatever their type."""
        cdef int exponent
        cdef double digits = frexp(f, &exponent) * 2 ** 16
        if <float> f != f:
            self.singles = -1
        elif <float> x != x and f != floor(f) and digits != floor(digits):
            self.singles += 1
            if self.singles == 3:
                self.function.precision = max(self.function.precision, FLT_EPSILON)

    cdef int begin_iteration(self) except -1:
        if self.iterations >= self.max_iterations:
            raise Interrupted(Status.BUDGET, Condition.IMSL_TOO_MANY_ITN)
        return 0

    cdef int report(self, Sample point, double step, double error) except -1:
        """Count an iteration, and show it to whoever watches."""
        self.iterations += 1
        if self.monitor is not None and self.monitor(
            Iterate(self.iterations, to_vector(&point.x, 1), point.f, self.function.calls, fabs(step), error)
        ):
            raise Interrupted(Status.STOPPED, Condition.IMSL_STOPPED_BY_CALLBACK)
        return 0

    cdef bint is_finite(self, int k) noexcept:
        """Whether point k exists and has a finite value."""
        return 0 <= k < self.count and self.at[k].f < INFINITY

    cdef double end(self, int sign) noexcept:
        return self.upper if sign > 0 else self.lower

    cdef double size(self, double x) noexcept:
        """What relative accuracy refers to: |x|, unless the interval or bracket is short beside it."""
        cdef double size = min(fabs(x), FAR_ORIGIN * (self.scale + fabs(x - self.first_x)))
        return min(max(size, self.x_scale), self.upper - self.lower)

    cdef double tolerance(self, double x) noexcept:
        if x == 0 and self.err_abs == 0:
            return max(self.err_rel * self.size(x), max(AT_ZERO, self.err_rel) * self.scale)
        return max(self.err_abs + self.err_rel * self.size(x), max(4 * DBL_EPSILON * fabs(x), 1e-300))

    cdef double margin(self) noexcept:
        """By how much a value must exceed the lowest to count as higher."""
        return ROUNDINGS * self.function.precision * fabs(self.at[self.best].f) + DEVIATIONS * self.noise

    cdef double first_rise(self, int k, int sign) noexcept:
        """Of the nearest point on this side that is higher than point k; 0 if there is none."""
        cdef double level = self.at[k].f + self.margin()
        while 0 <= k < self.count and self.at[k].f <= level:
            k += sign
        return self.at[k].f - level if 0 <= k < self.count else 0

    cdef int learn_noise(self, double x, double width) except -1:
        """Measure the noise beside the point x, where the values are in doubt over `width`."""
        cdef double typical = min(1e4 * width, self.scale)
        if self.problem.scale_is_guessed:  # on a far larger scale than its own, any wavy function is noise
            typical = fabs(x) or 1e-20
        cdef double size = max(fabs(x), typical), way = 1 if self.upper - x >= x - self.lower else -1
        cdef int k = self.find(x)
        cdef double below = self.first_rise(k, -1), above = self.first_rise(k, 1)
        if below > 0 and above > 0:  # a jump, which is no noise, would lie on the higher side
            way = 1 if above <= below else -1
        size = min(size, 1e2 * fabs(self.end(<int> way) - x))
        cdef Variables variables = Variables(
            to_vector(&x, 1), to_vector(&self.lower, 1), to_vector(&self.upper, 1), to_vector(&size, 1)
        )
        cdef double beside = x + way * BESIDE * size, value = self.function.value(&beside)
        if not isfinite(value):
            beside, value, way = x, self.at[self.find(x)].f, -way
        self.noise = measure_noise(self.function, variables, &beside, &value, &way)
        self.noise_known, self.noise_level = True, self.at[self.find(x)].f
        k = min(self.find(x + 1e-2 * max(fabs(x), typical)), self.count - 1)
        cdef double nearby = fabs(self.at[k].f) if self.is_finite(k) else 0  # f(x) may have vanished
        self.noisy = self.noise > max(NOISY * fabs(self.noise_level), DBL_EPSILON * nearby)
        return 0

    cdef bint is_noisy(self) noexcept:
        return self.function.precision > NOISY or self.noisy
