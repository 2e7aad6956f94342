"""What BFGS, TOLMIN and the SQP share: when to stop, and what to do when no step helps.

A method's iteration finds a direction and multipliers, calls `check`, searches, and then calls either
`accept_step` or `stall`. Stalls escalate: measure the noise and refit the differences; restart from the
measured curvature; and at last judge the point by what the noise allows.
"""

from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt

from scipy_imsl._core.differences cimport Differences
from scipy_imsl._core.evaluation cimport Function
from scipy_imsl._core.judge cimport BLURRED, DOUBTFUL, OPTIMAL, REMOTE, Finding, Judge
from scipy_imsl._core.probes cimport find_wrong_derivative, probe_length, survey, values_agree
from scipy_imsl._core.problem cimport Point, Problem
from scipy_imsl._core.smooth cimport Smooth
from scipy_imsl._core.variables cimport Variables
from scipy_imsl._kernels.dense cimport add_rows, axpy, clamp, copy, largest
from scipy_imsl._kernels.memory cimport to_vector

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.evaluation import BudgetSpent
from scipy_imsl._core.outcome import Outcome, Status
from scipy_imsl._core.progress import Iterate
from scipy_imsl._solvers.settings import DEFAULT_TOLERANCE

cdef double UNBOUNDED_GROWTH = 1e20  # of x, with f falling in step
cdef double UNBOUNDED_FALL = 1e100  # of f alone, relative to its first values
cdef double HOPELESS_GROWTH = 1e7  # a stall this far out is rounding on the way to infinity
cdef double REMOTE_GROWTH = 1e3  # of x, after which forward differences are too coarse
cdef double CRAWL = 1e-9  # a relative step that forward differences cannot guide,
cdef double CRAWL_GAIN = 1e-4  # and that is no progress unless it gains this share of f
cdef double MOVED_ON = 1e-5  # a survey holds until x has travelled this far and f has visibly changed
cdef double ORDINARY_SIZE = 10  # starts within this factor of one say nothing about the units
cdef double FIRST_STEP = 2  # relative to x; too long a step costs one trial, too short a one many updates
cdef double SOFTEST = 0.1  # the least factor by which one update scales B
cdef double SHARPEN_MARGIN = 3  # forward differences serve until the residual is this near their error
cdef double ROUNDING_START = 1e-13  # a start this small beside the others may be a rounded zero
cdef double SNAP = 1e-14  # a variable this close to a bound, relative to its move, has reached it
cdef double SADDLE_PROBE = 1e-2  # the relative step that tests a stationary start
cdef double CURVATURE_PROBE = 1e-4  # the relative step that shows the curvature here
cdef double NEAR_MISS = 10  # a check missed by less, with no visible gain left, is not worth more steps
cdef double ENLARGEMENT = 1e3  # of the size of a variable that the steps neglect
cdef double TRUNCATION_MARGIN = 1e4  # a residual within this of the differences' error may be all error
cdef int MOST_SURVEYS = 12  # a function that stalls this often is not smooth
cdef int PATIENCE = 2  # iterations that a doubtful variable gets to catch up by itself
cdef int MOST_ENLARGEMENTS = 6
cdef int REMOTE_ITERATIONS = 50  # spent beyond HOPELESS_GROWTH without an end
cdef int IDLE_ITERATIONS = 4  # without a visible gain or a smaller residual, before it is a stall


cdef class Minimizer:
    def __init__(self, Problem problem not None, object settings):
        cdef int n = problem.n
        self.problem, self.settings, self.arena, self.n, self.m = problem, settings, problem.arena, n, problem.m
        self.judge = Judge(problem, settings.tolerance, settings.violation_limit, settings.gradient_precision)
        self.judge.value_floor = settings.value_floor
        self.here, self.there, self.spare = problem.new_point(), problem.new_point(), problem.new_point()
        self.direction, self.multipliers = self.arena.doubles(n), self.arena.doubles(problem.m + n)
        self.step, self.change = self.arena.doubles(n), self.arena.doubles(n)
        self.metric, self.diagonal = self.arena.doubles(n), self.arena.doubles(n)
        self.monitor, self.max_iterations = settings.monitor, settings.max_iterations
        self.max_evaluations, self.max_gradients = settings.max_evaluations, settings.max_gradients
        self.step_tolerance, self.value_tolerance = settings.step_tolerance, settings.value_tolerance
        self.conditions, self.detail = [], ""
        self.least_error = self.step_length = self.last_gain = INFINITY
        self.surveyed_value = NAN

    def run(self):
        """Solve, and return the `Outcome`."""
        if self.m == 0:
            self.problem.objective.function.track_best()
        try:
            self.judge.locate(self.here)
            self.begin()
            while self.status is None:
                self.iterate()
        except BudgetSpent:
            self.finish(Status.BUDGET, Condition.IMSL_TOO_MANY_FCN_EVAL)
        return self._outcome()

    cdef int begin(self) except -1:
        raise NotImplementedError

    cdef int iterate(self) except -1:
        raise NotImplementedError

    cdef int load_diagonal(self, const double* diagonal) except -1:
        """Make the Hessian model this diagonal matrix."""
        raise NotImplementedError

    cdef int give_up(self) except -1:
        """Finish with the method's own account of a stall."""
        raise NotImplementedError

    cdef int probe_direction(self, double length, double* direction) except -1:
        """A scattered step of this relative length along which the objective may be called."""
        self.problem.variables.inward_direction(self.here.x, length, 0, direction)
        return 0

    cdef int complete(self, object outcome) except -1:
        """Add the method's own fields."""
        return 0

    cdef int fall_back(self) except -1:
        """After a failure, make `here` the best point found."""
        cdef Function function = self.problem.objective.function
        if function.best_value < self.here.f:
            self.here.f = function.best_value
            copy(self.n, function.best_x, self.here.x)
            if self.problem.objective.derivative is not None:
                self.problem.derive_objective(self.here)
        return 0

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
        if not self.problem.derive_objective(self.here):
            raise ValueError(
                f"the gradient of fun must be finite at the starting point, "
                f"got {to_vector(self.here.g, self.n)} at x0 = {to_vector(self.here.x, self.n)}"
            )
        self.note_start()
        return 0

    cdef void note_start(self) noexcept:
        """A start such as sin(pi), rounding beside the others and without any effect, stands for zero."""
        cdef Variables variables = self.problem.variables
        cdef double widest = largest(self.n, variables.typical), effect = fabs(self.here.f)
        cdef int i, j
        cdef bint idle
        for i in range(self.n):
            effect = max(effect, fabs(self.here.g[i] * self.here.x[i]))
        for i in range(0 if variables.sizes_given else self.n):
            idle = variables.typical[i] < ROUNDING_START * min(widest, 1)
            idle = idle and fabs(self.here.g[i]) * variables.typical[i] < ROUNDING_START * effect
            for j in range(self.m if idle else 0):
                idle = idle and fabs(self.here.A[<Py_ssize_t> j * self.n + i]) * variables.typical[i] <= (
                    ROUNDING_START * self.problem.row_terms(self.here, j, variables.typical)
                )
            if idle:
                variables.typical[i] = min(widest, 1)
        self.judge.locate(self.here)
        self.judge.begin(self.here)

    cdef void choose_metric(self) noexcept:
        """Scale the variables by their sizes, but alike where those differ too little to mean anything."""
        cdef Variables variables = self.problem.variables
        cdef double size
        cdef int i
        for i in range(self.n):
            size = variables.size(i, self.here.x)
            self.metric[i] = size if variables.sizes_given else size / clamp(size, 1 / ORDINARY_SIZE, ORDINARY_SIZE)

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
        slope = slope / (FIRST_STEP * max(length, 1)) or max(self.judge.bend, fabs(self.here.f)) or 1
        for i in range(self.n):
            self.diagonal[i] = slope / self.metric[i] / self.metric[i]
            if self.judge.measured:
                self.diagonal[i] = max(self.judge.curvature[i], fabs(self.judge.residual[i]) / self.judge.size[i])
                self.diagonal[i] = self.diagonal[i] or slope / self.metric[i] / self.metric[i]
            self.diagonal[i] = clamp(self.diagonal[i], 1e-300, 1e300)
        self.updates = self.judge.measured
        return self.load_diagonal(self.diagonal)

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

    cdef int check(self) except -1:
        """Judge `here`. Return True to go on with the direction, False if it is outdated or the run is over."""
        cdef Judge judge = self.judge
        cdef Finding finding = judge.assess(self.here, self.multipliers)
        if finding == REMOTE:
            self._probe_curvature()
            finding = judge.assess(self.here, self.multipliers)
        if finding == OPTIMAL or self._meets_loose_tolerance():
            return self._conclude()
        if self.after_survey or (self.idle and judge.kkt_error <= NEAR_MISS * judge.tolerance):
            self.after_survey = False
            if judge.accepts_stall(self.here, self.multipliers, judge.tolerance, False):
                return self._conclude()
        if self.iterations >= self.max_iterations or self.problem.objective.derivatives >= self.max_gradients:
            if judge.kkt_error <= DEFAULT_TOLERANCE and judge.accepts_stall(self.here, self.multipliers, 0, False):
                return self._conclude()
            if self.iterations >= self.max_iterations:
                return self.finish(Status.BUDGET, Condition.IMSL_TOO_MANY_ITN)
            return self.finish(Status.BUDGET, Condition.IMSL_TOO_MANY_GRAD_EVAL)
        if self._is_unbounded():
            return self.finish(Status.UNBOUNDED, Condition.IMSL_UNBOUNDED)
        if finding == BLURRED:
            if self._sharpen():
                return False
            if not judge.measured:
                return self.stall()
        elif self._outgrows_forward_differences() and self._sharpen():
            return False
        self.doubtful_steps = self.doubtful_steps + 1 if finding == DOUBTFUL else 0
        if self.doubtful_steps > PATIENCE:
            return self._enlarge_doubtful()
        if judge.kkt_error < 0.5 * self.least_error:
            self.least_error, self.idle = judge.kkt_error, 0
        return self.stall() if self.idle >= IDLE_ITERATIONS + min(self.n, 20) // 2 else True

    cdef int accept_step(self, double other_gain=0) except -1:
        """Move to `there`. Return whether the `step` and the `change` of the gradient show curvature.

        `other_gain` is progress that f does not show, in its units.
        """
        cdef Judge judge = self.judge
        self._compare(self.there)
        self.last_gain = fabs(self.here.f - self.there.f)
        self.here, self.there = self.there, self.here
        self.iterations += 1
        judge.locate(self.here)
        cdef bint informative = judge.is_informative(self.change)
        if informative:
            judge.observe_curvature(self.step, self.change)
        judge.observe_fall(self.there.f, self.here.f)
        self._lengthen_differences()
        self.step_length = self.scaled_length(self.step)
        if max(self.last_gain, other_gain) > max(
            10 * judge.noise, CRAWL_GAIN * fabs(self.here.f) if self.step_length < CRAWL else 0
        ):
            self.idle, self.least_error = 0, INFINITY
        else:
            self.idle += 1
        self.travelled += self.step_length
        if self.travelled > MOVED_ON and fabs(self.here.f - self.surveyed_value) > 100 * judge.noise:
            self.stalls, judge.measured = 0, False
        self.report()
        return informative

    cdef int report(self) except -1:
        """Show the new iterate to whoever is watching."""
        if self.monitor is None:
            return 0
        self.judge.weigh_rows(self.here, False)
        if self.monitor(
            Iterate(
                self.iterations, to_vector(self.here.x, self.n), self.here.f, self.problem.objective.function.calls,
                self.step_length, self.judge.kkt_error, self.judge.violation,
            )
        ):
            self.finish(Status.STOPPED, Condition.IMSL_STOPPED_BY_CALLBACK)
        return 0

    cdef int stall(self) except -1:
        """No step helps: take the next remedy. Returns False, for `check`."""
        cdef Judge judge = self.judge
        cdef bint last
        self.stalls += 1
        self.idle = 0
        last = self.stalls > 2 or (self.surveys >= MOST_SURVEYS and self.stalls > 1)
        if judge.accepts_stall(self.here, self.multipliers, judge.tolerance, last):
            return self._conclude()
        if judge.runs_away(self.here, HOPELESS_GROWTH) and self.stalls > 1 and judge.weigh_rows(self.here, True) <= 1:
            return self.finish(Status.UNBOUNDED, Condition.IMSL_UNBOUNDED)
        if not judge.measured and judge.kkt_error <= judge.tolerance and self.doubts < MOST_ENLARGEMENTS:
            if judge.assess(self.here, self.multipliers) == DOUBTFUL:
                self.stalls = 0
                return self._enlarge_doubtful()
        if self.stalls == 1 and judge.is_blurred(TRUNCATION_MARGIN) and self._sharpen():
            self.stalls = 0
            return False
        if last or self.surveys > MOST_SURVEYS:
            if not self._blame_derivative():
                self.give_up()
            return False
        if self.stalls > 1:
            self.restart()
            return False
        self._survey()
        if self.surveys == 2:  # by now the suspicion is worth its cost
            self._blame_derivative()
        return False

    cdef int _survey(self) except -1:
        """Returns False, for `check`."""
        cdef bint was_noisy = self.judge.noisy
        survey(self.judge, self.here, self.spare)
        if self.judge.noisy and not was_noisy and self.problem.objective.derivative is None:
            self.judge.forget_curvature()  # all that was learnt came from differences of noise
            self.judge.assess(self.here, self.multipliers)
            self.restart()
        self.surveys += 1
        self.stalls, self.surveyed_value, self.after_survey, self.travelled = 1, self.here.f, True, 0
        return False

    cdef int spend_evaluation(self) except -1:
        """Call before evaluating a trial point."""
        cdef Function function = self.problem.objective.function
        if function.calls - function.difference_calls >= self.max_evaluations:
            raise BudgetSpent
        return 0

    cdef int finish(self, object status, object condition) except -1:
        """End the run. Returns False, for `check`."""
        self.status = status
        if condition is not None:
            self.conditions.append(condition)
        return False

    cdef double scaled_length(self, const double* v) noexcept:
        cdef double length = 0
        cdef int i
        for i in range(self.n):
            length = max(length, fabs(v[i]) / self.judge.size[i])
        return length

    cdef bint _is_unbounded(self) noexcept:
        cdef Judge judge = self.judge
        self.remote_iterations += judge.runs_away(self.here, HOPELESS_GROWTH)
        return (
            judge.runs_away(self.here, UNBOUNDED_GROWTH)
            or self.here.f < -UNBOUNDED_FALL * judge.first_variation
            or self.remote_iterations > REMOTE_ITERATIONS + 5 * self.n
        ) and judge.weigh_rows(self.here, True) <= 1

    cdef void _compare(self, Point other) noexcept:
        """The `step` from here to another point, and the `change` of the Lagrangian's gradient."""
        cdef int n = self.n
        copy(n, other.x, self.step)
        axpy(n, -1, self.here.x, self.step)
        copy(n, other.g, self.change)
        axpy(n, -1, self.here.g, self.change)
        if self.problem.curved:
            add_rows(self.m, n, -1, other.A, self.multipliers, self.change)
            add_rows(self.m, n, 1, self.here.A, self.multipliers, self.change)

    cdef int _probe_curvature(self) except -1:
        """Replace the curvature of a long step by that of a short one from here."""
        cdef Problem problem = self.problem
        cdef Point near = self.spare
        self.probe_direction(CURVATURE_PROBE, self.step)
        self.move(near, self.step)
        self.judge.forget_curvature()
        problem.objective.function.difference_calls += problem.objective.derivative is None
        if problem.evaluate_rows(near) and problem.derive_rows(near):
            if problem.objective.derivative is not None or problem.evaluate_objective(near):
                if problem.derive_objective(near):
                    self._compare(near)
                    self.judge.observe_curvature(self.step, self.change)
        return 0

    cdef int _conclude(self) except -1:
        """The check has passed. It is a success unless the values belie the derivatives."""
        cdef Smooth part
        cdef bint supplied = False
        for part in self.problem.parts:
            supplied |= part.derivative is not None
        if supplied or not self.judge.measured:
            self.probe_direction(probe_length(self.judge), self.direction)
            if not values_agree(self.judge, self.here, self.spare, self.direction):
                if self._blame_derivative():
                    return False
                if not self.judge.measured and self.surveys < MOST_SURVEYS:
                    return self._survey()
        if self.iterations == 0 and self.max_iterations > 0 and not self.problem.curved and self._leave_saddle():
            return False
        return self.finish(Status.SOLVED, Condition.IMSL_NOISY_FUNCTION if self.judge.noisy else None)

    cdef int _leave_saddle(self) except -1:
        """A start that is stationary, often by symmetry, may be a maximum. Move off it if that is lower."""
        cdef Problem problem = self.problem
        cdef int j
        self.probe_direction(SADDLE_PROBE, self.direction)
        if self.scaled_length(self.direction) == 0:
            return False
        self.move(self.there, self.direction)
        problem.evaluate_rows(self.there)
        for j in range(self.m):
            if fabs(problem.excess(j, self.there.c[j])) > self.judge.feasibility * self.judge.row_size[j]:
                return False
        problem.objective.function.difference_calls += 1
        if not problem.evaluate_objective(self.there) or self.there.f >= self.here.f - 100 * self.judge.noise:
            return False
        if not problem.derive_objective(self.there):
            return False
        self.accept_step()
        self.judge.begin(self.here)
        self.restart()
        return True

    cdef bint _outgrows_forward_differences(self) noexcept:
        """Near their own error, or so far from the start that their steps span whole valleys."""
        cdef Judge judge = self.judge
        if judge.runs_away(self.here, REMOTE_GROWTH):
            return True
        return judge.kkt_error > judge.tolerance and (
            self.step_length < CRAWL or judge.is_blurred(SHARPEN_MARGIN)
        )

    cdef int _sharpen(self) except -1:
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
                    copy(part.function.m * self.n, self.spare.A + first * self.n, self.here.A + first * self.n)
        return changed

    cdef void _lengthen_differences(self) noexcept:
        """A tiny start need not mean a tiny scale: follow the length over which f changes by its own size."""
        cdef Differences differences = self.problem.objective.differences
        cdef Variables variables = self.problem.variables
        cdef double length
        cdef int i
        if differences is None or variables.sizes_given:
            return
        for i in range(self.n):
            if self.judge.response[i] > 0:
                length = sqrt(differences.magnitude * self.judge.size[i] / self.judge.response[i])
                length = min(length, differences.magnitude / fabs(self.here.g[i]), 1)
                differences.length[i] = max(length, min(variables.typical[i], self.judge.size[i]))

    cdef int _enlarge_doubtful(self) except -1:
        """The steps have neglected some variables: take them to be larger, and start afresh."""
        cdef Variables variables = self.problem.variables
        cdef int i
        self.doubts, self.doubtful_steps = self.doubts + 1, 0
        if self.doubts > MOST_ENLARGEMENTS:
            return self.stall()
        for i in range(self.n):
            if self.judge.is_doubtful(i):
                variables.typical[i] = max(ENLARGEMENT * self.judge.size[i], self.judge.span[i])
                variables.guessed[i] = False
        self.judge.locate(self.here)
        self.judge.measured = False
        self.restart()
        return False

    cdef int _meets_loose_tolerance(self) except -1:
        """Whether the user's step or value tolerance is met at a point that passes a check as loose."""
        cdef double floor
        if self.step_length <= self.step_tolerance:
            if self.judge.accepts_stall(self.here, self.multipliers, min(100 * self.step_tolerance, 1), False):
                self.conditions.append(Condition.IMSL_STEP_TOLERANCE)
                return True
        if self.value_tolerance > 0:
            floor = self.judge.value_floor or self.value_tolerance * self.judge.bend
            if self.last_gain <= self.value_tolerance * max(fabs(self.here.f), floor):
                if self.judge.accepts_stall(self.here, self.multipliers, sqrt(self.value_tolerance), False):
                    self.conditions.append(Condition.IMSL_LITTLE_FCN_CHANGE)
                    return True
        return False

    cdef int _blame_derivative(self) except -1:
        """Finish, and return True, if a supplied derivative is wrong."""
        culprit = find_wrong_derivative(self.judge, self.here)
        if culprit is None:
            return False
        self.detail = f"The wrong one is {culprit}."
        self.finish(Status.STALLED, Condition.IMSL_WRONG_DERIVATIVE)
        return True

    cdef object _outcome(self):
        cdef int n = self.n
        if self.status is not Status.SOLVED and self.status is not Status.STOPPED:
            self.fall_back()
            if isfinite(self.here.f):
                self.judge.assess(self.here, self.multipliers)
        outcome = Outcome(
            self.status, tuple(self.conditions), to_vector(self.here.x, n), self.here.f, to_vector(self.here.g, n),
            self.iterations, self.judge.kkt_error, self.detail,
        )
        self.complete(outcome)
        return outcome
