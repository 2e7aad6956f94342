from typing import Any

from .._core.types import Array

def solve_quasidefinite(matrix: Any, positive: int, b: Array) -> tuple[Array, float, int]: ...
