"""The way to success at a smooth or a noisy point: the certificate's test holds, and no probe vetoes it."""

from scipy_imsl._certify.probes cimport name_runaways, probe_curvature, probe_residual
from scipy_imsl._certify.vetoes cimport (
    check_derivatives,
    has_degenerate_row,
    is_behind_wall,
    is_running_away,
    leave_saddle,
)
from scipy_imsl._driver.run cimport FAR, Run
from scipy_imsl._driver.survey cimport survey
from scipy_imsl._driver.valleys cimport explore_valley, is_excusable, is_level
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._solvers.solver cimport Solver

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import name_indices

cdef int RESIDUAL_PROBES = 3  # in a round; each leaves far fewer variables outside their allowance
cdef int VALLEY_PROBES = 10  # conjugate directions, at a gradient each
cdef int START_PROBES = 3  # for a saddle at a stationary start, where no step has shown any curvature


cdef int accept_if_certified(Run run, double tolerance, bint stalled) except -1:
    """Returns whether the run is over, or has a new iterate, new derivatives or a new model.

    Rounding errors in f excuse a residual only once the run has `stalled`, or if they limit differences.
    """
    cdef Solver solver = run.solver
    level = level_of(run, tolerance, stalled)
    if level is None and run.verdict.feasible:
        if run.problem.differenced:
            return run.verdict.stationary and survey(run)  # it passed, but by too coarse differences
        level = _level_with_more_curvature(run, tolerance, stalled)
    if level is None or has_degenerate_row(solver, run.examiner) or is_astray(run):
        return False

    if not is_level(run, tolerance):  # the point may lie on the floor of a valley
        if not (run.remedy or (run.is_blind() and solver.gain < VISIBLE * run.noise)):
            return False  # further steps will tell
        if not run.explored:
            run.explored = True
            if not (run.problem.differenced and survey(run) and solver.status is not None):
                explore_valley(run, 3 * VISIBLE * (run.negligible(tolerance) + run.noise), VALLEY_PROBES)
            return True
        if not is_excusable(run, stalled):
            return False

    for seed in range(run.confirmation.probes_needed()):
        if check_derivatives(solver, run.examiner, run.verdict.multipliers, run.scale, run.surveyed, seed):
            run.is_rough = run.surveyed
            return survey(run)
    cdef int probes = 1 if run.iterations else min(solver.n, START_PROBES)
    if run.iterations < run.max_iterations and leave_saddle(solver, run.examiner, probes, True):
        return _move_off_saddle(run)

    if runaways := name_runaways(solver, run.examiner, run.noise):
        solver.conditions.append(Condition.IMSL_MINIMUM_AT_INFINITY)
        solver.detail = f"Running away: x[{name_indices(runaways)}]."
    return run.succeed(level)


cdef int is_astray(Run run) except -1:
    """Whether the run is on its way to minus infinity, or behind a wall, where no test means anything."""
    if is_behind_wall(run.solver, run.first_variation):
        run.met_wall = True
        return True
    if not run.has_run_away(CLEAR * CLEAR):
        return False
    return is_running_away(run.solver, run.examiner) or (run.solver.here.noisy and run.has_run_away(FAR))


cdef object level_of(Run run, double tolerance, bint stalled):
    """The level at which the test holds, or None."""
    cdef Solver solver = run.solver
    run.yardsticks.adopt_second_differences()
    if run.examiner.examine(solver.here, solver.multipliers, tolerance, run.scale, 0):
        return "smooth"
    if (stalled or run.is_blind()) and run.verdict.feasible:
        if run.examiner.examine(solver.here, solver.multipliers, tolerance, run.scale, run.noise):
            return "noise"
    return None


cdef object _level_with_more_curvature(Run run, double tolerance, bint stalled):
    """The test may have failed only because the steps have shown too little curvature."""
    cdef double negligible = run.negligible(tolerance)
    if not run.probed and (run.remedy or CLEAR * run.solver.gain <= negligible):
        run.probed = True
        probe_curvature(run.solver, run.examiner, run.scale, negligible, 3, -1)
        run.take_stock()
        if (level := level_of(run, tolerance, stalled)) is not None:
            return level
    run.refusals += 1  # a superlinear method is soon within its allowance, so these probes wait, ever longer
    if run.problem.curved or run.refusals <= RESIDUAL_PROBES or run.refusals & (run.refusals - 1):
        return None
    return level_after_probes(run, tolerance, stalled, RESIDUAL_PROBES)


cdef object level_after_probes(Run run, double tolerance, bint stalled, int probes):
    """`level_of`, after measuring the curvature of just those variables that failed the last test."""
    cdef int _probe
    for _probe in range(probes):
        if not probe_residual(run.solver, run.examiner, run.scale, run.negligible(tolerance)):
            break
        if (level := level_of(run, tolerance, stalled)) is not None:
            return level
    return None


cdef int _move_off_saddle(Run run) except -1:
    cdef Solver solver = run.solver
    if not run.problem.derive(solver.there):
        return False
    solver.progress = solver.here.f - solver.there.f
    run.accept()
    run.yardsticks.forget()
    solver.restart(NULL)
    return True
