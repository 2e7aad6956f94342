from .budget import Budget, Verdict
from .vertex import Vertex

def dual_simplex(vertex: Vertex, budget: Budget) -> Verdict: ...
