from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

class QPStatus(IntEnum):
    QP_SOLVED = 0
    QP_INFEASIBLE = 1
    QP_NO_PROGRESS = 2
    QP_PAUSED = 3

class ArraySolver:
    def __init__(self, U: _Array, A: _Array) -> None: ...
    def solve(self, g: _Array, lower: _Array, upper: _Array) -> tuple[int, _Array, _Array, list[int]]: ...
    def activate(self, index: int, side: int) -> bool: ...
    def bfgs_update(self, step: _Array, change: _Array) -> None: ...
    def scale_hessian(self, factor: float) -> None: ...
    def factors(self) -> tuple[list[int], _Array, _Array, int]: ...
