from typing import Any

from ..._core.types import Array

class Program:
    m: int
    n: int
    total: int
    entries: int
    costs: Array
    lower_limits: Array
    upper_limits: Array
    hessian: object | None
    def copy(self, objective: bool = ...) -> Program: ...
    def first_crossed(self) -> int: ...
    def complete(self, point: Array) -> tuple[Array, float]: ...
    def row_sizes(self, point: Array) -> Array: ...
    def combine_rows(self, duals: Array, moduli: bool = ...) -> Array: ...
    def curve(self, point: Array, moduli: bool = ...) -> Array: ...
    def curvatures(self) -> Array: ...

def assemble(
    cost: Array,
    lower: Array,
    upper: Array,
    blocks: list[tuple[Any, Array, Array]],
    hessian: Any = ...,
    no_limit: float = ...,
) -> Program: ...
