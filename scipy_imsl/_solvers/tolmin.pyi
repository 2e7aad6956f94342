from .constrained import ConstrainedMinimizer

class Tolmin(ConstrainedMinimizer):
    small_residual: float
