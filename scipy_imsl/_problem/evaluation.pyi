from collections.abc import Callable
from typing import Any

from .._core.types import Array

class BudgetSpent(Exception): ...

class Function:
    name: str
    n: int
    m: int
    calls: int
    difference_calls: int
    max_calls: int
    precision: float
    noise: float
    callable: Callable[..., Any]
    args: tuple[Any, ...]
    def __init__(
        self, function: Callable[..., Any], args: tuple[Any, ...], name: str, n: int, m: int = -1
    ) -> None: ...
    def start(self, x: Array) -> Array: ...
    def __call__(self, x: Array) -> Array: ...

class Derivative:
    name: str
    n: int
    m: int
    calls: int
    precision: float
    def __init__(
        self, function: Callable[..., Any], args: tuple[Any, ...], name: str, n: int, m: int
    ) -> None: ...
    def __call__(self, x: Array) -> Array: ...
