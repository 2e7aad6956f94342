"""Probes that measure what the steps have not shown. They use the solver's `spare` point.

`yardstick` is the objective's scale, and `negligible` the gain that the test overlooks.
"""

from libc.math cimport INFINITY, fabs, sqrt

from scipy_imsl._certify.examiner cimport Examiner
from scipy_imsl._certify.vetoes cimport LONG, SHORT, value_at
from scipy_imsl._certify.yardsticks cimport Yardsticks
from scipy_imsl._kernels.dense cimport clamp, dot, largest, scale
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._problem.variables cimport Variables
from scipy_imsl._solvers.solver cimport Solver

cdef int LENGTHS = 4  # that a probe may try
cdef double ONWARD = 0.3  # of its last stretch: how much farther a variable that runs away is sent


cdef int probe_curvature(
    Solver solver, Examiner examiner, double yardstick, double negligible, int seed, int axis
) except -1:
    """Show the yardsticks a step that is neither too long nor too short to vouch for anything.

    It moves one variable, or all the free ones if `axis` is -1.
    """
    cdef Variables variables = solver.problem.variables
    cdef double* step = examiner.step
    cdef double length = LONG, secant, best = CLEAR / 3.0 * sqrt(yardstick * negligible)
    cdef int i, _attempt
    for _attempt in range(LENGTHS):
        variables.scattered_step(solver.here.x, length, seed, step)
        for i in range(solver.n):
            step[i] *= solver.multipliers[solver.m + i] == 0 and axis in (i, -1)
        if axis < 0:
            solver.confine(step, False)
        if largest(solver.n, step) == 0:
            break
        secant = _observe(solver, examiner, yardstick, negligible)
        if not (secant > yardstick or (0 < secant < VISIBLE * CLEAR * negligible and length < 1)):
            break
        length *= clamp(sqrt(best / secant), SHORT, 1 / LONG) if secant < INFINITY else LONG
    return 0


cdef int probe_residual(Solver solver, Examiner examiner, double yardstick, double negligible) except -1:
    """Show the yardsticks a step in just the variables that failed the last test; False if there is none.

    A step in k variables shows about 1/k of each one's curvature, so this shows more than a scattered one.
    """
    cdef Yardsticks yardsticks = examiner.yardsticks
    cdef const double* residual = examiner.verdict.residual
    cdef double* step = examiner.step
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
    return _observe(solver, examiner, yardstick, negligible) < INFINITY


cdef double _observe(Solver solver, Examiner examiner, double yardstick, double negligible) except -1:
    """|s|'|y| of the examiner's step; infinite if it meets a wall."""
    solver.problem.variables.move(solver.here.x, 1, examiner.step, solver.spare.x)
    if not solver.sample(solver.spare):
        return INFINITY
    return examiner.yardsticks.observe(
        solver.here, solver.spare, solver.multipliers, yardstick, negligible, False
    )


cdef list name_runaways(Solver solver, Examiner examiner, double noise):
    """The variables that have moved far since f all but settled, if moving them on does not raise it."""
    cdef Yardsticks yardsticks = examiner.yardsticks
    cdef double* step = examiner.step
    cdef int i
    cdef list runaways = []
    for i in range(solver.n):
        step[i] = solver.here.x[i] - yardsticks.settled_x[i]
        if VISIBLE * fabs(step[i]) > solver.problem.variables.scale[i]:
            runaways.append(i)
        else:
            step[i] = 0
    if not runaways:
        return []
    scale(solver.n, ONWARD, step)
    cdef double rise = ONWARD * ONWARD * fabs(yardsticks.settled_f - solver.here.f)  # beyond a true minimum
    return runaways if value_at(solver, step) <= solver.here.f + CLEAR * noise + rise / VISIBLE else []
