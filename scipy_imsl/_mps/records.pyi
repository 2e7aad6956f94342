from array import array
from collections.abc import Callable

ROWS: int
COLUMNS: int
RHS: int
RANGES: int
BOUNDS: int
QUADRATIC: int
NO_RECORDS: int

class Entries:
    packed: bytearray

class NamedSets:
    chosen: str | None
    asked: bool
    seen: dict[str, None]

class Records:
    section: int
    line_number: int
    remarks: list[str]
    bounded_only: list[str]
    rows: dict[str, int]
    columns: dict[str, int]
    row_types: bytearray
    integrality: bytearray
    lower: array[float]
    upper: array[float]
    rhs: dict[int, float]
    ranges: dict[int, float]
    matrix: Entries
    hessian: Entries
    sets: dict[int, NamedSets]
    def __init__(self, name_rhs: str | None, name_ranges: str | None, name_bounds: str | None) -> None: ...
    def feed(self, block: bytes, other_line: Callable[[str, str | None], None]) -> None: ...
