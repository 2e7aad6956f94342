"""One run of the interior-point iterations: when to check, when to polish, and when to give up."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ..lp.answer import Answer, Settings
from ..lp.budget import Budget, Verdict
from ..lp.judge import Judge
from .check import Check
from .newton import NewtonSystem
from .path import Path
from .polish import is_near_face, reduced_costs, revise_sides, round_to_face, solve_on_face
from .reduction import Reduction

ATTAINABLE = 1e-8  # suffices once iterations no longer help, however tight the tolerance
_NEAR = 1e-8  # the error from which the active set is usually plain to see
_CLOSE = 1e-4  # the error from which that is worth a try, if the iterations make no progress
_PATIENCE = 15  # iterations without progress, far from a solution
_PATIENCE_NEAR = 4
_EXTRA_ITERATIONS = 3  # for a point that passes, in the hope of one on its face that passes too
_POLISHES_AT_ONCE, _MOST_POLISHES = 2, 6  # each costs a factorisation
_SETTLED, _LEAST_MU = 1e-11, 1e-60  # below these a fall is no progress
_PROGRESS = 0.9  # of the lowest value so far
_DIVERGED = 1e14  # the growth of the point or the multipliers that shows there is no solution
_SUSPECT = 1e3  # the growth of the multipliers from which they are tried as a proof of that
_SUSPECT_AGAIN = 10  # and from one try to the next
_VANISHED = 1e-10  # in the units of the equilibration
_NOISE_IN_RAY = (1e-12, 1e-7)  # guesses, as shares of its largest entry


class Progress(NamedTuple):
    """What is shown after an iteration. `x` is in the user's units."""

    iteration: int
    x: Array
    primal_error: float
    dual_error: float
    gap: float
    step: float


@dataclass(slots=True)
class InteriorSettings:
    """`shared` is what the simplex method reads too; its `max_iterations` counts the iterations here."""

    shared: Settings
    crossover: bool = False
    observer: Callable[[Progress], bool] | None = None  # returns True to stop the run
    most_work: float = math.inf  # multiplications in a factorisation, beyond which another method is to run


class Run:
    """`best` is the checked answer with the least error."""

    def __init__(
        self, reduction: Reduction, system: NewtonSystem, settings: InteriorSettings, budget: Budget
    ) -> None:
        self.reduction, self.system, self.settings, self.budget = reduction, system, settings, budget
        self.path = Path(system)
        self.check = Check(reduction.original, reduction.scaling, settings.shared)
        self.tolerance = max(settings.shared.primal_tolerance, settings.shared.dual_tolerance)
        self.best = Answer(Verdict.NO_PIVOT)
        self.lowest = [math.inf] * 4  # of each measure of progress
        self.idle = self.polishes = 0
        self.passed = 0  # iterations since a point first passed the check
        self.nearest: tuple[float, Array, Array] | None = None  # the error and the pair for a crossover

    def follow(self, depth: float) -> Verdict:
        """OPTIMAL or INFEASIBLE with the answer in `best`, an interruption, or NO_PIVOT for a stall.

        With a crossover to come, OPTIMAL only says that `nearest` is near enough for it.
        """
        path = self.path
        verdict = path.start(depth)
        first_sizes = 1 + path.primal_norm, 1 + path.dual_norm
        suspect = _SUSPECT * first_sizes[1]
        while verdict == Verdict.RUNNING:
            verdict = self.budget.begin_iteration() or path.advance() or self._report()
            if verdict != Verdict.RUNNING:
                break
            error = max(path.primal_error, path.dual_error, path.gap)
            if self._is_done(error):
                return Verdict.OPTIMAL
            if path.dual_norm > suspect and path.primal_error > _NEAR:
                if self._proves_infeasible():
                    return Verdict.INFEASIBLE
                suspect = _SUSPECT_AGAIN * path.dual_norm
            growth = max(path.primal_norm / first_sizes[0], path.dual_norm / first_sizes[1])
            if not growth < _DIVERGED or self._has_stalled(error):
                verdict = Verdict.NO_PIVOT
        if verdict == Verdict.NO_PIVOT and self.best.passes(self.settings.shared, ATTAINABLE):
            return Verdict.OPTIMAL
        return Verdict.OPTIMAL if self.passed and verdict != Verdict.STOPPED else verdict

    def _report(self) -> Verdict:
        path, observer = self.path, self.settings.observer
        self.budget.end_iteration()
        if observer is None:
            return Verdict.RUNNING
        x, step = self.reduction.point(path.point()), min(path.primal_step, path.dual_step)
        progress = Progress(self.budget.iterations, x, path.primal_error, path.dual_error, path.gap, step)
        return Verdict.STOPPED if observer(progress) else Verdict.RUNNING

    def _is_done(self, error: float) -> bool:
        """Near a solution, try the points that it suggests: the most exact first, the iterate itself last."""
        if error > max(self.tolerance, _NEAR) and not (self.idle > 1 and error < _CLOSE):
            return False
        program, path = self.system.program, self.path
        point, duals, sides = path.point(), path.duals(), path.sides()
        fixed = np.flatnonzero(program.lower_limits[: program.n] == program.upper_limits[: program.n])
        if fixed.size:
            duals[fixed] = reduced_costs(program, point, duals)[fixed]
        rounded = round_to_face(program, point, duals, sides)
        if self.settings.crossover:
            if self.nearest is None or error < self.nearest[0]:
                self.nearest = error, *rounded
            return error <= max(self.tolerance, _NEAR)
        if path.count == 0 and self._passes(*rounded):  # with equations alone there is no face to find
            return True
        if program.hessian is not None and self._polish(point, duals, sides):
            return True
        if self._passes(*rounded):
            return True
        self.passed += self._passes(point, duals) or self.passed > 0
        return self.passed > (_EXTRA_ITERATIONS if program.hessian is not None else 0)

    def _polish(self, point: Array, duals: Array, sides: Array) -> bool:
        for _ in range(_POLISHES_AT_ONCE):
            if self.polishes == _MOST_POLISHES:
                break
            self.polishes += 1
            if (found := solve_on_face(self.system, point, duals, sides)) is None:
                break
            if is_near_face(self.system.program, *found, sides) and self._passes(*found):
                return True
            revised = revise_sides(self.system.program, *found, sides)
            if np.array_equal(revised, sides):
                break
            sides = revised
        return False

    def _passes(self, point: Array, duals: Array) -> bool:
        """Check a pair of the reduced program, and keep it if it passes or is the best so far."""
        point, duals = self.reduction.pair(point, duals)
        answer = self.check(point, duals)
        for other in self._with_exact_zeros(point, duals) if answer.error > self.tolerance else ():
            answer = min(answer, self.check(*other), key=lambda answer: answer.error)
        passes = answer.passes(self.settings.shared)
        if passes or (answer.error < self.best.error and not self.passed):
            self.best = answer
        return passes

    def _with_exact_zeros(self, point: Array, duals: Array) -> Iterator[tuple[Array, Array]]:
        """A point or multipliers that all vanish have nothing to be measured by, until they are zero."""
        reduction, n = self.reduction, self.reduction.original.n
        if np.abs(point / reduction.units)[:n].max() < _VANISHED:
            point = np.zeros(point.size)
            yield point, duals
        is_flat = not (reduction.original.costs * point).any()
        if duals[n:].any() and (is_flat or np.abs(duals / reduction.dual_units)[n:].max() < _VANISHED):
            yield point, np.zeros(duals.size)

    def _has_stalled(self, error: float) -> bool:
        """Residuals count until they are rounding. Once they are small, any fall of mu does."""
        path = self.path
        is_feasible = max(path.primal_error, path.dual_error) < _NEAR
        measures = (
            max(path.primal_error, _SETTLED),
            max(path.dual_error, _SETTLED),
            max(path.mu, _LEAST_MU if is_feasible else _SETTLED),
            self.best.error,
        )
        self.idle += 1
        for k, measure in enumerate(measures):
            if measure < _PROGRESS * self.lowest[k]:
                self.lowest[k], self.idle = measure, 0
        return self.idle >= (_PATIENCE_NEAR if error < 10 * _NEAR else _PATIENCE)

    def _proves_infeasible(self) -> bool:
        reduction = self.reduction
        judge = Judge(reduction.original, *reduction.scaling, self.settings.shared)
        duals = self.path.duals()
        top = np.abs(duals[reduction.program.n :]).max(initial=0)
        for share in _NOISE_IN_RAY:
            ray = reduction.scaled_ray(np.where(np.abs(duals) > share * top, duals, 0.0))
            if (conflict := judge.contradiction(ray, None)).is_real:
                self.best = conflict.answer()
                return True
        return False
