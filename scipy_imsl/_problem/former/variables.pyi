from ..._core.types import Array

class Variables:
    n: int
    bounded: bool
    sizes_given: bool
    def __init__(
        self,
        start: Array,
        lower: Array | None = None,
        upper: Array | None = None,
        typical: Array | None = None,
    ) -> None: ...
    @property
    def x0(self) -> Array: ...
