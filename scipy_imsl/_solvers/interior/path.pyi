from ..._core.types import Array
from ..lp.budget import Verdict
from .newton import NewtonSystem

class Path:
    count: int
    mu: float
    primal_error: float
    dual_error: float
    gap: float
    primal_step: float
    dual_step: float
    primal_norm: float
    dual_norm: float
    def __init__(self, system: NewtonSystem) -> None: ...
    def start(self, depth: float) -> Verdict: ...
    def advance(self) -> Verdict: ...
    def point(self) -> Array: ...
    def duals(self) -> Array: ...
    def sides(self) -> Array: ...
