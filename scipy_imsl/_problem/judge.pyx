"""Gathers the evidence about an iterate of a quasi-Newton method for the optimality check.

The judge trusts nothing that the solver believes. It keeps only those of the solver's multipliers that
have the right sign on a constraint that really binds, and its curvature comes from the gradients that
were seen, never from the solver's model.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from scipy_imsl._problem.curvature cimport Curvature
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.feasibility cimport Feasibility
from scipy_imsl._problem.optimality cimport Evidence, accepted_error, first_order_error
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.quotients cimport COMPLEX_STEP, FORWARD
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._kernels.dense cimport clear, copy
from scipy_imsl._kernels.memory cimport Arena

cdef double ROUNDING = 20 * DBL_EPSILON  # of a sum, relative to its terms
cdef double BLUR_MARGIN = 10  # differences serve while the residual is this far above their error
cdef double CANCELLED = 100  # an entry has been worked on once it is within so many tolerances of its peak
cdef double COMPLEMENTARY = 1e-6  # the share of f that closing a binding row's gap may be worth
cdef double SWAMPING = 1e3  # terms this many times the objective's change no longer vouch for a residual
cdef double UNSEEN_GROWTH = 1e3  # a variable is taken to be at most this much larger than it has been seen
cdef double UNMEASURABLE_BEND = 1e-7  # of |f|: less curvature is lost in the rounding of second differences
cdef double RUNAWAY = 1e3  # growth of x, with f falling, beyond which rounding may hide a descent direction
cdef double EXCUSABLE = 0.05  # the largest share of f by which an excused residual may change it,
cdef double DROWNED = 1e7  # unless f is within this multiple of its noise
cdef double NEGLIGIBLE = 1e-14  # or this share of its first value
cdef double LOUDEST_NOISE = 1e-2  # relative to the objective's values; more is not noise but structure


@cython.final
cdef class Judge:
    """Some tests take a size of 1 into account. That only ever makes them stricter."""

    def __init__(self, Problem problem, settings):
        cdef int n = problem.n
        cdef Arena arena = problem.arena
        self.problem, self.tolerance, self.kkt_error = problem, settings.tolerance, INFINITY
        self.gradient_precision, self.value_floor = settings.gradient_precision, settings.value_floor
        self.size, self.farthest, self.peak = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.curvature, self.multipliers = arena.doubles(n), arena.doubles(problem.m + n)
        self.residual, self.terms, self.rounding = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.blur, self.span = arena.doubles(n), arena.doubles(n)
        self.credited, self.work = arena.doubles(n), arena.doubles(n)
        self.seen = Curvature(n, arena)
        self.rows = Feasibility(problem, self.tolerance, settings.violation_limit)
        self.rows.sizes, self.shown_size = self.size, arena.doubles(n)

    cdef void begin(self, Point point) noexcept:
        """Note the first point at which the objective and its gradient are known."""
        cdef int i
        self.first_value, self.first_variation = point.f, fabs(point.f)
        for i in range(self.problem.n):
            self.first_variation += fabs(point.g[i]) * max(self.size[i], 1)

    cdef void locate(self, Point point) noexcept:
        """Bring the sizes up to date with a new iterate."""
        cdef Variables variables = self.problem.variables
        cdef double typical, shown
        cdef int i
        self.remoteness, self.rows.shown_sizes = 0, NULL
        if isfinite(point.f):
            self.variation = max(self.variation, fabs(point.f))
        for i in range(variables.n):
            if point.x[i] != variables.start[i]:
                self.farthest[i] = max(self.farthest[i], fabs(point.x[i]))
            typical = variables.typical[i]
            if variables.guessed[i] and self.farthest[i] > 0:
                if self.peak[i] * typical > self.variation:  # so large a move would swamp f
                    shown = max(UNSEEN_GROWTH * self.farthest[i], self.variation / self.peak[i])
                    typical = min(typical, shown)
            elif not variables.sizes_given:  # a remote start must not excuse a coarse answer
                typical = min(typical, max(1, UNSEEN_GROWTH * fabs(point.x[i])))
            self.size[i] = max(fabs(point.x[i]), typical)
            self.shown_size[i] = self.size[i]
            if variables.guessed[i]:
                self.shown_size[i] = min(self.size[i], max(self.farthest[i], fabs(variables.start[i])))
                if self.shown_size[i] < self.size[i]:
                    self.rows.shown_sizes = self.shown_size
            self.remoteness = max(self.remoteness, fabs(point.x[i]) / max(fabs(variables.start[i]), 1))

    cdef Finding assess(self, Point point, const double* multipliers) noexcept:
        """The check at an ordinary iterate."""
        cdef bint feasible = self.rows.holds(point, False)
        cdef int i
        self._gather(point, multipliers, False)
        self.kkt_error = self._error(point, self.residual, 0, False)
        if not feasible:
            return NOT_YET
        if self._error(point, self.residual, 2 if self.noisy else BLUR_MARGIN, False) > self.tolerance:
            return NOT_YET
        if self._error(point, NULL, 0, False) > self.tolerance:
            return BLURRED
        self.kkt_error = self._error(point, self.residual, 1, False)
        if self.kkt_error > self.tolerance:
            return NOT_YET
        for i in range(self.problem.n):
            if self.is_doubtful(i):
                return DOUBTFUL
        return REMOTE if self.remote else OPTIMAL

    cdef bint accepts_stall(self, Point point, const double* multipliers, double wanted, bint last) noexcept:
        """The check at a point from which no step helps. If the noise is `measured` here it counts."""
        cdef double accepted = accepted_error(wanted, True)
        cdef bint feasible = self.rows.holds(point, True)
        cdef bint trusted = self.measured and self.noise <= LOUDEST_NOISE * self.first_variation
        cdef int i
        self._gather(point, multipliers, last)
        self.kkt_error = self._error(point, self.residual, 1 if trusted else 0, trusted and last)
        if not feasible or self.kkt_error > accepted:
            return False
        if trusted:
            return self._is_excusable(point, accepted)
        for i in range(self.problem.n):
            if self.is_doubtful(i):
                return False
        return not self.remote and self._error(point, NULL, 0, False) <= accepted

    cdef bint is_blurred(self, double margin) noexcept:
        """Whether the residual, as a whole, is within this multiple of the error of the differences."""
        cdef double residual = 0, blur = 0
        cdef int i
        for i in range(self.problem.n):
            if self.multipliers[self.problem.m + i] == 0:
                residual = max(residual, fabs(self.residual[i]) * self.size[i])
                blur = max(blur, self.blur[i] * self.size[i])
        return residual <= margin * blur

    cdef bint is_doubtful(self, int i) noexcept:
        """Whether entry i of the residual is small merely in the variable's assumed size: it never fell."""
        cdef double residual = fabs(self.residual[i]) - self.blur[i]
        cdef double peak = self.peak[i], seen = max(self.farthest[i], fabs(self.problem.variables.start[i]))
        if UNSEEN_GROWTH * seen >= self.size[i]:  # else its response was only to the moves of others
            peak = max(peak, self.seen.peak_response[i])
        return (
            not self.problem.variables.sizes_given
            and residual > CANCELLED * max(self.tolerance, 1e-6) * peak
            and residual * max(self.size[i], 1) > self.noise
            and residual > self.rounding[i] * min(self.size[i], 1) + ROUNDING * self.seen.response[i]
        )

    cdef bint runs_away(self, Point point, double remoteness) noexcept:
        """Whether x has grown by this factor while f fell far below anything that the start suggested."""
        cdef double fall = min(1e-2 * remoteness, sqrt(remoteness), 1e8)
        return self.remoteness > remoteness and point.f < -fall * self.first_variation

    cdef bint is_informative(self, const double* change) noexcept:
        """Whether a change of the gradient stands out from the errors that noise puts into differences."""
        cdef int i
        for i in range(self.problem.n):
            if not self.noisy or fabs(change[i]) > 2 * self.blur[i]:
                return True
        return False

    cdef bint _is_excusable(self, Point point, double accepted) noexcept:
        """Whether the residual is small enough for noise to be its excuse.

        Across an extremely narrow valley noise explains any residual, and so proves nothing. Nor does
        the rounding that x brings about by running away, once the residual outweighs every value seen.
        """
        cdef double residual = 0, reference = max(fabs(point.f), self.value_floor)
        cdef int i
        cdef bint drowned = reference <= DROWNED * self.noise
        if reference <= NEGLIGIBLE * fabs(self.first_value):
            return True
        for i in range(self.problem.n):
            residual = max(residual, fabs(self.residual[i]) * self.size[i])
            if self.terms[i] > 0:
                reference = max(reference, fabs(point.g[i]) * self.size[i])
        if drowned and (self.remoteness < RUNAWAY or residual <= self.variation):
            return True
        if residual <= max(EXCUSABLE, accepted) * reference:
            return True
        self.kkt_error = residual / reference
        return False

    cdef void _gather(self, Point point, const double* multipliers, bint last) noexcept:
        """The residual that the valid multipliers leave, and the terms that cancel in it."""
        cdef int i, n = self.problem.n
        cdef double change = fabs(point.f)
        for i in range(n):
            change = max(change, fabs(point.g[i]) * self.size[i])
        self._subtract_rows(point, multipliers, change)
        self._subtract_bounds(point)
        if self._is_swamped(point):
            self._subtract_rows(point, NULL, change)
            self._subtract_bounds(point)
        self.remote = False
        for i in range(n):
            self.peak[i] = max(self.peak[i], fabs(point.g[i]), self.terms[i])
            self._credit_curvature(i, max(fabs(point.f), self.value_floor), last)
        self._estimate_errors(point)

    cdef void _subtract_rows(self, Point point, const double* multipliers, double change) noexcept:
        """Start the residual with the valid ones of these multipliers, or with none. f varies by `change`."""
        cdef Problem problem = self.problem
        cdef int i, j, n = problem.n
        cdef const double* normal
        cdef double u, gap
        copy(n, point.g, self.residual)
        clear(n, self.terms)
        clear(problem.m, self.multipliers)
        for j in range(problem.m if multipliers != NULL else 0):
            u = multipliers[j] if self.rows.binding[j] & (1 if multipliers[j] > 0 else 2) else 0
            gap = fabs(point.c[j] - (problem.lower[j] if u > 0 else problem.upper[j]))
            if fabs(u) * (gap - 4 * self.rows.noise[j]) > max(self.tolerance, COMPLEMENTARY) * change:
                u = 0  # as near a cusp, where a huge multiplier makes a tiny gap matter
            self.multipliers[j] = u
            if u != 0:
                normal = point.A + <Py_ssize_t> j * n
                for i in range(n):
                    self.residual[i] -= u * normal[i]
                    self.terms[i] += fabs(u * normal[i])

    cdef void _subtract_bounds(self, Point point) noexcept:
        cdef Problem problem = self.problem
        cdef int i, m = problem.m
        cdef double u, gap
        for i in range(problem.n):
            u = self.residual[i]
            gap = point.x[i] - problem.lower[m + i] if u > 0 else problem.upper[m + i] - point.x[i]
            self.multipliers[m + i] = u if gap <= self.rows.tolerance * self.size[i] else 0
            self.residual[i] -= self.multipliers[m + i]

    cdef bint _is_swamped(self, Point point) noexcept:
        """Whether huge multipliers cancel each other, as on dependent rows, and leave the gradient unmet.

        Beside their terms any residual would look small.
        """
        cdef double size, widest = 0, residual = 0, change = fabs(point.f)
        cdef int i
        for i in range(self.problem.n):
            size = min(self.size[i], max(fabs(point.x[i]), 1))  # such rows also inflate guessed sizes
            change = max(change, fabs(point.g[i]) * size)
            widest = max(widest, self.terms[i] * self.size[i])
            residual = max(residual, fabs(self.residual[i]) * size)
        return widest > SWAMPING * change and residual > change / SWAMPING

    cdef void _credit_curvature(self, int i, double value, bint last) noexcept:
        """The curvature that the check may rely on for variable i, where |f| is `value`.

        A variable borrows the curvature of the others only through an active row. A small one is judged
        over the `span` in which it would change f, which may exceed its size.
        """
        cdef Differences differences = self.problem.objective.differences
        cdef double size = self.size[i], bend = self.seen.bend, response
        cdef bint held = self.multipliers[self.problem.m + i] != 0  # by a bound, so its curvature is moot
        cdef double gone = self.seen.credit_if_gone(i, size, value, fabs(self.first_value))
        if self.measured:
            bend = max(self.curvature[i] * size, self.terms[i]) * size
        elif self.terms[i] == 0 and differences is not None and differences.curvature[i] != 0:
            bend = fabs(differences.curvature[i]) * size * size
        else:
            if self.terms[i] == 0:
                bend = min(bend, max(value, self.seen.response[i] * size))
            self.remote |= not held and self.seen.is_remote(bend, value)
        self.remote |= not held and self.seen.is_remote(gone, value)
        if last and self.measured:
            bend = max(bend, gone, UNMEASURABLE_BEND * value)
        else:
            bend = max(self.seen.credit(i, size, bend, value), gone)
        self.span[i] = size
        if size < 1 and not self.problem.variables.sizes_given:
            response = self.curvature[i] if self.measured else self.seen.response[i] / size
            if value > 0:
                self.span[i] = max(size, min(1, sqrt(value / response), value / self.terms[i]))
            if self.measured:
                bend *= (self.span[i] / size) ** 2
        self.credited[i] = bend / self.span[i] / self.span[i]

    cdef void _estimate_errors(self, Point point) noexcept:
        """What `rounding` leaves in each entry of the residual, and the `blur` that differences add."""
        cdef Problem problem = self.problem
        cdef Differences differences
        cdef Smooth part, objective = problem.objective
        cdef double magnitude = fabs(point.f), widest = 0, weight, step, precision = self.gradient_precision
        cdef int i, j, n = problem.n
        for i in range(n):
            magnitude += fabs(point.g[i] * point.x[i])
            widest = max(widest, self.terms[i] * self.size[i])
        self.noise = max(objective.function.precision * magnitude, objective.noise)
        clear(n, self.blur)
        for part in problem.parts:
            weight = part is objective
            if part is not objective:
                for j in range(part.first_row, part.first_row + part.function.m):
                    weight += fabs(self.multipliers[j]) * self.rows.share[j]
                    self.noise += fabs(self.multipliers[j]) * self.rows.noise[j]
            differences = part.differences
            if differences is None:
                precision = max(precision, part.derivative.precision)
            elif weight > 0 and differences.scheme != COMPLEX_STEP:
                for i in range(n):
                    self.blur[i] += weight * differences.error[i]
                    step = differences.columns[i].step / self.size[i]
                    if isfinite(step) and not differences.calibrated:
                        step *= 0.5 if differences.scheme == FORWARD else step
                        self.blur[i] += step * min(self.seen.response[i], self.seen.stiffness / self.size[i])
        for i in range(n):
            self.rounding[i] = ROUNDING * widest / self.size[i]
            self.rounding[i] += precision * (self.terms[i] + self.credited[i] * fabs(point.x[i]))

    cdef double _error(self, Point point, const double* residual, double blur, bint stalled) noexcept:
        """The check, with this multiple of the blur forgiven. A NULL residual checks the blur itself."""
        cdef int i, n = self.problem.n
        cdef Evidence evidence = Evidence(
            n, max(fabs(point.f), self.value_floor), self.noise, residual, self.work, self.terms, self.span,
            self.credited, stalled,
        )
        cdef bint runaway = self.runs_away(point, RUNAWAY)
        if residual == NULL:
            evidence.residual = self.blur
        for i in range(n):
            self.work[i] = self.rounding[i] + blur * self.blur[i]
            if residual == NULL:  # an error is harmless beside a gradient that a constraint balances
                self.work[i] += sqrt(self.tolerance) * fabs(self.multipliers[self.problem.m + i])
                self.work[i] += BLUR_MARGIN * self.tolerance * self.terms[i]
            elif runaway and fabs(residual[i] * point.x[i]) > sqrt(self.tolerance) * fabs(point.f):
                return INFINITY
        return first_order_error(&evidence)
