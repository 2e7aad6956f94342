"""The one way to success: the model expects no more gain, the certificate holds, and no probe vetoes it."""

from libc.math cimport INFINITY, NAN, fabs, sqrt

from scipy_imsl._certify.examiner cimport Examiner
from scipy_imsl._certify.vetoes cimport (
    check_derivatives,
    is_running_away,
    leave_saddle,
    name_runaways,
    probe_curvature,
    probe_residual,
)
from scipy_imsl._driver.run cimport Run
from scipy_imsl._kernels.dense cimport largest, norm
from scipy_imsl._problem.derivative_check cimport is_wrong
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.noise cimport measure_noise
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._solvers.solver cimport Solver
from scipy_imsl._tune cimport T

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status, name_indices
from scipy_imsl._core.progress import Progress

# Where a replaced method's test sets the accuracy, the certificate only has to rule out a false success.
cdef double CALLER_TOLERANCE = 1e-2
cdef double UNSTATED_TOLERANCE = 3e-4  # if the test is only the default
cdef double SMALL_OBJECTIVE = 1e-2  # below this size, those tolerances shrink with it
cdef double VANISHED = 1e-12  # of the objective's variation at the start
cdef int RESIDUAL_PROBES = 3  # in a round; each leaves far fewer variables outside their allowance
cdef double LOUDEST = 0.05  # of the objective's variation: more is not noise but a wall

REASONS = {
    "smooth": "The point is feasible, and the gradient of the Lagrangian is within its allowance.",
    "noise": "The point is feasible, and no variable can gain more than the errors in the values hide.",
}


cdef int try_to_finish(Run run) except -1:
    """After the solver has proposed a step. Returns whether the run is over, or the proposal outdated."""
    cdef Solver solver = run.solver
    cdef double tolerance = run.tolerance
    condition = None
    if run.yardsticks.step_length < run.step_tolerance:
        tolerance, condition = max(tolerance, min(100 * run.step_tolerance, 0.1)), Condition.IMSL_STEP_TOLERANCE
    elif run.last_change <= run.value_tolerance * max(fabs(solver.here.f), run.scale) and run.value_tolerance:
        tolerance, condition = max(tolerance, min(sqrt(run.value_tolerance), 0.1)), Condition.IMSL_LITTLE_FCN_CHANGE
    if run.caller_test is not None and solver.gain <= run.negligible(max(tolerance, caller_tolerance(run))):
        if meets_caller_test(run, run.last_change):
            return accept_loosely(run, max(tolerance, caller_tolerance(run)), False)
        if run.settings.caller_test_binds or solver.gain > run.noise:
            return False
    if solver.gain > run.negligible(tolerance * T[29]):
        return False
    if not accept_if_certified(run, tolerance, False):
        return False
    if condition is not None and solver.status is Status.SOLVED:
        solver.conditions.append(condition)
    return True


cdef int accept_if_certified(Run run, double tolerance, bint stalled) except -1:
    """Returns whether the run is over, or has a new iterate or new derivatives.

    Rounding errors in f excuse a residual only once the run has `stalled`, or if they limit differences.
    """
    cdef Solver solver = run.solver
    level = level_of(run, tolerance, stalled)
    if level is None and run.verdict.feasible:
        if not run.examiner.resolved and run.verdict.stationary and survey(run):
            return True
        if not run.probed and not run.problem.differenced and (run.remedy or solver.gain <= T[30] * run.negligible(tolerance)):
            run.probed = True
            probe_curvature(solver, run.examiner, run.scale, run.negligible(tolerance), 3, -1)
            run.take_stock()
            level = level_of(run, tolerance, stalled)
        if level is None and not run.problem.differenced and not run.problem.curved:
            run.refusals += 1  # a superlinear method is soon within its allowance, so the probes wait, ever longer
            if run.refusals > RESIDUAL_PROBES and not run.refusals & (run.refusals - 1):
                level = level_after_probes(run, tolerance, stalled, RESIDUAL_PROBES)
    if level is None or is_running_away(solver, run.examiner) or _hides_violation(run):
        return False
    cdef double slope = _steepest(run), enough = T[33] * tolerance * sqrt(run.scale * min(run.scale, 100))
    if run.problem.differenced or solver.here.noisy:
        enough += T[34] * sqrt(run.noise * run.scale)
    if slope > enough and fabs(solver.here.f) > T[41] * run.negligible(tolerance) * (not (run.problem.differenced or solver.here.noisy) or solver.here.f_error < 1e-3 * fabs(solver.here.f)):  # the point may lie on the floor of a valley
        if not stalled and not (run.remedy or ((run.problem.differenced or solver.here.noisy) and solver.gain < 10 * run.noise)):
            return False
        if not run.explored:
            run.explored = True
            if run.problem.differenced:
                survey(run)
            explore_valley(run, 30 * (run.negligible(tolerance) + run.noise), <int> T[36])
            return True
        if not is_excusable(run, stalled):
            return False
    if not run.confirmation.is_complete():
        if check_derivatives(solver, run.examiner, run.verdict.multipliers, run.scale, run.surveyed) is not None:
            if not run.surveyed:
                return survey(run) or solver.status is not None
            run.idle = 1000
            return False
    if run.iterations < run.max_iterations and leave_saddle(solver, run.examiner, run.verdict.multipliers, True):
        return _move_off_saddle(run)
    if run.iterations > 5 and (runaways := name_runaways(solver, run.noise)):
        solver.conditions.append(Condition.IMSL_MINIMUM_AT_INFINITY)
        solver.detail = f"Running away: x[{name_indices(runaways)}]."
    return run.succeed(level, REASONS[level])


cdef object level_after_probes(Run run, double tolerance, bint stalled, int probes):
    """`level_of`, after measuring the curvature of just those variables that failed the last test."""
    cdef int _probe
    for _probe in range(probes):
        if not probe_residual(run.solver, run.examiner, run.scale, run.negligible(tolerance)):
            break
        if (level := level_of(run, tolerance, stalled)) is not None:
            return level
    return None


cdef object level_of(Run run, double tolerance, bint stalled):
    """The level at which the test holds, or None."""
    cdef Solver solver = run.solver
    cdef Differences differences = run.problem.objective.differences
    cdef double* curvature = run.yardsticks.curvature
    cdef double unresolved
    cdef int i
    if differences is not None and differences.fitted:  # second differences measure the curvature outright
        for i in range(solver.n):
            unresolved = 4 * differences.value_error / differences.columns[i].step ** 2
            curvature[i] = max(curvature[i], differences.columns[i].curvature - unresolved)
    if run.examiner.examine(solver.here, solver.multipliers, tolerance, run.scale, 0):
        return "smooth"
    if (stalled or run.problem.differenced or solver.here.noisy) and run.verdict.feasible:
        if run.examiner.examine(solver.here, solver.multipliers, tolerance, run.scale, run.noise):
            return "noise"
    return None


cdef inline double _reach(double scale, bint mixed_units) noexcept:
    return scale if mixed_units else max(scale, min(1, 10 * scale))


cdef double _steepest(Run run) noexcept:
    """The most that the residual changes f over one variable's scale. If f is convex, no more is to gain."""
    cdef double slope = 0
    cdef int i
    for i in range(run.problem.n):
        slope = max(slope, fabs(run.verdict.residual[i]) * _reach(run.problem.variables.scale[i], run.problem.variables.mixed_units))
    return slope


cdef bint is_excusable(Run run, bint stalled) noexcept:
    """Across an extremely narrow valley any residual passes, and so proves nothing, unless f has vanished."""
    cdef double size = fabs(run.solver.here.f), fall = run.yardsticks.highest - run.yardsticks.lowest
    return _steepest(run) <= (0.05 if stalled and run.problem.differenced else T[35]) * max(run.scale, size) + T[34] * sqrt(run.noise * run.scale) or size <= max((1e3 if run.solver.here.noisy else 1e7) * run.noise, 1e-14 * min(fall, 100))


cdef bint _hides_violation(Run run) noexcept:
    """Whether a violation passes only as the rounding of terms that have run away."""
    cdef int j
    for j in range(run.problem.m):
        if run.verdict.violation[j] > LOUDEST * run.first_terms[j] > 0:
            return True
        if fabs(run.verdict.multipliers[j]) * run.first_terms[j] > 1e9 * max(run.scale, fabs(run.solver.here.f)):
            return True
    return False


cdef int explore_valley(Run run, double enough, int probes) except -1:
    """Teach the model the curvature along its own directions, by steps long enough to show it."""
    cdef Solver solver = run.solver
    cdef double length, before = INFINITY
    cdef int _probe
    for _probe in range(min(solver.n, probes) + 1):
        if not solver.propose() or not 0 < solver.gain < enough or (_probe > 2 and 0.9 * before < solver.gain < 1.1 * before and T[38]):
            break
        before = solver.gain
        length = min(sqrt(T[37] / 30 * enough / solver.gain), 0.03 / run.problem.variables.length(solver.direction))
        run.problem.variables.move(solver.here.x, length, solver.direction, solver.there.x)
        if not (solver.admits(solver.there) and run.problem.probe(solver.there) and run.problem.derive(solver.there)):
            break
        solver.learn()
    run.idle = 0
    return 0


cdef int _move_off_saddle(Run run) except -1:
    cdef Solver solver = run.solver
    if not run.problem.derive(solver.there):
        return False
    solver.progress = solver.here.f - solver.there.f
    run.accept()
    run.yardsticks.forget()
    solver.restart(NULL)
    return True


cdef int survey(Run run) except -1:
    """Measure the noise, fit the differences to it, and check what derivatives are supplied.

    Returns whether the run is over or anything has changed.
    """
    cdef Solver solver = run.solver
    cdef Problem problem = run.problem
    cdef Point here = solver.here
    cdef Smooth part
    cdef double size, before = run.noise, variation = run.first_variation + run.yardsticks.highest - run.yardsticks.lowest
    if run.surveyed:
        return False
    run.surveyed, run.idle = True, 0
    for part in problem.parts:
        size = part.function.size(problem.values_of(part, here))
        if not run.remedy and part.function.noise > 0 and 0.1 * part.function.noisy_size < size < 10 * part.function.noisy_size:
            continue
        if part is problem.objective or part.derivative is None:
            part.weigh_outputs(here.x, problem.values_of(part, here), problem.rows_of(part, here))
            measure_noise(part.function, problem.variables, here.x, problem.values_of(part, here), solver.direction)
    if problem.objective.function.noise > LOUDEST * variation:
        problem.objective.function.noise = 0
    problem.estimate_errors(here)
    run.difference_again()
    run.take_stock()
    if run.noise > 100 * before and problem.differenced:  # all that was learnt came from differences of noise
        run.yardsticks.forget()
        level_of(run, run.usual_tolerance, False)
        solver.restart(run.yardsticks.curvature)
    return blame_derivative(run) or problem.differenced or run.noise > 3 * before


cdef int blame_derivative(Run run) except -1:
    """End the run, and return True, if a supplied derivative is wrong."""
    cdef Solver solver = run.solver
    cdef Smooth part
    if not run.problem.supplied:
        return False
    part = check_derivatives(solver, run.examiner, NULL, run.scale, True)
    if part is None or not is_wrong(run.problem, part, solver.here, solver.there, solver.spare):
        return False
    culprit = "the gradient of fun" if part is run.problem.objective else part.derivative.name
    return solver.end(Status.STALLED, Condition.IMSL_WRONG_DERIVATIVE, f"The wrong one is {culprit}.")


cdef double caller_tolerance(Run run) except -1:
    """SciPy's tests are absolute. The smaller the objective, the less they say of the accuracy wanted."""
    cdef double tolerance = CALLER_TOLERANCE if run.settings.caller_test_binds else UNSTATED_TOLERANCE
    cdef double size = max(fabs(run.solver.here.f), run.scale)
    if fabs(run.solver.here.f) <= VANISHED * run.first_variation:  # a minimum of zero shows nothing of the units
        size = run.first_variation
    return max(run.tolerance, tolerance * min(size / SMALL_OBJECTIVE, 1))


cdef int accept_stall_as_caller(Run run, bint is_final) except -1:
    """A search that gains nothing meets any test that the replaced method has of the change in f."""
    cdef double tolerance = max(caller_tolerance(run), CALLER_TOLERANCE if is_final else 0)
    if run.caller_test is None or not run.solver.gain <= run.negligible(tolerance):
        return False
    return meets_caller_test(run, 0) and accept_loosely(run, tolerance, is_final)


cdef int accept_at_limit(Run run) except -1:
    """The replaced method would have stopped here, so the model's hope of a little more is no failure."""
    if run.caller_test is None or not run.solver.gain <= run.negligible(10 * CALLER_TOLERANCE):
        return False
    return meets_caller_test(run, run.last_change) and accept_loosely(run, max(run.tolerance, CALLER_TOLERANCE), False)


cdef int accept_loosely(Run run, double tolerance, bint stalled) except -1:
    """As `accept_if_certified`, but a variable also passes if its slope changes f by little over its scale.

    Steps show little of the curvature in each of many variables, and the caller will not pay to see more.
    A small scale may be a wrong guess, so it counts as no less than the variable, or the caller's unit.
    """
    cdef double* curvature = run.yardsticks.curvature
    cdef const double* scale = run.problem.variables.scale
    cdef int i
    for i in range(run.solver.n if _steepest(run) <= T[33] * tolerance * run.scale else 0):
        curvature[i] = max(curvature[i], run.scale / max(scale[i], fabs(run.solver.here.x[i]), 1) ** 2)
    return accept_if_certified(run, tolerance, stalled)


cdef int meets_caller_test(Run run, double change) except -1:
    """Whether the stopping test of the method that we replace holds, after a step that changed f by so much."""
    cdef Solver solver = run.solver
    cdef int n = solver.n
    run.examiner.judge(solver.here, solver.multipliers, run.usual_tolerance, run.scale, 0)
    return bool(run.caller_test(
        Progress(
            solver.here.f, change, solver.gain, largest(n, run.verdict.residual),
            norm(n, run.verdict.residual), run.step_max, run.step_norm, norm(n, solver.here.x),
            run.verdict.largest_violation,
        )
    ))
