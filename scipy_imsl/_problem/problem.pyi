from .._core.types import Array
from .smooth import Smooth
from .variables import Variables

class Problem:
    n: int
    m: int
    variables: Variables
    objective: Smooth
    curved: list[Smooth]
    def __init__(
        self,
        variables: Variables,
        objective: Smooth,
        matrix: Array | None = None,
        lower: Array | None = None,
        upper: Array | None = None,
        curved: list[Smooth] | None = None,
    ) -> None: ...
