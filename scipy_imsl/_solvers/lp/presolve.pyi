from .postsolve import Journal
from .program import Program

def presolve(program: Program) -> Journal | None: ...
