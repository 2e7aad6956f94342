"""A close look at the functions near the iterate: their noise, their differences and their derivatives."""

from libc.math cimport fabs

from scipy_imsl._certify.vetoes cimport check_derivatives
from scipy_imsl._certify.yardsticks cimport REMOTE
from scipy_imsl._driver.run cimport Run
from scipy_imsl._kernels.dense cimport scale
from scipy_imsl._problem.derivative_check cimport find_disagreement
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._problem.noise cimport measure_noise, measure_ripple
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport CALIBRATED, Smooth
from scipy_imsl._solvers.solver cimport Solver

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status

cdef double LOUDEST = 0.05  # of the objective's variation: more is not noise but a wall
cdef double SLIGHT_RIPPLE = 1e-4  # of the fall: more may be kinks, and would excuse too much
cdef double BESIDE = 1e-3  # in scales: far beyond the kinks at which a run has stalled
cdef double RETREAT = 0.3  # the share of a ruined step that is tried next


cdef int survey(Run run) except -1:
    """Measure the noise, go over to central differences that fit it, and check the supplied derivatives.

    It is done once between two stretches of progress. Returns whether the run is over or anything changed.
    """
    cdef Solver solver = run.solver
    cdef Problem problem = run.problem
    cdef double before = run.noise
    if run.surveyed:
        return False
    run.surveyed, run.idle = True, 0
    _measure_noise(run)
    if problem.differenced:
        problem.assign(solver.spare, solver.here)
        if problem.difference(solver.spare, CALIBRATED):
            solver.here, solver.spare = solver.spare, solver.here
    run.take_stock()
    if problem.differenced and run.noise > CLEAR * before:  # the model was learnt from noise
        run.yardsticks.forget()
        run.yardsticks.adopt_second_differences()
        solver.restart(run.yardsticks.curvature)
    return blame_derivative(run) or problem.differenced or run.noise > 3 * before


cdef int _measure_noise(Run run) except -1:
    """Along the direction, where a search may have met it. Unless one failed, a recent figure will do."""
    cdef Solver solver = run.solver
    cdef Problem problem = run.problem
    cdef Function function
    cdef Smooth part
    cdef const double* values
    cdef double size
    for part in problem.parts:
        function, values = part.function, problem.values_of(part, solver.here)
        size = function.size(values)
        if not run.remedy and function.noise > 0 and size / VISIBLE < function.noisy_size < VISIBLE * size:
            continue
        if part is problem.objective or part.derivative is None:
            part.weigh_outputs(solver.here.x, values, problem.rows_of(part, solver.here))
            measure_noise(function, problem.variables, solver.here.x, values, solver.direction)
    if problem.objective.function.noise > LOUDEST * (run.first_variation + run.yardsticks.fall()):
        problem.objective.function.noise = 0
    problem.estimate_errors(solver.here)
    return 0


cdef int measure_noise_beside(Run run) except -1:
    """Kinks at several distances from x can pass for noise. True noise is no less a little way off."""
    cdef Solver solver = run.solver
    cdef Problem problem = run.problem
    cdef Function function
    cdef Smooth part
    problem.variables.scattered_step(solver.here.x, BESIDE, 3, run.examiner.step)
    problem.variables.move(solver.here.x, 1, run.examiner.step, solver.spare.x)
    if not (solver.admits(solver.spare) and problem.probe(solver.spare)):
        return 0
    for part in problem.parts:
        function = part.function
        noise, noisy_size, is_relative = function.noise, function.noisy_size, function.noise_is_relative
        values = problem.values_of(part, solver.spare)
        if noise and CLEAR * measure_noise(function, problem.variables, solver.spare.x, values, NULL) > noise:
            function.noise, function.noisy_size, function.noise_is_relative = noise, noisy_size, is_relative
    problem.estimate_errors(solver.here)
    run.take_stock()
    return 0


cdef int avoid_ruin(Run run) except -1:
    """Shorten the step in hand if rounding has ruined the values at its end; False if it then gains none."""
    cdef Solver solver = run.solver
    cdef Differences differences = run.problem.objective.differences
    cdef int i
    while _is_ruined(run):
        for i in range(solver.n):
            solver.direction[i] = RETREAT * (solver.there.x[i] - solver.here.x[i])
            if differences is not None:  # they must forget what they saw there
                differences.columns[i].slope = fabs(solver.here.g[i])
                differences.curvature[i] = run.yardsticks.curvature[i]
        run.problem.variables.move(solver.here.x, 1, solver.direction, solver.there.x)
        if not (solver.sample(solver.there) and solver.there.f < solver.here.f):
            return False
        solver.progress = solver.here.f - solver.there.f
    return True


cdef int _is_ruined(Run run) except -1:
    """Whether the step in hand owes its gain to rounding, as when a variable runs away towards a limit.

    The noise at its end is measured if the gains had dwindled, and now a long step gains far more.
    """
    cdef Solver solver = run.solver
    cdef Function function = run.problem.objective.function
    cdef double noise = function.noise, noisy_size = function.noisy_size, there
    cdef bint is_relative = function.noise_is_relative
    cdef double gain = solver.here.f - solver.there.f
    if not (CLEAR * VISIBLE * run.last_change < run.scale and gain > VISIBLE * (run.last_change + run.noise)):
        return False
    if VISIBLE * run.problem.variables.length(solver.direction) < 1:
        return False
    there = measure_noise(function, run.problem.variables, solver.there.x, &solver.there.f, solver.direction)
    function.noise, function.noisy_size, function.noise_is_relative = noise, noisy_size, is_relative
    return CLEAR * there > gain and there > CLEAR * run.noise


cdef int allow_for_ripple(Run run) except -1:
    """Once in a run, take slight roughness on a long line for noise; return whether there was any."""
    cdef Solver solver = run.solver
    cdef Function function = run.problem.objective.function
    if run.sought_ripple:
        return False
    run.sought_ripple = True
    cdef double ripple = measure_ripple(function, run.problem.variables, solver.here.x, &solver.here.f)
    cdef double slight = SLIGHT_RIPPLE * min(max(run.scale, REMOTE), run.yardsticks.fall())
    if not VISIBLE * solver.here.f_error < ripple < slight:
        return False
    function.noise, function.least_noise, function.noise_is_relative = ripple, ripple, False
    run.problem.estimate_errors(solver.here)
    run.take_stock()
    run.start_remedies_anew()
    return True


cdef int _disagrees_beside(Run run, Smooth part) except -1:
    """Repeat the examiner's last check a little farther along its line."""
    cdef Solver solver = run.solver
    cdef Problem problem = run.problem
    cdef Point beside = problem.new_point()
    cdef double* step = run.examiner.step
    cdef double distance = max(BESIDE / problem.variables.length(step), 2)
    while distance > 1:
        problem.variables.move(solver.here.x, distance, step, beside.x)
        if solver.sample(beside):
            scale(solver.n, -1, step)
            return find_disagreement(problem, beside, step, NULL, 0, solver.there, solver.spare) is part
        distance /= VISIBLE
    return False


cdef int blame_derivative(Run run) except -1:
    """End the run, and return True, if a supplied derivative is wrong."""
    cdef Solver solver = run.solver
    cdef Smooth part = None
    if not run.problem.supplied:
        return False
    for seed in range(1 + run.confirmation.refuted):
        if (part := check_derivatives(solver, run.examiner, NULL, run.scale, True, seed)) is not None:
            break
    if part is None or part.derivative is None or not _disagrees_beside(run, part):
        return False
    if part is run.problem.objective and allow_for_ripple(run):
        run.surveyed = True
        return blame_derivative(run)
    culprit = "the gradient of fun" if part is run.problem.objective else part.derivative.name
    return solver.end(Status.STALLED, Condition.IMSL_WRONG_DERIVATIVE, f"The wrong one is {culprit}.")
