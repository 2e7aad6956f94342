"""The certificate of a point with no history. What a run learns on its way is measured here by probes."""

from libc.math cimport INFINITY, fabs, isfinite

from scipy_imsl._certify.vetoes cimport check_derivatives, leave_saddle, probe_curvature
from scipy_imsl._driver.conclusion cimport explore_valley, is_excusable, level_after_probes, level_of, survey
from scipy_imsl._driver.kinks cimport certify_kink
from scipy_imsl._driver.run cimport Run
from scipy_imsl._kernels.dense cimport copy
from scipy_imsl._kernels.memory cimport checked_data
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.scales cimport settle_scales
from scipy_imsl._solvers.solver cimport Solver

from scipy_imsl._driver.conclusion import REASONS

cdef int AXES = 100  # up to this many variables each gets a probe of its own
cdef int SCATTERED_PROBES = 10  # beyond that, or if the gradient is differenced
cdef double CONVERGED = 1e-3  # of a variable's travel: a longer Newton step shows that f has not vanished
cdef double REAL_GAIN = 1e3  # times what the tolerance overlooks


def certify_point(Solver solver not None, settings, x, bint has_start):
    """The solver supplies the model for the probe of valleys. Its variables start at x0, or else at x."""
    cdef Run run = Run(solver, settings)
    level, reason = None, _prepare(run, checked_data(x, solver.n), has_start)
    if reason is None:
        level, reason = _judge(run)
    if level is None and run.verdict.feasible and not has_start and run.scale < solver.gain * REAL_GAIN:
        reason += " If the least value is zero, pass x0: nothing else shows what counts as small."
    return run.verdict.certificate(level, reason)


cdef object _prepare(Run run, const double* x, bint has_start):
    """Evaluate at the start and at x. Returns None, or why the point cannot be judged."""
    cdef Solver solver = run.solver
    cdef Problem problem = run.problem
    cdef Point here = solver.here
    cdef bint settled = False
    cdef int i
    if has_start and problem.evaluate(here):
        settled = problem.derive(here) and settle_scales(problem, here, solver.spare)
        run.yardsticks.highest = run.yardsticks.lowest = here.f
        copy(problem.m, here.c, problem.first_values)
    copy(solver.n, x, here.x)
    if not (problem.evaluate(here) and problem.derive(here) and (settled or settle_scales(problem, here, solver.spare))):
        run.examiner.judge(here, solver.multipliers, run.tolerance, 0, 0)
        return "A function or a derivative is not finite at the point."
    if not settled:  # a start within one scale, and one unit, stands in for the unknown one
        for i in range(solver.n):
            run.examiner.step[i] = min(problem.variables.scale[i], 1)
        for i in range(problem.m):
            problem.first_values[i] = here.c[i] + problem.row_terms(here, i, run.examiner.step)
    run.begin()
    run.examiner.evidence.largest_scale, solver.gain = INFINITY, 0
    return None


cdef tuple _judge(Run run):
    cdef Solver solver = run.solver
    _find_multipliers(run)
    if not run.verdict.feasible:
        return None, "A constraint is violated by more than its allowance."
    if run.problem.differenced:
        survey(run)
        solver.gain = 0
    _measure_curvature(run)
    level = _level(run, False)
    if level is None or check_derivatives(solver, run.examiner, run.verdict.multipliers, run.scale, False) is not None:
        survey(run)
        if solver.status is not None:
            return None, f"A supplied derivative disagrees with the values. {solver.detail}"
        level = _level(run, True)
        if level is None or check_derivatives(solver, run.examiner, run.verdict.multipliers, run.scale, True) is not None:
            if certify_kink(run):
                return run.level, run.reason
            solver.gain = _diagonal_gain(run) if _level(run, True) is None else 0
            if solver.gain:
                return None, "The gradient of the Lagrangian exceeds its allowance."
            return None, "The values near the point contradict its derivatives."
    if leave_saddle(solver, run.examiner, run.verdict.multipliers, False):
        return None, "The point is stationary, but f falls along a direction of negative curvature."
    if _finds_lower_point(run):
        return None, "The point lies on the floor of a valley, along which f still falls."
    return level, REASONS[level]


cdef int _find_multipliers(Run run) except -1:
    run.take_stock()
    run.examiner.examine(run.solver.here, run.solver.multipliers, run.tolerance, run.scale, 0)
    copy(run.problem.m + run.problem.n, run.verdict.multipliers, run.solver.multipliers)
    run.take_stock()
    return 0


cdef int _measure_curvature(Run run) except -1:
    cdef int k, n = run.problem.n
    cdef bint by_axis = n <= AXES and not run.problem.differenced
    cdef double scale = run.yardsticks.objective_scale(run.solver.here, 0, INFINITY)
    for k in range(n if by_axis else min(n + 1, SCATTERED_PROBES)):
        probe_curvature(run.solver, run.examiner, run.scale, run.tolerance ** 2 * scale, k, k if by_axis else -1)
    return 0


cdef object _level(Run run, bint surveyed):
    """The fall from a remote start counts in full only if every variable has nearly stopped."""
    cdef Point here = run.solver.here
    cdef double capped, travel
    cdef int i
    run.take_stock()
    capped, run.scale = max(run.scale, min(fabs(here.f), run.yardsticks.highest - run.yardsticks.lowest)), run.yardsticks.objective_scale(here, 0, INFINITY)
    level = level_of(run, run.tolerance, surveyed)
    if level is None and run.problem.n > AXES and not run.problem.differenced:
        level = level_after_probes(run, run.tolerance, surveyed, SCATTERED_PROBES)
    for i in range(run.problem.n if level is not None and run.scale > capped else 0):
        travel = fabs(here.x[i] - run.problem.variables.start[i])
        if fabs(run.verdict.residual[i]) > CONVERGED * run.yardsticks.curvature[i] * travel + run.verdict.error[i]:
            run.scale = capped
            level = level_of(run, run.tolerance, surveyed)
            break
    return level if is_excusable(run, True) else None


cdef double _diagonal_gain(Run run) noexcept:
    """What the variables could gain, each alone."""
    cdef double gain = 0
    cdef int i
    for i in range(run.problem.n):
        if run.verdict.residual[i] != 0:
            gain += run.verdict.residual[i] ** 2 / run.yardsticks.curvature[i]
    return gain


cdef int _finds_lower_point(Run run) except -1:
    """Whether a quasi-Newton step, from a model taught by probes, gains far more than the tolerance allows."""
    cdef Solver solver = run.solver
    cdef double enough = REAL_GAIN * run.negligible(run.tolerance) + REAL_GAIN * run.noise
    solver.restart(run.yardsticks.curvature)
    explore_valley(run, enough, 30)
    if not (solver.propose() and solver.gain > enough and solver.search()):
        return False
    return isfinite(solver.progress) and solver.progress > enough and solver.there.f < solver.here.f - enough
