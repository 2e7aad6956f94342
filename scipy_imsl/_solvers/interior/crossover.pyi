from ..._core.types import Array
from ..lp.budget import Budget, Verdict
from ..lp.vertex import Vertex

def cross_over(vertex: Vertex, point: Array, duals: Array, budget: Budget) -> Verdict: ...
