"""What the user may set in the SQP alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..._core.types import Array


@dataclass(slots=True)
class SQPSettings:
    """A limit that the user gives is in the user's units; the defaults are unit-free."""

    largest_violation: float | None = None  # tau0
    binding_distance: float = math.inf  # del0
    multiplier_slack: float = 0.0  # smallw
    objective_scale_limit: float = math.inf  # scfmax
    keep_feasible: Array | None = None  # nonzero for each row that must hold wherever f is called
    trace: Callable[[str, dict[str, Any]], None] | None = None  # told of each step of an iteration
