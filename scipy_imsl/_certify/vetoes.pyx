"""Faults that the certificate's test cannot see. Each can veto it, and none can grant it.

A veto costs a few calls, whatever the number of variables. It uses the solver's `there` and `spare`.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from scipy_imsl._certify.criterion cimport Verdict
from scipy_imsl._certify.examiner cimport Examiner
from scipy_imsl._kernels.dense cimport clamp, dot, largest, scale
from scipy_imsl._problem.derivative_check cimport find_disagreement
from scipy_imsl._problem.differences cimport Differences
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.smooth cimport Smooth
from scipy_imsl._problem.variables cimport Variables, scatter
from scipy_imsl._solvers.solver cimport Solver

SHORT = 1e-6  # in scales: over such a step the slope outweighs the curvature
LONG = 1e-2  # and over such a step, from a stationary point, the curvature outweighs the slope
cdef int TWIN_SEARCH = 200  # the most variables among which equal ones are sought, in O(n^2)
cdef double UNABATED = 0.3  # of the mean slope along the path: a run that is still so steep has not ended
cdef double HUGE_MULTIPLIER = 1e9  # beside the objective: the row's gradient has collapsed, or is dependent


cdef Smooth check_derivatives(
    Solver solver, Examiner examiner, const double* multipliers, double yardstick, bint surveyed, int seed
):
    """The function, if any, whose values contradict its derivative. `yardstick` is the objective's scale.

    Once the noise is `surveyed`, ever shorter steps rule out that a scale was merely overrated.
    """
    cdef Problem problem = solver.problem
    cdef Point here = solver.here, far = solver.there, near = solver.spare
    cdef double change, bend, shortest
    # A value near zero may hide the rounding of large terms. Differences have seen the shortest steps.
    yardstick = max(yardstick, sqrt(SHORT) * min(examiner.yardsticks.fall(), 1))
    cdef double share = SHORT if problem.objective.derivative is not None else CLEAR * SHORT
    share = clamp(sqrt(CLEAR * here.f_error / yardstick) if yardstick else 0, share, 3 * LONG)
    cdef double negligible = sqrt(SHORT) * min(yardstick, examiner.yardsticks.fall())  # over a whole length
    while _choose_check(solver, examiner, share, yardstick, seed):
        part = find_disagreement(problem, here, examiner.step, multipliers, share * negligible, far, near)
        share *= LONG
        shortest = DBL_EPSILON if part is problem.objective else LONG * SHORT
        if part is None or not surveyed or share < shortest:
            return part
        change, bend = fabs(far.f - here.f), fabs(far.f - 2 * near.f + here.f)
        if part is problem.objective and max(SHORT * change, bend / VISIBLE) < here.f_error:
            return part
    return None


cdef int _choose_check(Solver solver, Examiner examiner, double share, double yardstick, int seed) except -1:
    """A scattered step of this share of each variable's length; returns whether there is room for one."""
    cdef double length
    cdef int i
    for i in range(solver.n):
        length = solver.problem.variables.scale[i]
        if solver.problem.objective.derivative is not None:
            length = min(length, sqrt(yardstick / examiner.yardsticks.curvature[i]) or INFINITY)
        length = max(share * length, CLEAR * CLEAR * DBL_EPSILON * fabs(solver.here.x[i]))
        examiner.step[i] = length * scatter(i, 2 * seed)
    solver.confine(examiner.step, False)
    return largest(solver.n, examiner.step) > 0


cdef int leave_saddle(Solver solver, Examiner examiner, int probes, bint follow) except -1:
    """Whether f falls, without bending up, where the steps have not gone. If `follow`, `there` is far along.

    Symmetry can make a saddle of the start or lead to one, and differences can lose a slope in rounding.
    """
    cdef double* step = examiner.step
    cdef int seed
    for seed in range(probes):
        if _unexplored_step(solver, examiner.verdict, seed, step) and _falls(solver, examiner):
            break
    else:
        return False
    while follow:
        solver.there, solver.spare = solver.spare, solver.there
        scale(solver.n, 10, step)
        follow = solver.problem.variables.length(step) < 1 / DBL_EPSILON
        follow = follow and value_at(solver, step) < solver.there.f
    return True


cdef int _falls(Solver solver, Examiner examiner) except -1:
    """Whether f falls along the examiner's step, or against it, by more than its slope explains."""
    cdef Problem problem = solver.problem
    cdef Point here = solver.here
    cdef Verdict verdict = examiner.verdict
    cdef double* step = examiner.step
    cdef bint supplied = problem.objective.derivative is not None
    solver.confine(step, True)
    if largest(solver.n, step) == 0:
        return False
    cdef double negligible = LONG * verdict.tolerance ** 2 * verdict.objective_scale  # over so short a step
    cdef double level = here.f - CLEAR * here.f_error - negligible
    if supplied or problem.m:
        level -= fabs(dot(solver.n, here.g, step))
    if value_at(solver, step) < level:
        return True
    if supplied or not solver.spare.f > here.f + CLEAR * here.f_error:
        return False
    scale(solver.n, -1, step)
    return value_at(solver, step) < level


cdef bint _unexplored_step(Solver solver, Verdict verdict, int seed, double* step) noexcept:
    """Move the free variables that are still at their start, and separate those that have moved alike.

    The first step runs downhill in each variable. Later ones have scattered signs.
    """
    cdef Problem problem = solver.problem
    cdef Variables variables = problem.variables
    cdef Differences differences = problem.objective.differences
    cdef const double* x = solver.here.x
    cdef const double* held = verdict.multipliers + problem.m
    cdef double alike = clamp(sqrt(solver.here.f_error / verdict.objective_scale), SHORT, LONG)
    cdef int i, j, twins, free = problem.n
    cdef double mean, apart
    cdef bint is_lost
    for j in range(problem.m):
        if verdict.multipliers[j] != 0:
            free -= 1 if problem.is_linear[j] else problem.n  # a straight probe would leave a curved row
    for i in range(problem.n):
        step[i], mean, twins = 0, 0, 0
        if held[i] != 0 or variables.is_fixed(i):
            free -= 1
        elif fabs(x[i] - variables.start[i]) <= SHORT * variables.scale[i]:
            is_lost = differences is not None and fabs(solver.here.g[i]) <= 3 * differences.error[i]
            step[i] = clamp(is_lost, variables.scale[i], VISIBLE * CLEAR * variables.scale[i])
            step[i] *= LONG * scatter(i, seed)
            if seed == 0:
                step[i] = fabs(step[i]) * (-1 if solver.here.g[i] > 0 else 1)
        elif problem.n <= TWIN_SEARCH:
            for j in range(problem.n):
                apart = x[j] - variables.start[j] - (x[i] - variables.start[i])
                if held[j] == 0 and fabs(apart) <= alike * variables.scale[i]:
                    mean, twins = mean + scatter(j, seed), twins + 1
            step[i] = LONG * variables.scale[i] * (scatter(i, seed) - mean / twins)
    return free > 0 and largest(problem.n, step) > 0


cdef double value_at(Solver solver, const double* step) except? -1:
    """f at the end of a step, which `spare` then holds; infinite if that is less feasible."""
    cdef Problem problem = solver.problem
    cdef Point here = solver.here, point = solver.spare
    cdef double allowed
    cdef int j
    problem.variables.move(here.x, 1, step, point.x)
    if not (solver.admits(point) and problem.probe(point)):
        return INFINITY
    for j in range(problem.m):
        allowed = CLEAR * (here.c_error[j] + DBL_EPSILON * problem.row_terms(here, j, step))
        if fabs(problem.excess(j, point.c[j])) > fabs(problem.excess(j, here.c[j])) + allowed:
            return INFINITY
    return point.f


cdef int is_running_away(Solver solver, Examiner examiner) except -1:
    """Whether f falls on along the path as fast as it did, so that only a huge x or f excuses that."""
    cdef const double* start = solver.problem.variables.start
    cdef int i
    for i in range(solver.n):
        examiner.step[i] = solver.here.x[i] - start[i]
    cdef double unabated = UNABATED * examiner.yardsticks.fall()
    return -dot(solver.n, examiner.verdict.residual, examiner.step) > unabated or (
        value_at(solver, examiner.step) < solver.here.f - unabated
    )


cdef bint is_behind_wall(Solver solver, double first_variation) noexcept:
    """Whether the way to the rows has raised f by far more than its slopes explain: a penalty value."""
    cdef double explained = max(first_variation, 1)
    cdef int i
    for i in range(solver.n if solver.m else 0):
        explained = max(explained, fabs(solver.here.g[i]) * solver.problem.variables.scale[i])
    return LONG * LONG * solver.here.f > explained


cdef bint has_degenerate_row(Solver solver, Examiner examiner) noexcept:
    """Whether a row passes only by the rounding of terms that ran away, or by a huge multiplier."""
    cdef Problem problem = solver.problem
    cdef Verdict verdict = examiner.verdict
    cdef const double* terms = examiner.yardsticks.first_terms
    cdef double reach, size = max(verdict.objective_scale, fabs(solver.here.f))
    cdef int i, j
    for i in range(solver.n if solver.m else 0):
        size = max(size, fabs(solver.here.g[i]) * problem.variables.scale[i])
    for j in range(solver.m):
        if verdict.violation[j] > LONG * terms[j] > 0:
            return True
        reach = max(terms[j], CLEAR * problem.row_terms(solver.here, j, problem.variables.scale))
        if fabs(verdict.multipliers[j]) * reach > HUGE_MULTIPLIER * size > 0:
            return True
    return False
