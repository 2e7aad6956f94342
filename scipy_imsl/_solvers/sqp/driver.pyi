from ..._core.types import Array
from ..._problem.problem import Problem
from ..constrained import ConstrainedMinimizer
from ..settings import Settings
from .settings import SQPSettings

class SQP(ConstrainedMinimizer):
    def __init__(
        self, problem: Problem, settings: Settings, sqp_settings: SQPSettings, first_values: Array
    ) -> None: ...
