"""What a solve is given, and what it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._core.types import Array
from .budget import Verdict

TOLERANCE = 1e-9
NOISE_TOLERANCE = 1e-7  # the error that is accepted once nothing more can be gained
ROUNDING = 1e-12  # an error or a contradiction below this may be an artefact of the arithmetic
INTERRUPTIONS = (Verdict.OUT_OF_ITERATIONS, Verdict.OUT_OF_TIME, Verdict.STOPPED)

States: TypeAlias = NDArray[np.intc]
"""For each variable and row: 0 basic, 1 at its lower limit, -1 at its upper limit, 2 free at zero."""

Observer: TypeAlias = Callable[[int, int, Array], bool]
"""Takes the iteration count, the phase and the point (x, r); returns True to stop the run."""


@dataclass(slots=True)
class Settings:
    """The tolerances are shares of terms. The allowances are absolute, in the user's units."""

    active_set: bool
    max_iterations: int | None = None
    seconds: float = math.inf
    presolve: bool = True
    primal_tolerance: float = TOLERANCE
    dual_tolerance: float = TOLERANCE
    primal_allowance: float | None = None  # None stands for the rounding of the data
    dual_allowance: float = 0.0
    refinements: int = 0  # rounds after the answer has passed
    start: Array | None = None
    observer: Observer | None = None
    report_interval: float = 0.0


@dataclass(slots=True)
class Answer:
    """In the user's units. `point` is (x, r), and `duals` the multipliers of their limits."""

    verdict: Verdict
    point: Array | None = None
    duals: Array | None = None
    primal_error: float = math.inf
    dual_error: float = math.inf
    violation: float = math.inf
    margin: float = 0.0  # of a proof of infeasibility
    excuse: Array | None = None  # the absolute errors that the checks did not count
    least_terms: Array | None = None  # what the checks added to the terms of each sum
    conflict: Array | None = None  # the rows' weights in a proof of infeasibility, after n other numbers
    violation_accepted: bool = False
    iterations: int = 0
    crossover_iterations: int = 0
    other_optima: bool = False
    dependent_equations: bool = False
    basis: tuple[States, Array, Array] | None = None  # with the scaled program's point and duals

    @property
    def error(self) -> float:
        return max(self.primal_error, self.dual_error)

    def passes(self, settings: Settings, floor: float = 0.0) -> bool:
        if self.primal_error > max(settings.primal_tolerance, floor):
            return False
        # The dual error includes how far the rows that have a dual are from their limits.
        return self.dual_error <= max(settings.dual_tolerance, floor, self.primal_error)
