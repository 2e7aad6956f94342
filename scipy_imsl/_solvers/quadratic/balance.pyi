from ..lp.program import Program as LinearProgram
from .program import Program

def constraints_of(program: Program) -> LinearProgram: ...
