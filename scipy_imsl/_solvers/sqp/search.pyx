"""The Armijo search along the arc clip(x + sigma d + sigma^2 z), with z the second-order correction.

The constraints are evaluated first. They show whether the correction is needed and whether the point is
admissible at all, before a call of the objective is spent on it.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from scipy_imsl._kernels.dense cimport axpy, clamp, clear, copy, dot
from scipy_imsl._kernels.dual_active_set cimport DualActiveSet
from scipy_imsl._solvers.sqp.penalty cimport penalty_term
from scipy_imsl._solvers.sqp.state cimport State

cdef double SUFFICIENT = 1e-4  # the share of the predicted decrease that a step must bring
cdef double SHORTEST = 1e-13  # relative to x
cdef double INWARD = 1e-3  # a guarded row is corrected by this share too much, so that it holds
cdef double LONGEST = 2  # relative to x
cdef double GROWTH = 3, FARTHEST = 1e3  # that limit grows while the steps that it cuts are taken at once
cdef double VISIBLE = 10  # a change of this many times the noise shows in the values
cdef double AFTER_NAN = 0.3  # the share of the step to try when nothing can be interpolated
cdef double WORTH_CORRECTING = 0.01  # the share of the expected gain that curvature must cost
cdef int BLIND_TRIALS = 3  # a step whose gain cannot show is taken on trust in these first trials
cdef int CORRECTED_TRIALS = 2  # later, shorter trials keep the arc that these have found
cdef int CORRECTIONS = 3, GUARDED_CORRECTIONS = 8  # per trial; each costs one call of the constraints


@cython.final
cdef class ArcSearch:
    def __init__(self, State state):
        self.correction, self.move = state.arena.doubles(state.n), state.arena.doubles(state.n)
        self.max_trials, self.longest = state.settings.max_trials, LONGEST

    cdef int search(self, State state) except -1:
        """Return whether `state.there` holds a better point, with its derivatives."""
        cdef double length = state.relative_length(state.direction), share
        cdef int j
        self.penalty, self.noise = penalty_term(state, state.weights, state.here.c), state.judge.noise
        for j in range(state.m):
            if state.judge.rows.binding[j]:
                self.noise += state.weights[j] * state.judge.rows.noise[j]
        self.predicted = dot(state.n, state.here.g, state.direction)
        self.predicted += penalty_term(state, state.weights, state.linear_values) - self.penalty
        self.obstacle, self.trials, self.corrected = UPHILL, 0, False
        if not (self.predicted < VISIBLE * self.noise and 0 < length < INFINITY):
            return False
        self.undefined = NO_OBSTACLE
        self.sigma = self.first = min(1, self.longest / length)
        clear(state.n, self.correction)
        while self.trials < self.max_trials and (self.trials == 0 or self.sigma * length > SHORTEST):
            self.trials += 1
            share = self._try(state)
            if self.obstacle == NO_OBSTACLE:
                held_back = self.sigma == self.first < 1
                self.longest = min(GROWTH * self.longest, FARTHEST) if held_back else LONGEST
                return True
            if self.obstacle != NO_DECREASE:
                self.undefined = self.obstacle
            if self.trials >= BLIND_TRIALS and -self.sigma * self.predicted <= self.noise:
                break
            self.sigma *= clamp(share, 0.1, 0.5)
        return False

    cdef double _try(self, State state) except? -1:
        """Set `obstacle` for the present sigma, and return the share of it to try next."""
        cdef double rise, expected = self.sigma * self.predicted
        cdef int corrections = 0
        self.obstacle = BAD_CONSTRAINT
        if not self._place(state):
            return AFTER_NAN
        while self._needs_correction(state, corrections) and self._correct(state):
            corrections += 1
        self.obstacle = NO_DECREASE
        if state.violation(state.there.c) > max(state.largest_violation, state.violation(state.here.c)):
            return 0.5
        if not state.guards_hold(state.there):
            return 0.5
        state.spend_evaluation()
        if not state.problem.evaluate_objective(state.there):
            self.obstacle = BAD_OBJECTIVE
            return AFTER_NAN
        rise = penalty_term(state, state.weights, state.there.c) - self.penalty
        rise += state.there.f - state.here.f
        if rise <= SUFFICIENT * expected or (
            max(-expected, rise) <= VISIBLE * self.noise and self.trials <= BLIND_TRIALS
        ):
            self._derive(state)
            return AFTER_NAN
        return 0.5 * expected / (expected - rise)

    cdef bint _needs_correction(self, State state, int corrections) noexcept:
        """Whether the rows' curvature bars the trial point, or eats a part of the expected gain."""
        if state.regularised or not state.problem.curved:
            return False
        if not state.guards_hold(state.there):
            return corrections < GUARDED_CORRECTIONS
        cdef double excess = penalty_term(state, state.weights, state.there.c)
        excess -= (1 - self.sigma) * self.penalty
        return (
            corrections < CORRECTIONS
            and self.trials <= CORRECTED_TRIALS
            and excess > max(-WORTH_CORRECTING * self.sigma * self.predicted, self.noise)
        )

    cdef int _place(self, State state) except -1:
        """Put `state.there` on the arc and evaluate the rows; return whether they are finite."""
        cdef int i
        for i in range(state.n):
            self.move[i] = self.sigma * (state.direction[i] + self.sigma * self.correction[i])
        state.move(state.there, self.move)
        return state.problem.evaluate_rows(state.there)

    cdef int _correct(self, State state) except -1:
        """Add the least move, in the Hessian's norm, that undoes the curvature of the active rows.

        It is kept, and True returned, only if it is short beside the step and lowers the penalty.
        """
        cdef DualActiveSet kernel = state.kernel
        cdef double* extra = state.step
        cdef double before = penalty_term(state, state.weights, state.there.c), miss
        cdef int j, k, n = state.n
        for k in range(kernel.count):
            j, miss = kernel.active[k], 0
            if j < state.m and not state.problem.is_linear[j]:
                miss = self.sigma * (state.linear_values[j] - state.here.c[j])
                miss -= state.there.c[j] - state.here.c[j]
                if state.guarded != NULL and state.guarded[j]:
                    miss -= kernel.side[j] * (INWARD * fabs(miss) + 1e-15 * state.row_scale[j])
            state.work[k] = miss
        kernel.reach(state.work, extra)
        for k in range(kernel.count):
            if kernel.active[k] >= state.m:
                extra[kernel.active[k] - state.m] = 0
        if not 0 < state.relative_length(extra) <= self.sigma * state.relative_length(state.direction):
            return False
        cdef bint was_barred = not state.guards_hold(state.there)
        copy(n, state.there.x, state.spare.x)
        copy(state.m, state.there.c, state.spare.c)
        axpy(n, 1 / self.sigma ** 2, extra, self.correction)
        if self._place(state) and (was_barred or penalty_term(state, state.weights, state.there.c) < before):
            self.corrected = True
            return True
        axpy(n, -1 / self.sigma ** 2, extra, self.correction)
        copy(n, state.spare.x, state.there.x)
        copy(state.m, state.spare.c, state.there.c)
        return False

    cdef int _derive(self, State state) except -1:
        self.obstacle = BAD_CONSTRAINT
        if not state.problem.derive_rows(state.there):
            return False
        self.obstacle = BAD_OBJECTIVE
        if not state.problem.derive_objective(state.there):
            return False
        self.obstacle = NO_OBSTACLE
        return True
