from .._core.types import Array

class Variables:
    n: int
    bounded: bool
    scale_given: bool
    def __init__(
        self, start: Array, lower: Array | None = None, upper: Array | None = None, scale: Array | None = None
    ) -> None: ...
    @property
    def x0(self) -> Array: ...
    @property
    def scales(self) -> Array: ...
