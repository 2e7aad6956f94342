"""Gathers the evidence about an iterate of a quasi-Newton method for the optimality check.

The judge trusts nothing that the solver believes. It keeps only those of the solver's multipliers that
have the right sign on a constraint that really binds, and its curvature comes from the gradients that
were seen, never from the solver's model.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from scipy_imsl._core.differences cimport COMPLEX_STEP, FORWARD, Differences
from scipy_imsl._core.optimality cimport Evidence, accepted_error, first_order_error, row_violation
from scipy_imsl._core.problem cimport Point, Problem
from scipy_imsl._core.smooth cimport Smooth
from scipy_imsl._core.variables cimport Variables
from scipy_imsl._kernels.dense cimport clear, copy
from scipy_imsl._kernels.memory cimport Arena

cdef double FEASIBILITY_RATIO = 1e-4  # constraints converge faster than the gradient, so ask more of them
cdef double STALLED_FEASIBILITY = 1e-8  # what suffices once no step helps
cdef double GROWN_FEASIBILITY = 1e-2  # of a row's first terms: their growth excuses no more, bar rounding
cdef double ROUNDING = 20 * DBL_EPSILON  # of a sum, relative to its terms
cdef double SHORTEST_STEP = 1e-7  # a shorter relative step shows noise or a kink, not curvature
cdef double STIFFNESS_MEMORY = 0.5  # how much of the largest curvature is remembered per step
cdef double BLUR_MARGIN = 10  # differences serve while the residual is this far above their error
cdef double CANCELLED = 100  # an entry has been worked on once it has fallen to so many tolerances of its peak
cdef double UNSEEN_GROWTH = 1e3  # a variable that starts at zero is taken to be at most this much larger than seen
cdef double ORDINARY_BEND = 1e6  # curvature up to this multiple of |f| cannot make f seem vanished
cdef double UNMEASURABLE_BEND = 1e-7  # of |f|: less curvature is lost in the rounding of second differences
cdef double COLLAPSE = 10  # f is on its way to zero while it is at most this many times its last fall
cdef double VANISHING_CREDIT = 1e-2  # such a minimum is found to ten digits, which costs a step at most
cdef double GONE = 1e-22  # f has vanished, collapsing or not, this far below both its start and its curvature
cdef double LOCAL_STEP = 0.1  # a longer step shows the curvature elsewhere
cdef double STEADY = 30  # f falls by less than this factor a step towards a singular minimum;
cdef int STEADY_FALLS = 5  # after so many such steps the curvature met on the way counts too,
cdef double SINGULAR_CREDIT = 1e4  # though x must still have settled to four digits
cdef double RUNAWAY = 1e3  # growth of x, with f falling, beyond which rounding may hide a descent direction
cdef double LOUDEST_NOISE = 1e-2  # relative to the objective's values; more is not noise but structure


@cython.final
cdef class Judge:
    """`size` scales each variable. `bend` is the Lagrangian's curvature along the last step and `stiffness`
    the largest of late, both in those scales; `response` is the same for each entry of the gradient.
    `curvature` is estimated from them unless it was `measured`.
    """

    def __init__(self, Problem problem, double tolerance, double violation_limit=INFINITY, double precision=0):
        cdef int n = problem.n, m = problem.m
        cdef Arena arena = problem.arena
        self.problem, self.tolerance, self.arena = problem, tolerance, arena
        self.feasibility = max(FEASIBILITY_RATIO * tolerance, ROUNDING)
        self.violation_limit, self.gradient_precision = violation_limit, precision
        self.kkt_error = INFINITY
        self.size, self.farthest, self.residual = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.terms, self.peak, self.work = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.rounding, self.blur, self.curvature = arena.doubles(n), arena.doubles(n), arena.doubles(n)
        self.multipliers, self.binding = arena.doubles(m + n), arena.ints(m)
        self.response, self.credited = arena.doubles(n), arena.doubles(n)
        self.peak_response, self.span = arena.doubles(n), arena.doubles(n)
        self.row_size, self.first_row_size, self.row_noise = arena.doubles(m), arena.doubles(m), arena.doubles(m)

    cdef void begin(self, Point point) noexcept:
        """Note the first point at which the objective and its gradient are known."""
        cdef int i
        self.first_value, self.first_variation = point.f, fabs(point.f)
        for i in range(self.problem.n):
            self.first_variation += fabs(point.g[i]) * max(self.size[i], 1)

    cdef void locate(self, Point point) noexcept:
        """Bring the sizes up to date with a new iterate."""
        cdef Variables variables = self.problem.variables
        cdef double typical
        cdef int i
        self.remoteness = 0
        if isfinite(point.f):
            self.variation = max(self.variation, fabs(point.f))
        for i in range(variables.n):
            self.farthest[i] = max(self.farthest[i], fabs(point.x[i]))
            typical = variables.typical[i]
            if variables.guessed[i] and self.farthest[i] > 0:
                if self.peak[i] * typical > self.variation:  # so large a move would swamp f
                    typical = min(typical, max(UNSEEN_GROWTH * self.farthest[i], self.variation / self.peak[i]))
            elif not variables.sizes_given:  # a remote start must not excuse a coarse answer
                typical = min(typical, max(1, UNSEEN_GROWTH * fabs(point.x[i])))
            self.size[i] = max(fabs(point.x[i]), typical)
            self.remoteness = max(self.remoteness, fabs(point.x[i]) / max(fabs(variables.start[i]), 1))

    cdef void observe_fall(self, double before, double value) noexcept:
        """Note how far a step has brought |f| down."""
        cdef double gain = fabs(before) - fabs(value)
        self.gain = gain
        self.steady_falls = self.steady_falls + 1 if gain < STEADY * fabs(value) < STEADY * COLLAPSE * gain else 0

    cdef void observe_curvature(self, const double* step, const double* change) noexcept:
        """Learn from a step and the change of the Lagrangian's gradient over it."""
        cdef double length = 0
        cdef int i
        for i in range(self.problem.n):
            length = max(length, fabs(step[i]) / self.size[i])
        if length < SHORTEST_STEP and (self.stiffness > 0 or length == 0):
            return
        length, self.bend = max(length, SHORTEST_STEP), 0
        self.reach = length
        for i in range(self.problem.n):
            self.response[i] = max(fabs(change[i]) / length, STIFFNESS_MEMORY * self.response[i])
            self.peak_response[i] = max(self.response[i], self.peak_response[i] / (1 + 3 * length))
            if step[i] != 0:
                self.bend = max(self.bend, fabs(change[i]) * self.size[i] / length)
        self.stiffness = max(self.bend, STIFFNESS_MEMORY * self.stiffness)

    cdef void forget_curvature(self) noexcept:
        clear(self.problem.n, self.response)
        clear(self.problem.n, self.peak_response)
        self.reach = 0

    cdef double weigh_rows(self, Point point, bint stalled) noexcept:
        """Find which rows bind. Return the largest violation as a multiple of what is allowed."""
        cdef Problem problem = self.problem
        cdef double share = max(self.feasibility, STALLED_FEASIBILITY) if stalled else self.feasibility
        cdef double worst = 0, value, terms, allowed, lower, upper
        cdef Smooth block
        cdef int j
        for j in range(problem.m):
            self.row_size[j] = problem.row_terms(point, j, self.size) + fabs(point.c[j])
            self.row_noise[j] = DBL_EPSILON * self.row_size[j]
        for block in problem.curved:
            for j in range(block.first_row, block.first_row + block.function.m):
                self.row_noise[j] = max(block.function.precision * self.row_size[j], block.noise)
        self.violation = 0
        for j in range(problem.m):
            value, terms, lower, upper = point.c[j], self.row_size[j], problem.lower[j], problem.upper[j]
            self.first_row_size[j] = self.first_row_size[j] or terms
            allowed = max(GROWN_FEASIBILITY * self.first_row_size[j], ROUNDING * terms)
            allowed = min(share * terms, allowed, self.violation_limit)
            if stalled:
                allowed = max(allowed, min(4 * self.row_noise[j], LOUDEST_NOISE * terms))
            if not lower <= value <= upper:
                self.violation = max(self.violation, fabs(problem.excess(j, value)))
                worst = max(worst, row_violation(value, lower, upper, terms) * terms / allowed if terms else INFINITY)
            allowed = max(allowed, STALLED_FEASIBILITY * terms)
            self.binding[j] = (value <= lower + allowed) + 2 * (value >= upper - allowed)
        return worst

    cdef Finding assess(self, Point point, const double* multipliers) noexcept:
        """The check at an ordinary iterate."""
        cdef bint feasible = self.weigh_rows(point, False) <= 1
        cdef int i
        self._gather(point, multipliers, False)
        self.kkt_error = self._error(point, self.residual, 0, False)
        if not feasible:
            return NOT_YET
        if self._error(point, self.residual, 2 if self.noisy else BLUR_MARGIN, False) > self.tolerance:
            return NOT_YET
        if self._error(point, NULL, 0, False) > BLUR_MARGIN * self.tolerance:
            return BLURRED
        self.kkt_error = self._error(point, self.residual, 1, False)
        if self.kkt_error > self.tolerance:
            return NOT_YET
        for i in range(self.problem.n):
            if self.is_doubtful(i):
                return DOUBTFUL
        return REMOTE if self.remote else OPTIMAL

    cdef bint accepts_stall(self, Point point, const double* multipliers, double tolerance, bint last) noexcept:
        """The check at a point from which no step helps. If the noise is `measured` here it counts."""
        cdef double accepted = accepted_error(tolerance, True)
        cdef bint feasible = self.weigh_rows(point, True) <= 1
        cdef bint trusted = self.measured and self.noise <= LOUDEST_NOISE * self.first_variation
        cdef int i
        self._gather(point, multipliers, last)
        self.kkt_error = self._error(point, self.residual, 1 if trusted else 0, trusted and last)
        if not feasible or self.kkt_error > accepted:
            return False
        if trusted:
            return True
        for i in range(self.problem.n):
            if self.is_doubtful(i):
                return False
        return self._error(point, NULL, 0, False) <= accepted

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
        return (
            not self.problem.variables.sizes_given
            and residual > CANCELLED * max(self.tolerance, 1e-6) * max(self.peak[i], self.peak_response[i])
            and residual * max(self.size[i], 1) > self.noise
            and residual > self.rounding[i] * min(self.size[i], 1) + ROUNDING * self.response[i]
        )

    cdef bint runs_away(self, Point point, double remoteness) noexcept:
        """Whether x has grown by this factor while f fell far below anything that the start suggested."""
        return self.remoteness > remoteness and point.f < -min(1e-2 * remoteness, 1e8) * self.first_variation

    cdef bint is_informative(self, const double* change) noexcept:
        """Whether a change of the gradient stands out from the errors that noise puts into differences."""
        cdef int i
        for i in range(self.problem.n):
            if not self.noisy or fabs(change[i]) > 2 * self.blur[i]:
                return True
        return False

    cdef void _gather(self, Point point, const double* multipliers, bint last) noexcept:
        """The residual that the valid multipliers leave, and the terms that cancel in it."""
        cdef Problem problem = self.problem
        cdef int i, j, n = problem.n, m = problem.m
        cdef const double* normal
        cdef double u, gap
        copy(n, point.g, self.residual)
        clear(n, self.terms)
        self.remote = False
        for j in range(m):
            u = multipliers[j] if self.binding[j] & (1 if multipliers[j] > 0 else 2) else 0
            self.multipliers[j] = u
            if u != 0:
                normal = point.A + <Py_ssize_t> j * n
                for i in range(n):
                    self.residual[i] -= u * normal[i]
                    self.terms[i] += fabs(u * normal[i])
        for i in range(n):
            self.peak[i] = max(self.peak[i], fabs(point.g[i]), self.terms[i])
            u = self.residual[i]
            gap = point.x[i] - problem.lower[m + i] if u > 0 else problem.upper[m + i] - point.x[i]
            self.multipliers[m + i] = u if gap <= self.feasibility * self.size[i] else 0
            self.residual[i] -= self.multipliers[m + i]
            self._credit_curvature(point, i, last)
        self._estimate_errors(point)

    cdef void _credit_curvature(self, Point point, int i, bint last) noexcept:
        """The curvature that the check may rely on for variable i.

        Curvature far above |f| lets the check treat f as vanished, so it is credited only where the
        variable itself has shown it, or shares an active row, and only while f is still collapsing.
        A small variable is judged over the `span` in which it would change f, which may exceed its size.
        """
        cdef double size = self.size[i], value = max(fabs(point.f), self.value_floor), bend = self.bend, credit = VANISHING_CREDIT, response
        cdef Differences differences = self.problem.objective.differences
        if self.measured:
            bend = max(self.curvature[i] * size, self.terms[i]) * size
        elif self.terms[i] == 0 and differences is not None and differences.curvature[i] != 0:
            bend = fabs(differences.curvature[i]) * size * size
        else:
            if self.terms[i] == 0:
                bend = min(bend, max(value, self.response[i] * size))
            self.remote |= self.reach > LOCAL_STEP and bend > ORDINARY_BEND * value
        if self.steady_falls >= STEADY_FALLS and bend > ORDINARY_BEND * value:
            credit = min(SINGULAR_CREDIT, max(credit, VANISHING_CREDIT * self.peak_response[i] * size / bend))
        if bend > ORDINARY_BEND * value and not (last and self.measured):
            bend = max(ORDINARY_BEND * value, credit * bend if value <= COLLAPSE * self.gain else 0)
        if value <= GONE * min(fabs(self.first_value), self.peak_response[i] * size):
            bend = max(bend, VANISHING_CREDIT * self.peak_response[i] * size)
            self.remote |= self.reach > LOCAL_STEP
        if last and self.measured:
            bend = max(bend, UNMEASURABLE_BEND * value)
        self.span[i] = size
        if size < 1 and not self.problem.variables.sizes_given:
            response = self.curvature[i] if self.measured else self.response[i] / size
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
                    weight = max(weight, fabs(self.multipliers[j]))
                    self.noise += fabs(self.multipliers[j]) * self.row_noise[j]
            differences = part.differences
            if differences is None:
                precision = max(precision, part.derivative.precision)
            elif weight > 0 and differences.scheme != COMPLEX_STEP:
                for i in range(n):
                    self.blur[i] += weight * differences.error[i]
                    step = differences.columns[i].step / self.size[i]
                    if isfinite(step) and not differences.calibrated:
                        step *= 0.5 if differences.scheme == FORWARD else step
                        self.blur[i] += step * min(self.response[i], self.stiffness / self.size[i])
        for i in range(n):
            self.rounding[i] = ROUNDING * widest / self.size[i]
            self.rounding[i] += precision * (self.terms[i] + self.credited[i] * fabs(point.x[i]))

    cdef double _error(self, Point point, const double* residual, double blur, bint stalled) noexcept:
        """The check, with this multiple of the blur forgiven. A NULL residual checks the blur itself."""
        cdef int i, n = self.problem.n
        cdef Evidence evidence = Evidence(
            n, max(fabs(point.f), self.value_floor), self.noise, residual, self.work, self.terms, self.span, self.credited, stalled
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
