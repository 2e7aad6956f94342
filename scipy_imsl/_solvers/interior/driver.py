"""From a program to a verified answer by the interior-point method.

The iterations end near an optimum, or they fail. An optimum of a linear program goes on to a vertex unless
the caller declines. After a failure, two linear programs tell why: one asks for a feasible point and the
other for a ray. The simplex method answers both with proofs.
"""

import dataclasses

import numpy as np

from ..._core.limits import UnsupportedProblem
from ..lp import driver as simplex
from ..lp.answer import INTERRUPTIONS, TOLERANCE, Answer, Settings
from ..lp.barring import bar_variables
from ..lp.budget import Budget, Verdict
from ..lp.program import Program
from ..lp.vertex import Vertex
from .check import Check, may_be_on_ray
from .crossover import cross_over
from .newton import NewtonSystem, curvature_system, has_cholesky_factor, is_dominant
from .origin import centred_on, corrected, is_far
from .reduction import Reduction
from .run import ATTAINABLE, InteriorSettings, Run

MAX_ITERATIONS = 500  # ten times what a hard problem takes
MAX_FACTOR_ENTRIES = 500_000_000  # 4 GB
# The least slacks and multipliers at the start. A start that exceeds the solution is slower, but safer.
_DEPTH, _SECOND_DEPTH = 1.0, 1e3
_MOST_MOVES = 2  # of the origin; each gains some five digits
_ROUGH = 1e-5  # an error in the correction that still leaves it an improvement
# Eigenvalues of H, as shares of its diagonal
_ROUNDED_CURVATURE = 1e-7  # a negative one that is taken for zero
_CLEAR_CURVATURE = 1e-13  # a positive one that is more than rounding


class NotConvex(UnsupportedProblem):
    """H has a negative eigenvalue that is more than rounding."""


class TooMuchFill(UnsupportedProblem):
    """The factor would take more memory than is allowed, or more work than the caller set."""


def solve(program: Program, settings: InteriorSettings) -> Answer:
    """OPTIMAL, INFEASIBLE and UNBOUNDED are proved. The program's limits must not cross."""
    limit = settings.shared.max_iterations
    budget = Budget(MAX_ITERATIONS if limit is None else limit, settings.shared.seconds)
    with np.errstate(all="ignore"):  # the checks refuse whatever has overflowed
        answer = _solve_barred(program, settings, budget) or _solve_as_posed(program, settings, budget)
    answer.iterations = budget.iterations
    return answer


def _solve_barred(program: Program, settings: InteriorSettings, budget: Budget) -> Answer | None:
    """Without the variables that their costs seem to bar. None if that settles nothing."""
    curvature = float(program.curvatures().max())
    barred = bar_variables(program.costs, program.lower_limits, program.upper_limits, curvature)
    if barred is None:
        return None
    fixed = program.copy()
    fixed.costs[:], fixed.lower_limits[:], fixed.upper_limits[:] = barred[:3]
    answer = _solve_as_posed(fixed, settings, budget)
    if (
        answer.verdict == Verdict.OPTIMAL
        and answer.duals is not None
        and barred.is_confirmed_by(answer.duals)
    ):
        answer.duals += barred.left_out
        return answer
    return answer if answer.verdict in INTERRUPTIONS else None


def _solve_as_posed(program: Program, settings: InteriorSettings, budget: Budget) -> Answer:
    reduction = Reduction(program, settings.shared.presolve)
    is_linear = program.hessian is None
    if not (is_linear or _is_semidefinite(reduction.scaled, _ROUNDED_CURVATURE, settings, budget)):
        raise NotConvex(
            "sparse_quadratic_prog takes only a positive semidefinite H, and this one has a negative "
            "eigenvalue. Use quadratic_prog, or min_con_gen_lin for a local minimum."
        )
    if not settings.crossover:
        answer = _recentre(reduction, _to_interior(reduction, settings, budget), settings, budget)
        if answer.verdict != Verdict.NO_PIVOT or not is_linear:
            return answer
        # A vertex is a better answer than none.
        reduction = Reduction(program, settings.shared.presolve)
    return _to_vertex(reduction, dataclasses.replace(settings, crossover=True), budget)


def _is_semidefinite(scaled: Program, share: float, settings: InteriorSettings, budget: Budget) -> bool:
    """With the diagonal of H raised by this share."""
    if share > 0 and is_dominant(scaled, share):
        return True
    system = curvature_system(scaled, budget)
    _prepare(system, settings)
    return has_cholesky_factor(system, share)


def _prepare(system: NewtonSystem, settings: InteriorSettings) -> None:
    if system.entries > MAX_FACTOR_ENTRIES or system.multiplications > settings.most_work:
        raise TooMuchFill(
            f"the interior-point method holds a factor of at most {MAX_FACTOR_ENTRIES} entries, and this "
            f"problem's would have {system.entries:.0f}. Use linear_programming for a linear program, and "
            "SciPy's trust-constr for a quadratic one."
        )
    system.prepare()


def _follow(
    reduction: Reduction, settings: InteriorSettings, budget: Budget, depth: float = _DEPTH
) -> tuple[Verdict, Run | None]:
    if reduction.has_conflict:
        return Verdict.NO_PIVOT, None
    system = NewtonSystem(reduction.program, budget)
    _prepare(system, settings)
    run = Run(reduction, system, settings, budget)
    return run.follow(depth), run


def _unproved(answer: Answer, verdict: Verdict) -> Answer:
    return dataclasses.replace(answer, verdict=verdict, violation_accepted=False)


def _unfinished(verdict: Verdict, reduction: Reduction, run: Run | None) -> Answer:
    if run is not None and run.best.point is not None:
        return _unproved(run.best, verdict)
    point = np.zeros(reduction.original.n) if run is None else reduction.point(run.path.point())
    point, violation = reduction.original.complete(np.nan_to_num(point))
    return Answer(verdict, point, violation=violation)


def _for_simplex(settings: InteriorSettings, budget: Budget) -> Settings:
    return dataclasses.replace(settings.shared, max_iterations=None, seconds=budget.seconds_left())


def _to_vertex(reduction: Reduction, settings: InteriorSettings, budget: Budget) -> Answer:
    verdict, run = _follow(reduction, settings, budget)
    if verdict in INTERRUPTIONS:
        return _unfinished(verdict, reduction, run)
    if run is not None and verdict == Verdict.INFEASIBLE:
        return run.best
    nearest, run = None if run is None else run.nearest, None  # the factor is no longer needed
    vertex, pushes = Vertex(reduction.program), Budget(2**31 - 1, budget.seconds_left())
    if nearest is not None:
        cross_over(vertex, *nearest[1:], pushes)
    head_start = simplex.HeadStart(reduction.scaling, reduction.journal, vertex)
    answer = simplex.solve(reduction.original, _for_simplex(settings, budget), head_start)
    answer.crossover_iterations = pushes.iterations + answer.iterations
    return answer


def _to_interior(reduction: Reduction, settings: InteriorSettings, budget: Budget) -> Answer:
    program = reduction.original
    answer = _attempt(reduction, settings, budget)
    if answer.verdict == Verdict.NO_PIVOT and reduction.lacks_limits:
        answer = _attempt(Reduction(program, settings.shared.presolve, keep_far=True), settings, budget)
    if answer.verdict == Verdict.NO_PIVOT:
        return _after_stall(reduction, answer, settings, budget)
    if (
        answer.verdict == Verdict.OPTIMAL
        and answer.point is not None
        and may_be_on_ray(program, answer.point)
    ):
        return _find_ray(reduction, answer, settings, budget) or answer
    return answer


def _recentre(reduction: Reduction, answer: Answer, settings: InteriorSettings, budget: Budget) -> Answer:
    """Improve an answer that is far from the origin. A correction that fails leaves it as it is."""
    program = local = reduction.original
    point = answer.point
    for _ in range(_MOST_MOVES if answer.verdict == Verdict.OPTIMAL else 0):
        assert point is not None and answer.point is not None
        if not is_far(local, point, reduction.units):
            break
        origin, local = answer.point, centred_on(program, answer.point)
        found = _attempt(Reduction(local, settings.shared.presolve, keep_far=True), settings, budget)
        if found.verdict == Verdict.STOPPED:
            return _unproved(answer, found.verdict)
        if (point := found.point) is None or found.duals is None:
            break
        check = Check(program, reduction.scaling, settings.shared)
        better = check(corrected(program, origin, local, point), found.duals)
        if found.error > _ROUGH or not better.passes(settings.shared, ATTAINABLE):
            break
        answer = better
    return answer


def _after_stall(reduction: Reduction, stalled: Answer, settings: InteriorSettings, budget: Budget) -> Answer:
    """Prove that there is no solution, or try again with limits that a known point satisfies."""
    program, feasible = reduction.original, stalled
    if stalled.primal_error > TOLERANCE:
        plain = InteriorSettings(_for_simplex(settings, budget), crossover=True)
        feasible = solve(program.copy(objective=False), plain)
        if feasible.verdict != Verdict.OPTIMAL:
            return stalled if feasible.verdict in (Verdict.NO_PIVOT, Verdict.CYCLING) else feasible
    if (unbounded := _find_ray(reduction, stalled, settings, budget)) is not None:
        return unbounded
    assert feasible.point is not None
    moved = program.moved_to(feasible.point)
    second = _attempt(Reduction(moved, use_presolve=False, keep_far=True), settings, budget, _SECOND_DEPTH)
    if second.verdict == Verdict.INFEASIBLE or (
        second.verdict == Verdict.NO_PIVOT and second.error > stalled.error
    ):
        return stalled
    return simplex.as_posed(program, moved, second, feasible.violation_accepted)


def _find_ray(
    reduction: Reduction, reached: Answer, settings: InteriorSettings, budget: Budget
) -> Answer | None:
    """For a feasible program: the answer, if it is unbounded or the time runs out."""
    scaled = reduction.scaled
    if scaled.hessian is not None and _is_semidefinite(scaled, -_CLEAR_CURVATURE, settings, budget):
        return None
    found = simplex.solve(reduction.original.recession_cone(), _for_simplex(settings, budget))
    if found.verdict == Verdict.OUT_OF_TIME:
        return _unproved(reached, found.verdict)
    return found if found.verdict == Verdict.UNBOUNDED else None


def _attempt(
    reduction: Reduction, settings: InteriorSettings, budget: Budget, depth: float = _DEPTH
) -> Answer:
    verdict, run = _follow(reduction, settings, budget, depth)
    if run is not None and verdict in (Verdict.OPTIMAL, Verdict.INFEASIBLE):
        return run.best
    return _unfinished(verdict, reduction, run)
