"""From the stored records to arrays: the conventions for limits, duplicates and the Hessian."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._core.types import Array
from .._plugin.reading.options import warn
from .errors import Malformed, quoted
from .records import Entries, Records

INFINITE = 1e20  # a limit of this modulus or more is absent, as for CPLEX, Gurobi and HiGHS
_ONE_TRIANGLE = ("QUADOBJ", "QSECTION")
_ENTRY = np.dtype([("value", np.double), ("row", np.intc), ("column", np.intc), ("line", np.intc)])


def matrix_of(entries: Entries, row_names: Sequence[str], column_names: Sequence[str]) -> sparse.csr_array:
    """Readers disagree on whether a repeated entry adds or replaces, so it is an error."""
    table = np.frombuffer(entries.packed, dtype=_ENTRY)
    values, rows, columns = (np.array(table[field]) for field in ("value", "row", "column"))
    shape = len(row_names), len(column_names)
    matrix = sparse.csr_array((values, (rows, columns)), shape=shape)
    matrix.sum_duplicates()
    if matrix.nnz < rows.size:
        places = rows.astype(np.int64) * shape[1] + columns
        repeated = np.ones(rows.size, dtype=bool)
        repeated[np.unique(places, return_index=True)[1]] = False
        second = int(repeated.argmax())
        first = int((places == places[second]).argmax())
        raise Malformed(
            f"the entry for {quoted(column_names[columns[second]])} and {quoted(row_names[rows[second]])} "
            f"was already given on line {table['line'][first]}",
            int(table["line"][second]),
        )
    return matrix


def hessian_of(
    entries: Entries, names: Sequence[str], header: str | None, notes: list[str]
) -> sparse.csr_array | None:
    """An entry given once is mirrored; a pair given in both orders is averaged.

    Readers disagree on a section that breaks its own header's rule, so that is reported.
    """
    if not entries.packed:
        return None
    given = matrix_of(entries, names, names).tocoo()
    rows, columns = given.row.astype(np.int64), given.col.astype(np.int64)
    places = np.minimum(rows, columns) * len(names) + np.maximum(rows, columns)
    _, first, pair, count = np.unique(places, return_index=True, return_inverse=True, return_counts=True)
    differs = given.data != given.data[first][pair]
    values = given.data[first]

    def example(where: NDArray[np.bool_]) -> str:
        return f"as at {quoted(names[rows[where.argmax()]])} and {quoted(names[columns[where.argmax()]])}"

    twice = count[pair] > 1
    if differs.any():
        warn(f"{header} is not symmetric, {example(differs)}. Each such pair was replaced by its mean.")
        values = np.bincount(pair, given.data / count[pair])
    elif header in _ONE_TRIANGLE and twice.any():
        warn(
            f"{header} should hold one triangle, but gives a pair in both orders, {example(twice)}. "
            "Each such pair was counted once, as in QMATRIX; some readers add the two."
        )
    if header == "QMATRIX" and (once := ~twice & (rows != columns)).any():
        notes.append(f"QMATRIX gives a pair in one order only, {example(once)}; it was mirrored.")
    rows, columns = rows[first], columns[first]
    off = rows != columns
    hessian = sparse.csr_array(
        (np.append(values, values[off]), (np.append(rows, columns[off]), np.append(columns, rows[off]))),
        shape=given.shape,
    )
    hessian.eliminate_zeros()
    return hessian if hessian.nnz else None


def _by_row(given: dict[int, float], rows: int, default: float) -> Array:
    values = np.full(rows, default)
    values[list(given)] = list(given.values())
    return _with_infinities(values)


def _with_infinities(values: Array) -> Array:
    return np.where(np.abs(values) >= INFINITE, np.copysign(np.inf, values), values)


def row_limits(records: Records) -> tuple[Array, Array]:
    """For every declared row. A range R widens a G row upward, an L row downward, an E row by its sign."""
    types = np.frombuffer(records.row_types, dtype="S1")
    rhs, ranges = _by_row(records.rhs, types.size, 0.0), _by_row(records.ranges, types.size, np.nan)
    width = np.where(np.isnan(ranges), np.where(types == b"E", 0.0, np.inf), np.abs(ranges))
    upward = (types == b"G") | ((types == b"E") & (ranges > 0))
    step = np.where(upward, width, -width)
    other = np.where(np.isinf(step), 0.0, rhs) + step
    return np.where(upward, rhs, other), np.where(upward, other, rhs)


def column_bounds(records: Records, binary_markers: bool, notes: list[str]) -> tuple[Array, Array]:
    """The bounds, with the defaults for those that were not given."""
    lower, upper = _with_infinities(np.asarray(records.lower)), _with_infinities(np.asarray(records.upper))
    freed = np.isnan(lower) & (upper < 0)
    # Every other way to make a column integer gives it a bound.
    marked = np.isnan(lower) & np.isnan(upper) & (np.asarray(records.integrality) != 0)
    lower[np.isnan(lower)], upper[np.isnan(upper)] = 0.0, np.inf
    if freed.any():
        lower[freed] = -np.inf
        notes.append(
            f"Columns with a negative upper bound and no lower one ({freed.sum()}) are unbounded below."
        )
    if binary_markers and marked.any():
        upper[marked] = 1.0
        notes.append(
            f"Integer columns with no entry in BOUNDS ({marked.sum()}) are binary. To give them no upper "
            "bound, pass --general-integers, or binary_markers=False to read_mps."
        )
    return lower, upper
