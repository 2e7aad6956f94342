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
from libc.math cimport INFINITY, NAN, cbrt, fabs, isfinite, sqrt

from scipy_imsl._problem.former.noise cimport measure_noise
from scipy_imsl._problem.former.quotients cimport CENTRAL, COMPLEX_STEP, FORWARD, Column, Quotients
from scipy_imsl._problem.former.variables cimport scatter
from scipy_imsl._kernels.dense cimport axpy, clamp, copy, norm
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_matrix

cdef double LOST = 1e3  # a change of fewer rounding errors than this leaves under three digits
cdef double RESOLVED = 1e5  # what a lengthened step aims at
cdef double NOISY = 1e3 * DBL_EPSILON  # relative noise that rounding in double precision does not explain
cdef double COARSEST = 1e-4  # the relative precision below which no step is lengthened further
cdef double NEAR = 1e-3  # the relative move that tells a flat function from a coarse one
cdef double NEAR_ANCHOR = 1e-4  # the relative distance within which a measured curvature serves
cdef double STEEP = 1e-5  # a step that changes the values by this share may be far too long;
cdef double STRAIGHT = 1e-2  # it is if a shorter one changes the slope by more than this share
cdef double SHORTENING = 1e-4  # of such a step, up to three times
cdef double SHORTEST_FITTED = 1.6e4 * DBL_EPSILON  # relative to x; a shorter step has under four digits


@cython.final
cdef class Differences(Quotients):
    """After each Jacobian `error[i]` estimates the norm of the error that noise leaves in column i, and
    `curvature[i]` holds the second derivative if the scheme shows it.
    """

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

    cdef bint _is_near_anchor(self, const double* x) noexcept:
        cdef int i
        if self.anchor == NULL:
            return False
        for i in range(self.variables.n):
            if not fabs(x[i] - self.anchor[i]) <= NEAR_ANCHOR * max(fabs(x[i]), self.length[i]):
                return False
        return True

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
            if gap <= allowed or gap <= 1e-11 * column.slope or h <= SHORTEST_FITTED * fabs(x[i]):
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
