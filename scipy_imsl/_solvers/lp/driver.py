"""From a program to a verified answer: scale, presolve, iterate, restore, check.

The iterations only ever yield a basis. Its point and duals are computed again on the whole program and
checked in the user's units. If the check fails, the problem is shifted to that point and its violations
are magnified, so that the same method and tolerances resolve the next digits: the iterative refinement
of Gleixner, Steffy and Wolter (2016), here in working precision.

Rows that conflict by no more than rounding of their data explains are widened by as much as it takes.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._core.types import Array
from .answer import INTERRUPTIONS, NOISE_TOLERANCE, ROUNDING, TOLERANCE, Answer, Settings, States
from .budget import Budget, Verdict
from .certificates import dual_error, primal_error, prohibitive_level
from .diagnosis import has_dependent_equations, has_other_optima
from .dual import dual_simplex
from .judge import SNAP_MARGIN, Conflict, Judge
from .polish import Polisher, snap
from .postsolve import Journal
from .presolve import presolve
from .primal import primal_simplex
from .program import Program
from .scaling import scale
from .vertex import Vertex

Scaling: TypeAlias = tuple[Program, Array, Array]

_MOST_ROUNDS = 32
_MOST_BREAKDOWNS = 4
_EXTRA_ROUNDS = 2  # for an answer that passes, but is not yet down to rounding
_LARGEST_COST = 1e7  # when magnified: beside a larger one the tolerance would be lost in rounding
_SEPARATE_CONFLICTS = 3  # after so many, all rows are widened and not only those in conflict
_CAP_FACTOR = 1e4  # over the costs in use, and from one cap to the next
_BREAKDOWNS = (Verdict.NO_PIVOT, Verdict.CYCLING)


class HeadStart(NamedTuple):
    """Work that another method has done: a vertex of the program that `scale` and the presolve have left."""

    scaling: Scaling
    journal: Journal | None
    vertex: Vertex


def solve(program: Program, settings: Settings, head_start: HeadStart | None = None) -> Answer:
    """OPTIMAL, INFEASIBLE and UNBOUNDED are proved. The program's limits must not cross."""
    limit = settings.max_iterations
    if limit is None:
        limit = min(10_000 + 100 * program.total, 2**31 - 1)
    budget = Budget(limit, settings.seconds, settings.report_interval)
    try:
        with np.errstate(all="ignore"):  # the checks refuse whatever has overflowed
            answer, units = _solve_as_posed(program, settings, budget, head_start)
            if answer.point is not None and answer.verdict not in INTERRUPTIONS:
                level = prohibitive_level(program, answer.point, answer.duals, units)
                if level > 0:
                    answer = _solve_with_capped_costs(program, settings, budget, level / units) or answer
    finally:
        budget.observer = None
    answer.iterations = budget.iterations
    return answer


def as_posed(program: Program, moved: Program, answer: Answer, violation_accepted: bool) -> Answer:
    """An answer for `program.moved_to(point)`, made one for the program itself."""
    if answer.point is not None:
        moves = np.fmax(program.lower_limits - moved.lower_limits, moved.upper_limits - program.upper_limits)
        answer.excuse = np.fmax(moves, 0) + (0 if answer.excuse is None else answer.excuse)
        answer.violation = program.complete(answer.point)[1]
        answer.violation_accepted |= violation_accepted and answer.verdict == Verdict.OPTIMAL
    return answer


def _solve_as_posed(
    program: Program, settings: Settings, budget: Budget, head_start: HeadStart | None = None
) -> tuple[Answer, Array]:
    """The answer, and the units of the equilibration."""
    first = _Attempt(program, settings, budget, scale(program) if head_start is None else head_start.scaling)
    answer = first.run(settings.presolve) if head_start is None else first.run_from(*head_start[1:])
    if answer.verdict in _BREAKDOWNS:
        # The user's own units, and another path, may suit the problem better.
        second = _Attempt(program, settings, budget, scale(program, balance=False)).run(use_presolve=False)
        if second.verdict not in _BREAKDOWNS or second.error < answer.error:
            answer = second
    return answer, first.units


def _solve_with_capped_costs(
    program: Program, settings: Settings, budget: Budget, cap: Array
) -> Answer | None:
    """Lower the costs that only bar their variables, so that the duals stay small enough to prove anything.

    An answer in which those variables stay on their bounds is optimal for the true costs too.
    """
    costs, capped = program.costs, program.copy()
    favoured = np.where(costs > 0, program.lower_limits, program.upper_limits)
    while True:
        cap = _CAP_FACTOR * cap
        is_capped = np.isfinite(favoured) & (np.abs(costs) > cap)
        if not is_capped.any():
            return None
        capped.costs[:] = np.where(is_capped, np.copysign(cap, costs), costs)
        answer = _solve_as_posed(capped, settings, budget)[0]
        if answer.verdict in INTERRUPTIONS:
            return answer
        if answer.point is not None and answer.duals is not None:
            active = max(settings.primal_tolerance, NOISE_TOLERANCE)
            answer.dual_error, answer.duals = dual_error(
                program, answer.point, answer.duals, active, answer.excuse
            )
            if answer.passes(settings, NOISE_TOLERANCE):
                return answer


class _Attempt:
    """One scaling of the program, and the rounds of iterating and checking on it."""

    vertex: Vertex
    polisher: Polisher

    def __init__(self, program: Program, settings: Settings, budget: Budget, scaling: Scaling) -> None:
        self.program, self.settings, self.budget = program, settings, budget
        self.scaled, self.units, dual_units = scaling
        self.judge = Judge(program, self.scaled, self.units, dual_units, settings)
        self.best = Answer(Verdict.NO_PIVOT)
        self.at_best = False  # whether the vertex is still that of `best`
        self.disproof: Answer | None = None  # a contradiction that is real, but within the tolerance
        self.slack = 0.0  # the share by which the rows' limits were last widened
        self.conflicts = 0  # that errors in the data explain
        self.granted: Array | float = 0.0  # by how much the rows were widened for those

    def run(self, use_presolve: bool) -> Answer:
        if (start := self.settings.start) is not None:
            self._open(Vertex(self.scaled), lambda point: point)
            self.vertex.start_from(_states_near(self.scaled, start / self.units[: self.scaled.n]))
            return self._settle(Verdict.OPTIMAL)  # the guess is checked like any other claim
        journal = presolve(self.scaled) if use_presolve else None
        return self.run_from(journal, Vertex(self.scaled if journal is None else journal.reduced))

    def run_from(self, journal: Journal | None, vertex: Vertex) -> Answer:
        if journal is None:
            self._open(vertex, lambda point: point)
            return self._settle(self._iterate_cold())
        self._open(vertex, lambda point: journal.restore(point, 0 * point, vertex.states())[0])
        verdict = Verdict.INFEASIBLE if journal.conflict is not None else self._iterate_cold()
        point, states = self.polisher.rough_point(), self.vertex.states()
        if verdict == Verdict.INFEASIBLE:
            ray = snap(*self.polisher.farkas(), SNAP_MARGIN) if journal.conflict is None else journal.conflict
            conflict = self.judge.contradiction(journal.restore(point, ray, states, is_ray=True)[1], None)
            if conflict.is_real:
                return conflict.answer()
        point, _, states = journal.restore(point, self.polisher.duals()[0], states)
        if verdict in INTERRUPTIONS:
            return self._unfinished(verdict, point)
        self._open(Vertex(self.scaled), lambda point: point)
        self.vertex.start_from(states)
        if verdict != Verdict.OPTIMAL:
            verdict = self._iterate_magnified(self.settings.active_set)
        return self._settle(verdict)

    def _open(self, vertex: Vertex, restore: Callable[[Array], Array]) -> None:
        self.vertex, self.polisher = vertex, Polisher(vertex)
        if (observer := self.settings.observer) is not None:
            self.budget.observer = lambda phase: observer(
                self.budget.iterations, phase, restore(self.polisher.rough_point()) * self.units
            )

    def _iterate_cold(self) -> Verdict:
        vertex, settings = self.vertex, self.settings
        vertex.primal_tolerance = max(vertex.primal_tolerance, settings.primal_tolerance)
        vertex.dual_tolerance = max(vertex.dual_tolerance, settings.dual_tolerance)
        return (dual_simplex if settings.active_set else primal_simplex)(vertex, self.budget)

    def _settle(self, verdict: Verdict) -> Answer:
        """Check what the iterations claim, and iterate again until a claim holds."""
        breakdowns = []
        for round_number in range(_MOST_ROUNDS):
            if verdict in INTERRUPTIONS:
                return self._unfinished(verdict, self.polisher.rough_point())
            candidate = None
            if verdict in (Verdict.INFEASIBLE, Verdict.UNBOUNDED):
                proof = self._prove_infeasible() if verdict == Verdict.INFEASIBLE else self._prove_unbounded()
                if proof is not None:
                    return proof
            else:
                candidate = self._check_optimal()
                if candidate.passes(self.settings):
                    self.best, self.at_best = candidate, True
                    self._refine()
                    break
            if verdict in _BREAKDOWNS:
                breakdowns.append(verdict)
                if len(breakdowns) == _MOST_BREAKDOWNS:
                    break
            if round_number == 2:
                self.judge.excuse_rounded_zeros()
            if round_number == 1 or verdict in _BREAKDOWNS:
                self.vertex.take_care()
                self.polisher.passes = 4
            # Noise that the check did not forgive is iterated on, and in the end by the other method too.
            dual = self.settings.active_set != (round_number % 8 >= 5)
            verdict = self._iterate_magnified(dual, SNAP_MARGIN if round_number % 4 == 0 else 0, candidate)
        return self._conclude(breakdowns[-1] if breakdowns else Verdict.NO_PIVOT)

    def _refine(self) -> None:
        """Rounds for an answer that has passed. Each may take a share of the iterations so far."""
        extra_rounds, refinements, limit = _EXTRA_ROUNDS, self.settings.refinements, self.budget.limit
        for _ in range(_MOST_ROUNDS):
            if extra_rounds and not self.judge.is_clean(self.best):
                extra_rounds -= 1
            elif refinements:
                refinements -= 1
            else:
                break
            before = self.budget.iterations
            self.budget.limit = min(limit, 100 + before + before // 2)
            verdict = self._iterate_magnified(self.settings.active_set)
            if verdict != Verdict.OPTIMAL or self.budget.iterations == before:
                break
            candidate = self._check_optimal()
            if candidate is not self.best:
                break

    def _check_optimal(self) -> Answer:
        candidate = self.judge.optimality(self.polisher, self.vertex.states())
        if candidate.error < self.best.error:
            self.best, self.at_best = candidate, True
        return candidate

    def _conclude(self, failure: Verdict) -> Answer:
        best = self.best
        if not best.passes(self.settings, NOISE_TOLERANCE):
            if self.disproof is not None:
                return self.disproof
            if best.point is None:
                return self._unfinished(failure, self.polisher.rough_point())
            best.verdict, best.duals = failure, None
            return best
        assert best.point is not None
        if best.excuse is not None or self.disproof is not None:
            best.violation_accepted = primal_error(self.program, best.point) > max(
                ROUNDING, 0.0 if self.disproof is not None else best.primal_error
            )
        if self.settings.active_set and best.basis is not None:
            states, point, duals = best.basis
            if self.slack or self.conflicts:
                self.judge.undo_widening()
            if not self.at_best:
                self.vertex.start_from(states)
            best.other_optima = has_other_optima(self.vertex, point, duals)
            best.dependent_equations = has_dependent_equations(self.vertex)
        return best

    def _unfinished(self, verdict: Verdict, scaled_point: Array) -> Answer:
        point, violation = self.program.complete(scaled_point * self.units)
        return Answer(verdict, point, violation=violation)

    def _prove_infeasible(self) -> Answer | None:
        """Where the contradiction is within the tolerance, the rows are widened by as much instead."""
        conflict = self.judge.contradiction(*self.polisher.farkas())
        if conflict.is_real:
            return conflict.answer()
        if conflict.margin > ROUNDING:
            self.disproof = conflict.answer()
        if conflict.share > 0 and self._grant_data_errors(conflict):
            return None
        if conflict.margin > 0 or not self._sharpen():
            self.slack = min(max(2 * conflict.margin, 8 * self.slack, 1e-15), self.judge.least_contradiction)
            self._widen(self.slack * self.scaled.row_sizes(self.polisher.rough_point()))
        return None

    def _grant_data_errors(self, conflict: Conflict) -> bool:
        """Returns whether any row could be widened further."""
        n, self.judge.excuse = self.program.n, self.judge.tolerable
        self.conflicts += 1
        wanted = min(2.0**self.conflicts * conflict.share, 1) * self.judge.tolerable[n:] / self.units[n:]
        if self.conflicts <= _SEPARATE_CONFLICTS:
            wanted[conflict.weights[n:] == 0] = 0
        more = np.maximum(wanted - self.granted, 0)
        self.granted = self.granted + more
        self._widen(more)
        return bool(more.any())

    def _widen(self, widths: Array) -> None:
        self.scaled.lower_limits[self.scaled.n :] -= widths
        self.scaled.upper_limits[self.scaled.n :] += widths

    def _prove_unbounded(self) -> Answer | None:
        (ray, noise), judge = self.polisher.ray(), self.judge
        if judge.descent_ray(ray, noise, judge.excuse) is not None:
            return Answer(Verdict.UNBOUNDED) if judge.is_feasible(*self.polisher.point()) else None
        if self.settings.dual_allowance and (excused := judge.descent_ray(ray, noise, None)) is not None:
            self._level_costs(excused)
        elif not judge.restore_far_limits(snap(ray, noise, SNAP_MARGIN), is_ray=True):
            self._sharpen()
        return None

    def _level_costs(self, ray: Array) -> None:
        """Change the costs, within their allowance, so that the objective does not fall along the ray."""
        n, costs = self.scaled.n, self.scaled.costs
        change = np.sign(ray[:n]) * self.settings.dual_allowance / self.judge.dual_units[:n]
        costs[:n] += change * min(float(-2 * (costs @ ray) / (change @ ray[:n])), 1.0)

    def _sharpen(self) -> bool:
        """A false ray comes from entries that were too small to be noticed. Returns whether it could."""
        if self.vertex.smallest_pivot < ROUNDING:
            self.judge.ray_error = min(10 * self.judge.ray_error, TOLERANCE)
            return False
        self.vertex.smallest_pivot *= 0.01
        self.vertex.dual_tolerance *= 0.01
        return True

    def _iterate_magnified(
        self, dual: bool, margin: float = SNAP_MARGIN, failed: Answer | None = None
    ) -> Verdict:
        """Solve for the correction to the present point and duals, in units of their worst violation.

        Violations within `margin` times the noise are passed over. So is a side that `failed` has right.
        """
        primal_wrong = failed is None or failed.primal_error > self.judge.primal_aim
        dual_wrong = failed is None or failed.dual_error > max(self.judge.dual_aim, 2 * failed.primal_error)
        x = snap(*self.polisher.point(), margin if primal_wrong else SNAP_MARGIN, self.scaled)
        d = snap(*self.polisher.duals(), margin if dual_wrong else SNAP_MARGIN)
        if not (np.isfinite(x).all() and np.isfinite(d).all()):
            return Verdict.NO_PIVOT
        lower, upper = self.scaled.lower_limits - x, self.scaled.upper_limits - x
        d[self.vertex.states() == 0] = 0
        violation = max(lower.max(), -upper.min())
        wrong_sign = max(np.max(d, initial=0, where=lower < 0), np.max(-d, initial=0, where=upper > 0))
        if violation <= 0 and wrong_sign == 0:
            return Verdict.OPTIMAL
        primal_unit = min(violation, 1) if violation > 0 else 1
        if 0 < wrong_sign < 1 and dual_wrong:
            d = np.clip(d / wrong_sign, -_LARGEST_COST, _LARGEST_COST)
        self.vertex.pose(d, lower / primal_unit, upper / primal_unit)
        self.at_best = False
        return (dual_simplex if dual and violation > 0 else primal_simplex)(self.vertex, self.budget)


def _states_near(program: Program, x: Array) -> States:
    """The basis of the variables and rows that are furthest inside their limits at x."""
    point = program.complete(x)[0]
    below, above = point - program.lower_limits, program.upper_limits - point
    depth = np.abs(np.minimum(below, above))
    states = np.where(below <= above, 1, -1).astype(np.intc)
    deepest = np.argsort(-depth, kind="stable")[: program.m]
    states[deepest[depth[deepest] > TOLERANCE * (1 + np.abs(point[deepest]))]] = 0
    return states
