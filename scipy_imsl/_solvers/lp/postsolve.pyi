from ..._core.types import Array
from .answer import States
from .program import Program

class Journal:
    reduced: Program
    conflict: Array | None
    def restore(
        self, point: Array, duals: Array, states: States, is_ray: bool = ..., curved: Array | None = ...
    ) -> tuple[Array, Array, States]: ...
