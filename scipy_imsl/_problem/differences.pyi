from .._core.types import Array
from .difference_rule import DifferenceRule
from .evaluation import Function
from .variables import Variables

class Differences:
    function: Function
    scheme: int
    evaluations: int
    def __init__(
        self, function: Function, variables: Variables, rule: DifferenceRule | None = None
    ) -> None: ...
    def __call__(self, x: Array, values: Array, calibrate: bool = False) -> Array: ...
