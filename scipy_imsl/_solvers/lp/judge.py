"""Turns the vectors of a scaled basis into claims about the user's program, and checks them."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from .answer import NOISE_TOLERANCE, ROUNDING, TOLERANCE, Answer, Settings, States
from .budget import Verdict
from .certificates import data_errors, descent_margin, dual_error, farkas_margin, primal_error
from .polish import Polisher, snap
from .program import Program

SNAP_MARGIN = 64.0  # in units of estimated noise
_SNAP_MARGINS = (SNAP_MARGIN, 4.0, 4e3, 0.0, 4e5)  # a wrong guess costs nothing: the check decides


def _aim(tolerance: float) -> float:
    """A loose tolerance is taken at its word. Otherwise the last digits are worth some effort."""
    return tolerance if tolerance > TOLERANCE else min(tolerance, ROUNDING)


class Conflict(NamedTuple):
    """`margin` is the relative one by which the rows' `weights` prove infeasibility; 0 or less if they don't.

    `share` is the part of the rows' tolerable errors that removes the conflict: 0 if it is within the
    tolerance as it is, and infinite if they do not explain it.
    """

    margin: float
    weights: Array
    share: float

    @property
    def is_real(self) -> bool:
        return self.share == math.inf

    def answer(self) -> Answer:
        return Answer(Verdict.INFEASIBLE, margin=self.margin, conflict=self.weights)


class Judge:
    """`units` and `dual_units` take the points and duals of `scaled` to those of `program`."""

    def __init__(
        self, program: Program, scaled: Program, units: Array, dual_units: Array, settings: Settings
    ) -> None:
        self.program, self.scaled, self.units, self.dual_units = program, scaled, units, dual_units
        self.primal_aim, self.dual_aim = _aim(settings.primal_tolerance), _aim(settings.dual_tolerance)
        self.feasible = max(settings.primal_tolerance, TOLERANCE)
        self.active = max(settings.primal_tolerance, NOISE_TOLERANCE)
        self.least_contradiction = max(settings.primal_tolerance, ROUNDING)
        self.ray_error = ROUNDING  # stricter than for a point, since an error grows along a ray
        self.excuse: Array | None = None
        self.is_allowance_given = settings.primal_allowance is not None
        if self.is_allowance_given or settings.dual_allowance:
            allowances = settings.dual_allowance, settings.primal_allowance or 0.0
            self.excuse = np.repeat(allowances, (program.n, program.m))

    @cached_property
    def tolerable(self) -> Array:
        """The excuse that rows get if they conflict."""
        return self._with_data_errors(single=True)

    def excuse_rounded_zeros(self) -> None:
        self.excuse = self._with_data_errors(single=False)

    def _with_data_errors(self, single: bool) -> Array:
        if self.is_allowance_given:
            assert self.excuse is not None
            return self.excuse
        errors = data_errors(self.program, self.scaled, self.units, single)
        return errors if self.excuse is None else np.maximum(errors, self.excuse)

    def is_clean(self, answer: Answer) -> bool:
        return answer.primal_error <= self.primal_aim and answer.dual_error <= max(
            self.dual_aim, answer.primal_error
        )

    def optimality(self, polisher: Polisher, states: States) -> Answer:
        """The answer with the least error that the basis yields, for any guess at what is noise."""
        (x, x_noise), (d, d_noise) = polisher.point(), polisher.duals()
        basis = states, x, snap(d, d_noise, SNAP_MARGIN)
        best = None
        for margin in _SNAP_MARGINS:
            point, violation = self.program.complete(snap(x, x_noise, margin, self.scaled) * self.units)
            answer = Answer(Verdict.OPTIMAL, point, violation=violation, basis=basis, excuse=self.excuse)
            answer.primal_error = primal_error(self.program, point, self.excuse)
            if best is not None and answer.primal_error >= best.error:
                continue
            for dual_margin in _SNAP_MARGINS:
                duals = snap(d, d_noise, dual_margin) * self.dual_units
                error, duals = dual_error(self.program, point, duals, self.active, self.excuse)
                if error < answer.dual_error:
                    answer.dual_error, answer.duals = error, duals
                if error <= max(self.dual_aim, answer.primal_error):
                    break
            if self.is_clean(answer):
                return answer
            if best is None or answer.error < best.error:
                best = answer
        assert best is not None
        self.restore_far_limits(x, is_ray=False)
        return best

    def is_feasible(self, x: Array, noise: Array) -> bool:
        for margin in _SNAP_MARGINS:
            point = self.program.complete(snap(x, noise, margin, self.scaled) * self.units)[0]
            if primal_error(self.program, point, self.excuse) <= self.feasible:
                return True
        self.restore_far_limits(x, is_ray=False)
        return False

    def contradiction(self, ray: Array, noise: Array | None) -> Conflict:
        """What a dual ray proves, for the best guess at what is noise in it."""
        margin, weights = -math.inf, ray
        for cleaned in (ray,) if noise is None else (snap(ray, noise, margin) for margin in _SNAP_MARGINS):
            cleaned = cleaned * self.dual_units
            if (found := farkas_margin(self.program, cleaned, self.ray_error)) > margin:
                margin, weights = found, cleaned
            if margin > self.least_contradiction:
                beyond = farkas_margin(self.program, weights, self.ray_error, self.tolerable)
                share = math.inf if beyond > self.least_contradiction else margin / (margin - beyond)
                return Conflict(margin, weights, share)
        return Conflict(margin, weights, 0.0)

    def descent_ray(self, ray: Array, noise: Array, excuse: Array | None) -> Array | None:
        """The ray, cleaned, if the objective falls along it by more than is excused."""
        for margin in _SNAP_MARGINS:
            cleaned = snap(ray, noise, margin)
            fall = descent_margin(self.program, cleaned * self.units, self.ray_error, excuse)
            if fall > 10 * self.ray_error:
                return cleaned
        return None

    def restore_far_limits(self, x: Array, is_ray: bool) -> bool:
        """Give the scaled program those of the limits it left out that a point or a ray runs into."""
        restored = False
        for sign, true, limits in self._sides():
            hit = (np.isinf(limits) != np.isinf(true)) & (sign * x > (0 if is_ray else sign * true))
            limits[hit] = true[hit]
            restored |= bool(hit.any())
        return restored

    def undo_widening(self) -> None:
        for _, true, limits in self._sides():
            np.copyto(limits, true, where=np.isfinite(limits))

    def _sides(self) -> tuple[tuple[int, Array, Array], ...]:
        return (
            (-1, self.program.lower_limits / self.units, self.scaled.lower_limits),
            (1, self.program.upper_limits / self.units, self.scaled.upper_limits),
        )
