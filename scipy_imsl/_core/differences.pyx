"""Derivatives by differences that stay inside the bounds and fit the function's precision.

The first steps follow the sizes of the variables. Two things revise them:

- At the first point, a column that is lost in rounding gets a longer step, and a variable of
  guessed size that bends the function within its step gets a smaller size.
- `calibrate`, which a solver calls when it stalls, measures the noise and fits each variable's
  central step between the noise and the truncation error.

A solver goes from forward to central quotients near its end, where it hardly moves. The curvature that
they show then corrects one-sided quotients of the same step, at half the cost.

Jacobians are stored column by column. The column of a fixed variable is zero.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, cbrt, fabs, isfinite, pow, sqrt

from scipy_imsl._core.evaluation cimport Function
from scipy_imsl._core.noise cimport measure_noise
from scipy_imsl._core.variables cimport Variables, scatter
from scipy_imsl._kernels.dense cimport axpy, clamp, clear, copy, norm
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_matrix, to_vector

import numpy as np

from scipy_imsl._core.difference_rule import BoundCall, evaluate_all
from scipy_imsl._core.evaluation import BudgetSpent

cdef double LOST = 1e3  # a change of fewer rounding errors than this leaves under three digits
cdef double RESOLVED = 1e5  # what a lengthened step aims at
cdef double NOISY = 1e3 * DBL_EPSILON  # relative noise that rounding in double precision does not explain
cdef double COARSEST = 1e-4  # the relative precision below which no step is lengthened further
cdef double VANISHING_STEP = 0.1  # values near zero carry less rounding, so central steps may be shorter
cdef double NEAR = 1e-3  # the relative move that tells a flat function from a coarse one
cdef double NEAR_ANCHOR = 1e-4  # the relative distance within which a measured curvature serves
cdef double STEEP = 1e-5  # a step that changes the values by this share may be far too long;
cdef double STRAIGHT = 1e-2  # it is if a shorter one changes the slope by more than this share
cdef double SHORTENING = 1e-4  # of such a step, up to three times
cdef double SHORTEST = 16 * DBL_EPSILON  # relative to x; a shorter step is mostly rounding
cdef double IMAGINARY = 1e-20  # the complex step: no subtraction occurs, so it can be this short


@cython.final
cdef class Differences:
    """After each Jacobian `error[i]` estimates the norm of the error that noise leaves in column i, and
    `curvature[i]` holds the second derivative if the scheme shows it. `length[i]` is the size below
    which the step no longer shrinks with x[i]; a solver that knows better may set it.
    """

    def __init__(self, Function function not None, Variables variables not None, object rule=None):
        cdef int n = variables.n
        self.function, self.variables = function, variables
        self.arena = Arena.__new__(Arena)
        self.length = self.arena.doubles(n)
        copy(n, variables.typical, self.length)
        self.fitted_step = self.arena.doubles(n)
        self.error = self.arena.doubles(n)
        self.curvature = self.arena.doubles(n)
        self.columns = <Column*> self.arena.take(n, sizeof(Column))
        self.point = self.arena.doubles(n)
        if rule is not None:
            self.scheme, self.overshoot, self.mapper = rule.scheme, rule.overshoot, rule.mapper
            if rule.absolute_step is not None:
                self.absolute_step = self.arena.copy_of(rule.absolute_step, n)
            if rule.relative_step is not None:
                self.relative_step = self.arena.copy_of(rule.relative_step, n)

    def __call__(self, x, values, bint calibrate=False):
        """The m-by-n Jacobian at x, where the function has the given values."""
        cdef const double* at = checked_data(x, self.variables.n)
        columns = new_matrix(self.variables.n, self.function.m)
        if calibrate:
            self.calibrate(at, checked_data(values, self.function.m), data(columns))
        else:
            self.jacobian(at, checked_data(values, self.function.m), data(columns))
        return columns.T

    cdef int jacobian(self, const double* x, const double* values, double* J) except -1:
        """Fill J, and return whether it is finite."""
        cdef Py_ssize_t m = self.function.m
        cdef int i
        self.evaluations += 1
        if self.scheme == COMPLEX_STEP:
            self._complex_step(x, J)
            return self._summarise(x, values)
        copy(self.variables.n, x, self.point)
        self.one_sided = self._is_near_anchor(x)
        cdef int scheme = FORWARD if self.one_sided else self.scheme
        if self.mapper is not None:
            self._prefetch(x, scheme)
        for i in range(self.variables.n):
            self.columns[i] = self._column(i, self.step(i, x), scheme, values, J + i * m)
        if self.anchor != NULL and not self.one_sided:
            copy(self.variables.n, x, self.anchor)
        self.fetched, self.one_sided = None, False
        if self.evaluations == 1 and self.absolute_step == NULL and self.relative_step == NULL:
            self._summarise(x, values)
            self._revise_guessed_sizes(x, values, J)
            self._recover_lost_columns(x, values, J)
        return self._summarise(x, values)

    cdef int use_central(self) except -1:
        """Change from forward to central quotients; return whether that is a change."""
        if self.scheme != FORWARD:
            return False
        self.scheme = CENTRAL
        if self.function.m == 1:  # more outputs would need a matrix of curvatures
            self.anchor = self.arena.filled(self.variables.n, NAN)
        return True

    cdef int calibrate(self, const double* x, const double* values, double* J) except -1:
        """Measure the noise, fit every step, and fill J. It costs 4n + 7 calls or more."""
        cdef Py_ssize_t m = self.function.m
        cdef Arena scratch = Arena.__new__(Arena)
        cdef double* other = scratch.doubles(m)
        cdef int i
        self.noise = measure_noise(self.function, self.variables, x)
        self.calibrated = True
        if self.scheme == COMPLEX_STEP:
            return self.jacobian(x, values, J)
        self.evaluations += 1
        self.use_central()
        self.absolute_step = self.relative_step = self.anchor = NULL
        self.magnitude = max(self.magnitude, norm(m, values))
        copy(self.variables.n, x, self.point)
        for i in range(self.variables.n):
            self._fit_step(i, x, values, J + i * m, other)
        return self._summarise(x, values)

    cdef double value_error(self) noexcept:
        """The error to expect in the values at the last point, from rounding or measured noise."""
        return max(self.function.precision * self.magnitude, self.noise)

    cdef bint is_noisy(self) noexcept:
        return self.value_error() > NOISY * self.magnitude

    cdef double step(self, int i, const double* x) noexcept:
        """The length of the step that the current scheme takes in variable i."""
        cdef double size = max(fabs(x[i]), self.length[i]), precision = self.function.precision, h
        if self.absolute_step != NULL:
            h = self.absolute_step[i]
        elif self.relative_step != NULL:
            h = self.relative_step[i] * (fabs(x[i]) if x[i] != 0 else size)
        elif self.scheme == FORWARD:
            h = max(sqrt(precision) * size, self.fitted_step[i])
        elif self.calibrated:
            h = self.fitted_step[i]
        else:
            h = cbrt(precision) if self.scheme == CENTRAL else 0.1 * pow(precision, 1.0 / 7)
            if self.scheme == CENTRAL and self.magnitude < 1e-6 * fabs(self.curvature[i]) * size * size:
                h *= VANISHING_STEP
            h = max(h * size, self.fitted_step[i])
        return max(h, SHORTEST * fabs(x[i]))

    cdef bint _is_near_anchor(self, const double* x) noexcept:
        cdef int i
        if self.anchor == NULL:
            return False
        for i in range(self.variables.n):
            if not fabs(x[i] - self.anchor[i]) <= NEAR_ANCHOR * max(fabs(x[i]), self.length[i]):
                return False
        return True

    cdef int _offsets(self, int i, double x, double h, int scheme, double* offsets) noexcept:
        """Place the scheme's points inside the bounds, and return how many there are."""
        cdef double lower = self.variables.lower[i] - self.overshoot
        cdef double upper = self.variables.upper[i] + self.overshoot
        cdef double below = x - lower, above = upper - x, inward = 1 if above >= below else -1
        cdef int k, count = 1 if scheme == FORWARD else 2
        if scheme == FORWARD:
            offsets[0] = h if x >= 0 else -h
            if not -below <= offsets[0] <= above:
                offsets[0] = inward * h
        elif scheme == SIXTH_ORDER and 4 * h <= min(below, above):
            count = 6
            for k in range(3):
                offsets[2 * k], offsets[2 * k + 1] = h * (1 << k), -h * (1 << k)
        else:
            if scheme == SIXTH_ORDER and not self.calibrated:
                h *= pow(self.function.precision, 1.0 / 3 - 1.0 / 7) / 0.1
            if h <= min(below, above):
                offsets[0], offsets[1] = h, -h
            else:
                offsets[0] = inward * min(h, 0.5 * max(below, above))
                offsets[1] = 2 * offsets[0]
        for k in range(count):
            offsets[k] = clamp(x + offsets[k], lower, upper) - x  # exactly what the function will see
        if count == 2 and (offsets[0] == 0 or offsets[0] == offsets[1]):
            offsets[0], count = offsets[1], 1
        return count if offsets[0] != 0 else 0

    cdef const double* _shifted(self, int i, double offset) except NULL:
        """The values with variable i moved, valid until the next call."""
        cdef double x = self.point[i]
        cdef const double* values
        self.point[i] = clamp(
            x + offset, self.variables.lower[i] - self.overshoot, self.variables.upper[i] + self.overshoot
        )
        if self.fetched is not None and (i, offset) in self.fetched:
            values = self.function.accept(self.fetched.pop((i, offset)), self.point)
        else:
            values = self.function.peek(self.point)
            self.function.difference_calls += 1
        self.point[i] = x
        return values

    cdef int _prefetch(self, const double* x, int scheme) except -1:
        """Let the workers evaluate the points that the serial loop is about to ask for."""
        cdef double[6] offsets
        cdef int i, k
        cdef Variables variables = self.variables
        keys, points = [], []
        for i in range(variables.n):
            for k in range(self._offsets(i, x[i], self.step(i, x), scheme, offsets)):
                point = to_vector(x, variables.n)
                data(point)[i] = clamp(
                    x[i] + offsets[k],
                    variables.lower[i] - self.overshoot,
                    variables.upper[i] + self.overshoot,
                )
                keys.append((i, offsets[k]))
                points.append(point)
        self.fetched = dict(zip(keys, _map(self.function, self.mapper, points), strict=True))
        return 0

    cdef Column _quotient(
        self, int i, int count, const double* offsets, const double* values, double* out
    ) except *:
        """The slope at 0 of the polynomial through the values at 0 and at the offsets."""
        cdef int j, k, m = self.function.m
        cdef const double* moved
        cdef double weight, bend, change
        if count == 1:
            moved, weight = self._shifted(i, offsets[0]), 1 / offsets[0]
            for j in range(m):
                out[j] = (moved[j] - values[j]) * weight
            bend = self.curvature[i] if self.one_sided else 0
            out[0] -= 0.5 * offsets[0] * bend
            return Column(norm(m, out), bend, fabs(offsets[0]))
        if self.spare == NULL:
            self.spare = self.arena.doubles(m)
        clear(m, out)
        clear(m, self.spare)
        for k in range(count):
            weight = 1 / offsets[k]
            for j in range(count):
                if j != k:
                    weight *= offsets[j] / (offsets[j] - offsets[k])
            bend = 2 / (offsets[k] * (offsets[k] - offsets[1 - k])) if k < 2 else 0
            moved = self._shifted(i, offsets[k])
            for j in range(m):
                change = moved[j] - values[j]
                out[j] += weight * change
                self.spare[j] += bend * change
        return Column(norm(m, out), self.spare[0] if m == 1 else norm(m, self.spare), fabs(offsets[0]))

    cdef Column _column(self, int i, double h, int scheme, const double* values, double* out) except *:
        """One column. Where the function is not finite, try the other side, then shorter steps."""
        cdef double[6] offsets
        cdef double x = self.point[i]
        cdef int attempt, count = self._offsets(i, x, h, scheme, offsets)
        if count == 0:
            clear(self.function.m, out)
            return Column(0, 0, INFINITY)
        cdef Column column = self._quotient(i, count, offsets, values, out)
        for attempt in range(6):
            if isfinite(column.slope):
                break
            offsets[0] = -offsets[0] if attempt % 2 == 0 else offsets[0] * -1e-2
            offsets[1] = clamp(x + offsets[0], self.variables.lower[i], self.variables.upper[i]) - x
            if offsets[1] != 0:
                column = self._quotient(i, 1, offsets + 1, values, out)
        return column

    cdef int _complex_step(self, const double* x, double* J) except -1:
        cdef int i, n = self.variables.n
        cdef Py_ssize_t m = self.function.m
        steps = [IMAGINARY * max(fabs(x[i]), self.length[i]) for i in range(n)]
        points = [to_vector(x, n).astype(complex) for _ in range(n)]
        for i, point in enumerate(points):
            point[i] += 1j * steps[i]
        fetched = None if self.mapper is None else _map(self.function, self.mapper, points)
        for i in range(n):
            self.function.difference_calls += fetched is None
            moved = np.asarray(self.function.call(points[i]) if fetched is None else fetched[i])
            if moved.dtype.kind != "c" and self.evaluations == 1 and self.function.name == "fun":
                raise ValueError(
                    f"{self.function.name} must return complex values at complex points for the "
                    f"complex step ('cs'), got dtype {moved.dtype}. Use '2-point' or '3-point'."
                )
            column = np.ascontiguousarray(moved.imag, dtype=np.float64) / steps[i]
            copy(m, checked_data(column, m), J + i * m)
            self.columns[i] = Column(norm(m, J + i * m), 0, INFINITY)
        return 0

    cdef int _recover_lost_columns(self, const double* x, const double* values, double* J) except -1:
        """Lengthen the steps that changed too little, unless the function ignores those variables."""
        cdef Py_ssize_t m = self.function.m
        cdef double change, rounding = self.value_error(), expected = 0
        cdef int i, unmoved = 0
        cdef bint unsure = False, ignored
        for i in range(self.variables.n):
            if _change(self.columns[i]) == 0:
                unmoved += 1
                unsure |= self.variables.guessed[i] or self.length[i] < NEAR
                expected += rounding * (NEAR * self.variables.size(i, x) / self.columns[i].step) ** 2
        change = self._joint_change(x, values, False) if unmoved else 0
        ignored = unmoved and change == 0 and not (unsure and self._joint_change(x, values, True) != 0)
        if change > 10 * expected and rounding > 0:  # more than even a parabola grows: the values are coarse
            self.noise = measure_noise(self.function, self.variables, x)
            if self.is_noisy():
                return self._adopt_precision(x, values, J)
        for i in range(self.variables.n):
            if _change(self.columns[i]) < LOST * rounding and not (ignored and self.columns[i].slope == 0):
                self._lengthen(i, x, values, J + i * m)
        return 0

    cdef int _adopt_precision(self, const double* x, const double* values, double* J) except -1:
        """Form the columns again with steps that fit the measured noise."""
        cdef Py_ssize_t i, m = self.function.m
        cdef double declared = self.function.precision
        self.function.precision = max(declared, min(COARSEST, self.noise / self.magnitude))
        for i in range(self.variables.n):
            self.columns[i] = self._column(i, self.step(i, x), self.scheme, values, J + i * m)
        self._summarise(x, values)  # only now do the columns show the size of the terms
        self.function.precision = max(declared, min(COARSEST, self.noise / self.magnitude))
        return 0

    cdef double _joint_change(self, const double* x, const double* values, bint far) except -1:
        """How much the values change when all variables with zero columns move at once."""
        cdef int i, j
        cdef double total = 0, move
        for i in range(self.variables.n):
            if self.columns[i].slope == 0:
                move = self.variables.size(i, x)
                move = scatter(i, 2) * (0.5 * max(move, 1) if far else NEAR * move)
                if not self.variables.lower[i] <= x[i] + move <= self.variables.upper[i]:
                    move = -move
                self.point[i] = clamp(x[i] + move, self.variables.lower[i], self.variables.upper[i])
        cdef const double* moved = self._shifted(0, 0)
        copy(self.variables.n, x, self.point)
        for j in range(self.function.m):
            total += fabs(moved[j] - values[j])
        return total if isfinite(total) else 0

    cdef int _lengthen(self, int i, const double* x, const double* values, double* out) except -1:
        """Grow the step of variable i until the change shows, then balance rounding against curvature."""
        cdef double rounding = self.value_error(), first = self.columns[i].step, h = first
        cdef double farthest = max(self.variables.size(i, x), 1)
        cdef Column column = self.columns[i]
        while _change(column) < RESOLVED * rounding and h < farthest and column.step > 0.4 * h:
            h = min(1e3 * h, farthest)
            column = self._column(i, h, FORWARD, values, out)
        if _change(column) >= LOST * rounding:
            column = self._column(i, h, CENTRAL, values, out)
            h = min(h, 2 * sqrt(rounding / fabs(column.curvature)))
            if column.slope * h >= rounding:
                h = min(h, 1e2 * RESOLVED * rounding / column.slope)
        if not isfinite(column.slope) or _change(column) < LOST * rounding:
            h = first
        if isfinite(h) and not (isfinite(column.slope) and column.step <= 1e3 * h):
            column = self._column(i, h, self.scheme, values, out)
        if isfinite(h) and h > first:
            self.fitted_step[i] = h
        self.columns[i] = column
        return 0

    cdef int _revise_guessed_sizes(self, const double* x, const double* values, double* J) except -1:
        """Shrink the guessed sizes that are far too large. One call at a shorter step clears most of them."""
        cdef Py_ssize_t i, m = self.function.m
        cdef double size, terms = 0, steep = STEEP * norm(m, values)
        suspects = [
            i for i in range(self.variables.n)
            if self.variables.guessed[i] and steep < _change(self.columns[i]) < INFINITY
        ]
        if not suspects or self.scheme != FORWARD:
            return 0
        cdef Arena scratch = Arena.__new__(Arena)
        cdef double* miss = scratch.doubles(m)
        copy(m, values, miss)
        for i in suspects:
            size = 0.1 * fabs(scatter(i, 1)) * self.columns[i].step
            self.point[i] += size if x[i] + size <= self.variables.upper[i] else -size
            axpy(m, self.point[i] - x[i], J + i * m, miss)
            terms += size * self.columns[i].slope
        self.variables.clip(self.point)
        axpy(m, -1, self._shifted(0, 0), miss)
        copy(self.variables.n, x, self.point)
        if norm(m, miss) <= STRAIGHT * terms:
            return 0
        for i in suspects:
            size = self._shown_size(i, values, J + i * m, miss)
            if size < NEAR * self.length[i]:
                self.length[i] = self.variables.typical[i] = size
            self.columns[i] = self._column(i, self.step(i, x), FORWARD, values, J + i * m)
        self._summarise(x, values)
        return 0

    cdef double _shown_size(self, int i, const double* values, double* out, double* other) except -1:
        """The move over which variable i changes its slope or the values by their own size; else infinity."""
        cdef int _attempt, m = self.function.m
        cdef Column shorter, column = self.columns[i]
        cdef double gap, value = norm(m, values)
        for _attempt in range(3):
            shorter = self._column(i, SHORTENING * column.step, FORWARD, values, other)
            axpy(m, -1, other, out)
            gap = norm(m, out)
            if gap <= STRAIGHT * shorter.slope:
                return column.step * min(shorter.slope / gap, 1 / SHORTENING) if _attempt else INFINITY
            if _change(shorter) < RESOLVED * self.function.precision * value:
                return column.step * sqrt(value / _change(column))
            column = shorter
            copy(m, other, out)
        return INFINITY

    cdef int _fit_step(
        self, int i, const double* x, const double* values, double* out, double* other
    ) except -1:
        """Compare the quotients at h and h/4: what noise does not explain is truncation."""
        cdef int _attempt, m = self.function.m
        cdef double noise = self.value_error(), size = max(fabs(x[i]), self.length[i])
        cdef double h = size * cbrt(min(noise / self.magnitude, COARSEST) if noise > 0 else DBL_EPSILON)
        cdef double limit, gap, allowed, last_gap = INFINITY, last_h = NAN
        cdef Column column = self._column(i, h, CENTRAL, values, out)
        for _attempt in range(10):
            # Only a change that is wholly lost casts doubt on the variable's size.
            limit = 0.1 * (size if _change(column) > 10 * noise else max(size, 1))
            if _change(column) >= LOST * noise or column.step < 0.4 * h or h >= limit:
                break
            h = min(4 * h if _change(column) > noise else 30 * h, limit)
            column = self._column(i, h, CENTRAL, values, out)
        for _attempt in range(8):
            if not isfinite(column.step):
                break
            h = column.step
            self._column(i, h / 4, CENTRAL, values, other)
            axpy(m, -1, out, other)
            gap, allowed = norm(m, other), 16 * (noise + DBL_EPSILON * _change(column)) / h
            if gap > 2 * last_gap:  # the shorter step was worse: rounding has taken over
                h = last_h
                column = self._column(i, h, CENTRAL, values, out)
                break
            if gap <= allowed or gap <= 1e-11 * column.slope or h <= 1e3 * SHORTEST * fabs(x[i]):
                break
            last_gap, last_h = gap, h
            h *= clamp(cbrt(allowed / gap), 1.0 / 30, 0.5) if isfinite(gap) else 1.0 / 30
            column = self._column(i, h, CENTRAL, values, out)
        self.fitted_step[i], self.columns[i] = h, column
        return 0

    cdef bint _summarise(self, const double* x, const double* values) noexcept:
        """Record the size of the values' terms and each column's error; return whether all are finite."""
        cdef int i
        cdef double terms = 0
        for i in range(self.variables.n):
            terms += fabs(x[i]) * self.columns[i].slope
        if not isfinite(terms):
            return False
        self.magnitude = max(norm(self.function.m, values), terms)
        for i in range(self.variables.n):
            self.error[i] = 2 * self.value_error() / self.columns[i].step
            self.curvature[i] = self.columns[i].curvature
        return True


cdef inline double _change(Column column) noexcept:
    """By how much the step changed the values; infinite for a fixed variable."""
    if not isfinite(column.step):
        return INFINITY
    return column.step * (column.slope + 0.5 * fabs(column.curvature) * column.step)


cdef list _map(Function function, object mapper, list points):
    if function.calls + len(points) > function.max_calls:
        raise BudgetSpent
    function.calls += len(points)
    function.difference_calls += len(points)
    return evaluate_all(mapper, BoundCall(function.callable, function.args), points)
