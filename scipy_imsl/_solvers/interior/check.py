"""The check of a point that need not be a vertex, on the program as the user posed it.

As for a vertex, each residual is a share of the terms that it is left over from. There are two differences.
The terms of an interior point may all tend to zero without reaching it, so a small part of the largest
terms, in the units of the equilibration, is added to them. And a multiplier may belong to a limit that is
not quite reached, so what closing all those gaps would be worth must be a small share of the objective.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from ..lp.answer import TOLERANCE, Answer, Settings
from ..lp.budget import Verdict
from ..lp.certificates import data_errors
from ..lp.driver import Scaling
from ..lp.program import Program

_ROUNDING = 4 * float(np.finfo(float).eps)  # of a sum, as a share of its terms
_SPILL = 1e-3  # the share of the largest terms that counts for every sum
_CANCELLED = 1e-4  # terms that cancel count this much, or any point far out in a flat valley would pass
_SWAMPED = 1e-7  # the share of the objective's terms that the rounding of the multipliers' may reach
_SUSPECT = 1e-9  # the share of the linear terms that the rounding of the quadratic ones may reach


class _Gradient(NamedTuple):
    """That of the Lagrangian without the bounds."""

    residual: Array
    terms: Array
    least_terms: Array
    curved: Array  # H x
    cancelled: Array  # |H| |x|
    cancels: Array  # whether the residual is small beside its terms; elsewhere a bound holds the variable


class Check:
    def __init__(self, program: Program, scaling: Scaling, settings: Settings) -> None:
        scaled, self.units, dual_units = scaling
        self.program, self.dual_units = program, dual_units[: program.n]
        self.excuse = data_errors(program, scaled, self.units, single=False)
        self.excuse[: program.n] = settings.dual_allowance
        if settings.primal_allowance is not None:
            self.excuse[program.n :] = settings.primal_allowance

    def __call__(self, point: Array, duals: Array) -> Answer:
        """Only the rows' multipliers are read. Those of the bounds are what the gradient then leaves."""
        program, n = self.program, self.program.n
        point, violation = program.complete(point)
        least_values = self.units * min(_SPILL * np.abs(point / self.units).max(), 1)
        duals = np.where(np.isfinite(self._limits_named(duals)), duals, 0.0)
        gradient = self._gradient(point, duals, least_values)
        duals[:n] = gradient.residual

        # What the gradient leaves is the multiplier of a bound, unless it is small and the bound is far.
        distance = np.abs(point - self._limits_named(duals))
        is_far = ~(distance[:n] <= np.abs(point[:n]) + least_values[:n])
        is_left = is_far & (gradient.cancels | np.isinf(distance[:n]))
        unexplained = np.abs(gradient.residual) - self.excuse[:n] - _ROUNDING * gradient.cancelled
        dual_error = _largest_share(unexplained[is_left], (gradient.terms + gradient.least_terms)[is_left])
        distance[:n][is_left] = np.abs(point[:n][is_left])
        distance[n:] = np.maximum(distance[n:] - self.excuse[n:], 0)
        gap = float(np.abs(duals) @ np.where(duals == 0, 0, distance))
        dual_error = max(dual_error, self._gap_error(gap, point[:n], least_values[:n], gradient))
        duals[:n][is_left] = 0

        row_terms = program.row_sizes(point) + least_values[n:]
        excess = np.maximum(program.lower_limits - point, point - program.upper_limits)[n:]
        primal_error = _largest_share(excess - self.excuse[n:], row_terms)
        if not math.isfinite(gap + row_terms.sum() + gradient.terms.sum()):
            primal_error = dual_error = math.inf
        answer = Answer(
            Verdict.OPTIMAL, point, duals, primal_error, dual_error, violation, excuse=self.excuse
        )
        answer.least_terms = np.concatenate([gradient.least_terms, least_values[n:]])
        answer.violation_accepted = _largest_share(excess, row_terms) > max(primal_error, TOLERANCE)
        return answer

    def _gradient(self, point: Array, duals: Array, least_values: Array) -> _Gradient:
        program = self.program
        costs, curved = program.costs[: program.n], program.curve(point)
        cancelled = program.curve(np.abs(point) + least_values, True)
        residual = costs + curved - program.combine_rows(duals)
        terms = np.abs(costs) + np.abs(curved) + program.combine_rows(duals, True)
        cancels = np.abs(residual) <= terms / 2
        level = _SPILL * np.max(terms / self.dual_units, where=cancels, initial=0.0)
        least_terms = self.dual_units * min(level, 1) + _CANCELLED * cancelled
        return _Gradient(residual, terms, least_terms, curved, cancelled, cancels)

    def _gap_error(self, gap: float, x: Array, least_x: Array, gradient: _Gradient) -> float:
        """Rounding excuses a gap, up to a point. Beyond that it hides one, and is counted as one."""
        costs, sizes = self.program.costs[: x.size], np.abs(x)
        value = abs(float(x @ (costs + gradient.curved / 2)))
        terms = float(sizes @ np.abs(costs) + _CANCELLED * (sizes + least_x) @ gradient.cancelled)
        rounding = _ROUNDING * float(sizes @ (gradient.terms + gradient.cancelled))
        gap += rounding - 2 * min(rounding, _SWAMPED * (terms + value))
        cheapest = np.min(np.abs(costs) * least_x, where=costs != 0, initial=math.inf)
        scale = max(value, _CANCELLED * terms + (cheapest if cheapest < math.inf else 0.0))
        return 0.0 if gap <= 0 else gap / scale if scale > 0 and math.isfinite(gap) else math.inf

    def _limits_named(self, duals: Array) -> Array:
        return np.where(duals > 0, self.program.lower_limits, self.program.upper_limits)


def _largest_share(errors: Array, terms: Array) -> float:
    """0 / 0 is no error."""
    return float(np.fmax.reduce(errors / terms, initial=0.0))


def may_be_on_ray(program: Program, point: Array) -> bool:
    """Far enough along a ray, rounding in H x hides the slope, and any point passes the check."""
    n = program.n
    x, costs = np.abs(point[:n]), program.costs[:n]
    favoured = np.where(costs > 0, program.lower_limits[:n], program.upper_limits[:n])
    if np.isfinite(favoured[costs != 0]).all():
        return False
    return bool(_ROUNDING * (x @ program.curve(point, True)) > _SUSPECT * (x @ np.abs(costs)))
