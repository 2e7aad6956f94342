"""What the user may set in the quasi-Newton minimisers."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .._core.certificate import TOLERANCE
from .._core.progress import Monitor, Progress
from .._core.types import Array

UNLIMITED = 2**31 - 1


@dataclass(slots=True)
class Settings:
    """Shared by BFGS, TOLMIN and the SQP. A tolerance of zero is off."""

    max_iterations: int
    monitor: Monitor | None = None
    tolerance: float = TOLERANCE
    caller_test: Callable[[Progress], bool] | None = None  # the stopping test of a method that we replace
    caller_test_binds: bool = True  # whether it was asked for; a default yields to rounding and budgets
    step_tolerance: float = 0.0
    value_tolerance: float = 0.0
    violation_limit: float = math.inf  # in the user's units
    gradient_precision: float = 0.0
    max_evaluations: int = UNLIMITED  # not counting differences
    max_gradients: int = UNLIMITED
    max_step: float = math.inf  # in the variables' typical sizes
    max_trials: int = 40  # of one line search
    sufficient_decrease: float = 1e-4
    curvature_condition: float = 0.9
    first_factor: Array | None = None  # upper Cholesky factor of the first Hessian
    first_hessian_floor: float = 0.0  # if positive, B starts as max(|f|, this) in the scaled variables
    value_floor: float = 0.0  # |f| counts as at least this in the relative tests
