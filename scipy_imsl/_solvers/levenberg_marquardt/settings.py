"""What a fit is asked to do, and what it returns."""

import math
from dataclasses import dataclass
from enum import IntFlag
from typing import NamedTuple

from ..._core.conditions import Condition
from ..._core.outcome import Status
from ..._core.types import Array, Indices

NO_LIMIT = 2**31 - 1


@dataclass(slots=True)
class FitSettings:
    """A tolerance of zero is off."""

    gradient_tolerance: float  # on kkt_error
    step_tolerance: float  # on the Gauss-Newton step, relative to each variable's size
    gain_tolerance: float  # on the share of the cost that the Gauss-Newton step would remove
    check_tolerance: float  # the kkt_error that passes when the step or the gain ends the run
    max_evaluations: int  # without those for differences
    spare_evaluations: int = 0  # more, for a second attempt
    small_squares: float = 0.0  # a sum of squares that is good enough
    max_iterations: int = NO_LIMIT
    max_jacobians: int = NO_LIMIT
    scales: Array | None = None  # the reciprocal sizes in which steps are measured; None for ones
    adapts_scales: bool = True  # whether the Jacobian shapes the trust region instead of `scales`
    first_step: float = math.inf  # the longest first step
    first_radius_factor: float = 1.0  # times the length of the start
    max_step: float = math.inf
    follows_manual: bool = False  # start from the Cauchy step, and give up after five steps of max_step


class Test(IntFlag):
    """The stopping tests that hold."""

    GRADIENT = 1
    GAIN = 2
    STEP = 4
    RESIDUAL = 8  # the residuals, or all that can be removed of them, are negligible


class FitIterate(NamedTuple):
    """What a fit shows at the start and after each iteration. The arrays are the receiver's own."""

    iteration: int
    x: Array
    residuals: Array
    cost: float
    evaluations: int
    step: float
    kkt_error: float


class FitOutcome(NamedTuple):
    status: Status
    tests: int  # a combination of `Test`
    conditions: tuple[Condition, ...]
    detail: str
    x: Array
    residuals: Array
    cost: float
    columns: Array  # the transposed Jacobian, without the loss's weights
    triangle: Array | None  # its factor, if at hand
    errors: Array  # of the columns, relative to their norms
    gradient: Array
    optimality: float
    active: Indices  # -1 on a lower bound, 1 on an upper one
    multipliers: Array
    kkt_error: float
    iterations: int
    evaluations: int
    jacobians: int
