from .._core.certificate import Certificate
from .._core.types import Array
from .._problem.variables import Variables

class Verdict:
    feasible: bool
    stationary: bool
    tolerance: float
    kkt_error: float
    def __init__(self, variables: Variables, m: int) -> None: ...
    def certificate(self, level: str | None, reason: str, accepted: Array | float = 0.0) -> Certificate: ...
    def judge_arrays(
        self,
        x: Array,
        gradient: Array,
        curvature: Array,
        objective_scale: float,
        tolerance: float = 1e-5,
        noise: float = 0,
        gradient_error: Array | None = None,
        spread: Array | None = None,
        rows: tuple[Array, ...] | None = None,
    ) -> bool: ...
