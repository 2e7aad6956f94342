from typing import Any

from .._core.types import Array, Indices
from .difference_rule import Mapper
from .evaluation import Function

def group_columns(pattern: Any) -> Indices: ...

class Groups:
    pattern: Any
    owners: Indices
    members: list[Indices]
    curvatures: Array
    def __init__(
        self,
        function: Function,
        pattern: Any,
        lower: Array | None,
        upper: Array | None,
        mapper: Mapper | None = ...,
    ) -> None: ...
    def jacobian(self, x: Array, values: Array, steps: Array, scheme: int) -> Any: ...
    def fitted(self, x: Array, values: Array, steps: Array, errors: Array, scales: Array) -> Any: ...
    def derivatives(self, x: Array, values: Array, steps: Array) -> tuple[Array, Array]: ...
