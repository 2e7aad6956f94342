from typing import Any

from ..._core.types import Array

class Program:
    n: int
    m: int
    value: float
    kkt_error: float
    violation: float
    def __init__(
        self,
        H: Array,
        g: Array,
        A: Array | tuple[Array, Any, Any],
        row_lower: Array,
        row_upper: Array,
        lower: Array | None,
        upper: Array | None,
    ) -> None: ...
    def has_cost_above(self, size: float) -> bool: ...
    def variables(self) -> tuple[Array, Array, Array, float]: ...
    def replace_variables(self, g: Array, lower: Array, upper: Array) -> None: ...
    def move_limits(self, row_lower: Array, row_upper: Array) -> None: ...
    def conclude(self) -> None: ...
    def point(self) -> Array: ...
    def evidence(self) -> dict[str, Array]: ...
