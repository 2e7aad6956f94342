"""The state of one run: the solver, the evidence on its iterate, and the record of its progress."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, sqrt

from scipy_imsl._certify.examiner cimport Examiner
from scipy_imsl._kernels.dense cimport largest, norm
from scipy_imsl._kernels.memory cimport to_vector
from scipy_imsl._problem.derivative_check cimport Confirmation
from scipy_imsl._problem.problem cimport Point
from scipy_imsl._problem.smooth cimport CALIBRATED, PLAIN, Smooth
from scipy_imsl._solvers.solver cimport Solver
from scipy_imsl._tune cimport T

from scipy_imsl._core.certificate import TOLERANCE
from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status
from scipy_imsl._core.progress import Iterate

cdef double LOOSEST = 0.1  # at a tolerance of 1 every gradient would pass
cdef double VISIBLE = 10  # a gain of this many times the noise shows in the values
cdef double REMOTE = 100  # the most that a remote start may count for in a yardstick, until the run stalls
cdef int RECOVERIES = 12  # after so many, the remedies are not offered anew


@cython.final
cdef class Run:
    def __init__(self, Solver solver, settings):
        self.solver, self.problem, self.settings = solver, solver.problem, settings
        self.examiner = Examiner(self.problem, settings)
        self.yardsticks, self.verdict = self.examiner.yardsticks, self.examiner.verdict
        self.examiner.evidence.largest_scale = REMOTE
        self.monitor, self.caller_test = settings.monitor, settings.caller_test
        self.tolerance, self.usual_tolerance = min(settings.tolerance, LOOSEST) * T[25], TOLERANCE
        self.step_tolerance, self.value_tolerance = settings.step_tolerance, settings.value_tolerance
        self.max_iterations, self.max_gradients = settings.max_iterations, settings.max_gradients
        self.last_change = self.step_max = self.step_norm = self.least_gain = self.best_violation = INFINITY
        self.confirmation, self.reason = Confirmation(self.problem), ""

    cdef int begin(self) except -1:
        """Note the first iterate."""
        cdef Point here = self.solver.here
        cdef int i
        self.yardsticks.visit(here)
        self.first_variation = fabs(here.f)
        for i in range(self.problem.n):
            self.first_variation += fabs(here.g[i]) * max(self.problem.variables.scale[i], 1)
        if self.problem.m:
            self.first_terms = self.problem.arena.doubles(self.problem.m)
            for i in range(self.problem.m):
                self.first_terms[i] = self.problem.row_terms(here, i, self.problem.variables.scale)
                self.first_terms[i] += fabs(self.problem.excess(i, here.c[i]))
            self.best = self.problem.new_point()
            self.remember_best()
        return 0

    cdef void take_stock(self) noexcept:
        self.scale = self.yardsticks.objective_scale(self.solver.here, self.solver.gain, REMOTE)
        self.noise = self.examiner.noise(self.solver.here, self.solver.multipliers)

    cdef double negligible(self, double tolerance) noexcept:
        """The gain that is not worth a step. A true gradient can guide steps that rounding hides in f."""
        cdef bint blind = self.problem.differenced or self.solver.here.noisy
        return tolerance * tolerance * self.scale + (T[27] * self.noise if blind else 0)

    cdef int accept(self) except -1:
        """Take the step that the solver has found."""
        cdef Solver solver = self.solver
        cdef double before = solver.here.f
        cdef Smooth objective = self.problem.objective
        cdef int i
        self.confirmation.observe(solver.here, solver.there)
        self.yardsticks.visit(solver.there)
        self.scale = self.yardsticks.objective_scale(solver.there, 0, REMOTE)
        self.yardsticks.observe(
            solver.here, solver.there, solver.multipliers, self.scale, self.negligible(self.tolerance), True
        )
        if objective.derivative is None and not objective.differences.fitted:
            for i in range(solver.n):
                objective.differences.curvature[i] = self.yardsticks.curvature[i]
        if self.caller_test is not None:
            for i in range(solver.n):
                self.examiner.step[i] = solver.there.x[i] - solver.here.x[i]
            self.step_max, self.step_norm = largest(solver.n, self.examiner.step), norm(solver.n, self.examiner.step)
        if solver.progress > VISIBLE * self.noise:
            self.idle, self.least_gain = 0, INFINITY
        elif solver.gain < 0.25 * self.least_gain:
            self.idle, self.least_gain = 0, solver.gain
        else:
            self.idle += 1
        self.progress += solver.progress
        if self.remedy and self.recoveries < RECOVERIES:
            if self.progress > VISIBLE * (VISIBLE * self.noise + self.usual_tolerance * self.scale * T[26]):
                self.start_remedies_anew()
        solver.accept()
        return self.count_step(before)

    cdef void start_remedies_anew(self) noexcept:
        self.remedy, self.recoveries, self.surveyed, self.probed = 0, self.recoveries + 1, False, False
        self.explored = False

    cdef int count_step(self, double before) except -1:
        """Count the move from a point where f was `before`, and show the iterate to whoever is watching."""
        cdef Solver solver = self.solver
        self.iterations += 1
        self.last_change = fabs(solver.here.f - before)
        if self.best is not None:
            self.remember_best()
        if self.monitor is None:
            return 0
        self.examiner.judge(solver.here, solver.multipliers, self.tolerance or self.usual_tolerance, self.scale, 0)
        if self.monitor(
            Iterate(
                self.iterations, to_vector(solver.here.x, solver.n), solver.here.f,
                self.problem.objective.function.calls, self.yardsticks.step_length, self.verdict.kkt_error,
                self.verdict.largest_violation,
            )
        ):
            solver.end(Status.STOPPED, Condition.IMSL_STOPPED_BY_CALLBACK)
        return 0

    cdef void remember_best(self) noexcept:
        """Keep the lowest feasible iterate or, while there is none, the least infeasible."""
        cdef Point here = self.solver.here
        cdef double violation = 0 if self.examiner.is_feasible(here, self.usual_tolerance) else self.verdict.largest_violation
        if violation < self.best_violation or (violation == self.best_violation and here.f <= self.best.f):
            self.best_violation = violation
            self.problem.assign(self.best, here)

    cdef int difference_again(self) except -1:
        """Form the differences at the iterate by central quotients, and keep to those."""
        cdef Solver solver = self.solver
        if self.problem.differenced:
            self.is_central = True
            self.problem.assign(solver.spare, solver.here)
            if self.problem.difference(solver.spare, CALIBRATED):
                solver.here, solver.spare = solver.spare, solver.here
        return 0

    cdef bint has_run_away(self, double growth) noexcept:
        """Whether x has grown by this factor, over feasible points, while f fell far below all first signs."""
        cdef Point here = self.solver.here
        cdef double remoteness = 0
        cdef int i
        if not here.f < -min(sqrt(growth), 1e8) * self.first_variation:
            return False
        for i in range(self.problem.n):
            remoteness = max(remoteness, fabs(here.x[i]) / max(fabs(self.problem.variables.start[i]), 1))
        if remoteness < growth and here.f > -growth ** 5 * self.first_variation:
            return False
        self.examiner.evidence.largest_scale = INFINITY
        cdef bint feasible = self.examiner.is_feasible(here, self.usual_tolerance)
        self.examiner.evidence.largest_scale = REMOTE
        return feasible

    cdef int succeed(self, str level, str reason) except -1:
        """End the run with the verdict in hand. Returns True."""
        assert self.verdict.feasible and self.verdict.stationary
        self.solver.status, self.level, self.reason = Status.SOLVED, level, reason
        if self.solver.here.noisy:
            self.solver.conditions.append(Condition.IMSL_NOISY_FUNCTION)
        return True
