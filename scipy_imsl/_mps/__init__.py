"""From the text of an MPS file to an `MPSProblem`."""

from .errors import MPSError
from .problem import MPSProblem
from .reader import read_mps

__all__ = ["MPSError", "MPSProblem", "read_mps"]
