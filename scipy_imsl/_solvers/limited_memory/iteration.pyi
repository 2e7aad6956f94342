from ..._core.types import Array
from ..._kernels.pairs import Pairs
from ..._problem.problem import Problem
from ..settings import Settings
from ..solver import Solver

class LimitedMemory(Solver):
    pairs: Pairs
    def __init__(self, problem: Problem, settings: Settings, memory: int) -> None: ...
    def first_matrix(self) -> Array: ...
