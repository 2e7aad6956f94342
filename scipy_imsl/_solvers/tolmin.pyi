from .._problem.problem import Problem
from .settings import Settings
from .solver import Solver

class Tolmin(Solver):
    def __init__(self, problem: Problem, settings: Settings) -> None: ...
