"""The certificate of a point with no history. What a run learns on its way is measured here by probes."""

from libc.math cimport INFINITY, fabs

from scipy_imsl._certify.probes cimport probe_curvature
from scipy_imsl._certify.vetoes cimport check_derivatives, leave_saddle
from scipy_imsl._driver.conclusion cimport level_after_probes, level_of
from scipy_imsl._driver.kinks cimport certify_kink
from scipy_imsl._driver.run cimport Run
from scipy_imsl._driver.survey cimport survey
from scipy_imsl._driver.valleys cimport explore_valley, is_excusable
from scipy_imsl._kernels.dense cimport copy
from scipy_imsl._kernels.memory cimport checked_data
from scipy_imsl._problem.problem cimport Point, Problem
from scipy_imsl._problem.scales cimport settle_scales
from scipy_imsl._solvers.solver cimport Solver

from scipy_imsl._driver.run import REASONS

cdef int AXES = 100  # up to this many variables each gets a probe of its own
cdef int PROBES = 10  # scattered ones: beyond that, or if the gradient is differenced
cdef double CONVERGED = 1e-3  # of a variable's travel: a longer Newton step shows that f has not vanished
cdef double REAL_GAIN = 1e3  # times what the tolerance overlooks


def certify_point(Solver solver not None, settings, x, bint has_start):
    """The solver supplies the model for the probe of valleys. Its variables start at x0, or else at x."""
    cdef Run run = Run(solver, settings)
    if not _prepare(run, checked_data(x, solver.n), has_start):
        return run.verdict.certificate(None, "A function or a derivative is not finite at the point.")
    level, reason = _judge(run)
    if level is None and run.verdict.feasible and not has_start and _may_reach_zero(run):
        reason += " If the least value is zero, pass x0: nothing else shows what counts as small."
    return run.verdict.certificate(level, reason)


cdef int _prepare(Run run, const double* x, bint has_start) except -1:
    """Evaluate at the start and at x. Returns whether all is finite at x."""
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
    if not (problem.evaluate(here) and problem.derive(here)):
        run.examiner.judge(here, solver.multipliers, run.tolerance, 0, 0)
        return False
    if not settled:  # a start within one scale, and one unit, stands in for the unknown one
        settle_scales(problem, here, solver.spare)
        for i in range(solver.n):
            run.examiner.step[i] = min(problem.variables.scale[i], 1)
        for i in range(problem.m):
            problem.first_values[i] = here.c[i] + problem.row_terms(here, i, run.examiner.step)
    run.begin()
    run.examiner.evidence.largest_scale, solver.gain = INFINITY, 0
    return True


cdef tuple _judge(Run run):
    cdef Solver solver = run.solver
    _find_multipliers(run)
    if not run.verdict.feasible:
        return None, "A constraint is violated by more than its allowance."
    if run.problem.differenced:
        survey(run)
    _measure_curvature(run)
    if (level := _confirmed_level(run)) is None:
        survey(run)
        if solver.status is not None:
            return None, f"A supplied derivative disagrees with the values. {solver.detail}"
        level = _confirmed_level(run)
    if level is None:
        if certify_kink(run):
            return "kink", REASONS["kink"]
        _measure_curvature(run)
        if _level(run) is None:
            return None, "The gradient of the Lagrangian is too large."
        return None, "The values near the point contradict its derivatives."
    if leave_saddle(solver, run.examiner, min(2 * solver.n - 1, PROBES), False):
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
    cdef double negligible = run.tolerance ** 2 * run.yardsticks.objective_scale(run.solver.here, 0, INFINITY)
    for k in range(n if by_axis else min(n + 1, PROBES)):
        probe_curvature(run.solver, run.examiner, run.scale, negligible, k, k if by_axis else -1)
    return 0


cdef object _confirmed_level(Run run):
    level = _level(run)
    if level is None:
        return None
    if check_derivatives(run.solver, run.examiner, run.verdict.multipliers, run.scale, run.surveyed, 0):
        return None
    return level


cdef object _level(Run run):
    """The fall from a remote start counts in full only if every variable has nearly stopped."""
    cdef Point here = run.solver.here
    cdef double newton_step, travel
    cdef int i
    run.take_stock()
    cdef double capped = max(run.scale, min(fabs(here.f), run.yardsticks.fall()))
    run.scale = run.yardsticks.objective_scale(here, 0, INFINITY)
    level = level_of(run, run.tolerance, run.surveyed)
    if level is None and run.problem.n > AXES and not run.problem.differenced:
        level = level_after_probes(run, run.tolerance, run.surveyed, PROBES)
    for i in range(run.problem.n if level is not None and run.scale > capped else 0):
        travel = fabs(here.x[i] - run.problem.variables.start[i])
        newton_step = (fabs(run.verdict.residual[i]) - run.verdict.error[i]) / run.yardsticks.curvature[i]
        if newton_step > CONVERGED * travel:
            run.scale = capped
            level = level_of(run, run.tolerance, run.surveyed)
            break
    return level if is_excusable(run, True) else None


cdef bint _may_reach_zero(Run run) noexcept:
    """Whether some variable alone could gain a visible share of |f|."""
    cdef int i
    for i in range(run.problem.n):
        if REAL_GAIN * run.verdict.residual[i] ** 2 > fabs(run.solver.here.f) * run.yardsticks.curvature[i]:
            return True
    return False


cdef int _finds_lower_point(Run run) except -1:
    """Whether a quasi-Newton step, from a model taught by probes, gains far more than is negligible."""
    cdef Solver solver = run.solver
    cdef double enough = REAL_GAIN * (run.negligible(run.tolerance) + run.noise)
    solver.restart(run.yardsticks.curvature)
    explore_valley(run, enough, 3 * PROBES)
    if not (solver.propose() and solver.gain > enough and solver.search()):
        return False
    return solver.progress > enough and solver.there.f < solver.here.f - enough
