import numpy as np
from numpy.typing import NDArray

class Pairs:
    n: int
    capacity: int
    count: int
    def __init__(self, n: int, capacity: int) -> None: ...
    def stored(self) -> list[tuple[NDArray[np.float32], float, float]]: ...
