from collections.abc import Callable

from ..._core.types import Array
from ..._problem.difference_rule import DifferenceRule
from ..._problem.evaluation import Function
from ..._problem.former.variables import Variables
from .losses import Loss
from .settings import FitIterate, FitOutcome, FitSettings
from .sources import GroupedDifferences, SuppliedJacobian

def adopt_start(function: Function, returned: object, x: Array) -> Array: ...
def solve(
    function: Function,
    variables: Variables,
    values: Array,
    settings: FitSettings,
    rule: DifferenceRule | None,
    supplied: SuppliedJacobian | None,
    grouped: GroupedDifferences | None,
    loss: Loss | None,
    monitor: Callable[[FitIterate], bool] | None,
) -> FitOutcome: ...
