from ..._core.types import Array
from .program import Program

def scale(program: Program, balance: bool = ...) -> tuple[Program, Array, Array]: ...
