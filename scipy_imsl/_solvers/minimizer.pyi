from .._core.outcome import Outcome
from .._problem.problem import Problem
from .settings import Settings

class Minimizer:
    iterations: int
    def __init__(self, problem: Problem, settings: Settings) -> None: ...
    def run(self) -> Outcome: ...
