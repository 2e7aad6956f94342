from ..._core.outcome import Outcome
from ..._core.progress import Monitor
from .program import Program

def solve(
    program: Program,
    tolerance: float = ...,
    max_iterations: int = ...,
    time_limit: float = ...,
    always_lift: bool = ...,
    monitor: Monitor | None = ...,
) -> tuple[Outcome, float, float]: ...
