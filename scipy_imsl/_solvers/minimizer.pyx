"""What BFGS, TOLMIN and the SQP share: when to stop, and what to do when no step helps.

A method's iteration finds a direction and multipliers, calls `check`, searches, and then calls either
`accept_step` or `stall`. Stalls escalate: measure the noise and refit the differences; restart from the
measured curvature; and at last judge the point by what the noise allows.
"""

from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt

from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.judge cimport BLURRED, DOUBTFUL, OPTIMAL, REMOTE, Finding, Judge
from scipy_imsl._problem.probes cimport (
    find_wrong_derivative,
    probe_length,
    survey,
    unexplored_direction,
    values_agree,
)
from scipy_imsl._problem.problem cimport Problem
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._kernels.dense cimport copy, dot, scale
from scipy_imsl._kernels.memory cimport to_vector
from scipy_imsl._solvers.descent cimport Descent

from scipy_imsl._core.conditions import Condition
from scipy_imsl._problem.evaluation import BudgetSpent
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
cdef double SHARPEN_MARGIN = 3  # forward differences serve until the residual is this near their error
cdef double SADDLE_PROBE = 1e-2  # the relative step that tests for a saddle
cdef double STRAIGHT = 0.99  # a fall of this share of the slope puts the minimum 50 such steps away
cdef int MOST_PROBES = 12
cdef double NEAR_MISS = 10  # a check missed by less, with no visible gain left, is not worth more steps
cdef double ENLARGEMENT = 1e3  # of the size of a variable that the steps neglect
cdef double TRUNCATION_MARGIN = 1e4  # a residual within this of the differences' error may be all error
cdef double LARGE_CONSTANT = 100  # times the curvature
cdef double SETTLING = 1e-2  # a longer last step that passed the check has landed on the answer
cdef int MOST_POLISHES = 2
cdef int MOST_SURVEYS = 12  # a function that stalls this often is not smooth
cdef int PATIENCE = 2  # iterations that a doubtful variable gets to catch up by itself
cdef int MOST_ENLARGEMENTS = 6
cdef int REMOTE_ITERATIONS = 50  # spent beyond HOPELESS_GROWTH without an end
cdef int IDLE_ITERATIONS = 4  # without a visible gain or a smaller residual, before it is a stall


cdef class Minimizer(Descent):
    def __init__(self, Problem problem not None, object settings):
        Descent.__init__(self, problem, settings)
        self.monitor, self.max_iterations = settings.monitor, settings.max_iterations
        self.max_gradients = settings.max_gradients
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

    cdef int give_up(self) except -1:
        """Finish with the method's own account of a stall."""
        raise NotImplementedError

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

    cdef int check(self) except -1:
        """Judge `here`. True to go on with the direction; False if it is outdated or the run is over."""
        cdef Judge judge = self.judge
        cdef Finding finding = judge.assess(self.here, self.multipliers)
        if self.remote_iterations and judge.remoteness > HOPELESS_GROWTH and self.here.f > judge.first_value:
            return self.finish(Status.UNBOUNDED, Condition.IMSL_UNBOUNDED)  # rounding has undone the fall
        if finding == REMOTE:
            self.probe_curvature()
            finding = judge.assess(self.here, self.multipliers)
        if 1 / NEAR_MISS < judge.kkt_error / judge.tolerance <= NEAR_MISS and self._needs_polish():
            return True
        if finding == OPTIMAL or self._meets_loose_tolerance():
            return self._conclude()
        if self.after_survey or (self.idle and judge.kkt_error <= NEAR_MISS * judge.tolerance):
            self.after_survey = False
            if judge.accepts_stall(self.here, self.multipliers, judge.tolerance, False):
                return self._conclude()
        if self.iterations >= self.max_iterations or self.problem.objective.derivatives >= self.max_gradients:
            if judge.kkt_error <= DEFAULT_TOLERANCE and judge.accepts_stall(
                self.here, self.multipliers, 0, False
            ):
                return self._conclude()
            if self.iterations >= self.max_iterations:
                return self.finish(Status.BUDGET, Condition.IMSL_TOO_MANY_ITN)
            return self.finish(Status.BUDGET, Condition.IMSL_TOO_MANY_GRAD_EVAL)
        if self._is_unbounded():
            return self.finish(Status.UNBOUNDED, Condition.IMSL_UNBOUNDED)
        if finding == BLURRED:
            if self.sharpen():
                return False
            if not judge.measured:
                return self.stall()
        elif self._outgrows_forward_differences() and self.sharpen():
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
        self.compare(self.there)
        self.last_gain = fabs(self.here.f - self.there.f)
        self.here, self.there = self.there, self.here
        self.iterations += 1
        judge.locate(self.here)
        cdef bint informative = judge.is_informative(self.change)
        if informative:
            judge.seen.observe(self.step, self.change, judge.size)
        judge.seen.observe_fall(self.there.f, self.here.f)
        self.lengthen_differences()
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
        self.judge.rows.holds(self.here, False)
        if self.monitor(
            Iterate(
                self.iterations, to_vector(self.here.x, self.n), self.here.f,
                self.problem.objective.function.calls, self.step_length, self.judge.kkt_error,
                self.judge.rows.violation,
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
        if self.stalls > 1 and self._has_run_away(HOPELESS_GROWTH):
            return self.finish(Status.UNBOUNDED, Condition.IMSL_UNBOUNDED)
        if not judge.measured and judge.kkt_error <= judge.tolerance and self.doubts < MOST_ENLARGEMENTS:
            if judge.assess(self.here, self.multipliers) == DOUBTFUL:
                self.stalls = 0
                return self._enlarge_doubtful()
        if self.stalls == 1 and judge.is_blurred(TRUNCATION_MARGIN) and self.sharpen():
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
            self.judge.seen.forget()  # all that was learnt came from differences of noise
            self.judge.assess(self.here, self.multipliers)
            self.restart()
        self.surveys += 1
        self.stalls, self.surveyed_value, self.after_survey, self.travelled = 1, self.here.f, True, 0
        return False

    cdef int finish(self, object status, object condition) except -1:
        """End the run. Returns False, for `check`."""
        self.status = status
        if condition is not None:
            self.conditions.append(condition)
        return False

    cdef bint _has_run_away(self, double growth) noexcept:
        return self.judge.runs_away(self.here, growth) and self.judge.rows.holds(self.here, True)

    cdef bint _is_unbounded(self) noexcept:
        cdef Judge judge = self.judge
        self.remote_iterations += self._has_run_away(HOPELESS_GROWTH)
        return (
            judge.runs_away(self.here, UNBOUNDED_GROWTH)
            or self.here.f < -UNBOUNDED_FALL * judge.first_variation
            or self.remote_iterations > REMOTE_ITERATIONS + 5 * self.n
        ) and judge.rows.holds(self.here, True)

    cdef bint _needs_polish(self) noexcept:
        """Under a large constant in f the check cannot see a valley, so wait a little for short steps."""
        if fabs(self.here.f) <= LARGE_CONSTANT * self.judge.seen.bend:
            return False
        if self.iterations >= self.max_iterations or not self.judge.tolerance < self.step_length < SETTLING:
            return False
        self.polishes += 1
        return self.polishes <= MOST_POLISHES

    cdef int _conclude(self) except -1:
        """The check has passed. It is a success unless the values belie the derivatives."""
        cdef Smooth part
        cdef bint supplied = False
        for part in self.problem.parts:
            supplied |= part.derivative is not None
        if supplied or not self.judge.measured:
            self.probe_direction(probe_length(self.judge), self.direction)
            if not values_agree(self.judge, self.here, self.spare, self.direction):
                if self.sharpen() or self._blame_derivative():
                    return False
                if not self.judge.measured and self.surveys < MOST_SURVEYS:
                    return self._survey()
        if self.iterations < self.max_iterations and not self.problem.curved and self._leave_saddle():
            return False
        return self.finish(Status.SOLVED, Condition.IMSL_NOISY_FUNCTION if self.judge.noisy else None)

    cdef int _leave_saddle(self) except -1:
        """Probe where the steps have not gone, and go on from there if f falls without bending up.

        Symmetry can make a saddle of the start or lead to one, and a guessed size can hide a long slope.
        """
        cdef double slope, lowest
        cdef int _probe
        if not self._choose_saddle_probe():
            return False
        slope, lowest = fabs(dot(self.n, self.judge.residual, self.direction)), self._probe_value()
        if not lowest < self.here.f - 100 * self.judge.noise - STRAIGHT * slope:
            return False
        self.there, self.spare = self.spare, self.there
        for _probe in range(MOST_PROBES if lowest > self.here.f - 2 * slope else 0):  # a slope, not a saddle
            scale(self.n, 10, self.direction)
            if not self._probe_value() < self.there.f:
                break
            self.there, self.spare = self.spare, self.there
        if not self.problem.derive_objective(self.there):
            return False
        self.accept_step()
        if self.iterations == 1:
            self.judge.begin(self.here)
        self.restart()
        return True

    cdef double _probe_value(self) except? -1:
        """f at the end of the `direction`, which `spare` then holds; infinite if that is not allowed."""
        cdef Problem problem = self.problem
        cdef double allowed
        cdef int j
        self.move(self.spare, self.direction)
        problem.evaluate_rows(self.spare)
        for j in range(self.m):
            allowed = self.judge.rows.tolerance * self.judge.rows.terms[j]
            if fabs(problem.excess(j, self.spare.c[j])) > allowed:
                return INFINITY
        problem.objective.function.difference_calls += 1
        return self.spare.f if problem.evaluate_objective(self.spare) else INFINITY

    cdef int _choose_saddle_probe(self) except -1:
        """Set a `direction` that no step has taken and no multiplier bars; return whether there is one."""
        cdef int j, barred = 0
        for j in range(self.m + self.n):
            barred += self.judge.multipliers[j] != 0 or (
                j >= self.m and self.problem.variables.is_fixed(j - self.m)
            )
        if barred >= self.n:
            return False
        if self.iterations == 0:
            self.probe_direction(SADDLE_PROBE, self.direction)
        elif unexplored_direction(self.judge, self.here, SADDLE_PROBE, self.direction):
            self.follow_rows(self.direction)
        return self.scaled_length(self.direction) > 0

    cdef bint _outgrows_forward_differences(self) noexcept:
        """Near their own error, or so far from the start that their steps span whole valleys."""
        cdef Judge judge = self.judge
        if judge.runs_away(self.here, REMOTE_GROWTH):
            return True
        return judge.kkt_error > judge.tolerance and (
            self.step_length < CRAWL or judge.is_blurred(SHARPEN_MARGIN)
        )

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
        cdef double floor, loosened
        if self.step_length <= self.step_tolerance:
            loosened = min(100 * self.step_tolerance, 1)
            if self.judge.accepts_stall(self.here, self.multipliers, loosened, False):
                self.conditions.append(Condition.IMSL_STEP_TOLERANCE)
                return True
        if self.value_tolerance > 0:
            floor = self.judge.value_floor or self.value_tolerance * self.judge.seen.bend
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
            self.status, tuple(self.conditions), to_vector(self.here.x, n), self.here.f,
            to_vector(self.here.g, n), self.iterations, self.judge.kkt_error, self.detail,
        )
        self.complete(outcome)
        return outcome
