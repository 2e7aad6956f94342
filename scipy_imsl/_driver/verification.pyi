from .._core.certificate import Certificate
from .._core.types import Array
from .._solvers.settings import Settings
from .._solvers.solver import Solver

def certify_point(solver: Solver, settings: Settings, x: Array, has_start: bool) -> Certificate: ...
