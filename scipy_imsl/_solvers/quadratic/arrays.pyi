from ..._core.types import Array
from .program import Program

def plain_program(
    H: object, g: object, rows: tuple[object, ...] | None, bounds: tuple[object, ...] | None, too_many: int
) -> Program | None: ...
def is_symmetric(H: Array) -> bool: ...
