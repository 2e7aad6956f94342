from .._core.outcome import Outcome
from .._solvers.settings import Settings
from .._solvers.solver import Solver

def drive(solver: Solver, settings: Settings) -> Outcome: ...
