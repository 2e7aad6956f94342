from .budget import Budget, Verdict
from .vertex import Vertex

def primal_simplex(vertex: Vertex, budget: Budget) -> Verdict: ...
