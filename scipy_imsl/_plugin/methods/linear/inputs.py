"""The arguments of `linprog` and `solve_lp`, from every form that SciPy takes to a `Program`."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds

from ...._core.limits import UnsupportedProblem
from ...._core.types import Array
from ...._kernels.scans import first_not_finite
from ...._solvers.lp.program import Program, assemble
from ...reading.arguments import broadcast_limit, real_array, require_finite
from ...reading.milp_forms import as_bounds_object, matrix_blocks, object_bounds

NON_NEGATIVE = (0, None)
_MOST_ENTRIES = 500_000_000  # entries are counted in 32 bits, and the factors need room beside them


class _NotNumbers(TypeError, ValueError):
    """SciPy's `linprog` raises TypeError for this, and our other entry points ValueError."""


class Posed(NamedTuple):
    """`inequalities` is the number of rows of A_ub; None if the rows came as constraint objects."""

    program: Program
    inequalities: int | None


def from_linprog(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any) -> Posed:
    cost = _costs(c)
    n = len(cost)
    blocks, inequalities = [], 0
    _require_room(getattr(A_ub, "size", 0) + getattr(A_eq, "size", 0))  # before they are copied or scanned
    if A_ub is not None or b_ub is not None:
        matrix, limit = _rows("A_ub", A_ub, "b_ub", b_ub, n)
        inequalities = len(limit)
        blocks.append((matrix, np.full(inequalities, -math.inf), limit))
    if A_eq is not None or b_eq is not None:
        matrix, limit = _rows("A_eq", A_eq, "b_eq", b_eq, n)
        require_finite("b_eq", limit)
        blocks.append((matrix, limit, limit))
    return Posed(_assemble(cost, bounds, blocks), inequalities)


def from_objects(c: Any, constraints: Any, bounds: Any) -> Posed:
    cost = _costs(c)
    blocks = [(b.matrix, b.lower, b.upper) for b in matrix_blocks("solve_lp", constraints, len(cost))]
    return Posed(_assemble(cost, as_bounds_object(bounds, len(cost)), blocks), None)


def refuse_integers(integrality: Any, n: int) -> None:
    if integrality is not None and broadcast_limit("integrality", integrality, n).any():
        raise UnsupportedProblem(
            "integrality asks for integer or semi-continuous variables, which the LP methods cannot take. "
            "Use scipy.optimize.milp, or leave integrality out to solve the relaxation."
        )


def starting_guess(x0: Any, n: int) -> Array | None:
    if x0 is None:
        return None
    x = _vector("x0", x0)
    if len(x) != n:
        raise ValueError(f"x0 must have {n} entries, one for each variable, got {len(x)}")
    require_finite("x0", x)
    return x


def _require_room(entries: int) -> None:
    if entries > _MOST_ENTRIES:
        raise UnsupportedProblem(
            f"the LP methods take at most {_MOST_ENTRIES} stored matrix entries, got {entries}. "
            "Pass a sparse matrix, or use scipy.optimize.linprog with method='highs-ipm'."
        )


def _assemble(cost: Array, bounds: Any, blocks: list[tuple[Any, Array, Array]]) -> Program:
    _require_room(sum(block[0].size for block in blocks))
    return assemble(cost, *_bounds(bounds, len(cost)), blocks)


def _numbers(name: str, value: Any, ndmin: int) -> Array:
    if type(value) is np.ndarray and value.dtype == np.float64 and value.ndim == ndmin:
        flags = value.flags
        if flags.c_contiguous and flags.aligned:
            return value
    try:
        return real_array(name, value, ndmin)
    except ValueError as error:
        raise _NotNumbers(*error.args) from None


def _vector(name: str, value: Any) -> Array:
    array = _numbers(name, value, 1)
    if array.ndim != 1 and array.size not in (0, max(array.shape)):
        raise ValueError(f"{name} must be a vector, got shape {array.shape}")
    return array if array.ndim == 1 else array.reshape(-1)


def _costs(c: Any) -> Array:
    cost = _vector("c", c)
    if len(cost) == 0:
        raise ValueError(f"c must hold at least one number, got {c!r}")
    require_finite("c", cost)
    return cost


def _rows(name: str, given: Any, limit_name: str, given_limit: Any, n: int) -> tuple[Any, Array]:
    if given is None:
        matrix = np.empty((0, n))
    elif sparse.issparse(given):
        matrix = given.tocsr() if given.ndim == 2 else given
    else:
        matrix = _numbers(name, given, 0 if np.isscalar(given) else 2)
        if matrix.size == 0 and matrix.shape[0] <= 1:
            matrix = np.empty((0, n))
    if matrix.ndim != 2 or matrix.shape[1] != n:
        raise ValueError(
            f"{name} must be a matrix with {n} columns, one for each variable, got shape {matrix.shape}"
        )
    if type(matrix) is np.ndarray:
        require_finite(name, matrix)
    else:
        require_finite(f"{name}.data", _numbers(name, matrix.data, 1))
    limit = np.empty(0) if given_limit is None else _vector(limit_name, given_limit)
    if len(limit) != matrix.shape[0]:
        raise ValueError(
            f"{limit_name} must have {matrix.shape[0]} entries, one per row of {name}, got {len(limit)}"
        )
    if first_not_finite(limit) >= 0 and np.isnan(limit).any():
        raise ValueError(f"{limit_name} must not hold NaN, got one at index {np.isnan(limit).argmax()}")
    return matrix, limit


def _bounds(bounds: Any, n: int) -> tuple[Array, Array]:
    """In pairs, None and NaN mean no bound, as in SciPy. Crossed bounds are reported as infeasible."""
    if bounds is None or bounds is NON_NEGATIVE:
        return np.zeros(n), np.full(n, math.inf)
    if isinstance(bounds, Bounds):
        return object_bounds(bounds.lb, bounds.ub, n)
    pairs = _numbers("bounds", bounds, 2)
    if pairs.size == 0:
        return _bounds(None, n)
    if pairs.shape in ((1, 2), (2, 1)):
        pairs = pairs.reshape(1, 2).repeat(n, axis=0)
    if pairs.shape != (n, 2):
        raise ValueError(
            f"bounds must be one (min, max) pair or {n} pairs, one per variable, got shape {pairs.shape}"
        )
    return np.fmax(pairs[:, 0], -math.inf), np.fmin(pairs[:, 1], math.inf)
