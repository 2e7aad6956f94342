from collections.abc import Callable
from typing import Any

from .difference_rule import DifferenceRule
from .evaluation import Function
from .variables import Variables

class Smooth:
    function: Function
    first_row: int
    def __init__(
        self,
        function: Function,
        jac: Callable[..., Any] | None,
        jac_name: str,
        variables: Variables,
        rule: DifferenceRule | None,
        first_row: int = 0,
    ) -> None: ...
    @property
    def derivatives(self) -> int: ...
