"""When to ask for a certificate, and at what tolerance: ours, the user's, or that of a method we replace."""

from libc.math cimport INFINITY, fabs, sqrt

from scipy_imsl._driver.conclusion cimport accept_if_certified
from scipy_imsl._driver.run cimport Run, at_most_loosest
from scipy_imsl._driver.valleys cimport explore_valley, steepest_slope
from scipy_imsl._kernels.dense cimport largest, norm
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._solvers.solver cimport Solver

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status
from scipy_imsl._core.progress import Progress

# Where a replaced method's test sets the accuracy, the certificate only has to rule out a false success.
cdef double CALLER_TOLERANCE = 1e-2
cdef double UNSTATED_TOLERANCE = 3e-4  # if the test is only the default
cdef double SMALL_OBJECTIVE = 1e-2  # below this size, those tolerances shrink with it
cdef double GENTLE = 0.05  # of f over a scale: where no slope is steeper, a spent budget is no failure
cdef double VANISHED = 1e-12  # of the objective's variation at the start


cdef int try_to_finish(Run run) except -1:
    """After the solver has proposed a step. Returns whether the run is over, or the proposal outdated."""
    cdef Solver solver = run.solver
    cdef double tolerance = run.tolerance
    condition = None
    if run.yardsticks.step_length < run.step_tolerance:
        tolerance, condition = CLEAR * run.step_tolerance, Condition.IMSL_STEP_TOLERANCE
    elif run.last_change < run.value_tolerance * max(fabs(solver.here.f), run.scale):
        tolerance, condition = sqrt(run.value_tolerance), Condition.IMSL_LITTLE_FCN_CHANGE
    tolerance = max(run.tolerance, at_most_loosest(tolerance))
    if run.caller_test is not None and not run.has_begun:
        run.has_begun = True
        if _meets_caller_test(run, INFINITY):  # a warm start, from which a first step would go far astray
            explore_valley(run, INFINITY, 0)
            return True
    if run.caller_test is not None and solver.gain <= run.negligible(max(tolerance, _caller_tolerance(run))):
        if _meets_caller_test(run, run.last_change):
            return _accept_loosely(run, max(tolerance, _caller_tolerance(run)), False)
        if run.settings.caller_test_binds or solver.gain > run.noise:
            return False
    if not (solver.gain <= run.negligible(tolerance) and accept_if_certified(run, tolerance, False)):
        return False
    if condition is not None and solver.status is Status.SOLVED:
        solver.conditions.append(condition)
    return True


cdef int accept_usual_tolerance(Run run) except -1:
    """However tight a tolerance was asked for, the default suffices once no more steps are to be had."""
    cdef double tolerance = max(run.tolerance, run.usual_tolerance)
    if not run.solver.gain <= CLEAR * (run.negligible(tolerance) + run.noise):
        return False
    return accept_if_certified(run, tolerance, False)


cdef int accept_stall_as_caller(Run run, bint is_final) except -1:
    """A search that gains nothing meets any test that the replaced method has of the change in f."""
    cdef double tolerance = max(_caller_tolerance(run), CALLER_TOLERANCE if is_final else 0)
    if run.caller_test is None or not run.solver.gain <= run.negligible(tolerance):
        return False
    return _meets_caller_test(run, 0) and _accept_loosely(run, tolerance, is_final)


cdef int accept_at_limit(Run run) except -1:
    if run.caller_test is not None:
        accept_near_limit(run)
        if run.solver.status is not None or run.settings.caller_test_binds:
            return 0
    return accept_usual_tolerance(run)


cdef int accept_near_limit(Run run) except -1:
    """If the replaced method would have stopped here, the model's hope of a little more is no failure."""
    if run.caller_test is None or not run.solver.gain <= run.negligible(VISIBLE * CALLER_TOLERANCE):
        return False
    # A test that the caller chose may suit a small minimum, but not an objective that was always small.
    cdef double size = run.first_variation if run.settings.caller_test_binds else _objective_size(run)
    if size < SMALL_OBJECTIVE or not _meets_caller_test(run, run.last_change):
        return False
    cdef double tolerance = GENTLE if steepest_slope(run) <= GENTLE * run.scale else CALLER_TOLERANCE
    return _accept_loosely(run, max(run.tolerance, tolerance), False)


cdef double _caller_tolerance(Run run) except -1:
    """SciPy's tests are absolute. The smaller the objective, the less they say of the accuracy wanted."""
    cdef double tolerance = CALLER_TOLERANCE if run.settings.caller_test_binds else UNSTATED_TOLERANCE
    return max(run.tolerance, tolerance * min(_objective_size(run) / SMALL_OBJECTIVE, 1))


cdef double _objective_size(Run run) noexcept:
    """A minimum of zero shows nothing of the units, so there the start does."""
    cdef double size = fabs(run.solver.here.f)
    return run.first_variation if size <= VANISHED * run.first_variation else max(size, run.scale)


cdef int _accept_loosely(Run run, double tolerance, bint stalled) except -1:
    """As `accept_if_certified`, but a variable also passes if its slope changes f by little over its scale.

    Steps show little of the curvature in each of many variables, and the caller will not pay to see more.
    A small scale may be a wrong guess, so it counts as no less than the variable, or the caller's unit.
    """
    cdef double* curvature = run.yardsticks.curvature
    cdef const double* scale = run.problem.variables.scale
    cdef int i
    for i in range(run.solver.n if steepest_slope(run) <= VISIBLE * tolerance * run.scale else 0):
        curvature[i] = max(curvature[i], run.scale / max(scale[i], fabs(run.solver.here.x[i]), 1) ** 2)
    return accept_if_certified(run, tolerance, stalled)


cdef int _meets_caller_test(Run run, double change) except -1:
    """Whether the replaced method's stopping test holds, after a step that changed f by so much."""
    cdef Solver solver = run.solver
    cdef int n = solver.n
    run.examiner.judge(solver.here, solver.multipliers, run.usual_tolerance, run.scale, 0)
    progress = Progress(
        solver.here.f, change, solver.gain, largest(n, run.verdict.residual), norm(n, run.verdict.residual),
        run.step_max, run.step_norm, norm(n, solver.here.x), run.verdict.largest_violation,
    )
    return bool(run.caller_test(progress))
