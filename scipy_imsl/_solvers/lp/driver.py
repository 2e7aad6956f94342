"""From a program to a verified answer: scale, presolve, iterate, restore, check.

The iterations only ever yield a basis. Its point and duals are computed again on the whole program and
checked in the user's units. If the check fails, the problem is shifted to that point and its violations
are magnified, so that the same method and tolerances resolve the next digits: the iterative refinement
of Gleixner, Steffy and Wolter (2016), here in working precision.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ..._core.types import Array
from .budget import Budget, Verdict
from .certificates import descent_margin, dual_error, farkas_margin, primal_error
from .diagnosis import has_dependent_equations, has_other_optima
from .dual import dual_simplex
from .polish import Polisher, snap
from .presolve import presolve
from .primal import primal_simplex
from .program import Program
from .scaling import scale
from .vertex import Vertex

TOLERANCE = 1e-9
_NOISE_TOLERANCE = 1e-7  # the error that is accepted once nothing more can be gained
_ROUNDING = 1e-12  # a smaller contradiction may be an artefact of the arithmetic
_SNAP_MARGINS = (64.0, 4.0, 4e3, 0.0, 4e5)  # in units of estimated noise, in the order tried
_MOST_ROUNDS = 20
_INTERRUPTIONS = (Verdict.OUT_OF_ITERATIONS, Verdict.OUT_OF_TIME, Verdict.STOPPED)

Observer: TypeAlias = Callable[[int, int, Array], bool]
"""Takes the iteration count, the phase and the point (x, r); returns True to stop the run."""


@dataclass(slots=True)
class Settings:
    active_set: bool
    max_iterations: int | None = None
    seconds: float = math.inf
    presolve: bool = True
    primal_tolerance: float = TOLERANCE
    dual_tolerance: float = TOLERANCE
    refinements: int = 0  # rounds after the answer has passed
    start: Array | None = None
    observer: Observer | None = None
    report_interval: float = 0.0


@dataclass(slots=True)
class Answer:
    """In the user's units. `point` is (x, r), and `duals` the multipliers of their limits."""

    verdict: Verdict
    point: Array | None = None
    duals: Array | None = None
    primal_error: float = math.inf
    dual_error: float = math.inf
    violation: float = math.inf
    margin: float = 0.0  # of a proof of infeasibility
    iterations: int = 0
    other_optima: bool = False
    dependent_equations: bool = False

    @property
    def error(self) -> float:
        return max(self.primal_error, self.dual_error)


def solve(program: Program, settings: Settings) -> Answer:
    """OPTIMAL, INFEASIBLE and UNBOUNDED are proved. The program's limits must not cross."""
    limit = settings.max_iterations
    if limit is None:
        limit = min(10_000 + 100 * program.total, 2**31 - 1)
    budget = Budget(limit, settings.seconds, settings.report_interval)
    try:
        answer = _Attempt(program, settings, budget, balance=True).run(settings.presolve)
        if answer.verdict in (Verdict.NO_PIVOT, Verdict.CYCLING):
            # The user's own units, and another path, may suit the problem better.
            second = _Attempt(program, settings, budget, balance=False).run(use_presolve=False)
            if second.verdict not in (Verdict.NO_PIVOT, Verdict.CYCLING) or second.error < answer.error:
                answer = second
    finally:
        budget.observer = None
    answer.iterations = budget.iterations
    return answer


class _Attempt:
    """One scaling of the program, and the rounds of iterating and checking on it."""

    vertex: Vertex
    polisher: Polisher

    def __init__(self, program: Program, settings: Settings, budget: Budget, balance: bool) -> None:
        self.program, self.settings, self.budget = program, settings, budget
        self.scaled, self.units, self.dual_units = scale(program, balance)
        self.method = dual_simplex if settings.active_set else primal_simplex
        self.best = Answer(Verdict.NO_PIVOT)
        self.disproof: Answer | None = None  # a contradiction that is real, but within the tolerance
        self.slack = 0.0  # the share by which the rows' limits have been widened

    def run(self, use_presolve: bool) -> Answer:
        start = self.settings.start
        journal = presolve(self.scaled) if use_presolve and start is None else None
        if journal is None:
            self._open(self.scaled, lambda point: point)
            if start is None:
                return self._settle(self._iterate_cold())
            self.vertex.start_from(_states_near(self.scaled, start / self.units[: self.scaled.n]))
            return self._settle(self._iterate_magnified())

        self._open(journal.reduced, lambda point: journal.restore(point, 0 * point, self.vertex.states())[0])
        verdict = Verdict.INFEASIBLE if journal.conflict is not None else self._iterate_cold()
        point, states = self.polisher.rough_point(), self.vertex.states()
        if verdict == Verdict.INFEASIBLE:
            ray = journal.conflict
            if ray is None:
                ray = snap(*self.polisher.farkas(), _SNAP_MARGINS[0])
            ray = journal.restore(point, ray, states, is_ray=True)[1]
            margin = farkas_margin(self.program, ray * self.dual_units)
            if margin > max(self.settings.primal_tolerance, _ROUNDING):
                return Answer(verdict, margin=margin)
        point, _, states = journal.restore(point, self.polisher.duals()[0], states)
        if verdict in _INTERRUPTIONS:
            return self._unfinished(verdict, point)
        self._open(self.scaled, lambda point: point)
        self.vertex.start_from(states)
        return self._settle(verdict if verdict == Verdict.OPTIMAL else self._iterate_magnified())

    def _open(self, program: Program, restore: Callable[[Array], Array]) -> None:
        self.vertex = Vertex(program)
        self.polisher = Polisher(self.vertex)
        if (observer := self.settings.observer) is not None:
            self.budget.observer = lambda phase: observer(
                self.budget.iterations, phase, restore(self.polisher.rough_point()) * self.units
            )

    def _iterate_cold(self) -> Verdict:
        vertex = self.vertex
        vertex.primal_tolerance = max(vertex.primal_tolerance, self.settings.primal_tolerance)
        vertex.dual_tolerance = max(vertex.dual_tolerance, self.settings.dual_tolerance)
        return self.method(vertex, self.budget)

    def _settle(self, verdict: Verdict) -> Answer:
        """Check what the iterations claim, and iterate again until a claim holds."""
        refinements, failure = self.settings.refinements, Verdict.NO_PIVOT
        for attempt in range(_MOST_ROUNDS):
            if verdict in _INTERRUPTIONS:
                if self._passes(self.best):
                    break
                return self._unfinished(verdict, self.polisher.rough_point())
            if verdict in (Verdict.INFEASIBLE, Verdict.UNBOUNDED):
                if self._passes(self.best):
                    break
                proof = self._prove_infeasible() if verdict == Verdict.INFEASIBLE else self._prove_unbounded()
                if proof is not None:
                    return proof
            else:
                candidate = self._check_optimal()
                improved = candidate.error < self.best.error
                if improved:
                    self.best = candidate
                if self._passes(self.best):
                    if refinements == 0 or not improved:
                        break
                    refinements -= 1
                if verdict != Verdict.OPTIMAL:
                    failure = verdict
            if attempt == 1 or verdict == Verdict.NO_PIVOT:
                self.vertex.take_care()
                self.polisher.passes = 4
            verdict = self._iterate_magnified()
        return self._conclude(failure)

    def _passes(self, answer: Answer, floor: float = 0.0) -> bool:
        return answer.primal_error <= max(self.settings.primal_tolerance, floor) and answer.dual_error <= max(
            self.settings.dual_tolerance, floor
        )

    def _conclude(self, failure: Verdict) -> Answer:
        best = self.best
        if not self._passes(best, _NOISE_TOLERANCE):
            if self.disproof is not None:
                return self.disproof
            if best.point is None:
                return self._unfinished(failure, self.polisher.rough_point())
            best.verdict, best.duals = failure, None
        elif self.settings.active_set:
            point, duals = self.basic_solution
            best.other_optima = has_other_optima(self.vertex, point, duals)
            best.dependent_equations = has_dependent_equations(self.vertex)
        return best

    def _unfinished(self, verdict: Verdict, scaled_point: Array) -> Answer:
        point, violation = self.program.complete(scaled_point * self.units)
        return Answer(verdict, point, violation=violation)

    def _check_optimal(self) -> Answer:
        (x, x_noise), (d, d_noise) = self.polisher.point(), self.polisher.duals()
        answer = self._check_feasible(x, x_noise)
        active = max(self.settings.primal_tolerance, _NOISE_TOLERANCE)
        for margin in _SNAP_MARGINS:
            snapped = snap(d, d_noise, margin)
            if margin == _SNAP_MARGINS[0]:
                self.basic_solution = x, snapped
            error, duals = dual_error(self.program, answer.point, snapped * self.dual_units, active)
            if error < answer.dual_error:
                answer.dual_error, answer.duals = error, duals
            if error <= self.settings.dual_tolerance and (error < 1e-14 or not self.settings.refinements):
                break
        return answer

    def _check_feasible(self, x: Array, noise: Array) -> Answer:
        answer = Answer(Verdict.OPTIMAL)
        for margin in _SNAP_MARGINS:
            point, violation = self.program.complete(snap(x, noise, margin, self.scaled) * self.units)
            error = primal_error(self.program, point)
            if error < answer.primal_error or answer.point is None:
                answer.point, answer.primal_error, answer.violation = point, error, violation
            if error <= self.settings.primal_tolerance and (error < 1e-14 or not self.settings.refinements):
                break
        if answer.primal_error > 0:
            self._restore_limits(x, 1)
        return answer

    def _prove_infeasible(self) -> Answer | None:
        """Where the contradiction is within the tolerance, the rows are widened by as much instead."""
        ray, noise = self.polisher.farkas()
        tolerance, margin = max(self.settings.primal_tolerance, _ROUNDING), -math.inf
        for snap_margin in _SNAP_MARGINS:
            margin = max(margin, farkas_margin(self.program, snap(ray, noise, snap_margin) * self.dual_units))
            if margin > tolerance:
                return Answer(Verdict.INFEASIBLE, margin=margin)
        if margin > _ROUNDING:
            self.disproof = Answer(Verdict.INFEASIBLE, margin=margin)
        if margin > 0 or not self._sharpen():
            self.slack = min(max(2 * margin, 8 * self.slack, 1e-15), tolerance)
            width, n = self.slack * self.scaled.row_sizes(self.polisher.rough_point()), self.scaled.n
            self.scaled.lower_limits[n:] -= width
            self.scaled.upper_limits[n:] += width
        return None

    def _prove_unbounded(self) -> Answer | None:
        ray, noise = self.polisher.ray()
        for margin in _SNAP_MARGINS:
            if descent_margin(self.program, snap(ray, noise, margin) * self.units) > _ROUNDING:
                error = self._check_feasible(*self.polisher.point()).primal_error
                return (
                    Answer(Verdict.UNBOUNDED)
                    if error <= max(self.settings.primal_tolerance, TOLERANCE)
                    else None
                )
        if not self._restore_limits(snap(ray, noise, _SNAP_MARGINS[0]), 0):
            self._sharpen()
        return None

    def _restore_limits(self, x: Array, weight: int) -> bool:
        """Bring back the far limits that a point (weight 1) or a ray (weight 0) runs into."""
        restored = False
        for sign, given, limits in (
            (-1, self.program.lower_limits, self.scaled.lower_limits),
            (1, self.program.upper_limits, self.scaled.upper_limits),
        ):
            for j in (np.isinf(limits) != np.isinf(given)).nonzero()[0]:
                if sign * x[j] > weight * sign * given[j] / self.units[j]:
                    limits[j], restored = given[j] / self.units[j], True
        return restored

    def _sharpen(self) -> bool:
        """A false ray comes from entries that were too small to be noticed. Returns whether it could."""
        vertex = self.vertex
        if vertex.smallest_pivot < 1e-12:
            return False
        vertex.smallest_pivot *= 0.01
        vertex.dual_tolerance *= 0.01
        return True

    def _iterate_magnified(self) -> Verdict:
        """Solve for the correction to the present point and duals, in units of their worst violation."""
        scaled, states = self.scaled, self.vertex.states()
        x = snap(*self.polisher.point(), _SNAP_MARGINS[0], scaled)
        d = snap(*self.polisher.duals(), _SNAP_MARGINS[0])
        lower, upper = scaled.lower_limits - x, scaled.upper_limits - x
        d[states == 0] = 0
        violation = max(lower.max(), -upper.min())
        wrong_sign = max(np.max(d, initial=0, where=lower < 0), np.max(-d, initial=0, where=upper > 0))
        if not (math.isfinite(wrong_sign) and np.isfinite(x).all()):
            return Verdict.NO_PIVOT
        primal_unit = min(violation, 1) if violation > 0 else 1
        self.vertex.pose(d / (min(wrong_sign, 1) or 1), lower / primal_unit, upper / primal_unit)
        return (self.method if violation > 0 else primal_simplex)(self.vertex, self.budget)


def _states_near(program: Program, x: Array) -> Any:
    """The basis of the variables and rows that are furthest inside their limits at x."""
    point = program.complete(x)[0]
    below, above = point - program.lower_limits, program.upper_limits - point
    depth = np.abs(np.minimum(below, above))
    states = np.where(below <= above, 1, -1).astype(np.intc)
    deepest = np.argsort(-depth, kind="stable")[: program.m]
    states[deepest[depth[deepest] > TOLERANCE * (1 + np.abs(point[deepest]))]] = 0
    return states
