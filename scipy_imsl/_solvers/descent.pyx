"""The state of a quasi-Newton method: its points, the scales of its variables, and its first Hessian."""

from libc.math cimport fabs, log10, sqrt

from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.judge cimport Judge
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._problem.tiny_starts cimport TinyStarts
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._kernels.dense cimport add_rows, axpy, clamp, copy, dot, scale
from scipy_imsl._kernels.memory cimport to_vector
from scipy_imsl._solvers.secants cimport Secants

from scipy_imsl._problem.evaluation import BudgetSpent

cdef double ORDINARY_SIZE = 10  # starts within this factor of one say nothing about the units
cdef double FIRST_STEP = 2  # relative to x; too long a step costs one trial, too short a one many updates
cdef double SOFTEST = 0.1  # the least factor by which one update scales B
cdef double SNAP = 1e-14  # a variable this close to a bound, relative to its move, has reached it
cdef double CURVATURE_PROBE = 1e-4  # the relative step that shows the curvature here
cdef double SKEW_NOISE = 1e3  # a step shows how its curvature varies if that is this many times the noise
cdef double SKEW_STEP = 1e-4  # and, with differences, if it is this long beside x
cdef double MOST_SKEW = 2  # the factor by which the values may revise a step's curvature


cdef class Descent:
    def __init__(self, Problem problem not None, object settings):
        cdef int n = problem.n
        self.problem, self.settings, self.arena = problem, settings, problem.arena
        self.n, self.m, self.judge = n, problem.m, Judge(problem, settings)
        self.here, self.there, self.spare = problem.new_point(), problem.new_point(), problem.new_point()
        self.direction, self.multipliers = self.arena.doubles(n), self.arena.doubles(problem.m + n)
        self.step, self.change = self.arena.doubles(n), self.arena.doubles(n)
        self.metric, self.diagonal = self.arena.doubles(n), self.arena.doubles(n)
        self.secants, self.tiny_starts = Secants(n), TinyStarts(problem)
        self.max_evaluations = settings.max_evaluations

    cdef int load_diagonal(self, const double* diagonal) except -1:
        """Make the Hessian model this diagonal matrix."""
        raise NotImplementedError

    cdef int probe_direction(self, double length, double* direction) except -1:
        """A scattered step of this relative length along which the objective may be called."""
        self.problem.variables.inward_direction(self.here.x, length, 0, direction)
        return 0

    cdef void follow_rows(self, double* direction) noexcept:
        """Turn a step so that it runs along the active rows."""

    cdef void move(self, Point target, const double* step) noexcept:
        """Put `target` a step from here, and variables that reach a bound exactly on it."""
        cdef const double* lower = self.problem.variables.lower
        cdef const double* upper = self.problem.variables.upper
        cdef double x, near
        cdef int i
        for i in range(self.n):
            x, near = self.here.x[i] + step[i], SNAP * fabs(step[i])
            target.x[i] = lower[i] if x <= lower[i] + near else upper[i] if x >= upper[i] - near else x

    cdef int evaluate_start(self) except -1:
        """The objective and its gradient at `here`, where they must be finite."""
        self.here.f = self.problem.objective.function.start(to_vector(self.here.x, self.n))[0]
        if not self.derive_first(self.here):
            raise ValueError(
                f"the gradient of fun must be finite at the starting point, "
                f"got {to_vector(self.here.g, self.n)} at x0 = {to_vector(self.here.x, self.n)}"
            )
        self.note_start()
        return 0

    cdef int derive_first(self, Point point) except -1:
        """The gradient at what may be the first point with a value; return whether it is finite."""
        self.tiny_starts.weigh_objective(point, self.spare)
        return self.problem.derive_objective(point)

    cdef void note_start(self) noexcept:
        self.judge.locate(self.here)
        self.judge.begin(self.here)

    cdef void choose_metric(self) noexcept:
        """Scale the variables by their sizes, but alike where those differ too little to mean anything."""
        cdef Variables variables = self.problem.variables
        cdef double size, ordinary
        cdef int i
        for i in range(self.n):
            size = variables.size(i, self.here.x)
            self.metric[i] = size
            if not variables.sizes_given:
                ordinary = clamp(size, 1 / ORDINARY_SIZE, ORDINARY_SIZE)
                # The pull towards one fades as the size grows more telling.
                self.metric[i] /= ordinary ** clamp(2 - 0.5 * fabs(log10(size)), 0, 1)

    cdef int restart(self) except -1:
        """Forget the Hessian model. The new one makes the next step about as long as x is large."""
        cdef double slope = 0, length = 0
        cdef int i
        self.choose_metric()
        for i in range(self.n):
            length = max(length, self.judge.size[i] / self.metric[i])
            if self.here.x[i] != self.problem.lower[self.m + i] if self.here.g[i] > 0 else (
                self.here.x[i] != self.problem.upper[self.m + i]
            ):
                slope = max(slope, fabs(self.here.g[i]) * self.metric[i])
        slope = slope / (FIRST_STEP * max(length, 1)) or max(self.judge.seen.bend, fabs(self.here.f)) or 1
        for i in range(self.n):
            self.diagonal[i] = slope / self.metric[i] / self.metric[i]
            if self.judge.measured:
                self.diagonal[i] = fabs(self.judge.residual[i]) / self.judge.size[i]
                self.diagonal[i] = max(self.judge.curvature[i], self.diagonal[i])
                self.diagonal[i] = self.diagonal[i] or slope / self.metric[i] / self.metric[i]
            self.diagonal[i] = clamp(self.diagonal[i], 1e-300, 1e300)
        self.updates, self.secants.stored = self.judge.measured, 0
        return self.load_diagonal(self.diagonal)

    cdef double end_curvature(self) noexcept:
        """Scale the `change` over the step just taken to the curvature near its end, and return that.

        The gradients alone give the mean over the step. With the values they fix a cubic (Biggs, 1971),
        whose curvature is taken at 5/6 of the way.
        """
        cdef int n = self.n
        cdef double mean = dot(n, self.step, self.change)
        if not mean > SKEW_NOISE * self.judge.noise:
            return mean
        if self.problem.objective.derivative is None and self.scaled_length(self.step) < SKEW_STEP:
            return mean
        cdef double slopes = dot(n, self.there.g, self.step) + dot(n, self.here.g, self.step)
        cdef double skew = (slopes - 2 * (self.here.f - self.there.f)) / mean
        cdef double factor = clamp(1 + 2 * skew, 1 / MOST_SKEW, MOST_SKEW)
        scale(n, factor, self.change)
        return factor * mean

    cdef double first_update_factor(self, double curvature, double modelled) noexcept:
        """By how much to scale B before an update, given the true and the modelled curvature of the step.

        BFGS soon repairs a model that is too flat but is slow with one that is too stiff (Powell, 1986),
        so after the first update B is only ever softened (Al-Baali, 1998).
        """
        cdef double ratio = curvature / modelled
        self.updates += 1
        if self.updates == 1:
            return ratio
        return clamp(ratio, SOFTEST, 1)

    cdef int spend_evaluation(self) except -1:
        """Call before evaluating a trial point."""
        cdef Function function = self.problem.objective.function
        if function.calls - function.difference_calls >= self.max_evaluations:
            raise BudgetSpent
        return 0

    cdef double scaled_length(self, const double* v) noexcept:
        cdef double length = 0
        cdef int i
        for i in range(self.n):
            length = max(length, fabs(v[i]) / self.judge.size[i])
        return length

    cdef void compare(self, Point other) noexcept:
        """The `step` from here to another point, and the `change` of the Lagrangian's gradient."""
        cdef int n = self.n
        copy(n, other.x, self.step)
        axpy(n, -1, self.here.x, self.step)
        copy(n, other.g, self.change)
        axpy(n, -1, self.here.g, self.change)
        if self.problem.curved:
            add_rows(self.m, n, -1, other.A, self.multipliers, self.change)
            add_rows(self.m, n, 1, self.here.A, self.multipliers, self.change)

    cdef int probe_curvature(self) except -1:
        """Replace the curvature of a long step by that of a short one from here."""
        cdef Problem problem = self.problem
        cdef Point near = self.spare
        self.probe_direction(CURVATURE_PROBE, self.step)
        self.move(near, self.step)
        self.judge.seen.forget()
        problem.objective.function.difference_calls += problem.objective.derivative is None
        if problem.evaluate_rows(near) and problem.derive_rows(near):
            if problem.objective.derivative is not None or problem.evaluate_objective(near):
                if problem.derive_objective(near):
                    self.compare(near)
                    self.judge.seen.observe(self.step, self.change, self.judge.size)
        return 0

    cdef int sharpen(self) except -1:
        """Go from forward to central differences; return whether anything changed."""
        cdef Smooth part
        cdef bint changed = False
        cdef Py_ssize_t first
        for part in self.problem.parts:
            if part.derivative is None and part.differences.use_central():
                changed, first = True, part.first_row
                if part is self.problem.objective:
                    if part.derive(self.here.x, &self.here.f, self.spare.g):
                        copy(self.n, self.spare.g, self.here.g)
                elif part.derive(self.here.x, self.here.c + first, self.spare.A + first * self.n):
                    first *= self.n
                    copy(part.function.m * self.n, self.spare.A + first, self.here.A + first)
        return changed

    cdef void lengthen_differences(self) noexcept:
        """A tiny start need not mean a tiny scale: follow the length over which f changes by its own size."""
        cdef Differences differences = self.problem.objective.differences
        cdef Variables variables = self.problem.variables
        cdef double length
        cdef int i
        if differences is None or variables.sizes_given:
            return
        for i in range(self.n):
            if self.judge.seen.response[i] > 0:
                length = sqrt(differences.magnitude * self.judge.size[i] / self.judge.seen.response[i])
                length = min(length, differences.magnitude / fabs(self.here.g[i]), 1)
                differences.length[i] = max(length, min(variables.typical[i], self.judge.size[i]))
