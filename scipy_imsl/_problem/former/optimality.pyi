from .types import Array

def stationarity(
    value: float,
    noise: float,
    residual: Array,
    error: Array,
    terms: Array | None,
    size: Array,
    curvature: Array,
    stalled: bool,
) -> float: ...
