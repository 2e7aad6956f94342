"""Trust-region Levenberg-Marquardt (Moré, 1978) with an active set for bounds (Gill and Murray, 1976).

`search` takes the steps, `model` solves their subproblems and `stopping` tests each point. This module
holds the main loop. The method departs from its sources in these ways:

- The active set is chosen anew at every iteration, not only once the free variables are optimal.
- A step that disappoints gets a second-order correction from the residuals already computed, much
  like the geodesic acceleration of Transtrum and Sethna (2012).
- Where the residuals stay large, the model takes on a secant term (Dennis, Gay and Welsch, 1981).
- A step that robs a variable of its effect is taken back.
- A run that ends on a plateau or an asymptote is repeated once, from a much smaller trust region.
- No run ends before its Jacobian has been checked against the residuals and made as accurate as the
  answer needs, and the surroundings of a singular point have been probed.
- Where noise hides the Jacobian's weak directions, long secants take their place (see `valleys`).
  Where it hides what short steps gain, a few long ones may go uphill.
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, hypot, isfinite, sqrt

from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.former.quotients cimport CENTRAL, COMPLEX_STEP
from scipy_imsl._problem.former.variables cimport Variables, scatter
from scipy_imsl._kernels.dense cimport all_finite, copy, dot
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_vector, to_vector
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
from scipy_imsl._solvers.levenberg_marquardt.model cimport Model
from scipy_imsl._solvers.levenberg_marquardt.search cimport MOVED, OUT_OF_CALLS, STALLED, Progress, Search
from scipy_imsl._solvers.levenberg_marquardt.stopping cimport GAIN, GRADIENT, STEP, Stopping

import numpy as np

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status, name_indices
from scipy_imsl._solvers.levenberg_marquardt.probes import Surroundings, keeping_signs
from scipy_imsl._solvers.levenberg_marquardt.settings import FitIterate, FitOutcome
from scipy_imsl._solvers.levenberg_marquardt.valleys import Valleys

cnp.import_array()

cdef double NEARLY_RIGHT = 0.01  # a supplied Jacobian that is no worse does not spoil a verified solution
cdef double EXACT_FIT = 1e-9  # of the terms: residuals so small leave nothing for probes to find
cdef double SETTLED = 0.99  # the cost has levelled off while the level stays above this share
cdef double RUN_OFF = 30  # the growth of a variable, at a level cost, that shows an asymptote
cdef double STILL_GOING = 0.1  # the relative Gauss-Newton step of a variable that has not come to rest
cdef double UNRESOLVED = 1e-3  # the error of the weakest direction at which it counts as lost
cdef double NOISY = 1e3 * DBL_EPSILON  # relative errors that rounding does not explain
cdef double AT_NOISE = 2  # times the values' error: residuals so small may be nothing else
cdef double FAR_OFF = 10  # of the sizes: a longer Gauss-Newton step shows only a singular Jacobian
cdef double IDLE = 1e-6  # of the level: a variable whose whole size moves the residuals less is idle
cdef double SHORTEST_TRIAL = 1e-3  # along a doubtful direction, relative to the sizes
cdef double CAUTION = 0.03  # the second attempt's first radius, beside the first's
cdef int FIRST_CHECK = 20  # the iteration at which a run counts as long
cdef int NULL_PROBES = 3  # directions tried in the Jacobian's null space
cdef int LONG_STEPS = 5  # the manual's sign of an unbounded problem


def adopt_start(Function function, returned, x):
    """The residuals at the start, from what the caller's own first call returned there."""
    cdef const double* at = checked_data(x, function.n)
    cdef const double* accepted = function.accept(returned, at)
    function.calls += 1
    values = to_vector(accepted, function.m)
    if not all_finite(function.m, accepted):
        raise ValueError(f"fun must be finite at the starting point, got {values} at x0 = {x}")
    return values


def solve(Function function, Variables variables, values, settings, rule, supplied, grouped, loss, monitor):
    """Fit from the start of `variables`, where the residuals are `values`."""
    checked_data(values, function.m)
    cdef double precision = function.precision
    cdef Linearisation jacobian = Linearisation(function, variables, precision, rule, supplied, grouped, loss)
    cdef Fit fit = Fit(Search(jacobian, values, settings), settings, monitor)
    fit.search.begin(settings, 1)
    first = fit.run()
    if not fit.deserves_second_attempt(first):
        return first

    # A bold early step is the usual cause of a run-off, so start again with short ones.
    copy(variables.n, jacobian.first_size, variables.typical)
    jacobian = Linearisation(function, variables, precision, rule, supplied, grouped, loss)
    fit = Fit(Search(jacobian, function(variables.x0), settings), settings, monitor)
    fit.iterations, jacobian.evaluations = first.iterations, first.jacobians
    fit.next_check += first.iterations
    fit.search.max_evaluations += settings.spare_evaluations
    fit.search.begin(settings, CAUTION)
    second = fit.run()
    if second.status is Status.STOPPED:
        first = first._replace(status=second.status, conditions=second.conditions, detail="")
    if second.cost <= first.cost:
        return second
    return first._replace(
        iterations=second.iterations, evaluations=second.evaluations, jacobians=second.jacobians
    )


@cython.final
cdef class Fit:
    cdef Search search
    cdef Linearisation jacobian
    cdef Model model
    cdef object settings, monitor
    cdef Stopping stopping
    cdef int n
    cdef bint has_strayed
    cdef long iterations, max_iterations, next_check
    cdef double settled_level  # the level, and the sizes, when the cost last fell by much
    cdef double* settled_size
    cdef double* z
    cdef Arena arena

    def __init__(self, Search search, object settings, object monitor):
        self.n, self.arena = search.n, Arena.__new__(Arena)
        self.search, self.jacobian, self.model = search, search.jacobian, search.model
        self.settings, self.monitor, self.stopping = settings, monitor, Stopping(search, settings)
        self.max_iterations, self.next_check = settings.max_iterations, FIRST_CHECK
        self.settled_level, self.settled_size = INFINITY, self.arena.doubles(self.n)
        self.z = self.arena.doubles(self.n)

    cdef object run(self):
        cdef Progress progress
        cdef bint converged = self.has_converged()
        if self.iterations == 0:
            self.report()
        while True:
            if not converged:
                if self.is_over_budget():
                    return self.out_of_budget()
                progress = self.search.advance(self.shortest_step(), 0)
                if progress == OUT_OF_CALLS:
                    return self.out_of_budget()
                self.iterations += progress == MOVED
                converged = self.has_converged(stalled=progress == STALLED)
                if progress == MOVED and self.report():
                    return self.outcome(Status.STOPPED, [Condition.IMSL_STOPPED_BY_CALLBACK])
                if progress == MOVED and not converged and not self.is_misled():
                    continue

            if self.wants_sharper_jacobian(converged):
                if self.jacobian.evaluations >= self.search.max_jacobians:
                    return self.out_of_budget()
                self.sharpen_jacobian(converged)
                if self.jacobian.disagreement > 0:
                    return self.wrong_jacobian()
                converged = self.has_converged()
                continue

            if not (self.follow_doubtful_directions() or self.cut_across_bend()):
                lower_point, on_plateau = self.follow_valleys(), []
                if lower_point is None:
                    lower_point, on_plateau = self.look_around()
                if lower_point is None:
                    return self.verdict(converged, on_plateau)
                if self.is_over_budget():
                    return self.out_of_budget()
                if not self.search.jump(checked_data(lower_point, self.n)):
                    # Noise that does not repeat can make a point look lower once.
                    return self.verdict(converged and self.is_noisy(), [])
            self.iterations += 1
            converged = self.has_converged()
            if self.report():
                return self.outcome(Status.STOPPED, [Condition.IMSL_STOPPED_BY_CALLBACK])

    cdef bint deserves_second_attempt(self, object outcome) except -1:
        """Whether the run left for a plateau or an asymptote, with budget to spare and no first step set."""
        if not self.has_strayed and outcome.status is not Status.BUDGET or self.iterations == 0:
            return False
        self.search.max_evaluations += self.settings.spare_evaluations
        is_start_set = self.settings.follows_manual or isfinite(self.settings.first_step)
        return not (is_start_set or self.is_over_budget())

    cdef int has_converged(self, bint stalled=False) except -1:
        if self.search.level < SETTLED * self.settled_level:
            self.settled_level = self.search.level
            copy(self.n, self.jacobian.size, self.settled_size)
        return self.stopping.has_converged(stalled)

    cdef bint is_over_budget(self) noexcept:
        return (
            self.iterations >= self.max_iterations
            or self.search.evaluations() >= self.search.max_evaluations
            or self.jacobian.evaluations >= self.search.max_jacobians
            or self.search.long_steps >= LONG_STEPS and self.settings.follows_manual
        )

    cdef double shortest_step(self) noexcept:
        """Once so short a step has failed, the fault is the Jacobian's, unless that was just measured."""
        if self.stopping.is_calibrated_here():
            return DBL_EPSILON
        return 10 * sqrt(self.search.function.precision)

    # The accuracy of the Jacobian

    cdef bint needs_no_check(self) noexcept:
        return self.stopping.is_calibrated_here() or self.search.level <= self.stopping.small_level

    cdef int is_jacobian_right(self) except -1:
        """The check costs one call, which counts as an evaluation if the user expects no differences."""
        cdef Search search = self.search
        if self.jacobian.supplied is None or search.evaluations() >= search.max_evaluations:
            search.function.difference_calls += 1
        return self.jacobian.predicts_values(search.x, search.values, search.spare)

    cdef int is_misled(self) except -1:
        """Whether a long run's Jacobian, checked at ever longer intervals, fails to predict the residuals."""
        if self.iterations < self.next_check or self.needs_no_check():
            return False
        self.next_check = 2 * self.iterations
        return not self.is_jacobian_right()

    cdef int wants_sharper_jacobian(self, bint converged) except -1:
        if self.needs_no_check():
            return False
        if self.jacobian.differences.calibrated or self.jacobian.differences.noise > 0:  # measured elsewhere
            return True
        if not converged or self.stopping.is_too_coarse():
            return True
        if self.is_jacobian_right():
            return False
        if self.jacobian.differences.scheme == COMPLEX_STEP:  # the function may not be analytic
            self.jacobian.differences.scheme = CENTRAL
        return True

    cdef int sharpen_jacobian(self, bint converged) except -1:
        cdef Search search = self.search
        if converged and self.stopping.is_too_coarse() and self.jacobian.differences.noise == 0:
            self.jacobian.differences.use_central()
            self.jacobian.update(search.x, search.values)
        else:
            self.jacobian.calibrate(search.x, search.values)
            self.stopping.calibrated_level = search.level
        return search.restart()

    # Singular points

    cdef bint is_within(self, double level) noexcept:
        """Whether the residuals are this small, or small enough for the user."""
        return self.search.level <= max(level, self.stopping.small_level)

    cdef int follow_doubtful_directions(self) except -1:
        """Try what errors may hide: dropped directions, and ways off bounds. Return whether x moved."""
        cdef Search search = self.search
        cdef int i, rank = self.model.rank
        cdef bint has_doubts = rank < min(self.stopping.movable(), self.jacobian.m)
        for i in range(self.n):
            has_doubts |= self.model.held[i] and search.is_barely_pressed(i)
        if not search.is_credulous and has_doubts and not (
            self.is_over_budget() or self.is_within(10 * self.jacobian.value_error)
        ):
            search.is_credulous = True
            search.restart()
            least_gain = self.stopping.significant_gain()
            if self.model.rank > rank and search.advance(SHORTEST_TRIAL, least_gain) == MOVED:
                return True
        if search.is_credulous:
            search.is_credulous = False
            search.build_model()
        return False

    cdef bint is_noisy(self) noexcept:
        return self.jacobian.value_error > NOISY * self.jacobian.magnitude

    cdef int cut_across_bend(self) except -1:
        """In a bent valley, noise can hide all that short steps gain. Return whether long ones moved x."""
        cdef double least_gain = self.stopping.significant_gain()
        if not self.is_noisy() or self.is_within(AT_NOISE * self.jacobian.value_error):
            return False
        if self.stopping.full_gain <= least_gain or self.stopping.reach > FAR_OFF or self.is_over_budget():
            return False
        return self.search.cut_across(least_gain)

    cdef object follow_valleys(self):
        """A lower point along what noise hides from the differences, or None."""
        cdef Search search = self.search
        cdef Linearisation jacobian = self.jacobian
        cdef int i, n = self.n
        cdef double least_gain = self.stopping.significant_gain(), unit = search.unit
        cdef double least_level = AT_NOISE * jacobian.value_error, doubt = self.stopping.jacobian_doubt()
        if not jacobian.is_differenced or not self.is_noisy() or self.is_within(least_level):
            return None
        if self.model.rank == self.stopping.movable() and doubt < min(UNRESOLVED, sqrt(least_gain)):
            return None
        sizes = np.array([0 if self.model.held[i] else jacobian.size[i] for i in range(n)])
        columns, residuals = jacobian.columns / unit, search.values
        if jacobian.loss is not None:
            columns *= jacobian.weights
            residuals = jacobian.weighted
        valleys = Valleys(
            self.sample, to_vector(search.x, n), self.bounds(), sizes, columns,
            np.tril(jacobian.triangle[:n, :n]).T / unit, (to_vector(jacobian.error, n) * sizes).max() / unit,
        )
        with np.errstate(all="ignore"):
            return valleys.descend(residuals / unit, jacobian.value_error / unit, least_gain)

    def sample(self, point):
        """`significant_change`, and the residuals as the model weighs them."""
        cdef Search search = self.search
        change = self.significant_change(point)
        if self.jacobian.loss is None:
            return change, search.spare / search.unit
        moved = self.jacobian.weights * (search.spare - search.values)
        return change, (self.jacobian.weighted + moved) / search.unit

    cdef tuple bounds(self):
        return to_vector(self.search.variables.lower, self.n), to_vector(self.search.variables.upper, self.n)

    cdef object look_around(self):
        """Probe round a singular point. Returns a lower point or None, and the variables on a plateau."""
        cdef Search search = self.search
        cdef Linearisation jacobian = self.jacobian
        cdef Variables variables = search.variables
        cdef int i, n = self.n
        if self.is_within(max(EXACT_FIT * jacobian.magnitude, AT_NOISE * jacobian.value_error)):
            return None, []
        idle = [
            i for i in range(n)
            if jacobian.slope[i] <= max(jacobian.error[i], IDLE * search.level / jacobian.size[i])
            and not variables.is_fixed(i)
        ]
        if not idle and self.model.rank == self.stopping.movable():
            return None, []
        return self.surroundings().explore(self.null_directions(idle), idle)

    cdef object surroundings(self):
        x, start = to_vector(self.search.x, self.n), self.search.variables.x0
        return Surroundings(
            self.significant_change, x, start, to_vector(self.jacobian.size, self.n),
            *keeping_signs(x, start, *self.bounds()), self.is_noisy(),
        )

    cdef list null_directions(self, list idle):
        """Scattered steps, about as long as the variables' sizes, that change no residual to first order."""
        cdef Search search = self.search
        cdef const double* size = self.jacobian.size
        cdef double reach
        cdef int i, seed
        directions = []
        for seed in range(NULL_PROBES):
            for i in range(self.n):
                is_held = self.model.held[i] and i not in idle
                self.z[i] = 0 if is_held else scatter(i, seed) * size[i] * search.scale[i]
            self.model.drop_visible_part(self.z)
            reach = 0
            for i in range(self.n):
                self.z[i] /= search.scale[i]
                reach = max(reach, fabs(self.z[i]) / size[i])
            if 0 < reach < INFINITY:
                directions.append(to_vector(self.z, self.n) / reach)
        return directions

    def significant_change(self, point):
        """How much higher the cost is at a point, in units of what noise and the tolerances explain."""
        cdef Search search = self.search
        search.function.difference_calls += 1
        search.function.evaluate(checked_data(point, self.n), data(search.spare))
        cdef double ratio = self.jacobian.level(search.spare) / search.level
        return (ratio * ratio - 1) / self.stopping.significant_gain()

    cdef list run_off(self):
        """The variables that have kept growing at a level cost, and that the Jacobian does not pin down."""
        cdef Search search = self.search
        cdef int i
        grown = [i for i in range(self.n) if fabs(search.x[i]) > RUN_OFF * self.settled_size[i]]
        if not grown or self.is_within(EXACT_FIT * self.jacobian.magnitude):
            return []
        is_loose = self.stopping.reach > STILL_GOING or self.stopping.jacobian_doubt() > UNRESOLVED
        surroundings, directions = self.surroundings(), self.null_directions([])
        return [i for i in grown if surroundings.has_run_off(i, self.settled_size[i], directions, is_loose)]

    # Reports

    cdef int report(self) except -1:
        """Show the point to the monitor, and return whether that wants to stop."""
        cdef Search search = self.search
        cdef double step = 0
        cdef int i
        if self.monitor is None:
            return False
        for i in range(self.n if self.iterations else 0):
            step = hypot(step, search.x[i] - search.trial[i])
        return self.monitor(
            FitIterate(
                self.iterations, to_vector(search.x, self.n), search.values.copy(), 0.5 * search.level ** 2,
                search.evaluations(), step, self.stopping.kkt_error,
            )
        )

    cdef object verdict(self, bint converged, list on_plateau):
        runaways = self.run_off()
        self.has_strayed = bool(on_plateau or runaways)
        if on_plateau:
            return self.outcome(
                Status.STALLED, [Condition.IMSL_FALSE_CONVERGENCE],
                f"The fit is on a plateau, where x[{name_indices(on_plateau)}] has no effect on the "
                "residuals. Start nearer the solution, bound that parameter, or drop it from the model.",
            )
        if runaways:
            return self.outcome(
                Status.UNBOUNDED, [Condition.IMSL_UNBOUNDED],
                f"The cost levels off as x[{name_indices(runaways)}] grows without limit. Try another start.",
            )
        if not converged:
            return self.outcome(Status.STALLED, [Condition.IMSL_FALSE_CONVERGENCE])
        if self.stopping.tests & GRADIENT:
            return self.outcome(Status.SOLVED, [])
        conditions = [Condition.IMSL_STEP_TOLERANCE] if self.stopping.tests & STEP else []
        if self.stopping.tests & GAIN:
            conditions.append(Condition.IMSL_LITTLE_FCN_CHANGE)
        return self.outcome(Status.SOLVED, conditions)

    cdef object wrong_jacobian(self):
        """The differences that exposed the Jacobian are in its place, and judge the point."""
        cdef Linearisation jacobian = self.jacobian
        converged = self.has_converged(stalled=True) and self.stopping.tests
        solved = converged and jacobian.disagreement <= NEARLY_RIGHT
        culprit = "jac_sparsity leaves out entries of" if jacobian.supplied is None else "jac is wrong in"
        return self.outcome(
            Status.SOLVED if solved else Status.STALLED, [Condition.IMSL_WRONG_DERIVATIVE],
            f"{culprit} column {jacobian.worst_column} of the Jacobian (relative error "
            f"{jacobian.disagreement:.1e}); the result holds differences instead.",
        )

    cdef object out_of_budget(self):
        cdef Search search = self.search
        self.stopping.tests = 0
        conditions = [Condition.IMSL_UNBOUNDED] if search.long_steps >= LONG_STEPS else []
        if conditions and self.settings.follows_manual:
            return self.outcome(Status.UNBOUNDED, conditions, "Five steps in a row had the length max_step.")
        if self.iterations >= self.max_iterations:
            return self.outcome(Status.BUDGET, [Condition.IMSL_TOO_MANY_ITN, *conditions])
        if self.jacobian.evaluations >= search.max_jacobians:
            return self.outcome(Status.BUDGET, [Condition.IMSL_TOO_MANY_JACOBIAN_EVAL, *conditions])
        return self.outcome(Status.BUDGET, [Condition.IMSL_TOO_MANY_FCN_EVAL, *conditions])

    cdef object outcome(self, object status, list conditions, str detail=""):
        cdef Search search = self.search
        cdef Linearisation jacobian = self.jacobian
        cdef cnp.npy_intp i, n = self.n
        cdef cnp.ndarray gradient = new_vector(n), multipliers = new_vector(n)
        cdef cnp.ndarray active = cnp.PyArray_ZEROS(1, &n, cnp.NPY_INTP, 0)
        cdef cnp.npy_intp* side = <cnp.npy_intp*> cnp.PyArray_DATA(active)
        cdef double* g = data(gradient)
        cdef double optimality = 0, room, squares = search.level * search.level
        if jacobian.loss is None:
            jacobian.pull_back(search.values, g)
            squares = dot(jacobian.m, data(search.values), data(search.values))
        else:
            jacobian.pull_back(jacobian.loss.influence(search.values), g)
        for i in range(n):
            if search.x[i] == search.variables.upper[i]:
                side[i] = 1
            if search.x[i] == search.variables.lower[i] and not (side[i] and g[i] < 0):
                side[i] = -1
            data(multipliers)[i] = g[i] if side[i] * g[i] < 0 else 0
            room = fabs(search.x[i] - (search.variables.lower[i] if g[i] > 0 else search.variables.upper[i]))
            optimality = max(optimality, fabs(g[i]) * (room if isfinite(room) else 1))
        if self.is_noisy() and search.level > 0:
            conditions.append(Condition.IMSL_NOISY_FUNCTION)
        return FitOutcome(
            status, self.stopping.tests, tuple(conditions), detail, to_vector(search.x, n), search.values,
            0.5 * squares, jacobian.columns,
            jacobian.triangle if jacobian.loss is None else None, jacobian.rank_errors(), gradient,
            optimality, active, multipliers, self.stopping.kkt_error, self.iterations, search.evaluations(),
            jacobian.evaluations,
        )
