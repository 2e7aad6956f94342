"""Trust-region Levenberg-Marquardt (Moré, 1978) with an active set for bounds (Gill and Murray, 1976).

`search` takes the steps and `model` solves their subproblems. This module decides when to stop, and
whether the point is a solution. It departs from the sources in these ways:

- The active set is chosen anew at every iteration, not only once the free variables are optimal.
- A step that disappoints gets a second-order correction from the residuals already computed, much
  like the geodesic acceleration of Transtrum and Sethna (2012).
- Where the residuals stay large, the model takes on a secant term (Dennis, Gay and Welsch, 1981).
- A step that robs a variable of its effect is taken back.
- The stopping tests look at the full Gauss-Newton step, never at one that the trust region cut short.
- No run ends before its Jacobian has been checked against the residuals and made as accurate as the
  answer needs, and the surroundings of a singular point have been probed.
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, hypot, isfinite, sqrt

from scipy_imsl._core.differences cimport CENTRAL, COMPLEX_STEP
from scipy_imsl._core.evaluation cimport Function
from scipy_imsl._core.optimality cimport Evidence, accepted_error, first_order_error
from scipy_imsl._core.variables cimport Variables, scatter
from scipy_imsl._kernels.dense cimport all_finite, copy, dot
from scipy_imsl._kernels.memory cimport Arena, checked_data, data, new_vector, to_vector
from scipy_imsl._solvers.levenberg_marquardt.linearisation cimport Linearisation
from scipy_imsl._solvers.levenberg_marquardt.model cimport Model
from scipy_imsl._solvers.levenberg_marquardt.search cimport MOVED, OUT_OF_CALLS, STALLED, Progress, Search

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status, name_indices
from scipy_imsl._solvers.levenberg_marquardt.probes import Surroundings
from scipy_imsl._solvers.levenberg_marquardt.settings import FitIterate, FitOutcome

cnp.import_array()

cdef enum:  # the values of settings.Test
    GRADIENT = 1
    GAIN = 2
    STEP = 4
    RESIDUAL = 8

cdef double COVARIANCE_ERROR = 1e-5  # what forward differences may leave in inv(J'J), relatively,
cdef double SOLUTION_ERROR = 3e-8  # and in x
cdef double NEARLY_RIGHT = 0.1  # a supplied Jacobian that is no worse does not spoil a verified solution
cdef double EXACT_FIT = 1e-9  # of the terms: residuals so small leave nothing for probes to find
cdef double TIGHT = 2e-8  # a step tolerance that asks for all the digits: a shorter step is still taken,
cdef double LAST_GAIN = 1e-8  # if it removes more than this share of the cost
cdef double SETTLED = 0.99  # the cost has levelled off while the level stays above this share
cdef double RUN_OFF = 30  # the growth of a variable, at a level cost, that shows an asymptote
cdef double IDLE = 1e-6  # of the level: a variable whose whole size moves the residuals less is idle
cdef double SIGNIFICANT = 1e-10  # the least gain for which a singular point is left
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
    cdef Linearisation jacobian = Linearisation(function, variables, rule, supplied, grouped, loss)
    cdef Fit fit = Fit(Search(jacobian, values, settings), settings, monitor)
    fit.search.begin(settings, 1)
    first = fit.run()
    if not fit.deserves_second_attempt(first):
        return first

    # A bold early step is the usual cause of a run-off, so start again with short ones.
    copy(variables.n, jacobian.first_size, variables.typical)
    jacobian = Linearisation(function, variables, rule, supplied, grouped, loss)
    fit = Fit(Search(jacobian, function(variables.x0), settings), settings, monitor)
    fit.iterations, jacobian.evaluations = first.iterations, first.jacobians
    fit.next_check += first.iterations
    fit.search.max_evaluations += settings.spare_evaluations
    fit.search.begin(settings, CAUTION)
    second = fit.run()
    if second.status is Status.STOPPED:
        first = first._replace(status=second.status, conditions=second.conditions, detail="")
    if second.cost <= first.cost * (1 + SIGNIFICANT):
        return second
    return first._replace(iterations=second.iterations, evaluations=second.evaluations, jacobians=second.jacobians)


@cython.final
cdef class Fit:
    cdef Search search
    cdef Linearisation jacobian
    cdef Model model
    cdef object settings, monitor
    cdef int n, tests
    cdef bint has_strayed
    cdef long iterations, max_iterations, next_check
    cdef double gradient_tolerance, step_tolerance, gain_tolerance, check_tolerance, small_level
    cdef double kkt_error
    cdef double full_gain  # what the Gauss-Newton step promises
    cdef double calibrated_level  # the level at which the noise was last measured
    cdef double settled_level  # the level, and the sizes, when the cost last fell by much
    cdef double* settled_size
    cdef Evidence evidence
    cdef double* z
    cdef double* residual
    cdef double* error
    cdef double* curvature
    cdef Arena arena

    def __init__(self, Search search, object settings, object monitor):
        cdef int n = search.n
        cdef Arena arena = Arena.__new__(Arena)
        self.search, self.jacobian, self.model = search, search.jacobian, search.model
        self.settings, self.monitor, self.n, self.arena = settings, monitor, n, arena
        self.gradient_tolerance, self.step_tolerance = settings.gradient_tolerance, settings.step_tolerance
        self.gain_tolerance, self.check_tolerance = settings.gain_tolerance, settings.check_tolerance
        self.small_level, self.max_iterations = sqrt(settings.small_squares), settings.max_iterations
        self.calibrated_level = self.settled_level = INFINITY
        self.settled_size, self.next_check = arena.doubles(n), FIRST_CHECK
        self.z, self.residual = arena.doubles(n), arena.doubles(n)
        self.error, self.curvature = arena.doubles(n), arena.doubles(n)
        self.evidence = Evidence(
            n, 0, 0, self.residual, self.error, NULL, arena.filled(n, 1), self.curvature, False
        )

    cdef object run(self):
        cdef Progress progress
        cdef bint converged = self.has_converged()
        if self.iterations == 0:
            self.report()
        while True:
            if not converged:
                progress = OUT_OF_CALLS if self.is_over_budget() else self.search.advance(self.shortest_step(), 0)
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

            if not self.follow_doubtful_directions():
                lower_point, on_plateau = self.look_around()
                if lower_point is None:
                    return self.verdict(converged, on_plateau)
                if self.is_over_budget():
                    return self.out_of_budget()
                if not self.search.jump(checked_data(lower_point, self.n)):
                    return self.verdict(False, [])
            self.iterations += 1
            converged = self.has_converged()
            if self.report():
                return self.outcome(Status.STOPPED, [Condition.IMSL_STOPPED_BY_CALLBACK])

    cdef bint deserves_second_attempt(self, object outcome) except -1:
        """Whether the run left for a plateau or an asymptote, with budget to spare and no first step set."""
        if not self.has_strayed and outcome.status is not Status.BUDGET or self.iterations == 0:
            return False
        self.search.max_evaluations += self.settings.spare_evaluations
        return not (self.is_over_budget() or self.settings.follows_manual or isfinite(self.settings.first_step))

    # Stopping tests

    cdef int has_converged(self, bint stalled=False) except -1:
        """Whether a stopping test holds and the point passes the optimality check."""
        cdef Search search = self.search
        cdef double reach = 0, squares = (search.level / search.unit) ** 2
        cdef int i
        if stalled:
            search.build_model()
        self.full_gain = self.model.full_step(self.z)
        if search.level < SETTLED * self.settled_level:
            self.settled_level = search.level
            for i in range(self.n):
                self.settled_size[i] = self.jacobian.size[i]
        for i in range(self.n):
            reach = max(reach, fabs(self.z[i]) * search.unit / search.scale[i] / self.jacobian.size[i])
        self.tests = 0
        if self.full_gain <= self.gain_tolerance * squares and self.gain_tolerance > 0:
            self.tests |= GAIN
        if reach <= self.step_tolerance and self.step_tolerance > 0 and (
            self.full_gain <= LAST_GAIN * squares or stalled or self.step_tolerance > TIGHT
        ):
            self.tests |= STEP
        if search.level <= self.small_level or sqrt(self.full_gain) <= self.gradient_floor():
            self.tests |= RESIDUAL
        if stalled and self.full_gain <= 10 * search.noise:
            self.tests |= RESIDUAL
        self.kkt_error = self.stationarity(stalled)
        # A small gradient alone would accept the floor of a narrow valley.
        if self.kkt_error <= self.gradient_tolerance and (
            self.tests or self.full_gain <= 100 * self.gradient_tolerance ** 2 * squares
        ):
            self.tests |= GRADIENT
        elif self.tests & GAIN and self.gain_tolerance * squares > 10 * search.noise or search.level <= self.small_level:
            self.kkt_error = self.stationarity(True)  # the user has said what gain is not worth having
        if stalled and self.is_calibrated_here():
            return self.kkt_error <= accepted_error(self.check_tolerance, True)
        return self.tests != 0 and self.kkt_error <= self.check_tolerance

    cdef double gradient_floor(self) noexcept:
        """The root of the gain that rounding alone would promise."""
        cdef Linearisation jacobian = self.jacobian
        cdef double floor = jacobian.rounding() / self.search.unit
        if jacobian.is_forward():  # central differences take over if this is too coarse
            return max(floor, min(1e-4, 0.1 * self.jacobian_doubt() * jacobian.averaged()))
        return floor

    cdef double stationarity(self, bint stalled) noexcept:
        """The shared check, with each variable in units of its size and the residuals in the model's."""
        cdef Search search = self.search
        cdef Linearisation jacobian = self.jacobian
        cdef double unit = search.unit, residuals = jacobian.residual_norm / unit, size, effect
        cdef double squares = (search.level / unit) ** 2
        cdef bint is_measured = self.is_calibrated_here()
        cdef int i
        for i in range(self.n):
            size = jacobian.size[i]
            effect = jacobian.slope[i] * size / unit
            self.residual[i] = 0 if self.model.held[i] else jacobian.cosine[i] * effect * residuals
            self.error[i] = jacobian.error[i] * size / unit * residuals + effect * jacobian.value_error / unit
            self.error[i] *= jacobian.averaged() if search.level > jacobian.value_error else 1
            self.curvature[i] = effect * effect
            if is_measured:
                self.curvature[i] += fabs(jacobian.differences.curvature[i]) * size * size / unit * residuals
        self.evidence.value, self.evidence.stalled = 0.5 * squares, stalled
        self.evidence.noise = 0.5 * max(
            search.noise, self.gain_tolerance * squares, min(squares, (self.small_level / unit) ** 2)
        )
        return first_order_error(&self.evidence)

    cdef bint is_over_budget(self) noexcept:
        return (
            self.iterations >= self.max_iterations
            or self.search.evaluations() >= self.search.max_evaluations
            or self.jacobian.evaluations >= self.search.max_jacobians
            or self.search.long_steps >= LONG_STEPS and self.settings.follows_manual
        )

    cdef double shortest_step(self) noexcept:
        """Once so short a step has failed, the fault is the Jacobian's, unless that was just measured."""
        return DBL_EPSILON if self.is_calibrated_here() else 10 * sqrt(self.search.function.precision)

    # The accuracy of the Jacobian

    cdef bint is_calibrated_here(self) noexcept:
        """Whether the cost has hardly fallen since the noise was measured and the steps were fitted."""
        cdef double fall = (self.calibrated_level / self.search.unit) ** 2 - 1
        return fall <= 1e-3 + 30 * self.search.noise

    cdef double jacobian_doubt(self) noexcept:
        """The relative error of the Jacobian in its weakest direction."""
        return 1 / self.model.weakest_pivot(self.model.error)

    cdef bint is_too_coarse(self) noexcept:
        """Whether the errors of forward differences would show in x, in the rank or in the covariance."""
        cdef Linearisation jacobian = self.jacobian
        cdef Search search = self.search
        cdef double doubt = self.jacobian_doubt(), weakest = INFINITY, slack = self.check_tolerance / 1e-6
        cdef int i
        if not jacobian.is_forward() or search.level <= self.small_level:
            return False
        if self.model.rank < min(jacobian.m, self.movable()):
            return True
        if doubt > slack * COVARIANCE_ERROR and jacobian.m > self.n:
            return True
        for i in range(self.n):
            self.z[i] = jacobian.slope[i] / search.scale[i]
            if not self.model.held[i]:
                weakest = min(weakest, jacobian.slope[i] * jacobian.size[i])
        doubt *= jacobian.residual_norm / sqrt(jacobian.m) / self.model.weakest_pivot(self.z)
        return doubt > slack * SOLUTION_ERROR * weakest

    cdef int is_jacobian_right(self) except -1:
        """The check costs one call, which counts as an evaluation if the user expects no differences."""
        cdef Search search = self.search
        if self.jacobian.supplied is None or search.evaluations() >= search.max_evaluations:
            search.function.difference_calls += 1
        return self.jacobian.predicts_values(search.x, search.values, search.spare)

    cdef int is_misled(self) except -1:
        """Whether a long run's Jacobian, checked at ever longer intervals, fails to predict the residuals."""
        if self.iterations < self.next_check or self.is_calibrated_here() or self.search.level <= self.small_level:
            return False
        self.next_check = 2 * self.iterations
        return not self.is_jacobian_right()

    cdef int wants_sharper_jacobian(self, bint converged) except -1:
        if self.is_calibrated_here() or self.search.level <= self.small_level:
            return False
        if not converged or self.jacobian.differences.calibrated or self.is_too_coarse():
            return True
        if self.is_jacobian_right():
            return False
        if self.jacobian.differences.scheme == COMPLEX_STEP:  # the function may not be analytic
            self.jacobian.differences.scheme = CENTRAL
        return True

    cdef int sharpen_jacobian(self, bint converged) except -1:
        cdef Search search = self.search
        if converged and self.is_too_coarse():
            self.jacobian.differences.use_central()
            self.jacobian.update(search.x, search.values)
        else:
            self.jacobian.calibrate(search.x, search.values)
            self.calibrated_level = search.level
        return search.restart()

    # Singular points

    cdef int movable(self) noexcept:
        cdef int i, count = 0
        for i in range(self.n):
            count += not self.model.held[i]
        return count

    cdef int follow_doubtful_directions(self) except -1:
        """Try what was dropped from the Jacobian as error, since it may be real; return whether x moved."""
        cdef Search search = self.search
        cdef int rank = self.model.rank
        if not search.is_credulous and rank < min(self.movable(), self.jacobian.m) and not (
            self.is_over_budget() or search.level <= max(self.small_level, 10 * self.jacobian.value_error)
        ):
            search.is_credulous = True
            search.restart()
            if self.model.rank > rank and search.advance(SHORTEST_TRIAL, self.significant_gain()) == MOVED:
                return True
        if search.is_credulous:
            search.is_credulous = False
            search.build_model()
        return False

    cdef double significant_gain(self) noexcept:
        return max(10 * self.search.noise, self.gain_tolerance, SIGNIFICANT)

    cdef object look_around(self):
        """Probe round a singular point. Returns a lower point or None, and the variables on a plateau."""
        cdef Search search = self.search
        cdef Linearisation jacobian = self.jacobian
        cdef Variables variables = search.variables
        cdef int i, n = self.n
        if search.level <= max(self.small_level, EXACT_FIT * jacobian.magnitude, 2 * jacobian.value_error):
            return None, []
        idle = [
            i for i in range(n)
            if jacobian.slope[i] <= max(jacobian.error[i], IDLE * search.level / jacobian.size[i])
            and not variables.is_fixed(i)
        ]
        if not idle and self.model.rank == self.movable():
            return None, []
        return Surroundings(
            self.significant_change, to_vector(search.x, n), variables.x0, to_vector(jacobian.size, n),
            to_vector(variables.lower, n), to_vector(variables.upper, n),
        ).explore(self.null_directions(idle), idle)

    cdef list null_directions(self, list idle):
        """Scattered steps, about as long as the variables' sizes, that change no residual to first order."""
        cdef Search search = self.search
        cdef const double* size = self.jacobian.size
        cdef double reach
        cdef int i, seed
        directions = []
        for seed in range(NULL_PROBES):
            for i in range(self.n):
                self.z[i] = 0 if self.model.held[i] and i not in idle else scatter(i, seed) * size[i] * search.scale[i]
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
        return (ratio * ratio - 1) / self.significant_gain()

    cdef list run_off(self):
        """The variables that have kept growing at a level cost, and that the Jacobian does not pin down."""
        cdef Search search = self.search
        cdef const double* size = self.jacobian.size
        cdef int i
        grown = [i for i in range(self.n) if fabs(search.x[i]) > RUN_OFF * self.settled_size[i]]
        if not grown or search.level <= EXACT_FIT * self.jacobian.magnitude:
            return []
        if not self.tests or self.jacobian_doubt() > 1e-3:
            return grown
        directions = self.null_directions([])
        return [i for i in grown if any([abs(direction[i]) > 0.1 * size[i] for direction in directions])]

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
                search.evaluations(), step, self.kkt_error,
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
        if self.tests & GRADIENT:
            return self.outcome(Status.SOLVED, [])
        conditions = [Condition.IMSL_STEP_TOLERANCE] if self.tests & STEP else []
        return self.outcome(Status.SOLVED, conditions + [Condition.IMSL_LITTLE_FCN_CHANGE] * (self.tests & GAIN != 0))

    cdef object wrong_jacobian(self):
        """The differences that exposed the Jacobian are in its place, and judge the point."""
        cdef Linearisation jacobian = self.jacobian
        solved = self.has_converged(stalled=True) and self.tests and jacobian.disagreement <= NEARLY_RIGHT
        culprit = "jac_sparsity leaves out entries of" if jacobian.supplied is None else "jac is wrong in"
        return self.outcome(
            Status.SOLVED if solved else Status.STALLED, [Condition.IMSL_WRONG_DERIVATIVE],
            f"{culprit} column {jacobian.worst_column} of the Jacobian (relative error "
            f"{jacobian.disagreement:.1e}); the result holds differences instead.",
        )

    cdef object out_of_budget(self):
        cdef Search search = self.search
        self.tests = 0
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
            room = search.x[i] - search.variables.lower[i] if g[i] > 0 else search.variables.upper[i] - search.x[i]
            optimality = max(optimality, fabs(g[i]) * (room if isfinite(room) else 1))
        if jacobian.value_error > 1e3 * DBL_EPSILON * jacobian.magnitude > 0 and search.level > EXACT_FIT * jacobian.magnitude:
            conditions.append(Condition.IMSL_NOISY_FUNCTION)
        return FitOutcome(
            status, self.tests, tuple(conditions), detail, to_vector(search.x, n), search.values,
            0.5 * squares, jacobian.columns,
            jacobian.triangle if jacobian.loss is None else None, jacobian.rank_errors(), gradient, optimality,
            active, multipliers, self.kkt_error, self.iterations, search.evaluations(), jacobian.evaluations,
        )
