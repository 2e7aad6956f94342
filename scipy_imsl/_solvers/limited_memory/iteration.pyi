from ..._kernels.pairs import Pairs
from ..._problem.problem import Problem
from ..settings import Settings
from ..solver import Solver
from .first_matrix import Diagonal

class LimitedMemory(Solver):
    pairs: Pairs
    diagonal: Diagonal
    def __init__(self, problem: Problem, settings: Settings, memory: int) -> None: ...
