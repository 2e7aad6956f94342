"""Difference quotients for given steps, one column at a time: points inside the bounds, and workers."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs

from scipy_imsl._kernels.dense cimport clamp, clear, copy
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, to_vector
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.variables cimport Variables

import numpy as np

from scipy_imsl._problem.difference_rule import BoundCall, evaluate_all
from scipy_imsl._problem.evaluation import BudgetSpent

cdef double IMAGINARY = 1e-20  # the complex step, in scales: no subtraction occurs, so it can be this short
cdef double[6] RETREATS = [-1, 1, -1e-2, 1e-2, -1e-4, 1e-4]  # multiples of a step that met a wall


@cython.final
cdef class Quotients:
    def __init__(self, Function function not None, Variables variables not None, object rule=None):
        self.function, self.variables = function, variables
        self.arena = Arena.__new__(Arena)
        self.point = self.arena.doubles(variables.n)
        if rule is not None:
            self.overshoot, self.mapper = rule.overshoot, rule.mapper

    cdef Column column(
        self, int i, double h, int scheme, double jump, const double* values, double* out
    ) except *:
        """Column i at `point`. At a wall, try the other side and then shorter steps.

        A wall is where the values are not finite, or change by more than `jump` however short the step.
        If there is no way round it, the column is not finite.
        """
        cdef double[6] offsets
        cdef int attempt, count = self._offsets(i, h, scheme, offsets)
        if count == 0:
            clear(self.function.m, out)
            return Column(0, 0, INFINITY)
        cdef Column column = self._quotient(i, count, offsets, values, out)
        cdef double first = offsets[0], height = column.slope * column.step
        for attempt in range(6):
            if column.slope * column.step < jump:
                return column
            offsets[0] = self._inside(i, RETREATS[attempt] * first) - self.point[i]
            if offsets[0] != 0:
                column = self._quotient(i, 1, offsets, values, out)
        if not column.slope * column.step < max(jump, 0.5 * height):
            column.slope = out[0] = NAN
        return column

    cdef double _inside(self, int i, double offset) noexcept:
        cdef Variables variables = self.variables
        return clamp(
            self.point[i] + offset, variables.lower[i] - self.overshoot, variables.upper[i] + self.overshoot
        )

    cdef int _offsets(self, int i, double h, int scheme, double* offsets) noexcept:
        """Place the scheme's points inside the bounds, and return how many there are."""
        cdef double x = self.point[i]
        cdef double below = x - self.variables.lower[i] + self.overshoot
        cdef double above = self.variables.upper[i] - x + self.overshoot
        cdef double inward = 1 if above >= below else -1
        cdef int k, count = 1 if scheme == FORWARD else 2
        if scheme == FORWARD:
            offsets[0] = h if h <= above else inward * h
        elif scheme == SIXTH_ORDER and 4 * h <= min(below, above):
            count = 6
            for k in range(3):
                offsets[2 * k], offsets[2 * k + 1] = h * (1 << k), -h * (1 << k)
        elif h <= min(below, above):
            offsets[0], offsets[1] = h, -h
        else:
            offsets[0] = inward * min(h, 0.5 * max(below, above))
            offsets[1] = 2 * offsets[0]
        for k in range(count):
            offsets[k] = self._inside(i, offsets[k]) - x  # exactly what the function will see
        if count == 2 and (offsets[0] == 0 or offsets[0] == offsets[1]):
            offsets[0], count = offsets[1], 1
        return count if offsets[0] != 0 else 0

    cdef const double* _shifted(self, int i, double offset) except NULL:
        """The values with variable i moved, valid until the next call."""
        cdef double x = self.point[i]
        cdef const double* values
        self.point[i] = self._inside(i, offset)
        if self.fetched and (i, offset) in self.fetched:
            values = self.function.accept(self.fetched.pop((i, offset)))
        else:
            values = self.function.peek(self.point)
            self.function.difference_calls += 1
        self.point[i] = x
        return values

    cdef Column _quotient(
        self, int i, int count, const double* offsets, const double* values, double* out
    ) except *:
        """The slope at 0 of the polynomial through the values at 0 and at the offsets."""
        cdef int j, k, m = self.function.m
        cdef const double* moved
        cdef double weight, second_weight, change
        if count == 1:
            moved, weight = self._shifted(i, offsets[0]), 1 / offsets[0]
            for j in range(m):
                out[j] = (moved[j] - values[j]) * weight
            return Column(self.function.size(out), 0, fabs(offsets[0]))
        if self.second == NULL:
            self.second = self.arena.doubles(m)
        clear(m, out)
        clear(m, self.second)
        for k in range(count):
            weight = 1 / offsets[k]
            for j in range(count):
                if j != k:
                    weight *= offsets[j] / (offsets[j] - offsets[k])
            second_weight = 2 / offsets[k] / (offsets[k] - offsets[1 - k]) if k < 2 else 0
            moved = self._shifted(i, offsets[k])
            for j in range(m):
                change = moved[j] - values[j]
                out[j] += weight * change
                self.second[j] += second_weight * change
        return Column(self.function.size(out), self.function.size(self.second), fabs(offsets[0]))

    cdef int prefetch(self, const double* steps, int scheme) except -1:
        """Let the workers evaluate the points that `column` is about to ask for."""
        cdef double[6] offsets
        cdef int i, k
        keys, points = [], []
        for i in range(self.variables.n):
            for k in range(self._offsets(i, steps[i], scheme, offsets)):
                point = to_vector(self.point, self.variables.n)
                data(point)[i] = self._inside(i, offsets[k])
                keys.append((i, offsets[k]))
                points.append(point)
        self.fetched = dict(zip(keys, _map(self.function, self.mapper, points), strict=True))
        return 0

    cdef int complex_step(self, double* J) except -1:
        cdef int i, n = self.variables.n
        cdef Py_ssize_t m = self.function.m
        cdef bint is_complex = False
        steps = IMAGINARY * to_vector(self.variables.scale, n)
        x = to_vector(self.point, n)
        fetched = None
        if self.mapper is not None:
            fetched = _map(self.function, self.mapper, [_with_imaginary(x, i, steps[i]) for i in range(n)])
        for i in range(n):
            self.function.difference_calls += fetched is None
            moved = self.function.call(_with_imaginary(x, i, steps[i])) if fetched is None else fetched[i]
            moved = np.asarray(moved)
            is_complex |= moved.dtype.kind == "c"
            column = np.ascontiguousarray(moved.imag, dtype=np.float64) / steps[i]
            copy(m, checked_data(column, m), J + i * m)
        if not is_complex and self.function.name == "fun" and self.function.calls <= 2 * n + 1:
            raise ValueError(
                f"{self.function.name} must return complex values at complex points for the "
                f"complex step ('cs'), got dtype {moved.dtype}. Use '2-point' or '3-point'."
            )
        return 0


cdef object _with_imaginary(object x, int i, double step):
    point = x.astype(complex)
    point[i] += 1j * step
    return point


cdef list _map(Function function, object mapper, list points):
    if function.calls + len(points) > function.max_calls:
        raise BudgetSpent
    function.calls += len(points)
    function.difference_calls += len(points)
    return evaluate_all(mapper, BoundCall(function.callable, function.args), points)
