"""What the judge says of one answer."""

import enum
import math
from dataclasses import dataclass

from .._core.types import Array


class Finding(enum.Enum):
    OPTIMAL = "optimal"
    WITHIN_NOISE = "optimal within noise"
    NOT_OPTIMAL = "not optimal"
    PLATEAU = "plateau"
    INFEASIBLE = "infeasible"
    UNDECIDED = "undecided"
    NO_ANSWER = "no answer"

    @property
    def is_minimum(self) -> bool:
        return self in (Finding.OPTIMAL, Finding.WITHIN_NOISE)


@dataclass(slots=True)
class Judgement:
    finding: Finding
    value: float = math.nan
    violation: float = math.nan  # in the user's units
    residual: float = math.nan
    witness: float = math.nan  # the lowest value that the judge reached from the point
    doubt: float = 0.0  # values that differ by less than this are equally good
    blur: Array | None = None  # points that differ by less than this are the same
    terms: Array | None = None  # of the rows
    is_repeatable: bool = True
    scatter: float = 0.0  # the standard deviation of repeated values
    obstacle: str = ""  # why the point could not be judged
    raised: bool = False

    def give_up(self, obstacle: str) -> None:
        self.finding, self.obstacle = Finding.UNDECIDED, obstacle
