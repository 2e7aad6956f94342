"""Difference quotients, one column at a time: their steps, their points inside the bounds, and workers."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, cbrt, fabs, isfinite, pow, sqrt

from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.former.variables cimport Variables
from scipy_imsl._kernels.dense cimport clamp, clear, copy, norm
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, to_vector

import numpy as np

from scipy_imsl._problem.difference_rule import BoundCall, evaluate_all
from scipy_imsl._problem.evaluation import BudgetSpent

cdef double VANISHING_STEP = 0.1  # values near zero carry less rounding, so central steps may be shorter
cdef double SHORTEST = 16 * DBL_EPSILON  # relative to x; a shorter step is mostly rounding
cdef double IMAGINARY = 1e-20  # the complex step: no subtraction occurs, so it can be this short


cdef class Quotients:
    """`length[i]` is the size below which the step no longer shrinks with x[i]. A solver that knows
    better may set it.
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


cdef list _map(Function function, object mapper, list points):
    if function.calls + len(points) > function.max_calls:
        raise BudgetSpent
    function.calls += len(points)
    function.difference_calls += len(points)
    return evaluate_all(mapper, BoundCall(function.callable, function.args), points)
