"""TOLMIN: Powell, A tolerant algorithm for linearly constrained optimization calculations (1989).

An inequality with a small residual is treated as if that residual were zero, so that it cannot cut a
step short; the gaps are closed separately, and the tolerance for "small" shrinks as they stop mattering.
The iterates are feasible, and the factor Z of the inverse Hessian is updated along with the active set.

Departures from the paper:

- The feasibility stage takes the nearest feasible point, by the dual method, instead of descending on
  the sum of violations. It is exact in a finite number of steps and names the rows that conflict.
- Inequalities with large residuals are in the subproblem too, with their true residuals, so that one
  step can reach many of them.
- B is softened whenever a step shows less curvature than it models, and the update also honours the last
  few secant equations: see `secants`.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from scipy_imsl._kernels.active_factors cimport AT_LOWER
from scipy_imsl._kernels.dense cimport axpy, copy, dot, multiply
from scipy_imsl._kernels.dual_active_set cimport QP_SOLVED, DualActiveSet
from scipy_imsl._kernels.hessian_factor cimport square_of
from scipy_imsl._kernels.memory cimport poll_signals
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.scales cimport infer_scales, settle_scales
from scipy_imsl._solvers.line_search cimport LineSearch
from scipy_imsl._solvers.polyhedron cimport ALL_LINEAR, EQUALITIES, EQUALITIES_AND_BOUNDS, Polyhedron
from scipy_imsl._solvers.quasi_newton cimport FLAT, Updates
from scipy_imsl._solvers.secants cimport Secants
from scipy_imsl._solvers.solver cimport Solver

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status

cdef double FIRST_TOLERANCE = 0.01  # a residual under this share of its row's change over the scales is small
cdef double LEAST_TOLERANCE = 100 * DBL_EPSILON
cdef double SOFTENING = 0.1  # of B, after a step that shows no curvature
cdef double[6] INWARD_STEPS = [1e-3, 1e-2, 0.1, 0.5, 4, 30]  # in scales, from a boundary where f is undefined


@cython.final
cdef class Tolmin(Solver):
    cdef Polyhedron polyhedron
    cdef DualActiveSet kernel
    cdef LineSearch line
    cdef Updates updates
    cdef double small_residual
    cdef double* reach  # of each constraint: its change over the variables' scales
    cdef double* gaps
    cdef double* rates

    def __init__(self, Problem problem, settings):
        Solver.__init__(self, problem)
        self.polyhedron = Polyhedron(problem, self.here)
        self.kernel, self.updates = self.polyhedron.kernel, Updates(self)
        self.line = LineSearch(problem, settings)
        self.small_residual, self.is_constrained = FIRST_TOLERANCE, True
        self.reach = self.arena.doubles(self.m + self.n)
        self.gaps, self.rates = self.arena.doubles(self.n), self.arena.doubles(self.m)

    cdef int start(self) except -1:
        if self.polyhedron.linear_rows_hold(self.here):
            self.evaluate_start()
        elif not (self.become_feasible() and self.enter_domain()):
            return 0
        self.restart(NULL)
        self.note_if_determined()
        return 0

    cdef int propose(self) except -1:
        while self.find_direction():
            if self.close_gaps():
                self.gain = fabs(dot(self.n, self.here.g, self.direction))
                return True
        return False

    cdef int search(self) except -1:
        while not self.line.search(self, self.longest_step(self.direction, False)):
            if not (self.reduce_tolerance(0) and self.propose()):
                return False
        return True

    cdef int accept(self) except -1:
        cdef Updates updates = self.updates
        cdef Secants secants = updates.secants
        cdef int k
        updates.take_step(self)
        self.kernel.hessian_times(updates.step, self.gaps)
        cdef double curvature = updates.end_curvature(self), modelled = dot(self.n, updates.step, self.gaps)
        if not 0 < modelled < INFINITY:
            return 0
        if not FLAT * modelled < curvature < INFINITY:
            if self.progress > VISIBLE * CLEAR * self.here.f_error:
                self.kernel.scale_hessian(SOFTENING / max(self.line.alpha, 1))
            return 0
        cdef double factor = updates.sizing(curvature, modelled)
        with nogil:
            if factor != 1:
                self.kernel.scale_hessian(factor)
            for k in reversed(range(secants.add(updates.step, updates.change))):
                self.kernel.bfgs_update(secants.step(k), secants.change(k))
        return 0

    cdef int restart(self, const double* curvature) except -1:
        self.updates.reset(self, curvature)
        self.kernel.load_diagonal(self.updates.diagonal)
        return 0

    cdef int become_feasible(self) except -1:
        """The feasibility stage. If it fails, the equality stages tell why. None calls the objective."""
        cdef Polyhedron polyhedron = self.polyhedron
        infer_scales(self.problem, self.here, None)
        if polyhedron.enter(self.here, self.direction):
            return True
        condition, detail = Condition.IMSL_NO_FEASIBLE_POINT, polyhedron.name_conflict()
        if not polyhedron.project(self.here, EQUALITIES, self.direction):
            condition, detail = Condition.IMSL_EQUALITIES_INCONSISTENT, polyhedron.name_conflict()
        elif not polyhedron.project(self.here, EQUALITIES_AND_BOUNDS, self.direction):
            condition, detail = Condition.IMSL_EQUALITIES_CONFLICT_WITH_BOUNDS, polyhedron.name_conflict()
        return not self.end(Status.INFEASIBLE, condition, detail)

    cdef int enter_domain(self) except -1:
        """Evaluate at the first feasible point or, if f is undefined on that boundary, farther inside."""
        cdef Problem problem = self.problem
        cdef double length
        copy(self.n, self.here.x, self.there.x)
        for length in INWARD_STEPS:
            is_defined = problem.evaluate(self.there) and problem.derive(self.there)
            if is_defined and settle_scales(problem, self.there, self.spare):
                self.here, self.there = self.there, self.here
                return True
            problem.variables.scattered_step(self.here.x, length, 0, self.direction)
            self.polyhedron.confine(self.here, self.direction, False)
            problem.variables.move(self.here.x, 1, self.direction, self.there.x)
        problem.objective.function.start(problem.variables.x0)  # raises if the user's own start is no better
        return not self.end(Status.STALLED, Condition.IMSL_BAD_OBJ_EVAL)

    cdef int note_if_determined(self) except -1:
        cdef int j
        self.polyhedron.linearise(self.here)
        for j in range(self.m + self.n):
            if self.polyhedron.low[j] == self.polyhedron.high[j]:
                self.kernel.activate(j, AT_LOWER)
                poll_signals()
        if self.kernel.count == self.n:
            self.conditions.append(Condition.IMSL_EQUALITIES_DETERMINE_X)
        return 0

    cdef int find_direction(self) except -1:
        """Minimise the model with the small residuals taken for zero; return whether that succeeded."""
        cdef double* low = self.polyhedron.low
        cdef double* high = self.polyhedron.high
        cdef const double* scale = self.problem.variables.scale
        cdef int j, status, m = self.m
        cdef double small
        self.polyhedron.linearise(self.here)
        for j in range(m + self.n):
            self.reach[j] = self.problem.row_terms(self.here, j, scale) if j < m else scale[j - m]
            small = self.small_residual * self.reach[j]
            if low[j] >= -small and high[j] <= small and low[j] < high[j]:  # a narrow range is no equality
                small = 0
            low[j], high[j] = 0 if low[j] >= -small else low[j], 0 if high[j] <= small else high[j]
        with nogil:
            status = self.kernel.solve(self.here.g, low, high, self.direction, self.multipliers)
        return status == QP_SOLVED

    cdef int close_gaps(self) except -1:
        """Add as much of the move onto the active constraints as the others allow.

        Returns False if instead the tolerance has shrunk, which calls for a new direction.
        """
        cdef Polyhedron polyhedron = self.polyhedron
        cdef int j, k, m = self.m
        cdef double widest = 0, worth = 0, gap
        cdef double* closing = polyhedron.work
        for k in range(self.kernel.count):
            j = self.kernel.active[k]
            self.gaps[k] = polyhedron.low[j] if self.kernel.side[j] == AT_LOWER else polyhedron.high[j]
        polyhedron.linearise(self.here)
        for k in range(self.kernel.count):
            j = self.kernel.active[k]
            gap = polyhedron.low[j] if self.kernel.side[j] == AT_LOWER else polyhedron.high[j]
            gap -= self.gaps[k]
            self.gaps[k] = gap = gap if fabs(gap) > polyhedron.errors[j] else 0
            if gap != 0:
                widest = max(widest, fabs(gap) / self.reach[j])
                worth += fabs(gap * self.multipliers[j])
        if widest == 0:
            return True
        if -dot(self.n, self.here.g, self.direction) <= worth and self.reduce_tolerance(widest):
            return False
        self.kernel.reach(self.gaps, closing)
        for k in range(self.kernel.count):
            if self.kernel.active[k] >= m:
                closing[self.kernel.active[k] - m] = self.gaps[k]
        axpy(self.n, min(1, self.longest_step(closing, True)), closing, self.direction)
        return True

    cdef bint reduce_tolerance(self, double widest) noexcept:
        """Return whether there was any left to reduce."""
        if self.small_residual <= LEAST_TOLERANCE:
            return False
        self.small_residual = max(LEAST_TOLERANCE, 0.1 * min(self.small_residual, widest))
        return True

    cdef double longest_step(self, const double* move, bint after_direction) noexcept:
        """The multiple of a move, from here or from the end of the direction, that the constraints allow."""
        cdef Polyhedron polyhedron = self.polyhedron
        cdef int j, m = self.m
        cdef double longest = INFINITY, rate, room, drift
        cdef double length = self.problem.variables.length(move)
        multiply(m, self.n, self.here.A, move, self.rates)
        for j in range(m + self.n):
            rate = self.rates[j] if j < m else move[j - m]
            drift = LEAST_TOLERANCE * self.reach[j] * length if j < m else 0  # of a move along the row
            if fabs(rate) <= drift or (after_direction and self.kernel.side[j]):
                continue
            room = polyhedron.high[j] if rate > 0 else -polyhedron.low[j]
            if after_direction:
                room -= polyhedron.effect(self.here, j, self.direction) * (1 if rate > 0 else -1)
            longest = min(longest, (max(room, 0) + polyhedron.errors[j]) / fabs(rate))
        return longest if after_direction else max(longest, 1)

    cdef int restore(self) except -1:
        """Project x back if it has drifted off the rows, which no descent step would undo."""
        if not self.polyhedron.project(self.here, ALL_LINEAR, self.direction):
            return False
        self.problem.variables.move(self.here.x, 1, self.direction, self.there.x)
        if not (self.problem.evaluate(self.there) and self.problem.derive(self.there)):
            return False
        self.here, self.there = self.there, self.here
        return True

    cdef int confine(self, double* step, bint along_rows) except -1:
        self.problem.variables.turn_inward(self.here.x, step)
        return self.polyhedron.confine(self.here, step, along_rows) if self.m else 0

    cdef int admits(self, Point point) except -1:
        """Differences leave the rows anyway."""
        return self.problem.differenced or self.polyhedron.linear_rows_hold(point)

    cdef object diagnosis(self):
        if self.line.met_wall:
            return Condition.IMSL_BAD_OBJ_EVAL
        if self.gain < VISIBLE * CLEAR * self.here.f_error:
            return Condition.IMSL_NO_MORE_PROGRESS
        return Condition.IMSL_NO_FURTHER_PROGRESS

    cdef int complete(self, object outcome) except -1:
        if self.m == 0:  # where L-BFGS-B's callers look for it
            outcome.inverse_hessian = square_of(self.n, self.kernel.Z)
        return 0
