from collections.abc import Callable
from enum import IntEnum

class Verdict(IntEnum):
    RUNNING = 0
    OPTIMAL = 1
    INFEASIBLE = 2
    UNBOUNDED = 3
    OUT_OF_ITERATIONS = 4
    OUT_OF_TIME = 5
    STOPPED = 6
    NO_PIVOT = 7
    CYCLING = 8

class Budget:
    iterations: int
    limit: int
    observer: Callable[[int], bool] | None
    def __init__(self, limit: int, seconds: float = ..., interval: float = ...) -> None: ...
    def seconds_left(self) -> float: ...
    def begin_iteration(self) -> Verdict: ...
    def end_iteration(self) -> None: ...
