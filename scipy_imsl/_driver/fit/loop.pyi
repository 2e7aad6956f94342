from collections.abc import Callable

from ..._core.types import Array
from ..._problem.difference_rule import DifferenceRule
from ..._problem.evaluation import Function
from ..._problem.groups import Groups
from ..._problem.variables import Variables
from ..._solvers.levenberg_marquardt.losses import Loss
from ..._solvers.levenberg_marquardt.settings import FitIterate, FitOutcome, FitSettings
from ..._solvers.levenberg_marquardt.sources import SuppliedJacobian

def adopt_start(function: Function, returned: object, x: Array) -> Array: ...
def solve(
    function: Function,
    variables: Variables,
    values: Array,
    settings: FitSettings,
    rule: DifferenceRule | None,
    supplied: SuppliedJacobian | None,
    groups: Groups | None,
    loss: Loss | None,
    monitor: Callable[[FitIterate], bool] | None,
) -> FitOutcome: ...
