"""SLSQP's `multipliers` field, from ours."""

from collections.abc import Iterable

import numpy as np

from .._core.types import Array


def slsqp_multipliers(limits: Iterable[tuple[Array, Array]], multipliers: Array) -> Array:
    """`limits` holds the lower and upper limits of each constraint's rows, and `multipliers` one per row.

    Equalities come first. Each constraint then lists its lower limits and its upper ones, all with
    multipliers of zero or more; those of a constraint that also has equalities come last.
    """
    equalities: list[Array] = [np.empty(0)]
    plain: list[Array] = []
    mixed: list[Array] = []
    first = 0
    for lower, upper in limits:
        own, equal = multipliers[first : first + lower.size], lower == upper
        first += lower.size
        equalities.append(own[equal])
        sides = [
            np.maximum(own[~equal & (lower > -np.inf)], 0),
            np.maximum(-own[~equal & (upper < np.inf)], 0),
        ]
        (mixed if equal.any() else plain).extend(sides)
    return np.concatenate(equalities + plain + mixed)
