"""Narrow valleys, where the steep sides give every variable a large curvature and the floor still falls.

The certificate looks at one variable at a time and cannot see that. The slope over a variable's scale can:
if f is convex, no more is to be gained within that distance, whatever the curvature.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from scipy_imsl._certify.yardsticks cimport REMOTE
from scipy_imsl._driver.run cimport Run
from scipy_imsl._problem.margins cimport CLEAR, VISIBLE
from scipy_imsl._problem.variables cimport ORDINARY, Variables
from scipy_imsl._solvers.solver cimport Solver

cdef double LEVEL = 3  # times the tolerance, of the objective's scale
cdef double EXCUSABLE = 3e-3  # of f: the most that a slope may be worth once probes have found no way down,
cdef double EXCUSABLE_BLIND = 0.05  # and once differences have stalled for good
cdef double DROWNED = 1e7  # a value within this many rounding errors is a zero
cdef double LONGEST_PROBE = 0.03  # in scales


cdef double steepest_slope(Run run) noexcept:
    """The most that the residual changes f over one variable's scale, less the rounding at a far origin."""
    cdef Variables variables = run.problem.variables
    cdef double slope = 0, reach, spacing, rounding
    cdef bint is_far
    cdef int i
    for i in range(variables.n):
        reach = variables.scale[i]
        if not variables.mixed_units:
            reach = max(reach, min(1, ORDINARY * reach))
        # A singularity close by may have shrunk the scale, but the way there still counts.
        reach = max(reach, min(1, fabs(run.solver.here.x[i] - variables.start[i])))
        spacing = DBL_EPSILON * fabs(run.solver.here.x[i])
        rounding = spacing * run.yardsticks.curvature[i]
        is_far = fabs(run.solver.here.x[i]) > VISIBLE * CLEAR * reach
        if not (is_far and CLEAR * rounding * spacing < run.usual_tolerance * run.scale):
            rounding = 0  # it would take an extremely narrow valley, or it spoils f itself
        slope = max(slope, (fabs(run.verdict.residual[i]) - VISIBLE * rounding) * reach)
    return slope


cdef inline double _blurred_slope(Run run) noexcept:
    """What noise leaves of the slope even where there is no valley."""
    return LEVEL * VISIBLE * sqrt(run.noise * run.scale)


cdef bint is_level(Run run, double tolerance) noexcept:
    """Whether the slope rules out a valley, or f has vanished beyond doubt."""
    cdef double size = fabs(run.solver.here.f)
    cdef double enough = LEVEL * max(tolerance, run.examiner.evidence.precision)
    enough *= sqrt(run.scale * min(run.scale, REMOTE))
    if size <= CLEAR * run.negligible(tolerance):
        if not run.solver.here.noisy or VISIBLE * CLEAR * run.solver.here.f_error < size:
            return True
    return steepest_slope(run) <= enough + run.is_blind() * _blurred_slope(run)


cdef bint is_excusable(Run run, bint stalled) noexcept:
    """Across an extremely narrow valley any residual passes, and so proves nothing, unless f is a zero."""
    cdef double size = fabs(run.solver.here.f)
    cdef double share = EXCUSABLE_BLIND if stalled and run.problem.differenced else EXCUSABLE
    if size <= VISIBLE * CLEAR * run.noise:
        return True
    if size <= DROWNED * run.solver.here.f_error and not run.solver.here.noisy:
        return True
    if size * DROWNED * DROWNED <= min(run.yardsticks.fall(), REMOTE):
        return True
    if run.yardsticks.fall() > 0:  # f may hold a large constant
        size = min(size, max(run.yardsticks.fall(), size / CLEAR / VISIBLE))
    return steepest_slope(run) <= share * max(run.scale, size) + _blurred_slope(run)


cdef int explore_valley(Run run, double enough, int probes) except -1:
    """Teach the model the curvature along its own directions, until it expects to gain `enough`.

    Each probe is lengthened so that its curvature shows (Shi, Xie, Xuan and Nocedal, 2022).
    """
    cdef Solver solver = run.solver
    cdef Variables variables = run.problem.variables
    cdef double length
    cdef int _probe
    for _probe in range(min(solver.n, probes) + 1):
        if not (solver.propose() and 0 < solver.gain < enough):
            break
        length = sqrt(LEVEL * CLEAR * enough / solver.gain)
        length = min(length, LONGEST_PROBE / variables.length(solver.direction))
        variables.move(solver.here.x, length, solver.direction, solver.there.x)
        if not solver.sample(solver.there):
            break
        solver.learn()
    run.idle = 0
    return 0
