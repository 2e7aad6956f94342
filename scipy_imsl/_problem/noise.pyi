from .._core.types import Array
from .evaluation import Function
from .variables import Variables

def noise_at(function: Function, variables: Variables, x: Array) -> float: ...
