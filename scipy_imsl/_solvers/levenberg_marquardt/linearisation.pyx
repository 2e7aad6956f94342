"""The Jacobian at the current point: where it comes from, how accurate it is, and what it says of sizes.

A variable's size is its modulus, but no less than the change that would move the residuals about as
much as the other variables' terms do. That does not depend on units, and survives a value of zero.
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, fabs, isfinite, pow, sqrt

from scipy_imsl._problem.former.differences cimport Differences
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.former.quotients cimport COMPLEX_STEP, FORWARD
from scipy_imsl._problem.former.variables cimport Variables, scatter
from scipy_imsl._kernels.dense cimport add_rows, clamp, copy, multiply, norm
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_matrix, new_vector, to_vector
from scipy_imsl._solvers.levenberg_marquardt.calibration cimport calibrate_closely
from scipy_imsl._solvers.levenberg_marquardt.triangle cimport factor

cnp.import_array()

cdef double SIZE_SHARE = 0.1  # of the terms: a variable that contributes less counts as small
cdef double VANISHED = 1e-14  # of their largest values: the least sizes once all variables near zero
cdef double LENGTH_DECAY = 0.25  # steps shorten slowly, since the terms may hide a constant
cdef double WEAK_SHARE = 1e-4  # of the terms: a variable that contributes less gets a longer step,
cdef double LONGEST = 1e3  # up to this many times the usual one
cdef double AMPLE = 1e7  # a difference of so many rounding errors needs no longer step
cdef double AGREEMENT = 1e-4  # the relative error that passes for a right Jacobian


@cython.final
cdef class Linearisation:
    """At most one of `supplied` and `grouped` (see `sources`) is given. `loss` is None for plain squares."""

    def __init__(
        self, Function function, Variables variables, double stated_precision, rule, supplied, grouped, loss
    ):
        cdef int n = variables.n
        cdef Arena arena = Arena.__new__(Arena)
        self.n, self.m, self.arena = n, function.m, arena
        self.function, self.variables = function, variables
        self.differences = Differences(function, variables, rule)
        self.stated_precision = stated_precision
        self.supplied, self.grouped, self.loss, self.curvature_floor = supplied, grouped, loss, 1
        self.columns, self.triangle = new_matrix(n, self.m), new_matrix(n + 1, n + 1)
        self.slope, self.error, self.cosine = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.size, self.first_size = arena.doubles(n), arena.doubles(n)
        self.largest, self.point = arena.doubles(n), arena.doubles(n)
        copy(n, variables.typical, self.first_size)

    cdef double level(self, cnp.ndarray values) except? -1:
        """The square root of twice the cost; infinite if a residual is not finite."""
        cdef double level = norm(self.m, data(values))
        if self.loss is not None and isfinite(level):
            level = self.loss.level(values)
        return level if isfinite(level) else INFINITY

    cdef int update(self, const double* x, cnp.ndarray values) except -1:
        """Evaluate and factor the Jacobian, and return whether it is finite."""
        cdef bint is_start = not self.has_begun
        self._fill(x, values)
        if self._summarise(x, values):
            return True
        if is_start and self.supplied is not None or self.supplied is self.grouped is None:
            return False
        # Plain differences step round an infinite slope or the edge of the domain.
        self.differences.jacobian(x, data(values), data(self.columns))
        self.is_differenced = True
        return self._summarise(x, values)

    cdef int calibrate(self, const double* x, cnp.ndarray values) except -1:
        """Measure the noise and take the best differences; judge a supplied Jacobian or pattern by them."""
        cdef int i
        self.evaluations += 1
        self.is_differenced = True
        self.differences.magnitude = self.magnitude
        is_finite = calibrate_closely(self.differences, x, data(values), self.slope, data(self.columns))
        if not (is_finite and self._summarise(x, values)):
            return self.update(x, values)
        source = self.grouped if self.supplied is None else self.supplied
        if source is None:
            return True
        allowed = new_vector(self.n)
        for i in range(self.n):
            data(allowed)[i] = INFINITY if self.variables.is_fixed(i) else 10 * self.differences.error[i]
        self.disagreement, self.worst_column = source.reconcile(
            to_vector(x, self.n), self.columns, allowed, AGREEMENT
        )
        if self.disagreement == 0 and self.supplied is not None:
            self.is_differenced = False
            return self._summarise(x, values)
        return True

    cdef int predicts_values(self, const double* x, cnp.ndarray values, cnp.ndarray scratch) except -1:
        """Whether the Jacobian foretells a short step in which all variables have about the same effect."""
        cdef double precision = self.function.precision, effect = 0, allowed = 4 * self.value_error, move
        cdef double* lower = self.variables.lower
        cdef double* upper = self.variables.upper
        cdef double* miss = data(scratch)
        cdef Arena arena = Arena.__new__(Arena)
        cdef double* step = arena.doubles(self.n)
        cdef int i
        for i in range(self.n):
            move = pow(precision, 0.25) * self.size[i]
            if self.slope[i] * move > sqrt(precision) * self.magnitude:
                move = sqrt(precision) * self.magnitude / self.slope[i]
            move *= scatter(i, 2)
            if not lower[i] <= x[i] + move <= upper[i]:
                move = -move
            self.point[i] = clamp(x[i] + move, lower[i], upper[i])
            step[i] = self.point[i] - x[i]
            effect = max(effect, self.slope[i] * fabs(step[i]))
            allowed += self.error[i] * fabs(step[i]) / sqrt(self.n)
        self.remainder(step, data(values), self.function.peek(self.point), miss)
        if self.loss is not None:
            scratch *= self.weights
        return norm(self.m, miss) <= allowed + AGREEMENT * effect

    cdef int remainder(self, const double* step, const double* old, const double* now, double* out) except -1:
        """out = now - old - J step."""
        cdef int j
        for j in range(self.m):
            out[j] = now[j] - old[j]
        add_rows(self.n, self.m, -1, data(self.columns), step, out)
        return 0

    cdef int pull_back(self, cnp.ndarray values, double* out) except -1:
        """out = J'values."""
        multiply(self.n, self.m, data(self.columns), checked_data(values, self.m), out)
        return 0

    cdef bint is_forward(self) noexcept:
        return self.supplied is None and self.differences.scheme == FORWARD

    cdef double averaged(self) noexcept:
        """The share of a vector of independent errors that one direction sees, with a margin."""
        return min(1, 3 / sqrt(self.m))

    cdef double cutoff(self, int i, bint is_credulous) noexcept:
        """What is too little of column i to step by. The errors are bounds, and are seldom reached."""
        cdef double share = 0 if is_credulous else 0.3
        return max(share * self.error[i], DBL_EPSILON * (4 + sqrt(self.m)) * self.slope[i])

    cdef double rounding(self) noexcept:
        """The error of the residuals along one direction."""
        return max(self.stated_precision * self.magnitude, self.averaged() * self.value_error)

    cdef cnp.ndarray rank_errors(self):
        """The errors of the columns relative to their norms, truncation included."""
        cdef double truncation = 0
        cdef int i
        if self.is_differenced and self.differences.scheme != COMPLEX_STEP:
            truncation = 2 * pow(self.function.precision, 0.5 if self.is_forward() else 2.0 / 3)
        errors = new_vector(self.n)
        for i in range(self.n):
            data(errors)[i] = truncation + (self.error[i] / self.slope[i] if self.slope[i] > 0 else 0)
        return errors

    cdef int _fill(self, const double* x, cnp.ndarray values) except -1:
        cdef int i
        self.evaluations += 1
        self.is_differenced = self.supplied is None
        if self.has_begun:
            self._revise_steps()
        self.has_begun = True
        if self.supplied is not None:
            self.supplied.fill(to_vector(x, self.n), self.columns)
        elif self.grouped is not None:
            for i in range(self.n):
                self.point[i] = self.differences.step(i, x)
            steps = to_vector(self.point, self.n)
            self.grouped.fill(to_vector(x, self.n), values, steps, self.differences.scheme, self.columns)
            for i in range(self.n):
                self.differences.columns[i].step = self.point[i]
        else:
            self.differences.jacobian(x, data(values), data(self.columns))
        return 0

    cdef int _summarise(self, const double* x, cnp.ndarray values) except -1:
        cdef Py_ssize_t i, j, n = self.n
        cdef double* T = data(self.triangle)
        cdef double noise = self.differences.noise
        if self.loss is None:
            factor(self.m, n, data(self.columns), NULL, data(values), T)
            self.magnitude = self.residual_norm = norm(n + 1, T + n * (n + 1))
        else:
            self.weights, self.weighted = self.loss.rows(values, self.curvature_floor)
            factor(self.m, n, data(self.columns), data(self.weights), data(self.weighted), T)
            self.residual_norm = norm(n + 1, T + n * (n + 1))
            scaled = self.weights * values
            self.magnitude = norm(self.m, data(scaled))
            noise *= norm(self.m, data(self.weights)) / sqrt(self.m)
        for j in range(n):
            self.slope[j], self.cosine[j] = norm(j + 1, T + j * (n + 1)), 0
            if not isfinite(self.slope[j]):
                return False
            if self.slope[j] > 0 and self.residual_norm > 0:
                for i in range(j + 1):
                    self.cosine[j] += T[j * (n + 1) + i] / self.slope[j] * T[n * (n + 1) + i]
                self.cosine[j] /= self.residual_norm
        self._revise_sizes(x)
        self.value_error = max(self.stated_precision * self.magnitude, noise)
        cdef double precision = DBL_EPSILON if self.is_differenced else self.supplied.precision
        for j in range(n):
            self.error[j] = max(precision, DBL_EPSILON * (10 + sqrt(self.m))) * self.slope[j]
            if self.is_differenced and self.differences.scheme != COMPLEX_STEP:
                self.error[j] += 2 * self.value_error / self.differences.columns[j].step
        return isfinite(self.magnitude)

    cdef void _revise_sizes(self, const double* x) noexcept:
        cdef double terms = 0, ceiling
        cdef bint is_at_origin = True
        cdef int i
        for i in range(self.n):
            self.largest[i] = max(self.largest[i], fabs(x[i]))
            is_at_origin &= fabs(x[i]) <= VANISHED * self.largest[i] or self.slope[i] == 0
        for i in range(self.n):
            self.size[i] = max(fabs(x[i]), VANISHED * self.largest[i] if is_at_origin else 0)
            terms += self.slope[i] * self.size[i]
        self.magnitude = max(self.magnitude, terms)
        for i in range(self.n):
            if x[i] == self.variables.start[i] and self.variables.starts_tiny(i):
                if self.slope[i] * fabs(x[i]) < WEAK_SHARE * self.magnitude:  # it stands for zero
                    self.first_size[i] = self.variables.size_at_zero(i)
            ceiling = self.first_size[i]
            if self.slope[i] * ceiling > SIZE_SHARE * self.magnitude > 0:
                ceiling = SIZE_SHARE * self.magnitude / self.slope[i]
            self.size[i] = max(self.size[i], ceiling, DBL_MIN)

    cdef void _revise_steps(self) noexcept:
        """Fit the next differences to what the last Jacobian showed."""
        cdef double length
        cdef double* fitted = self.differences.fitted_step
        cdef int i
        for i in range(self.n):
            length = self.variables.typical[i] = max(self.size[i], LENGTH_DECAY * self.variables.typical[i])
            if self.slope[i] > self.error[i]:
                length = clamp(WEAK_SHARE * self.magnitude / self.slope[i], length, LONGEST * length)
                if not self.differences.calibrated:
                    fitted[i] = min(fitted[i], AMPLE * self.value_error / self.slope[i])
            self.differences.length[i] = length
