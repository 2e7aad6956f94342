"""From an interior point to one that lies on its active limits, with no multipliers on the others."""

import numpy as np

from ..._core.types import Array
from ..lp.program import Program
from .newton import NewtonSystem

_ACCURACY = 1e-14  # of the equations on the active set, as a share of their terms
_PLAIN = 1e-6  # an error that no check forgives, as a share of the largest value or multiplier


def round_to_face(program: Program, point: Array, duals: Array, sides: Array) -> tuple[Array, Array]:
    """A complementary pair. `sides` is 1 where the lower limit is to hold, -1 for the upper one, else 0."""
    lower, upper = program.lower_limits, program.upper_limits
    point = np.where(sides > 0, lower, np.where(sides < 0, upper, np.clip(point, lower, upper)))
    return point, np.where((sides != 0) | (lower == upper), duals, 0.0)


def solve_on_face(
    system: NewtonSystem, point: Array, duals: Array, sides: Array
) -> tuple[Array, Array] | None:
    """The minimum with those limits as equations and no others, and its multipliers; None if time ran out.

    Where either is not unique, the one near the interior point comes out, which tends to be feasible.
    """
    program, n = system.program, system.program.n
    point, duals = round_to_face(program, point, duals, sides)
    held = (sides != 0) | (program.lower_limits == program.upper_limits)
    if not system.factor_face(np.where(held, np.inf, 0.0)):
        return None
    misses = np.concatenate([-reduced_costs(program, point, duals), point[n:] - program.row_values(point)])
    terms = np.abs(program.costs[:n]) + program.curve(point, True) + program.combine_rows(duals, True)
    importance = 1 / (_ACCURACY * (1 + np.concatenate([terms, program.row_sizes(point)])))
    idle = np.concatenate([held[:n], ~held[n:]])
    misses[idle] = 0
    step = system.refined_solution(misses, importance)
    step[idle] = 0
    point[:n] += step[:n]
    duals[n:] -= step[n:]
    point[n:] = np.where(held[n:], point[n:], program.row_values(point))
    duals[:n] = np.where(held[:n], reduced_costs(program, point, duals), 0.0)
    return point, duals


def is_near_face(program: Program, point: Array, duals: Array, sides: Array) -> bool:
    """A quick look, to save the check of a point whose active set was plainly wrong."""
    excess = np.maximum(program.lower_limits - point, point - program.upper_limits).max(initial=0)
    wrong_sign = (-sides * duals).max(initial=0)
    return bool(
        excess <= _PLAIN * np.abs(point).max(initial=1)
        and wrong_sign <= _PLAIN * np.abs(duals).max(initial=1)
    )


def revise_sides(program: Program, point: Array, duals: Array, sides: Array) -> Array:
    """Hold the limits that the point has passed, and release those whose multiplier has the wrong sign."""
    lower, upper = program.lower_limits, program.upper_limits
    return np.where(
        point < lower, 1.0, np.where(point > upper, -1.0, np.where(sides * duals < 0, 0.0, sides))
    )


def reduced_costs(program: Program, point: Array, duals: Array) -> Array:
    return program.costs[: program.n] + program.curve(point) - program.combine_rows(duals)
