from ..._core.conditions import Condition
from ..._core.outcome import Status
from ..._core.progress import Monitor
from .program import Program

class Report:
    status: Status
    conditions: tuple[Condition, ...]
    detail: str
    iterations: int
    shift: float
    tolerance: float
    found_conflict: bool
    def seconds_left(self) -> float: ...

def solve_exactly(
    program: Program,
    tolerance: float,
    max_iterations: int,
    time_limit: float,
    always_lift: bool,
    monitor: Monitor | None,
    iterations: int,
) -> Report: ...
