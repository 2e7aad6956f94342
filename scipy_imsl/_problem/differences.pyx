"""Derivatives by differences, with steps that balance the errors of the values against truncation.

With e the error of the values and h a variable's curvature, the forward step is sqrt(e / h) and the
central step sqrt(K e / h), where K = cbrt(variation / e) (Gill, Murray, Saunders and Wright, 1983).
Until h is measured, the function is assumed to bend by its whole variation over the variable's scale.
|x| enters only through rounding, so the origin does not matter.

Jacobians are stored column by column. The column of a fixed variable is zero.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, cbrt, fabs, isfinite, pow, sqrt

from scipy_imsl._kernels.dense cimport axpy, copy
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_matrix
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.noise cimport measure_noise
from scipy_imsl._problem.quotients cimport CENTRAL, COMPLEX_STEP, FORWARD, SIXTH_ORDER, Column, Quotients
from scipy_imsl._problem.variables cimport Variables, scatter

cdef double SHORTEST = 64 * DBL_EPSILON  # of x; a shorter step is mostly rounding
cdef double LONGEST = 0.2  # of the scale
cdef double RESOLVED = 30  # a change of this many errors is more than noise
cdef double MISFIT = 30  # a step within this factor of the best one is kept
cdef int FITS = 6  # the most central quotients that are spent on one column
RESIDUE = 1e-10  # so small a start is more often the rounding of a zero than a size
cdef double TEST_LENGTH = 100  # the first Jacobian must predict the values so many steps away,
cdef double TEST_MISS = 1e-3  # to this share of its terms


@cython.final
cdef class Differences:
    def __init__(self, Function function not None, Variables variables not None, object rule=None):
        cdef int n = variables.n
        self.function, self.variables = function, variables
        self.quotients = Quotients(function, variables, rule)
        self.arena = self.quotients.arena
        self.curvature, self.error = self.arena.doubles(n), self.arena.doubles(n)
        self.columns = <Column*> self.arena.take(n, sizeof(Column))
        if rule is not None:
            self.scheme = rule.scheme
            if rule.absolute_step is not None:
                self.absolute_step = self.arena.copy_of(rule.absolute_step, n)
            if rule.relative_step is not None:
                self.relative_step = self.arena.copy_of(rule.relative_step, n)

    def __call__(self, x, values, bint calibrate=False):
        """The m-by-n Jacobian at x, where the function has the given values."""
        cdef const double* at = checked_data(x, self.variables.n)
        cdef const double* known = checked_data(values, self.function.m)
        columns = new_matrix(self.variables.n, self.function.m)
        if calibrate:
            measure_noise(self.function, self.variables, at, known, NULL)
            self.calibrate(at, known, data(columns))
        elif self.jacobian(at, known, data(columns)) and self.evaluations == 1:
            self.confirm(at, known, data(columns))
            if self.is_outdated(at):
                self.jacobian(at, known, data(columns))
        return columns.T

    cdef double assumed_curvature(self, int i) noexcept:
        cdef double scale = self.variables.scale[i]
        if self.fitted:  # the slope stands in for a third derivative that the curvature does not show
            return max(self.curvature[i], self.columns[i].slope / scale)
        return max(self.curvature[i], self.variation / scale / scale)

    cdef double _second_difference(self) noexcept:
        """The change that curvature should cause over a central step."""
        return self.value_error * max(cbrt(self.variation / self.value_error), RESOLVED)

    cdef double step(self, int i, const double* x, int scheme) noexcept:
        cdef double h, scale = self.variables.scale[i]
        if self.absolute_step != NULL:
            h = self.absolute_step[i]
        elif self.relative_step != NULL:
            h = self.relative_step[i] * (fabs(x[i]) or scale)
        elif scheme == SIXTH_ORDER:
            h = LONGEST * pow(self.function.precision, 1.0 / 7) * scale
        elif self.variation == 0:
            h = scale * pow(self.function.precision, 0.5 if scheme == FORWARD else 1.0 / 3)
        else:
            h = self.value_error if scheme == FORWARD else self._second_difference()
            h = min(sqrt(h / self.assumed_curvature(i)), LONGEST * scale)
        return max(h, SHORTEST * fabs(x[i]))

    cdef int jacobian(self, const double* x, const double* values, double* J) except -1:
        """Fill J, and return whether it is finite."""
        if self.variation > 0:  # the values may have fallen far, and their error with them
            self.summarise(x, values)
        return self.with_steps(x, values, self._steps(x), J)

    cdef int with_steps(
        self, const double* x, const double* values, const double* steps, double* J
    ) except -1:
        """`jacobian` with the caller's steps, which central quotients revise once they are `fitted`."""
        cdef Py_ssize_t i, m = self.function.m
        cdef double jump = self._jump(values)
        self.evaluations += 1
        copy(self.variables.n, x, self.quotients.point)
        if self.scheme == COMPLEX_STEP:
            self.quotients.complex_step(J)
        elif self.quotients.mapper is not None:
            self.quotients.prefetch(steps, self.scheme)
        for i in range(self.variables.n):
            if self.scheme == COMPLEX_STEP:
                self.columns[i] = Column(self.function.size(J + i * m), 0, INFINITY)
                continue
            self.columns[i] = self.quotients.column(i, steps[i], self.scheme, jump, values, J + i * m)
            if self.fitted and self.scheme == CENTRAL:
                self._fit(i, x, values, J + i * m)
        return self.summarise(x, values)

    cdef double _jump(self, const double* values) noexcept:
        """A change that no difference step should cause: it has crossed a wall."""
        return RESOLVED * (self.function.size(values) + self.variation) if self.variation else INFINITY

    cdef int _fit(self, int i, const double* x, const double* values, double* out) except -1:
        """Repeat the central quotient of column i until its step suits the curvature that it shows."""
        cdef double wanted = self._second_difference(), scale = self.variables.scale[i]
        cdef double width = self.variables.upper[i] - self.variables.lower[i], step, longest, change = 0
        cdef double size = self.function.size(values)
        cdef Column* column = self.columns + i
        cdef int _attempt
        cdef bint shortened = False
        for _attempt in range(FITS):
            if not isfinite(column.step + column.slope):
                return 0
            self.curvature[i] = max(column.curvature, 4 * self.value_error / column.step / column.step)
            change = column.step * (column.slope + column.curvature * column.step)
            # Only a change that is lost in the errors casts doubt on the scale.
            longest = max(LONGEST * scale, column.step if change > RESOLVED * self.value_error else LONGEST)
            step = min(sqrt(wanted / column.curvature), longest, width)
            if change < RESOLVED * self.value_error and not shortened:
                step = max(MISFIT ** 2 * column.step, sqrt(column.step * longest) * (scale < RESIDUE))
                step = min(step, longest, width)
                if step < 3 * column.step:
                    break
            elif step < column.step / sqrt(MISFIT):
                step, shortened = max(step, column.step / MISFIT ** 3, SHORTEST * fabs(x[i])), True
            elif step > 3 * column.step and change < wanted / 3 and not shortened:
                step = min(step, MISFIT ** 2 * column.step, column.step * wanted / change)
            else:
                break
            if 0.5 < step / column.step < 2:
                break
            column[0] = self.quotients.column(i, step, CENTRAL, self._jump(values), values, out)
        if column.step > LONGEST * scale and change > RESOLVED * self.value_error:
            scale = column.step / LONGEST
            if column.curvature * column.step ** 2 < RESOLVED * self.function.error(size, 0):  # no bend yet
                scale = max(scale, min(1, size / column.slope))
            self.variables.scale[i] = scale
        return 0

    cdef bint summarise(self, const double* x, const double* values) noexcept:
        """From the `columns`: the variation, the values' error and each column's. True if all are finite."""
        cdef double size = self.function.size(values), terms = 0, steepest = 0, slope
        cdef const double* scale = self.variables.scale
        cdef int i
        for i in range(self.variables.n):
            slope = self.columns[i].slope
            if slope * self.columns[i].step < RESOLVED * self.function.noise:
                slope = min(slope, self.variation / scale[i])  # it may be all noise
            terms += slope * max(fabs(x[i]), scale[i])
            steepest = max(steepest, slope * scale[i])
        if not isfinite(terms):
            return False
        # Slopes vanish at a minimum, and the variation that they showed on the way does not.
        self.variation = max(steepest, min(self.variation, size)) or size
        self.value_error = self.function.error(size, terms)
        if self.value_error == 0:
            self.variation = 0
        for i in range(self.variables.n):
            self.error[i] = self.value_error / self.columns[i].step
            if self.scheme == FORWARD and self.columns[i].step < INFINITY:
                self.error[i] += 0.5 * self.columns[i].step * self.curvature[i]
        return True

    cdef int confirm(self, const double* x, const double* values, double* J) except -1:
        """Test the first Jacobian with one call. If it fails, the values are noisy or a scale is wrong."""
        cdef Function function = self.function
        cdef int scheme = self.scheme
        cdef double size = function.size(values)
        if scheme == COMPLEX_STEP or self._predicts(x, values, J):
            return True
        self.absolute_step = self.relative_step = NULL
        if measure_noise(function, self.variables, x, values, NULL) > TEST_LENGTH * function.precision * size:
            self.value_error = function.noise
            self.variation = max(size, RESOLVED * function.noise)
            return self.with_steps(x, values, self._steps(x), J)
        self.calibrate(x, values, J)
        self.scheme, self.fitted = scheme, False
        return self.summarise(x, values)

    cdef int _predicts(self, const double* x, const double* values, const double* J) except -1:
        cdef Py_ssize_t i, m = self.function.m
        cdef Arena scratch = Arena.__new__(Arena)
        cdef double* miss = scratch.doubles(m)
        cdef double* point = self.quotients.point
        cdef bint is_lost
        cdef double terms = 0, length = min(TEST_LENGTH * sqrt(self.function.precision), 0.1 * LONGEST)
        for i in range(self.variables.n):  # a variable that shows no effect may start at a stand-in for zero
            is_lost = self.columns[i].slope * self.columns[i].step < RESOLVED * self.value_error
            is_lost &= self.variables.scale[i] < RESIDUE
            point[i] = length * scatter(i, 2) * max(self.variables.scale[i], is_lost)
        self.variables.turn_inward(x, point)
        self.variables.move(x, 1, point, point)
        self.function.difference_calls += 1
        if not self.function.evaluate(point, miss):
            return True  # a wall says nothing of the slopes
        axpy(m, -1, values, miss)
        for i in range(self.variables.n):
            axpy(m, x[i] - point[i], J + i * m, miss)
            terms += fabs(point[i] - x[i]) * self.columns[i].slope
        return self.function.size(miss) < TEST_MISS * terms + TEST_LENGTH * self.value_error and terms > 0

    cdef bint is_outdated(self, const double* x) noexcept:
        """Whether some step of the last Jacobian was far from the one that would now be taken."""
        cdef double step, room
        cdef int i
        for i in range(self.variables.n):
            step, room = self.step(i, x, self.scheme), self.variables.upper[i] - self.variables.lower[i]
            if self.columns[i].curvature == 0 and self.columns[i].step < INFINITY:
                if not MISFIT ** -2 < min(step, room) / self.columns[i].step < MISFIT ** 2:
                    return True
        return False

    cdef double resolution(self, const double* direction) noexcept:
        """The multiple of a direction below which it moves no variable by more than a forward step."""
        cdef double step, shortest = INFINITY
        cdef int i
        for i in range(self.variables.n):
            step = sqrt(self.value_error / self.assumed_curvature(i))
            shortest = min(shortest, step / fabs(direction[i]) if direction[i] != 0 else INFINITY)
        return shortest if shortest < INFINITY and self.scheme != COMPLEX_STEP else 0

    cdef bint sees_fixed(self) noexcept:
        """Whether a fixed variable gets a true column."""
        return self.quotients.overshoot > 0 or self.scheme == COMPLEX_STEP

    cdef bint use_central(self) noexcept:
        """From now on take central quotients and fit their steps; return whether that is a change."""
        if self.scheme == COMPLEX_STEP or self.fitted:
            return False
        self.scheme, self.absolute_step, self.relative_step = CENTRAL, NULL, NULL
        cdef int i
        for i in range(self.variables.n):
            self.curvature[i] = self.assumed_curvature(i)
        self.fitted = True
        return True

    cdef int calibrate(self, const double* x, const double* values, double* J) except -1:
        """`jacobian` by fitted central quotients, after the noise has been measured."""
        cdef double size = self.function.size(values)
        self.value_error = max(self.function.error(size, 0), DBL_EPSILON * self.value_error)
        self.variation = max(min(self.variation, size), RESOLVED * self.value_error)
        if self.value_error == 0:  # nothing has shown a size yet
            self.value_error, self.variation = self.function.precision, 1
        self.use_central()
        return self.with_steps(x, values, self._steps(x), J)

    cdef const double* _steps(self, const double* x) noexcept:
        cdef int i
        for i in range(self.variables.n):
            self.error[i] = self.step(i, x, self.scheme)
        return self.error
