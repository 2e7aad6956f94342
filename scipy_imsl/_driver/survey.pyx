"""A close look at the functions near the iterate: their noise, their differences and their derivatives."""

from scipy_imsl._certify.vetoes cimport check_derivatives
from scipy_imsl._driver.roughness cimport BESIDE, allow_for_ripple, fit_differences
from scipy_imsl._driver.run cimport Run
from scipy_imsl._kernels.dense cimport scale
from scipy_imsl._problem.derivative_check cimport find_disagreement
from scipy_imsl._problem.evaluation cimport Function
from scipy_imsl._problem.margins cimport VISIBLE
from scipy_imsl._problem.noise cimport measure_noise
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._solvers.solver cimport Solver

from scipy_imsl._core.conditions import Condition
from scipy_imsl._core.outcome import Status

cdef double LOUDEST = 0.05  # of the objective's variation: more is not noise but a wall


cdef int survey(Run run) except -1:
    """Measure the noise, go over to central differences that fit it, and check the supplied derivatives.

    It is done once between two stretches of progress. Returns whether the run is over or anything changed.
    """
    cdef double before = run.noise
    if run.surveyed:
        return False
    run.surveyed, run.idle = True, 0
    _measure_noise(run)
    fit_differences(run, before)
    return blame_derivative(run) or run.problem.differenced or run.noise > 3 * before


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
    return 0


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
