"""The state of one run: the solver, the evidence on its iterate, and the record of its progress."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from scipy_imsl._certify.examiner cimport Examiner
from scipy_imsl._certify.yardsticks cimport REMOTE
from scipy_imsl._kernels.dense cimport copy, largest, norm
from scipy_imsl._kernels.memory cimport to_vector
from scipy_imsl._problem.derivative_check cimport Confirmation
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._problem.problem cimport Point
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._solvers.solver cimport Solver

from scipy_imsl._core.certificate import TOLERANCE
from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status
from scipy_imsl._core.progress import Iterate

cdef double LOOSEST = 0.1  # at a tolerance of 1 every gradient would pass
cdef int RECOVERIES = 20  # after so many, the remedies are not offered anew

REASONS = {
    "smooth": "The point is feasible, and the gradient of the Lagrangian is within its allowance.",
    "noise": "The point is feasible, and no variable can gain more than the errors in the values hide.",
    "kink": "The point is feasible, and a convex combination of nearby gradients is within its allowance.",
}


cdef double at_most_loosest(double tolerance) noexcept:
    return min(tolerance, LOOSEST)


@cython.final
cdef class Run:
    def __init__(self, Solver solver, settings):
        self.solver, self.problem, self.settings = solver, solver.problem, settings
        self.examiner = Examiner(self.problem, settings)
        self.yardsticks, self.verdict = self.examiner.yardsticks, self.examiner.verdict
        self.examiner.evidence.largest_scale = REMOTE
        self.monitor, self.caller_test = settings.monitor, settings.caller_test
        self.tolerance, self.usual_tolerance = at_most_loosest(settings.tolerance), TOLERANCE
        self.step_tolerance, self.value_tolerance = settings.step_tolerance, settings.value_tolerance
        self.max_iterations, self.max_gradients = settings.max_iterations, settings.max_gradients
        self.last_change = self.step_max = self.step_norm = INFINITY
        self.least_gain = self.best_violation = INFINITY
        self.confirmation, self.reason = Confirmation(self.problem), ""

    cdef int begin(self) except -1:
        """Note the first iterate."""
        cdef Point here = self.solver.here
        cdef int i
        self.yardsticks.begin(here)
        self.first_variation = fabs(here.f)
        for i in range(self.problem.n):
            self.first_variation += fabs(here.g[i]) * max(self.problem.variables.scale[i], 1)
        self.first_variation = self.first_variation or 1
        if self.problem.m:
            self.best = self.problem.new_point()
            self.remember_best()
        return 0

    cdef void take_stock(self) noexcept:
        self.scale = self.yardsticks.objective_scale(self.solver.here, self.solver.gain, REMOTE)
        self.noise = self.examiner.noise(self.solver.here, self.solver.multipliers)

    cdef bint is_blind(self) noexcept:
        """Whether errors in the values limit the steps. A true gradient guides those that rounding hides."""
        return self.problem.differenced or self.solver.here.noisy

    cdef double negligible(self, double tolerance) noexcept:
        """The gain that is not worth a step."""
        tolerance = max(tolerance, self.examiner.evidence.precision)
        # Differences resolve gains that the values hide. They are worth having where the noise is loud.
        cdef double hidden = min(3 * self.noise, max(self.noise / VISIBLE, self.usual_tolerance * self.scale))
        return tolerance * tolerance * self.scale + (hidden if self.is_blind() else 0)

    cdef int accept(self) except -1:
        """Take the step that the solver has found."""
        cdef Solver solver = self.solver
        cdef Differences differences = self.problem.objective.differences
        cdef double before = solver.here.f
        cdef double* step = self.examiner.step
        cdef int i
        self.confirmation.observe(solver.here, solver.there)
        self.yardsticks.visit(solver.there)
        self.scale = self.yardsticks.objective_scale(solver.there, 0, REMOTE)
        self.yardsticks.observe(
            solver.here, solver.there, solver.multipliers, self.scale, self.negligible(self.tolerance), True
        )
        if differences is not None and not differences.fitted:
            copy(solver.n, self.yardsticks.curvature, differences.curvature)
        if self.caller_test is not None:
            for i in range(solver.n):
                step[i] = solver.there.x[i] - solver.here.x[i]
            self.step_max, self.step_norm = largest(solver.n, step), norm(solver.n, step)
        self._note_progress()
        solver.accept()
        return self.count_step(before)

    cdef void _note_progress(self) noexcept:
        cdef Solver solver = self.solver
        if solver.progress > VISIBLE * self.noise:
            self.idle, self.least_gain = 0, INFINITY
        elif solver.gain < 0.25 * self.least_gain:
            self.idle, self.least_gain = 0, solver.gain
        else:
            self.idle += 1
        self.progress += solver.progress
        if self.remedy and self.progress > CLEAR * self.noise + self.usual_tolerance * self.scale / CLEAR:
            self.start_remedies_anew()

    cdef bint start_remedies_anew(self) noexcept:
        """Returns False, and does nothing, if the run has stalled too often."""
        if self.recoveries == RECOVERIES:
            return False
        self.remedy, self.recoveries = 0, self.recoveries + 1
        self.surveyed = self.probed = self.explored = False
        return True

    cdef int count_step(self, double before) except -1:
        """Count the move from a point where f was `before`, and show the iterate to whoever is watching."""
        cdef Solver solver = self.solver
        self.iterations += 1
        self.last_change = fabs(solver.here.f - before)
        self.remember_best()
        if self.monitor is None:
            return 0
        self.judge_as_is()
        if self.monitor(
            Iterate(
                self.iterations, to_vector(solver.here.x, solver.n), solver.here.f,
                self.problem.objective.function.calls, self.yardsticks.step_length, self.verdict.kkt_error,
                self.verdict.largest_violation,
            )
        ):
            solver.end(Status.STOPPED, Condition.IMSL_STOPPED_BY_CALLBACK)
        return 0

    cdef void judge_as_is(self) noexcept:
        """Fill the verdict for a report."""
        cdef double tolerance = self.tolerance or self.usual_tolerance
        self.examiner.judge(self.solver.here, self.solver.multipliers, tolerance, self.scale, 0)

    cdef void remember_best(self) noexcept:
        """Keep the lowest feasible iterate or, while there is none, the least infeasible."""
        cdef Point here = self.solver.here
        if self.best is None:  # without rows, no iterate is worse than the last
            return
        cdef bint feasible = self.examiner.is_feasible(here, self.usual_tolerance)
        cdef double violation = 0 if feasible else self.verdict.largest_violation
        if violation < self.best_violation or (violation == self.best_violation and here.f <= self.best.f):
            self.best_violation = violation
            self.problem.assign(self.best, here)

    cdef bint has_run_away(self, double growth) noexcept:
        """Whether x has grown by this factor, over feasible points, while f fell far below its start."""
        cdef Point here = self.solver.here
        cdef Variables variables = self.problem.variables
        cdef double remoteness = 0, largest_scale = self.examiner.evidence.largest_scale
        cdef int i
        if not here.f < -sqrt(growth) * self.first_variation:
            return False
        for i in range(self.problem.n):
            remoteness = max(remoteness, fabs(here.x[i]) / max(fabs(variables.start[i]), 1))
        if remoteness < growth and here.f > -growth ** 5 * self.first_variation:
            return False
        self.examiner.evidence.largest_scale = INFINITY
        cdef bint feasible = self.examiner.is_feasible(here, self.usual_tolerance)
        self.examiner.evidence.largest_scale = largest_scale
        return feasible

    cdef int succeed(self, str level) except -1:
        """End the run with the verdict in hand. Returns True."""
        assert self.verdict.feasible and self.verdict.stationary
        self.solver.status, self.level, self.reason = Status.SOLVED, level, REASONS[level]
        if self.solver.here.noisy:
            self.solver.conditions.append(Condition.IMSL_NOISY_FUNCTION)
        return True
