"""The Jacobian at the current point: where it comes from, how accurate it is, and what it says of scales.

A parameter's scale follows its modulus, but is no less than the change that would move the residuals
about as much as the other parameters' terms do. Where the differences show that the residuals bend over
a far shorter length, the origin is far away, and that length plus the distance travelled is the scale.
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, NAN, fabs, isfinite, pow, sqrt

from scipy_imsl._kernels.dense cimport add_rows, all_finite, axpy, copy, multiply, norm
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_matrix, new_vector, to_vector
from scipy_imsl._problem.derivative_check cimport slope_agrees
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.noise cimport measure_noise
from scipy_imsl._problem.quotients cimport CENTRAL, COMPLEX_STEP, FORWARD, Column, Quotients
from scipy_imsl._problem.variables cimport Variables, scatter
from scipy_imsl._solvers.levenberg_marquardt.triangle cimport factor

from functools import partial

import numpy as np

from scipy_imsl._problem.origins import bend_lengths
from scipy_imsl._solvers.levenberg_marquardt.sparse_jacobian import SparseJacobian

cnp.import_array()

cdef double SHARE = 0.1  # of the terms: a variable that contributes less counts as small
cdef double SHRINKING = 0.25  # scales fall no faster, since the terms may hide a constant
cdef double IMPLAUSIBLE = 1e3  # a first difference so far from its usual size casts doubt on the scale
cdef double CLOSE = 1e5  # times the errors: the least change that shows a slope to the accuracy of the check


@cython.final
cdef class Linearisation:
    """At most one of `supplied` and `groups` is given. `loss` is None for plain squares."""

    def __init__(self, Function function, Variables variables, rule, supplied, groups, loss, bint is_sparse):
        cdef int i, n = variables.n
        cdef double width
        cdef Arena arena = Arena.__new__(Arena)
        self.n, self.m, self.arena = n, function.m, arena
        self.function, self.variables = function, variables
        self.differences = Differences(function, variables, rule)
        self.supplied, self.groups, self.loss, self.curvature_floor = supplied, groups, loss, 1
        if is_sparse:
            self.sparse = SparseJacobian()
        else:
            self.columns, self.triangle = new_matrix(n, self.m), new_matrix(n + 1, n + 1)
        self.slope, self.error, self.cosine = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.terms, self.first_scale = arena.doubles(n), arena.doubles(n)
        self.bend = arena.filled(n, INFINITY)
        self.local_error, self.point, self.last_point = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        for i in range(n):
            width = variables.upper[i] - variables.lower[i]
            if 0 < IMPLAUSIBLE * width < variables.scale[i] and not variables.scale_given:
                self.bend[i] = variables.scale[i] = width  # so narrow a box shows a far origin
        copy(n, variables.scale, self.first_scale)
        copy(n, variables.start, self.last_point)
        self.last_call = function.calls

    cdef Linearisation copy_at(self, point):
        """One for a point close by, with the same scales and errors. It takes forward differences."""
        cdef Variables old = self.variables
        variables = Variables(point, to_vector(old.lower, self.n), to_vector(old.upper, self.n), old.scales)
        cdef Linearisation new = Linearisation(
            self.function, variables, None, self.supplied, self.groups, self.loss, self.sparse is not None
        )
        new.differences.variation = new.magnitude = self.magnitude
        new.differences.value_error = new.value_error = self.value_error
        copy(self.n, self.terms, new.terms)
        copy(self.n, self.local_error, new.local_error)
        copy(self.n, self.bend, new.bend)
        return new

    # The residuals

    cdef double evaluate(self, const double* x, cnp.ndarray values) except? -1:
        """Store the residuals at x, and return their `level`."""
        self.function.evaluate(x, data(values))
        copy(self.n, x, self.last_point)
        self.last_call = self.function.calls
        return self.level(values)

    cdef int return_to(self, const double* x) except -1:
        """Make sure that the last call was at x, for code that reads what the function left behind."""
        cdef bint is_there = self.last_call == self.function.calls
        cdef int i
        for i in range(self.n):
            is_there &= x[i] == self.last_point[i]
        if not is_there:
            self.function.peek(x)
            self.function.difference_calls += 1
            copy(self.n, x, self.last_point)
            self.last_call = self.function.calls
        return 0

    cdef double level(self, cnp.ndarray values) except? -1:
        """The square root of twice the cost; infinite if a residual is not finite."""
        cdef double level = norm(self.m, data(values))
        if self.loss is not None and isfinite(level):
            level = self.loss.level(values)
        return level if isfinite(level) else INFINITY

    # The Jacobian. Each of these returns whether it is finite.

    cdef int begin(self, const double* x, cnp.ndarray values) except -1:
        """The first one. Its differences are tested if a step changed too much, or too little."""
        cdef Differences differences = self.differences
        cdef bint is_lost = False, is_steep = False
        cdef double slope
        cdef int i
        if not self.update(x, values):
            return False
        for i in range(self.n if self.is_differenced and differences.scheme != COMPLEX_STEP else 0):
            if self.variables.is_fixed(i):
                continue
            slope = self.slope[i] * (self.magnitude / self.terms[i])
            is_lost |= slope * differences.columns[i].step < IMPLAUSIBLE * self.value_error
            slope *= sqrt(self.function.precision / DBL_EPSILON)
            is_steep |= slope * self.variables.scale[i] > IMPLAUSIBLE * self.residual_norm
        if not is_lost and (not is_steep or self.predicts_values(x, values, new_vector(self.m))):
            return True
        if is_steep and self.find_far_origins(x, values, True):
            self.update(x, values)
            if not is_lost:
                return all_finite(self.n, self.slope)
        if self.groups is None:
            for i in range(self.n):
                self.variables.scale[i] = min(self.first_scale[i], self.bend[i])
            differences.confirm(x, data(values), data(self.columns))
        else:
            measure_noise(self.function, self.variables, x, data(values), NULL)
            self.summarise(x, values)
            self._difference_groups(x, values, True)
        return self.summarise(x, values) or self.update(x, values)

    cdef int update(self, const double* x, cnp.ndarray values) except -1:
        self.evaluations += 1
        self.is_differenced = self.supplied is None
        if self.groups is not None:
            self._difference_groups(x, values, False)
        elif self.is_differenced:
            self.differences.jacobian(x, data(values), data(self.columns))
        else:
            self.return_to(x)
            if self.sparse is None:
                self.supplied.fill(to_vector(x, self.n), self.columns)
            else:
                self.sparse.store(self.supplied.matrix(to_vector(x, self.n)))
        if self.summarise(x, values):
            return True
        if self.is_differenced or self.sparse is not None or self.evaluations == 1:
            return False
        self.is_differenced = True  # differences step round an infinite slope
        return self.differences.jacobian(x, data(values), data(self.columns)) and self.summarise(x, values)

    cdef int calibrate(self, const double* x, cnp.ndarray values) except -1:
        """Central differences whose steps fit the noise and the curvature. Plain ones, if J is dense."""
        self.evaluations += 1
        self.is_differenced = True
        if self.sparse is None:
            self.differences.summarise(x, data(values))
            self.differences.use_central()
            self.differences.jacobian(x, data(values), data(self.columns))
        else:
            self.differences.use_central()
            self._difference_groups(x, values, True)
        return self.summarise(x, values) or self.update(x, values)

    cdef int _difference_groups(self, const double* x, cnp.ndarray values, bint fits_steps) except -1:
        """The engine's steps, each for the terms and errors of the residuals that its variable affects."""
        cdef Differences differences = self.differences
        cdef int i, scheme = CENTRAL if fits_steps and differences.scheme == FORWARD else differences.scheme
        cdef const double* curvatures = checked_data(self.groups.curvatures, self.n)
        steps, errors = new_vector(self.n), new_vector(self.n)
        for i in range(self.n):
            data(errors)[i] = differences.value_error = self.local_error[i]
            differences.variation, differences.fitted = self.terms[i] * (self.magnitude > 0), False
            differences.curvature[i] = curvatures[i]
            data(steps)[i] = differences.step(i, x, scheme)
        if fits_steps and scheme == CENTRAL:
            matrix = self.groups.fitted(to_vector(x, self.n), values, steps, errors, self.variables.scales)
        else:
            matrix = self.groups.jacobian(to_vector(x, self.n), values, steps, scheme)
        for i in range(self.n):
            differences.columns[i].step = INFINITY if scheme == COMPLEX_STEP else data(steps)[i]
        differences.value_error, differences.variation = self.value_error, self.magnitude
        if self.sparse is None:
            matrix.toarray(out=self.columns.T)
        else:
            self.sparse.store(matrix)
        return 0

    cdef int find_far_origins(self, const double* x, cnp.ndarray values, bint is_start) except -1:
        """Measure the `bend` of each variable whose modulus is worth far more than the residuals, and
        return whether any has a far origin. After the start the modulus must also be large.
        """
        cdef int i
        point, found = to_vector(x, self.n), False
        moduli = np.abs(point) * (to_vector(self.bend, self.n) == INFINITY)
        worth = moduli * to_vector(self.slope, self.n) / to_vector(self.terms, self.n) * self.magnitude
        moduli *= (moduli > IMPLAUSIBLE * (not is_start)) & (worth > IMPLAUSIBLE * self.residual_norm)
        if self.variables.scale_given or not moduli.any() or self.groups is None and self.sparse is not None:
            return False
        if self.groups is None:
            lengths = bend_lengths(partial(self.differences_with, point, values), moduli)
        else:
            lengths = bend_lengths(partial(self.groups.derivatives, point, values), moduli)
        for i in range(self.n):
            if data(lengths)[i] < SHARE * SHARE * data(moduli)[i]:
                self.bend[i] = self.variables.scale[i] = data(lengths)[i]
                found = True
        if found:  # what was learnt from steps that leapt over the bends is void
            self.function.record_noise(0, 0)
            self.differences.variation = self.differences.value_error = self.magnitude = 0
        return found

    def differences_with(self, x, values, steps):
        """The norms of the first and second derivatives, for the steps that are not zero."""
        cdef Column column
        cdef int i
        slopes, curvatures, scratch = np.zeros(self.n), np.zeros(self.n), new_vector(self.m)
        cdef Quotients quotients = self.differences.quotients
        copy(self.n, data(x), quotients.point)
        for i in range(self.n):
            column = quotients.column(i, steps[i], CENTRAL, INFINITY, data(values), data(scratch))
            slopes[i], curvatures[i] = column.slope, column.curvature
        return slopes, curvatures

    cdef int summarise(self, const double* x, cnp.ndarray values) except -1:
        """Factor the Jacobian, and revise the scales and the errors."""
        cdef Function function = self.function
        cdef double noise = function.noise, share
        cdef int j
        function.noise_is_relative = False  # it is the model's, whose values do not fall with the residuals
        self.weighted = residuals = values
        if self.loss is not None:
            self.weights, self.weighted = self.loss.rows(values, self.curvature_floor)
            residuals = self.weights * values
            noise *= norm(self.m, data(self.weights)) / sqrt(self.m)
        self._factor()
        if not all_finite(self.n, self.slope):
            return False
        self._revise_scales(x, residuals)
        cdef double rounding = self.value_error / self.magnitude if self.magnitude > 0 else 0
        self.value_error = max(self.value_error, noise)
        shares = None if self.sparse is None else self.sparse.row_shares()
        cdef double precision = DBL_EPSILON if self.is_differenced else self.supplied.precision
        for j in range(self.n):
            self.error[j] = max(precision, DBL_EPSILON * (10 + sqrt(self.m))) * self.slope[j]
            share = 1 if shares is None else data(shares)[j]
            self.local_error[j] = max(rounding * self.terms[j], noise * share)
            if self.is_differenced:
                self.error[j] += 2 * self.local_error[j] / self.differences.columns[j].step
        return isfinite(self.magnitude)

    cdef int _factor(self) except -1:
        """Find the norms of the weighted columns and residuals, and the cosines between them."""
        cdef Py_ssize_t i, j, n = self.n
        cdef double* R
        if self.sparse is None:
            R = data(self.triangle)
            factor(
                self.m, n, data(self.columns), NULL if self.loss is None else data(self.weights),
                data(self.weighted), R,
            )
            self.residual_norm = norm(n + 1, R + n * (n + 1))
            for j in range(n):
                self.slope[j], self.cosine[j] = norm(j + 1, R + j * (n + 1)), 0
                for i in range(j + 1 if self.residual_norm > 0 else 0):
                    self.cosine[j] += R[j * (n + 1) + i] * (R[n * (n + 1) + i] / self.residual_norm)
        else:
            slopes = self.sparse.weigh(self.weights)
            copy(n, checked_data(slopes, n), self.slope)
            self.residual_norm = norm(self.m, data(self.weighted))
            direction = self.weighted / (self.residual_norm or 1)
            self.pull_back(direction if self.loss is None else direction * self.weights, self.cosine)
        for j in range(n):
            self.cosine[j] = self.cosine[j] / self.slope[j] if self.slope[j] > 0 else 0
        return 0

    cdef int _revise_scales(self, const double* x, residuals) except -1:
        """Also the `terms`, and the `value_error` that rounding leaves in them."""
        cdef Variables variables = self.variables
        cdef double* scale = variables.scale
        cdef double* size = self.point
        cdef double least, rounded = 0
        cdef int i
        cdef bint is_at_origin = True  # where no term gives the others a size
        self.magnitude = 0
        for i in range(self.n):
            is_at_origin &= fabs(x[i]) <= DBL_EPSILON * self.first_scale[i] or self.slope[i] == 0
        for i in range(self.n):
            size[i] = min(fabs(x[i]), self.bend[i] + fabs(x[i] - variables.start[i]))
            size[i] = max(size[i], is_at_origin * DBL_EPSILON * self.first_scale[i])
            self.magnitude += self.slope[i] * size[i]
            rounded += self.slope[i] * fabs(x[i])
        if self.sparse is None:
            least = self.residual_norm if self.loss is None else norm(self.m, data(residuals))
            self.magnitude = max(self.magnitude, least)
            for i in range(self.n):
                self.terms[i] = self.magnitude
        else:
            rounded /= self.magnitude or 1
            self.magnitude, local = self.sparse.terms(to_vector(size, self.n), residuals)
            rounded *= self.magnitude
            copy(self.n, checked_data(local, self.n), self.terms)
        self.rounded_terms = max(self.magnitude, rounded)
        # Until the noise is measured, x is assumed to be rounded to the values' precision too.
        cdef double precision = DBL_EPSILON if self.function.noisy_size > 0 else self.function.precision
        self.value_error = max(self.function.precision * self.residual_norm, precision * self.rounded_terms)
        for i in range(self.n):
            if self.evaluations == 1 and IMPLAUSIBLE * fabs(x[i]) < 1 and not variables.scale_given:
                if IMPLAUSIBLE * self.slope[i] * fabs(x[i]) < SHARE * self.terms[i]:  # a stand-in for zero
                    self.first_scale[i] = variables.scale_at_zero(i)
            least = min(self.first_scale[i], self.bend[i])
            if self.slope[i] * least > SHARE * self.terms[i] > 0:
                least = SHARE * self.terms[i] / self.slope[i]
            if self.evaluations > 1 and self.bend[i] == INFINITY:
                least = max(least, SHRINKING * scale[i])
            scale[i] = max(size[i], least, DBL_MIN)
        return 0

    # What it implies

    cdef int predicts_values(self, const double* x, cnp.ndarray values, cnp.ndarray miss) except -1:
        """The shared check of derivatives. What the Jacobian does not predict is left in `miss`.

        A supplied one gets a second chance, with a step so short that no bend spoils it. A sparse one is
        tested along two steps, since along one the errors of its short rows may cancel.
        """
        cdef double share = sqrt(self.precision()), shortest = CLOSE * self.precision()
        cdef int seed
        if self.sparse is not None:  # one column's change must stand out from the errors of all rows
            shortest *= sqrt(self.m)
        for seed in range(2, 3 + (self.sparse is not None)):
            if self._predicts(x, values, miss, share, seed):
                continue
            if self.is_differenced or shortest >= share:
                return False
            if not self._predicts(x, values, miss, shortest, seed):
                return False
        return True

    cdef int _predicts(
        self, const double* x, cnp.ndarray values, cnp.ndarray miss, double share, int seed
    ) except -1:
        """Along one step, in which no variable moves by more than this share of its scale or of the terms."""
        cdef double effect = 0, size
        cdef double* step = self.point
        cdef int i
        for i in range(self.n):
            size = self.variables.scale[i]
            if self.slope[i] * size > self.terms[i]:
                size = self.terms[i] / self.slope[i]
            step[i] = scatter(i, seed) * share * size
        self.variables.turn_inward(x, step)
        self.variables.move(x, 1, step, self.point)
        self.function.difference_calls += 1
        cdef const double* moved = self.function.peek(self.point)
        for i in range(self.n):
            step[i] = self.point[i] - x[i]
            size = self.slope[i] * fabs(step[i])  # in a sparse matrix, a long column must not mask the rest
            effect = max(effect, size) if self.sparse is None else effect + size / self.n
        self.remainder(step, data(values), moved, data(miss))
        if self.loss is not None:
            miss *= self.weights
        return slope_agrees(0, effect, norm(self.m, data(miss)), NAN, self.value_error, 0)

    cdef int remainder(self, const double* step, const double* old, const double* now, double* out) except -1:
        """out = now - old - J step."""
        cdef int j
        for j in range(self.m):
            out[j] = now[j] - old[j]
        if self.sparse is None:
            add_rows(self.n, self.m, -1, data(self.columns), step, out)
        else:
            image = self.sparse.matrix @ to_vector(step, self.n)
            axpy(self.m, -1, checked_data(image, self.m), out)
        return 0

    cdef int pull_back(self, cnp.ndarray values, double* out) except -1:
        """out = J'values."""
        if self.sparse is None:
            multiply(self.n, self.m, data(self.columns), checked_data(values, self.m), out)
        else:
            pulled = self.sparse.matrix.T @ values
            copy(self.n, checked_data(pulled, self.n), out)
        return 0

    cdef cnp.ndarray influence(self, cnp.ndarray values):
        """The derivative of the cost with respect to each residual."""
        return values if self.loss is None else self.loss.influence(values)

    cdef double precision(self) noexcept:
        """The errors of the residuals beside their terms."""
        return max(self.value_error / self.magnitude if self.magnitude > 0 else 0, DBL_EPSILON)

    cdef bint is_forward(self) noexcept:
        return self.supplied is None and self.differences.scheme == FORWARD

    cdef bint is_noisy(self) noexcept:
        """Whether the errors are more than rounding in double precision explains."""
        return self.function.is_noisy(self.residual_norm, self.rounded_terms)

    cdef double averaged(self) noexcept:
        """The share of a vector of independent errors that one direction sees, with a margin."""
        return min(1, 3 / sqrt(self.m))

    cdef double rounding(self) noexcept:
        """The error of the residuals along one direction."""
        cdef double common = min(self.function.precision * self.magnitude, self.value_error)
        return max(common, self.averaged() * self.value_error)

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
