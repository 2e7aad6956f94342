from ..._core.evaluation import Function
from ..._core.outcome import Outcome
from ..._core.progress import Monitor
from .problem import ScalarProblem

def minimize_by_values(function: Function, problem: ScalarProblem, monitor: Monitor | None) -> Outcome: ...
