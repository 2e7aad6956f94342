from ..._core.types import Array
from ..._problem.problem import Problem
from ..settings import Settings
from ..solver import Solver
from .settings import SQPSettings

class SQP(Solver):
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        sqp_settings: SQPSettings,
        first_value: float | None,
        first_values: Array,
    ) -> None: ...
