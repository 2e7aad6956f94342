"""The current point of a fit, its trust region, and the search for the next point.

The model's variables are z = scale * step / unit, and gains are changes of (level / unit)^2, so no
quantity here has the units of the residuals or of the variables.
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, fabs, hypot, isfinite, sqrt

from scipy_imsl._kernels.dense cimport all_finite, clamp, copy, dot, norm, scale
from scipy_imsl._kernels.memory cimport Arena, data, new_vector
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._solvers.levenberg_marquardt.dense_model cimport DenseModel
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
from scipy_imsl._solvers.levenberg_marquardt.model cimport Model
from scipy_imsl._solvers.levenberg_marquardt.secant cimport Secant

from scipy_imsl._solvers.levenberg_marquardt.sparse_model import SparseModel

cnp.import_array()

# Ratios of the actual gain to the predicted one (Moré, 1978)
cdef double ACCEPTABLE = 1e-4, POOR = 0.25, GOOD = 0.75
cdef double SHRINKING = 0.3  # of a poor step: the next radius

# The rest were chosen by experiment on data fits from poor starts.
cdef double SCALE_RANGE = 10  # a move by a variable's scale counts as within this factor of the terms' size
cdef double LEAST_RADIUS = 0.01  # of the level: a first radius from a start near zero
cdef double WALL = 10  # a level that grows by this factor within a tiny step has jumped
cdef double DOUBT = 0.3  # the share of a column's error bound below which a direction is dropped
cdef int CORRECTIONS = 6  # of one step
cdef double LOST_COLUMN = 1e-3  # a column that shrinks so much in one step is heading for a plateau
cdef int MAX_RETREATS = 6  # after so many, the solution itself probably lies there
cdef double SLOW = 0.2  # a step that gains less of the cost suggests residuals that stay large
cdef double LEAST_CURVATURE = 1e-4  # of a row under a loss: an outlier's own is zero or negative


@cython.final
cdef class Search:
    def __init__(self, Linearisation jacobian, cnp.ndarray values, object settings, double caution):
        cdef int n = jacobian.n
        cdef Arena arena = Arena.__new__(Arena)
        self.n, self.arena = n, arena
        self.jacobian, self.function, self.variables = jacobian, jacobian.function, jacobian.variables
        self.model = DenseModel(n) if jacobian.sparse is None else SparseModel(n, settings.solver)
        self.values, self.trial_values, self.spare = values, new_vector(jacobian.m), new_vector(jacobian.m)
        self.x, self.trial, self.scale = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.z, self.step, self.correction = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.pulled, self.old_gradient, self.old_effect = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.metric = arena.filled(n, 1) if settings.scales is None else arena.copy_of(settings.scales, n)
        self.adapts_scales, self.max_step = settings.adapts_scales, settings.max_step
        self.longest = min(self.max_step, settings.first_step)
        self.max_evaluations, self.max_jacobians = settings.max_evaluations, settings.max_jacobians
        if jacobian.supplied is not None:  # then every call counts, and the last must be at the answer
            self.max_evaluations -= 1
        self.refused = arena.doubles(n)
        copy(n, self.variables.start, self.x)
        copy(n, self.x, self.refused)
        self.begin(settings, caution)

    cdef long evaluations(self) noexcept:
        """As SciPy counts them: without those for differences."""
        return self.function.calls - self.function.difference_calls

    cdef int begin(self, object settings, double caution) except -1:
        self.level = self.first_level = self.jacobian.level(self.values)
        if not isfinite(self.level):
            raise ValueError(f"the cost must be finite at the starting point x0 = {self.variables.x0}")
        if not self.jacobian.begin(self.x, self.values):
            found = self.jacobian.columns.T if self.jacobian.sparse is None else "NaN or inf"
            raise ValueError(
                f"the Jacobian must be finite at the starting point, got {found} at x0 = {self.variables.x0}"
            )
        self.restart()
        if isfinite(settings.first_step):
            self.radius = INFINITY
        elif settings.follows_manual:
            self.radius = self._cauchy_length()
        else:
            self.radius *= caution * settings.first_radius_factor
        return 0

    cdef int restart(self) except -1:
        """Forget what was learnt from earlier Jacobians."""
        self._reset_scales()
        self.secant, self.wants_secant, self.blind_gain = None, False, INFINITY
        self.build_model()
        self.radius = self._start_length()
        return 0

    cdef int jump(self, const double* x) except -1:
        """Go to a point that was found by other means; return whether it is lower, with a finite Jacobian."""
        copy(self.n, x, self.trial)
        self.trial_level = self.jacobian.evaluate(self.trial, self.trial_values)
        self._swap()
        cdef bint is_usable = self.level < self.trial_level and self.jacobian.update(self.x, self.values)
        if not is_usable:
            self._swap()
            self.jacobian.update(self.x, self.values)
        self.restart()
        return is_usable

    cdef Progress advance(self, double shortest, double least_gain) except *:
        """Find a point that gains `least_gain`, if that is positive, and linearise there.

        A failed step of relative length `shortest` is a stall.
        """
        cdef double predicted, actual, length, reach
        cdef double explained = sqrt(self.jacobian.precision()) * self.jacobian.magnitude  # by a tiny step
        cdef bint is_cut, is_blind, may_widen = True
        if self.wants_secant and self.secant.augment(self.model):
            self.is_augmented = True
            self.model.open_face()
        while self.evaluations() < self.max_evaluations:
            self.model.step(self.radius / self.unit, self.z)
            if may_widen and self.model.limited and self.model.gain(self.z) <= VISIBLE * self.noise:
                self.radius *= VISIBLE  # until the gain would show
                may_widen = 0 < self.radius < INFINITY
                continue
            is_cut, may_widen = self._shorten(self.z), False
            reach, predicted = self._place(self.z, self.trial), self.model.gain(self.z)
            length = norm(self.n, self.z) * self.unit
            # A gain that noise hides is taken on trust, for as long as such gains keep falling.
            is_blind = predicted <= self.noise
            if not (reach > 0 and predicted > least_gain) or is_blind and predicted > 0.5 * self.blind_gain:
                return STALLED
            self.trial_level = self.jacobian.evaluate(self.trial, self.trial_values)
            if not is_blind:
                self._correct(predicted)
            actual = self._gain_at(self.trial_level)
            if not actual > 0:
                copy(self.n, self.trial, self.refused)
                self.was_wall = self.trial_level > WALL * max(self.unit, explained)
            if is_blind and (self.model.limited and actual <= 0 or actual < -self.noise):
                return STALLED
            if is_blind or actual >= max(ACCEPTABLE * predicted, least_gain):
                if self._accept(predicted):
                    if is_blind or actual > VISIBLE * self.noise:
                        self.blind_gain = predicted if is_blind else INFINITY
                    if not is_blind:
                        self._resize(actual / predicted, length)
                    self.long_steps = self.long_steps + 1 if is_cut and self.longest == self.max_step else 0
                    self.longest = self.max_step
                    return MOVED
                if self.jacobian.evaluations >= self.max_jacobians:
                    break
            if reach <= shortest:
                return STALLED
            self._resize(0, length)
        return OUT_OF_CALLS

    cdef int build_model(self) except -1:
        """The Gauss-Newton model at x. A variable that its gradient presses against a bound is held."""
        cdef Linearisation jacobian = self.jacobian
        cdef Model model = self.model
        cdef int j, n = self.n
        cdef double error, share = 0 if self.is_credulous else DOUBT
        self.unit = max(self.level, jacobian.value_error, DBL_MIN)
        self.noise = 2 * (jacobian.rounding() / self.unit) * (jacobian.residual_norm / self.unit)
        self.noise += 8 * DBL_EPSILON  # from summing the squares
        matrix = jacobian.triangle if jacobian.sparse is None else jacobian.sparse
        model.load(matrix, jacobian.weighted, jacobian.slope, self.scale, self.unit)
        for j in range(n):
            # The errors are bounds, and are seldom reached.
            error = max(share * jacobian.error[j], DBL_EPSILON * (4 + sqrt(jacobian.m)) * jacobian.slope[j])
            model.error[j] = max(error / self.scale[j], 1e-140)
            model.lower[j] = (self.variables.lower[j] - self.x[j]) * self.scale[j] / self.unit
            model.upper[j] = (self.variables.upper[j] - self.x[j]) * self.scale[j] / self.unit
            model.held[j] = (
                self.x[j] == self.variables.lower[j] and jacobian.cosine[j] >= 0
                or self.x[j] == self.variables.upper[j] and jacobian.cosine[j] <= 0
            ) and not (self.is_credulous and self.is_barely_pressed(j))
        self.is_augmented = False
        return model.open_face()

    cdef bint is_barely_pressed(self, int i) noexcept:
        """Whether errors, or a step whose gain they hide, could reverse this variable's gradient."""
        cdef Linearisation jacobian = self.jacobian
        cdef double doubt = jacobian.slope[i] * self.unit * sqrt(VISIBLE * self.noise)
        doubt += jacobian.error[i] * jacobian.averaged() * jacobian.residual_norm
        return fabs(self.gradient(i)) < doubt and not self.variables.is_fixed(i)

    cdef double gradient(self, int i) noexcept:
        return self.jacobian.cosine[i] * self.jacobian.slope[i] * self.jacobian.residual_norm

    # The trust region

    cdef double _scale_of(self, int i) noexcept:
        """The column's norm, but enough that a variable with little effect cannot run off in one step."""
        cdef Linearisation jacobian = self.jacobian
        cdef double terms = min(jacobian.terms[i], CLEAR * self.first_level)  # far origins inflate them
        return max(jacobian.slope[i], terms / self.variables.scale[i] / SCALE_RANGE, DBL_MIN)

    cdef void _reset_scales(self) noexcept:
        cdef double factor = DBL_MIN
        cdef int i
        for i in range(self.n):
            self.scale[i] = self._scale_of(i)
            factor = max(factor, self.scale[i] / self.metric[i])
        if not self.adapts_scales:
            for i in range(self.n):
                self.scale[i] = factor * self.metric[i]

    cdef void _follow_scales(self) noexcept:
        """Moré's running maximum, except that it falls with the terms, so that a wild start is forgotten."""
        cdef double revised
        cdef int i
        if not self.adapts_scales:
            return
        for i in range(self.n):
            revised = min(self.scale[i], SCALE_RANGE * self.jacobian.terms[i] / self.variables.scale[i])
            revised = max(revised, self._scale_of(i))
            self.correction[i], self.scale[i] = self.scale[i] / revised, revised
        if self.secant is not None:
            self.secant.rescale(self.correction)

    cdef double _start_length(self) noexcept:
        cdef double length = 0, size
        cdef int i
        for i in range(self.n):
            if not self.variables.is_fixed(i):
                size = min(fabs(self.x[i]), self.variables.scale[i]) or self.jacobian.first_scale[i]
                length = hypot(length, self.scale[i] * size)
        return max(length, LEAST_RADIUS * self.unit)

    cdef double _cauchy_length(self) except? -1:
        """The length of the step to the model's minimum along its steepest descent."""
        cdef int i
        for i in range(self.n):
            self.z[i] = 0 if self.model.held[i] else -self.gradient(i) / self.scale[i] / self.unit
        cdef double length = norm(self.n, self.z), bend = 2 * length * length - self.model.gain(self.z)
        return self.unit * length ** 3 / bend if bend > 0 else self.radius

    cdef void _resize(self, double ratio, double length) noexcept:
        if not ratio > POOR:
            self.radius = SHRINKING * length
        elif ratio >= GOOD or not self.model.limited:
            self.radius = 2 * length

    # Trial points

    cdef bint _shorten(self, double* z) noexcept:
        """Enforce the user's limit on the step, and return whether it binds."""
        cdef double length = 0
        cdef int i
        if self.longest == INFINITY:
            return False
        for i in range(self.n):
            length = hypot(length, self.metric[i] * z[i] * self.unit / self.scale[i])
        if length <= self.longest:
            return False
        scale(self.n, self.longest / length, z)
        return True

    cdef double _place(self, const double* z, double* point) noexcept:
        """The point of a step, exactly on the bounds that it reaches. Returns the relative step."""
        cdef double reach = 0
        cdef int i
        for i in range(self.n):
            if z[i] != 0 and z[i] <= self.model.lower[i]:
                point[i] = self.variables.lower[i]
            elif z[i] != 0 and z[i] >= self.model.upper[i]:
                point[i] = self.variables.upper[i]
            else:
                point[i] = self.x[i] + z[i] * self.unit / self.scale[i]
            reach = max(reach, fabs(point[i] - self.x[i]) / self.variables.scale[i])
        self.variables.clip(point)
        return reach if all_finite(self.n, point) else 0

    cdef double _gain_at(self, double level) noexcept:
        return (self.level - level) / self.unit * ((self.level + level) / self.unit)

    cdef int _correct(self, double predicted) except -1:
        """Bend a disappointing step along the valley, by solving again for what the model missed."""
        cdef Linearisation jacobian = self.jacobian
        cdef double* z = self.correction
        cdef double actual = self._gain_at(self.trial_level), hope, level
        cdef int i, _round, n = self.n
        copy(n, self.z, z)
        for _round in range(CORRECTIONS):
            if not -INFINITY < actual < GOOD * predicted or self.evaluations() >= self.max_evaluations:
                break
            self._pull_back_remainder()
            hope = 2 * dot(n, self.pulled, z) - self.model.gain(z)
            if not self.model.respond(self.pulled, z) or not norm(n, z) <= 0.5 * norm(n, self.z):
                break  # so long a correction is no effect of the second order
            for i in range(n):
                z[i] = clamp(self.z[i] + z[i], self.model.lower[i], self.model.upper[i])
            self._shorten(z)
            hope += self.model.gain(z) - 2 * dot(n, self.pulled, z)
            if not hope > max(0.1 * predicted, POOR * predicted - actual) or self._place(z, self.step) == 0:
                break
            level = jacobian.evaluate(self.step, self.spare)
            if not level < self.trial_level:
                break
            self.trial_level, self.trial_values, self.spare = level, self.spare, self.trial_values
            copy(n, self.step, self.trial)
            actual = self._gain_at(level)
        return 0

    cdef int _pull_back_remainder(self) except -1:
        """Put in `pulled` the model's gradient for the part of the trial residuals that it missed."""
        cdef Linearisation jacobian = self.jacobian
        cdef int i
        for i in range(self.n):
            self.step[i] = self.trial[i] - self.x[i]
        jacobian.remainder(self.step, data(self.values), data(self.trial_values), data(self.spare))
        if jacobian.loss is not None:
            self.spare *= jacobian.weights ** 2
        jacobian.pull_back(self.spare, self.pulled)
        for i in range(self.n):
            self.pulled[i] = self.pulled[i] / self.scale[i] / self.unit
        return 0

    # Moving

    cdef int _accept(self, double predicted) except -1:
        """Move to the trial point, unless its Jacobian turns out to be unusable; return whether it did."""
        cdef Linearisation jacobian = self.jacobian
        cdef double actual = self._gain_at(self.trial_level), old_unit = self.unit, bend = 0
        cdef bint is_slow = actual < SLOW and predicted > self.noise and jacobian.sparse is None
        cdef int i
        if self.secant is not None:
            bend = self.secant.bend(self.z)
        if predicted > VISIBLE * self.noise:
            plain = predicted
            if self.is_augmented:
                plain += bend + self.secant.shift * dot(self.n, self.z, self.z)
            self.wants_secant = is_slow and fabs(plain - bend - actual) <= fabs(plain - actual)
        if jacobian.loss is not None:
            jacobian.curvature_floor *= 0.2 if actual > GOOD * predicted else 5
            jacobian.curvature_floor = clamp(jacobian.curvature_floor, LEAST_CURVATURE, 1)
        is_slow &= self.wants_secant or self.secant is not None
        for i in range(self.n):
            self.old_gradient[i] = self.gradient(i)
            self.old_effect[i] = jacobian.slope[i] * self.variables.scale[i]
            self.step[i] = self.trial[i] - self.x[i]
        self._swap()
        if is_slow:
            jacobian.pull_back(jacobian.influence(self.values), self.pulled)
        if not jacobian.update(self.x, self.values) or self._has_lost_a_column():
            self._swap()
            self.retreats += 1
            self.wants_secant = False
            jacobian.update(self.x, self.values)
            self.build_model()
            return False
        self._follow_scales()
        if is_slow:
            self._learn_curvature(old_unit)
        elif actual >= SLOW:
            self.secant = None
        self.wants_secant &= self.secant is not None
        self.build_model()
        return True

    cdef void _swap(self) noexcept:
        self.x, self.trial = self.trial, self.x
        self.values, self.trial_values = self.trial_values, self.values
        self.level, self.trial_level = self.trial_level, self.level

    cdef bint _has_lost_a_column(self) noexcept:
        """Whether the step took nearly all effect from a variable."""
        cdef double limit = LOST_COLUMN * self.level / self.trial_level, effect
        cdef int i
        if self.retreats >= MAX_RETREATS or self.jacobian.evaluations >= self.max_jacobians:
            return False
        for i in range(self.n):
            effect = self.jacobian.slope[i] * self.variables.scale[i]
            if effect < limit * min(self.old_effect[i], self.trial_level):
                return True
        return False

    cdef int _learn_curvature(self, double old_unit) except -1:
        """Update the secant term. `pulled` holds the old Jacobian applied to the new residuals."""
        cdef int i
        for i in range(self.n):
            self.z[i] = self.step[i] * self.scale[i] / old_unit
            self.pulled[i] = (self.gradient(i) - self.pulled[i]) / self.scale[i] / old_unit
            self.old_gradient[i] = (self.gradient(i) - self.old_gradient[i]) / self.scale[i] / old_unit
        if self.secant is None:
            self.secant = Secant(self.n)
        self.secant.update(self.z, self.old_gradient, self.pulled)
        return 0
