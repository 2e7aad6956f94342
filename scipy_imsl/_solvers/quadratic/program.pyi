from typing import Any

from ..._core.types import Array

class Program:
    n: int
    m: int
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

def is_symmetric(H: Array) -> bool: ...
