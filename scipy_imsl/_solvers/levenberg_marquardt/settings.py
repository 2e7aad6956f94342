"""What a fit is asked to do, and what it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntFlag
from typing import Any, NamedTuple

from ..._core.certificate import Certificate
from ..._core.conditions import Condition
from ..._core.outcome import Status
from ..._core.types import Array, Indices

NO_LIMIT = 2**31 - 1


@dataclass(slots=True)
class FitSettings:
    """A tolerance of zero is off."""

    gradient_tolerance: float  # on the cosine between the residuals and each column
    step_tolerance: float  # on the Gauss-Newton step, relative to each variable's size
    gain_tolerance: float  # on the share of the cost that the Gauss-Newton step would remove
    check_tolerance: float  # the certificate's
    max_evaluations: int  # without those for differences
    small_squares: float = 0.0  # a sum of squares that is good enough
    max_iterations: int = NO_LIMIT
    max_jacobians: int = NO_LIMIT
    scales: Array | None = None  # the reciprocal sizes in which steps are measured; None for ones
    adapts_scales: bool = True  # whether the Jacobian shapes the trust region instead of `scales`
    first_step: float = math.inf  # the longest first step
    first_radius_factor: float = 1.0  # times the length of the start
    max_step: float = math.inf
    follows_manual: bool = False  # start from the Cauchy step, and give up after five steps of max_step
    is_sparse: bool = False  # whether the Jacobian stays a sparse matrix or an operator
    solver: str | None = None  # for such a Jacobian: "exact", "lsmr", or None for the cheaper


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
    jacobian: Any  # an array in Fortran's order, a CSC array or an operator; without the loss's weights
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
    certify: Callable[[], Certificate]
