"""The live iteration table."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from .types import Array

_WIDTH = 14
_LINES_PER_HEADING = 40  # about a screen


class Iterate(NamedTuple):
    """What a minimiser shows after an iteration. `x` is the receiver's own copy."""

    iteration: int
    x: Array
    value: float
    evaluations: int
    step: float
    kkt_error: float
    violation: float = 0.0


class Progress(NamedTuple):
    """What the stopping tests of SciPy's methods read, in the user's units."""

    value: float
    change: float  # of the value in the last step
    predicted: float  # for the next step
    residual_max: float  # norms of the Lagrangian's gradient
    residual_norm: float
    step_max: float
    step_norm: float
    x_norm: float
    violation: float


Monitor: TypeAlias = Callable[[Iterate], bool]
"""Called after each iteration; returns True to stop the run."""


class IterationTable:
    """Prints a line at a time, flushed, so that a long run can be watched."""

    def __init__(self, *headings: str) -> None:
        self._heading = "".join(f"{heading:>{_WIDTH}}" for heading in headings)
        self._lines = 0

    def add(self, *cells: float | str | None) -> None:
        if self._lines % _LINES_PER_HEADING == 0:
            print(self._heading)
        self._lines += 1
        print("".join(f"{_format(cell):>{_WIDTH}}" for cell in cells), flush=True)


def _format(cell: float | str | None) -> str:
    if cell is None:
        return ""
    return f"{cell:.5e}" if isinstance(cell, float) else str(cell)
