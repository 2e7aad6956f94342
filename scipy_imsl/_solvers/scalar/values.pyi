from ..._core.outcome import Outcome
from ..._core.progress import Monitor
from ..._problem.evaluation import Function
from .problem import ScalarProblem

def minimize_by_values(function: Function, problem: ScalarProblem, monitor: Monitor | None) -> Outcome: ...
