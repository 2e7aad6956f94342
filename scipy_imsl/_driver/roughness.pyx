"""Errors in the objective that a short line at the iterate does not show.

An adaptive solver's values are smooth between jumps. Rounding grows as a variable runs away. And kinks
can pass for noise.
"""

from libc.math cimport fabs

from scipy_imsl._certify.yardsticks cimport REMOTE
from scipy_imsl._driver.run cimport Run
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._problem.noise cimport measure_noise, measure_ripple
from scipy_imsl._problem.problem cimport Problem
from scipy_imsl._problem.smooth cimport CALIBRATED, Smooth
from scipy_imsl._solvers.solver cimport Solver

BESIDE = 1e-3  # in scales: far beyond the kinks at which a run has stalled
cdef double SLIGHT_RIPPLE = 1e-4  # of the fall: more may be kinks, and would excuse too much
cdef double HIGHEST_JUMP = 0.02  # of the objective's scale: a higher one is a wall
cdef double RETREAT = 0.3  # the share of a ruined step that is tried next


cdef int find_jump(Run run) except -1:
    """Whether a small jump barred the last search. Bisection tells one from a steep slope."""
    cdef Solver solver = run.solver
    cdef double near = 0, far = solver.barred_step, low = solver.here.f, middle
    cdef double high = low + solver.barrier
    cdef int _halving
    cdef double lowest = max(3 * VISIBLE * run.noise, run.tolerance * run.scale)
    if not lowest < solver.barrier < HIGHEST_JUMP * run.scale:
        return False
    for _halving in range(VISIBLE):
        middle = 0.5 * (near + far)
        run.problem.variables.move(solver.here.x, middle, solver.direction, solver.spare.x)
        if not (solver.admits(solver.spare) and run.problem.evaluate_objective(solver.spare)):
            return False
        if 2 * solver.spare.f < low + high:
            near, low = middle, solver.spare.f
        else:
            far, high = middle, solver.spare.f
        if not high - low > 0.5 * solver.barrier:
            return False
    run.jump = high - low
    return True


cdef int step_over_jumps(Run run) except -1:
    """Take such jumps for noise, so that the searches overlook them and the differences span many."""
    return run.jump > 3 * VISIBLE * run.noise and _adopt_noise(run, run.jump / 5)


cdef int allow_for_ripple(Run run) except -1:
    """Once in a run, take slight roughness on a long line for noise; return whether there was any."""
    cdef Solver solver = run.solver
    cdef Function function = run.problem.objective.function
    if run.sought_ripple:
        return False
    run.sought_ripple = True
    cdef double ripple = measure_ripple(function, run.problem.variables, solver.here.x, &solver.here.f)
    cdef double slight = SLIGHT_RIPPLE * min(max(run.scale, REMOTE), run.yardsticks.fall())
    return VISIBLE * solver.here.f_error < ripple < slight and _adopt_noise(run, ripple)


cdef int _adopt_noise(Run run, double noise) except -1:
    """Make this the objective's noise, whatever short lines show."""
    cdef Function function = run.problem.objective.function
    cdef double before = run.noise
    function.noise, function.least_noise, function.noise_is_relative = noise, noise, False
    fit_differences(run, before)
    run.start_remedies_anew()
    return True


cdef int fit_differences(Run run, double before) except -1:
    """Bring all up to date with the noise, which was `before`."""
    cdef Solver solver = run.solver
    cdef Problem problem = run.problem
    problem.estimate_errors(solver.here)
    if problem.differenced:
        problem.assign(solver.spare, solver.here)
        if problem.difference(solver.spare, CALIBRATED):
            solver.here, solver.spare = solver.spare, solver.here
    run.take_stock()
    if problem.differenced and run.noise > CLEAR * before:  # the model was learnt from noise
        run.yardsticks.forget()
        run.yardsticks.adopt_second_differences()
        solver.restart(run.yardsticks.curvature)
    return 0


cdef int measure_noise_beside(Run run) except -1:
    """Kinks at several distances from x can pass for noise. True noise is no less a little way off.

    An objective with a gradient keeps its noise, since that is how rounding near a singularity shows.
    """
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
        if not noise or (part.derivative is not None and part is problem.objective):
            continue
        if CLEAR * measure_noise(function, problem.variables, solver.spare.x, values, NULL) > noise:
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

    The noise at its end is measured if the gains had dwindled, and now a long step gains more.
    """
    cdef Solver solver = run.solver
    cdef Function function = run.problem.objective.function
    cdef double noise = function.noise, noisy_size = function.noisy_size, there
    cdef bint is_relative = function.noise_is_relative
    cdef double gain = solver.here.f - solver.there.f
    cdef double* step = run.examiner.step
    cdef int i
    if not (CLEAR * VISIBLE * run.last_change < run.scale and gain > run.last_change + run.noise):
        return False
    for i in range(solver.n):
        step[i] = solver.there.x[i] - solver.here.x[i]
    cdef double length = run.problem.variables.length(step)
    if VISIBLE * length < 1 or length * gain < run.last_change + run.noise:
        return False
    there = measure_noise(function, run.problem.variables, solver.there.x, &solver.there.f, step)
    function.noise, function.noisy_size, function.noise_is_relative = noise, noisy_size, is_relative
    return CLEAR * there > gain and there > CLEAR * run.noise
