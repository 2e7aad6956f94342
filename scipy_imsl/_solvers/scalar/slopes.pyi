from collections.abc import Callable

from ..._core.outcome import Outcome
from ..._core.progress import Monitor
from ..._core.types import Array
from ..._problem.evaluation import Function
from .problem import ScalarProblem

def minimize_by_slopes(
    function: Function,
    slope: Callable[[Array, Array], Array],
    supplied: bool,
    problem: ScalarProblem,
    monitor: Monitor | None,
) -> Outcome: ...
