"""Probes near a point. Those that look for a fault can veto a certificate, and never grant one.

Each costs a few calls, whatever the number of variables. They use the solver's `there`, `spare` and the
examiner's `step`.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from scipy_imsl._certify.examiner cimport Examiner
from scipy_imsl._certify.yardsticks cimport Yardsticks
from scipy_imsl._kernels.dense cimport clamp, dot, largest, scale
from scipy_imsl._problem.derivative_check cimport find_disagreement
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._problem.variables cimport Variables, scatter
from scipy_imsl._solvers.solver cimport Solver
from scipy_imsl._tune cimport T

cdef double SHORT = 1e-6  # in scales: the slope outweighs the curvature over such a step
cdef double LONG = 1e-2  # and the curvature the slope, at a stationary point
cdef double CLEAR = 100  # a change of this many errors is beyond doubt
cdef int TWIN_SEARCH = 200  # the most variables among which equal ones are sought, in O(n^2)


cdef Smooth check_derivatives(Solver solver, Examiner examiner, const double* multipliers, double yardstick, bint surveyed):
    """The function, if any, whose values contradict its derivative. `yardstick` is the objective's scale."""
    cdef Variables variables = solver.problem.variables
    cdef Yardsticks yardsticks = examiner.yardsticks
    cdef Point here = solver.here
    cdef double* step = examiner.step
    cdef double length
    cdef bint supplied = solver.problem.objective.derivative is not None
    cdef int i
    yardstick = max(yardstick, sqrt(SHORT) * min(yardsticks.highest - yardsticks.lowest, 1))  # rounding may hide in f = 0
    # Differences have seen short steps already. A longer one shows whether they were too short.
    cdef double share = clamp(sqrt(CLEAR * here.f_error / yardstick) if yardstick else 0, SHORT if supplied else CLEAR * SHORT, 3 * LONG)
    while True:
        for i in range(solver.n):
            length = min(variables.scale[i], sqrt(yardstick / yardsticks.curvature[i]) or INFINITY) if supplied else variables.scale[i]
            step[i] = max(share * length, CLEAR * CLEAR * DBL_EPSILON * fabs(here.x[i])) * scatter(i, 0)
        solver.confine(step, False)
        if largest(solver.n, step) == 0:
            return None
        part = find_disagreement(solver.problem, here, step, multipliers, sqrt(SHORT) * share * yardstick, solver.there, solver.spare)
        share *= LONG  # once the noise is known, a shorter step can rule out an overrated scale
        if part is None or not surveyed or share < DBL_EPSILON:
            return part
        if part is solver.problem.objective and max(fabs(solver.there.f - here.f) * SHORT, fabs(solver.there.f - 2 * solver.spare.f + here.f) / CLEAR ** 2) < here.f_error:
            return part
        if part is not solver.problem.objective and share < LONG * SHORT:
            return part


cdef int leave_saddle(Solver solver, Examiner examiner, const double* multipliers, bint follow) except -1:
    """Whether f falls, without bending up, where the steps have not gone. If `follow`, `there` is far along.

    Symmetry can make a saddle of the start or lead to one, and differences can lose a slope in rounding.
    """
    cdef Problem problem = solver.problem
    cdef double* step = examiner.step
    if not _unexplored_step(solver, multipliers, step):
        return False
    solver.confine(step, True)
    cdef double slope = dot(solver.n, solver.here.g, step)
    cdef double level = solver.here.f - fabs(slope) * (problem.objective.derivative is not None or problem.m > 0) - CLEAR * solver.here.f_error - examiner.verdict.tolerance ** 2 * examiner.verdict.objective_scale
    if largest(solver.n, step) == 0:
        return False
    if not _value_at(solver, step) < level:
        if problem.objective.derivative is not None or not solver.spare.f > solver.here.f + CLEAR * solver.here.f_error:
            return False
        scale(solver.n, -1, step)
        if not _value_at(solver, step) < level:
            return False
    while follow:
        solver.there, solver.spare = solver.spare, solver.there
        scale(solver.n, 10, step)
        follow = problem.variables.length(step) < 1 / DBL_EPSILON and _value_at(solver, step) < solver.there.f
    return True


cdef double _value_at(Solver solver, const double* step) except? -1:
    """f at the end of a step, which `spare` then holds; infinite if that is less feasible."""
    cdef Problem problem = solver.problem
    cdef Point point = solver.spare
    cdef double allowed
    cdef int j
    problem.variables.move(solver.here.x, 1, step, point.x)
    if not (solver.admits(point) and problem.probe(point)):
        return INFINITY
    for j in range(problem.m):
        allowed = CLEAR * (solver.here.c_error[j] + DBL_EPSILON * problem.row_terms(solver.here, j, step))
        if fabs(problem.excess(j, point.c[j])) > fabs(problem.excess(j, solver.here.c[j])) + allowed:
            return INFINITY
    return point.f


cdef bint _is_lost(Solver solver, int i) noexcept:
    """Whether the slope of variable i is within the error of its difference quotient."""
    cdef Differences differences = solver.problem.objective.differences
    return differences is not None and fabs(solver.here.g[i]) <= 3 * differences.error[i]


cdef bint _unexplored_step(Solver solver, const double* multipliers, double* step) noexcept:
    """Move the free variables that are still at their start, and separate those that have always been equal."""
    cdef Problem problem = solver.problem
    cdef Variables variables = problem.variables
    cdef const double* x = solver.here.x
    cdef const double* held = multipliers + problem.m
    cdef int i, j, twins, free = problem.n
    cdef double mean
    for j in range(problem.m):
        if multipliers[j] != 0:
            free -= 1 if problem.is_linear[j] else problem.n  # a straight probe would leave a curved row
    for i in range(problem.n):
        step[i], mean, twins = 0, 0, 0
        if held[i] != 0 or variables.is_fixed(i):
            free -= 1
        elif fabs(x[i] - variables.start[i]) <= SHORT * variables.scale[i]:
            step[i] = fabs(scatter(i, 0)) * (-1 if solver.here.g[i] > 0 else 1)
            step[i] *= LONG * max(variables.scale[i], _is_lost(solver, i))
        elif problem.n <= TWIN_SEARCH:
            for j in range(problem.n):
                if variables.start[j] == variables.start[i] and held[j] == 0:
                    if fabs(x[j] - x[i]) <= SHORT * variables.scale[i]:
                        mean, twins = mean + scatter(j, 0), twins + 1
            step[i] = LONG * variables.scale[i] * (scatter(i, 0) - mean / twins)
    return free > 0 and largest(problem.n, step) > 0


cdef bint is_running_away(Solver solver, Examiner examiner) noexcept:
    """Whether f still falls along the path as fast as it did, so that only a huge x or f excuses the residual."""
    cdef const double* start = solver.problem.variables.start
    cdef double slope = 0, fall = examiner.yardsticks.highest - examiner.yardsticks.lowest
    cdef int i
    for i in range(solver.n):
        slope += examiner.verdict.residual[i] * (solver.here.x[i] - start[i])
    return -slope > 0.3 * fall > CLEAR * solver.here.f_error and solver.here.f < 0


cdef int probe_curvature(Solver solver, Examiner examiner, double yardstick, double negligible, int seed, int axis) except -1:
    """Show the yardsticks a scattered step that is neither too long nor too short to vouch for anything."""
    cdef Problem problem = solver.problem
    cdef Yardsticks yardsticks = examiner.yardsticks
    cdef double length = LONG, step_length = yardsticks.step_length, secant
    cdef int i, _attempt
    for _attempt in range(3 if axis < 0 else 5):
        problem.variables.scattered_step(solver.here.x, length, seed, examiner.step)
        for i in range(solver.n):
            examiner.step[i] *= solver.multipliers[solver.m + i] == 0 and axis in (i, -1)
        if axis < 0:
            solver.confine(examiner.step, False)
        problem.variables.move(solver.here.x, 1, examiner.step, solver.spare.x)
        if largest(solver.n, examiner.step) == 0:
            break
        if not (problem.probe(solver.spare) and problem.derive(solver.spare)):
            length *= LONG
            continue
        secant = yardsticks.observe(solver.here, solver.spare, solver.multipliers, yardstick, negligible, False)
        if not (secant > yardstick or (0 < secant < 1e3 * negligible and length < 1)):
            break
        length *= clamp(sqrt(30 * sqrt(yardstick * negligible) / secant), SHORT, 1 / LONG)
    yardsticks.step_length = step_length
    return 0


cdef int probe_residual(Solver solver, Examiner examiner, double yardstick, double negligible) except -1:
    """Show the yardsticks a step in just the variables that failed the last test; return whether it was taken.

    A step in k variables shows about 1/k of each one's curvature, so this shows more than a scattered one.
    """
    cdef Yardsticks yardsticks = examiner.yardsticks
    cdef const double* residual = examiner.verdict.residual
    cdef double* step = examiner.step
    cdef double step_length = yardsticks.step_length
    cdef int i
    for i in range(solver.n):
        step[i] = 0
        if fabs(residual[i]) > examiner.verdict.allowance[i] and yardsticks.curvature[i] > 0:
            step[i] = -residual[i] / yardsticks.curvature[i]
    cdef double slope = -dot(solver.n, residual, step)
    if not 0 < slope < INFINITY:
        return False
    # Where the gain is negligible, the step's curvature is then at least CLEAR**2 times that.
    scale(solver.n, min(CLEAR * negligible / slope, 1 / solver.problem.variables.length(step)), step)
    solver.confine(step, False)
    solver.problem.variables.move(solver.here.x, 1, step, solver.spare.x)
    if not (solver.admits(solver.spare) and solver.problem.probe(solver.spare) and solver.problem.derive(solver.spare)):
        return False
    yardsticks.observe(solver.here, solver.spare, solver.multipliers, yardstick, negligible, False)
    yardsticks.step_length = step_length
    return True


cdef list name_runaways(Solver solver, double noise):
    """The variables that the model still sends far along their way, if f is no higher farther on."""
    cdef Variables variables = solver.problem.variables
    cdef double* step = solver.direction
    cdef double travel
    cdef int i
    cdef list runaways = []
    for i in range(solver.n):
        travel = solver.here.x[i] - variables.start[i]
        if fabs(travel) >= variables.scale[i] and step[i] / travel > 0.3 * LONG:
            runaways.append(i)
    if runaways:
        scale(solver.n, 0.3 / variables.length(step), step)
        if _value_at(solver, step) <= solver.here.f + CLEAR * noise:
            return runaways
    return []
