"""The Armijo search along the arc clip(x + sigma d + sigma^2 z), with z the second-order correction.

A first trial may give back what the last step gained, which keeps the weights from forcing short steps.
The correction is tried when the rows' curvature is what spoils a step: the Maratos effect. Where the user
bars the objective from infeasible points, the rows are evaluated and corrected first.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from scipy_imsl._kernels.dense cimport all_finite, axpy, clamp, clear, dot
from scipy_imsl._kernels.dual_active_set cimport DualActiveSet
from scipy_imsl._problem.margins cimport VISIBLE
from scipy_imsl._solvers.sqp.penalty cimport penalty_term
from scipy_imsl._solvers.sqp.state cimport State

cdef double SUFFICIENT = 1e-4  # the share of the predicted decrease that a step must bring
cdef double INWARD = 1e-3  # a guarded row is corrected by this share too much, so that it holds
cdef double LONGEST = 4  # a first trial, in extents or in lengths of a step that had to be cut
cdef double RANGE = 1e3  # the factor by which that limit may grow or shrink with the outcomes
cdef int BLIND_TRIALS = 3  # a step whose gain cannot show is taken on trust in these first trials
cdef int GUARDED_CORRECTIONS = 8  # of one trial, which cost no call of the objective


@cython.final
cdef class ArcSearch:
    def __init__(self, State state, int max_trials):
        self.correction, self.move = state.arena.doubles(state.n), state.arena.doubles(state.n)
        self.max_trials, self.longest = max_trials, LONGEST

    cdef int search(self, State state) except -1:
        """Return whether `state.there` holds a better point, with its derivatives."""
        cdef double length = state.relative_length(state.direction), expected, share, least = 0.1
        cdef double shortest = state.problem.shortest_step(state.direction)
        cdef int j
        self.penalty, self.noise = penalty_term(state, state.weights, state.here.c), state.here.f_error
        for j in range(state.m):
            if state.multipliers[j] != 0:
                self.noise += state.weights[j] * state.here.c_error[j]
        self.predicted = dot(state.n, state.here.g, state.direction)
        self.predicted += penalty_term(state, state.weights, state.linear_values) - self.penalty
        cdef double slope = max(-self.predicted, fabs(dot(state.n, state.here.g, state.direction)))
        self.obstacle, self.trials, self.corrected = UPHILL, 0, False
        if not (self.predicted < VISIBLE * self.noise and 0 < length < INFINITY):
            return False
        self.undefined = NO_OBSTACLE
        self.sigma = self.first = min(1, self.longest / length)
        clear(state.n, self.correction)
        while self.trials < self.max_trials and (self.trials == 0 or self.sigma > shortest):
            self.trials += 1
            if self._try(state):
                if self.trials > 1:
                    self.longest = max(LONGEST * self.sigma * length, 1 / RANGE)
                else:
                    self.longest = min(3 * self.longest, RANGE if self.sigma < 1 else LONGEST)
                state.progress = -self.rise
                return True
            if self.obstacle != NO_DECREASE:
                self.undefined = self.obstacle
            expected = self.sigma * self.predicted
            state.note_rejection(self.sigma, state.there.f - state.here.f, self.sigma * slope, self.trials)
            if self.trials >= BLIND_TRIALS and (-expected <= self.noise or self.rise == 0):
                break
            share = 0.5 * expected / (expected - self.rise) if isfinite(self.rise) else 3 * least
            self.sigma, least = self.sigma * clamp(share, least, 0.5), max(0.3 * least, 1 / RANGE)
        return False

    cdef void forget(self) noexcept:
        self.slack, self.longest = 0, max(self.longest, LONGEST)

    cdef int _try(self, State state) except -1:
        """Whether the present sigma will do. Sets the `obstacle`, and the `rise` of the penalty function."""
        cdef double expected = self.sigma * self.predicted
        cdef int corrections = 0
        while True:
            self.obstacle, self.rise = BAD_CONSTRAINT, INFINITY
            if not self._place(state):
                self.obstacle = BAD_CONSTRAINT if state.barred or isfinite(state.there.f) else BAD_OBJECTIVE
                return False
            self.obstacle = NO_DECREASE
            if state.guards_hold(state.there) and (
                state.violation(state.there.c) <= max(state.largest_violation, state.violation(state.here.c))
            ):
                if state.barred and not state.problem.evaluate_objective(state.there):
                    self.obstacle = BAD_OBJECTIVE
                    return False
                self.rise = penalty_term(state, state.weights, state.there.c) - self.penalty
                self.rise += state.there.f - state.here.f
                if self.rise <= SUFFICIENT * expected + (self.slack if self.trials == 1 else 0) or (
                    max(-expected, self.rise) <= VISIBLE * self.noise and self.trials <= BLIND_TRIALS
                ):
                    break
            if not (self._needs_correction(state, corrections) and self._correct(state)):
                return False
            corrections += 1
        if state.problem.derive(state.there):
            self.obstacle = NO_OBSTACLE
            return True
        self.obstacle = BAD_CONSTRAINT if all_finite(state.n, state.there.g) else BAD_OBJECTIVE
        self.rise = INFINITY
        return False

    cdef bint _needs_correction(self, State state, int corrections) noexcept:
        """Whether the rows' curvature bars the trial point, or makes up most of the rise."""
        if state.regularised or not state.problem.curved:
            return False
        if not state.guards_hold(state.there):
            return corrections < GUARDED_CORRECTIONS
        if corrections or self.trials > 2:  # shorter trials keep the arc that these have found
            return False
        cdef double excess = penalty_term(state, state.weights, state.there.c)
        cdef int j
        excess -= (1 - self.sigma) * self.penalty
        for j in range(state.m):  # undoing a row's curvature also changes f, at the rate of its multiplier
            excess += max(0, -state.multipliers[j] * self._miss(state, j))
        return excess > max(self.rise if isfinite(self.rise) else 0, self.noise)

    cdef double _miss(self, State state, int j) noexcept:
        """By how much row j at the trial falls short of its linearisation."""
        return self.sigma * (state.linear_values[j] - state.here.c[j]) - (state.there.c[j] - state.here.c[j])

    cdef int _place(self, State state) except -1:
        """Put `state.there` on the arc and evaluate it; return whether the values are finite."""
        cdef int i
        for i in range(state.n):
            self.move[i] = state.direction[i] + self.sigma * self.correction[i]
        state.problem.variables.move(state.here.x, self.sigma, self.move, state.there.x)
        if state.barred:
            return state.problem.evaluate_rows(state.there)
        return state.problem.evaluate(state.there)

    cdef int _correct(self, State state) except -1:
        """Add the least move, in the Hessian's norm, that undoes the curvature of the active rows.

        Returns False, and adds nothing, unless it is short beside the step.
        """
        cdef DualActiveSet kernel = state.kernel
        cdef double* extra = state.more_work
        cdef double miss
        cdef int j, k
        for k in range(kernel.count):
            j, miss = kernel.active[k], 0
            if j < state.m and not state.problem.is_linear[j]:
                miss = self._miss(state, j)
                if state.guarded != NULL and state.guarded[j]:
                    miss -= kernel.side[j] * (INWARD * fabs(miss) + state.polyhedron.errors[j])
            state.work[k] = miss
        kernel.reach(state.work, extra)
        for k in range(kernel.count):
            if kernel.active[k] >= state.m:
                extra[kernel.active[k] - state.m] = 0
        if not 0 < state.relative_length(extra) <= self.sigma * state.relative_length(state.direction):
            return False
        axpy(state.n, 1 / self.sigma ** 2, extra, self.correction)
        self.corrected = True
        return True
