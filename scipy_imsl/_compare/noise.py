"""An objective that gives different values at one point: measuring its scatter, and searching on averages."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._core.types import Array
from .model import Model, restore
from .problems import Problem

CLEAR = 3.0  # standard deviations of one value. No method can be blamed for leaving less.
SAMPLES = 24  # the difference of two such means has a standard error of 0.3 deviations
_ROUNDING = 1e-13  # of the values: threads may add the same terms in another order
_SEARCH_SAMPLES = 4
_SWEEPS = 3
_COORDINATES, _MIXTURES = 30, 8  # with more variables than the first, the second is how many directions
_FIRST_SHARE, _LAST_SHARE, _LEAST_SHARE = 2.0**-6, 8.0, 2.0**-42


class Sample(NamedTuple):
    mean: float
    deviation: float

    @classmethod
    def of(cls, values: "list[float] | Array") -> "Sample":
        return cls(float(np.mean(values)), float(np.std(values, ddof=1)))


def sample(problem: Problem, x: Array, count: int = SAMPLES) -> Sample:
    return Sample.of([problem.value(x) for _ in range(count)])


def differ(values: "list[float] | list[Array]", size: "float | Array" = 0.0) -> bool:
    """Whether repeated results differ by more than rounding at their size, or at `size`."""
    with np.errstate(invalid="ignore"):
        spread, largest = np.ptp(values, axis=0), np.abs(values).max(axis=0)
        return bool(np.any(spread > _ROUNDING * np.fmax(largest, size)))


def search(problem: Problem, model: Model, rivals: list[Array], here: Sample) -> Array:
    """A compass search. Its best point was chosen for its luck too, so `resample` must confirm it."""
    best, lowest = model.x, here.mean
    for _ in range(_SWEEPS):
        before = lowest
        for direction in _directions(problem, model, rivals):
            best, lowest = _climb_down(problem, model, best, lowest, direction, here.deviation)
        if lowest == before:
            break
    return best


def resample(problem: Problem, x: Array, other: Array) -> tuple[Sample, Sample]:
    """In turns, so that a drift from call to call favours neither."""
    values = np.array([(problem.value(x), problem.value(other)) for _ in range(SAMPLES)])
    return Sample.of(values[:, 0]), Sample.of(values[:, 1])


def _directions(problem: Problem, model: Model, rivals: list[Array]) -> Iterator[Array]:
    yield from (aim - model.x for aim in (*rivals, problem.start))
    n, signs = model.x.size, np.random.default_rng(0)
    if n > _COORDINATES:
        yield -np.sign(model.gradient) * model.scale
    for k in range(n if n <= _COORDINATES else _MIXTURES):
        direction = model.scale * (np.arange(n) == k if n <= _COORDINATES else signs.choice([-1, 1], n))
        yield from (direction, -direction)


def _climb_down(
    problem: Problem, model: Model, origin: Array, lowest: float, direction: Array, deviation: float
) -> tuple[Array, float]:
    """Steps double, from one too short to show a rise, up to the first clear rise."""
    best, share, has_begun = origin, _FIRST_SHARE, False
    while _LEAST_SHARE <= share <= _LAST_SHARE:
        point = restore(problem, model, origin + share * direction)
        if point is not None and np.array_equal(point, origin):
            break
        value = math.nan if point is None else sample(problem, point, _SEARCH_SAMPLES).mean
        if point is not None and value <= lowest + CLEAR * deviation:
            if value < lowest - deviation:
                best, lowest = point, value
            share, has_begun = 2 * share, True
        elif has_begun:
            break
        else:
            share /= 16
    return best, lowest
