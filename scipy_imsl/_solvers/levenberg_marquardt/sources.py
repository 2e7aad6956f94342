"""Jacobians that do not come from plain differences: the user's own, and grouped differences.

Both write into `columns`, the transposed dense Jacobian, so that no second copy outlives the call.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ..._core.types import Array, Indices
from ..._problem.difference_rule import BoundCall, Mapper, Scheme, evaluate_all
from ..._problem.evaluation import Function

_EPS = float(np.finfo(float).eps)
_BLOCK = 2**17  # entries transposed at a time: they stay in the cache, and Ctrl-C gets through
_IMAGINARY = 1e-12  # of the step of a real difference; no subtraction occurs, so it can be this short


def _worst(misses: Array, norms: Array, allowed: Array, agreement: float) -> tuple[float, int]:
    """The largest relative miss that the differences' errors do not explain, and its column."""
    wrong = misses > allowed + agreement * norms
    relative = np.divide(misses, norms, out=np.zeros_like(misses), where=wrong)
    return float(relative.max()), int(relative.argmax())


class SuppliedJacobian:
    """The user's function, which may return an array, a sparse matrix or a linear operator."""

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...], row_scales: Array | None) -> None:
        self._function, self._args, self._row_scales = function, args, row_scales
        self.precision = _EPS
        self.sparse_type: type | None = None  # the container in which to hand the Jacobian back

    def fill(self, x: Array, columns: Array) -> None:
        matrix, rows = self._evaluate(x, columns.T.shape), max(1, _BLOCK // x.size)
        for first in range(0, len(matrix), rows):
            columns[:, first : first + rows] = matrix[first : first + rows].T
        if self._row_scales is not None:
            columns *= self._row_scales

    def reconcile(self, x: Array, columns: Array, allowed: Array, agreement: float) -> tuple[float, int]:
        """Compare with the differences in `columns`, and replace those if there is no disagreement."""
        matrix = self._evaluate(x, columns.T.shape)
        scales = 1.0 if self._row_scales is None else self._row_scales
        misses, norms = np.zeros(x.size), np.zeros(x.size)
        finite = [i for i in range(x.size) if np.isfinite(matrix[:, i]).all()]
        for i in finite:
            mine = matrix[:, i] * scales
            misses[i] = np.linalg.norm(mine - columns[i])
            norms[i] = max(np.linalg.norm(mine), np.linalg.norm(columns[i]))
        worst = _worst(misses, norms, allowed, max(agreement, 10 * self.precision))
        if worst[0] == 0:
            for i in finite:
                columns[i] = matrix[:, i] * scales
        return worst

    def _evaluate(self, x: Array, shape: tuple[int, ...]) -> Array:
        returned = self._function(x, *self._args)
        if type(returned) is not np.ndarray or returned.dtype.kind == "O":
            returned = self._as_array(returned)
        if returned.dtype.kind not in "fiub":
            raise ValueError(f"jac must return real numbers, got {returned!r}")
        if returned.dtype.kind == "f" and returned.itemsize < 8:
            self.precision = float(np.finfo(returned.dtype).eps)
        if returned.shape == shape:
            return returned
        if returned.ndim < 2 and min(shape) == 1 and returned.size == max(shape):
            return returned.reshape(shape)
        raise ValueError(f"jac must return an array of shape {shape}, got {returned.shape}")

    def _as_array(self, returned: Any) -> Array:
        if sparse.issparse(returned):
            self.sparse_type = sparse.csr_matrix if sparse.isspmatrix(returned) else sparse.csr_array
            return returned.toarray()
        if hasattr(returned, "matmat"):
            return np.asarray(returned.matmat(np.eye(returned.shape[1])))
        try:
            array = np.asarray(returned)
            return array.astype(np.float64) if array.dtype.kind == "O" and returned is not None else array
        except (TypeError, ValueError):
            raise ValueError(f"jac must return an array of real numbers, got {returned!r}") from None


def group_columns(pattern: Any) -> Indices:
    """Give each column of a CSC pattern the first group with which it shares no row."""
    taken = [0] * pattern.shape[0]  # for each row, a bit for each group that has an entry in it
    groups = np.zeros(pattern.shape[1], dtype=np.intp)
    for j in range(pattern.shape[1]):
        rows = pattern.indices[pattern.indptr[j] : pattern.indptr[j + 1]].tolist()
        blocked = 0
        for i in rows:
            blocked |= taken[i]
        bit = ~blocked & (blocked + 1)
        groups[j] = bit.bit_length() - 1
        for i in rows:
            taken[i] |= bit
    return groups


class GroupedDifferences:
    """Columns that share no row are differenced by one call (Curtis, Powell and Reid, 1974)."""

    def __init__(
        self,
        function: Function,
        pattern: Any,
        lower: Array | None,
        upper: Array | None,
        mapper: Mapper | None,
    ) -> None:
        self._call = BoundCall(function.callable, function.args)
        self._lower, self._upper = -np.inf if lower is None else lower, np.inf if upper is None else upper
        self._mapper: Mapper = mapper or map
        self._pattern, self._groups = pattern, group_columns(pattern)
        owners = np.repeat(np.arange(pattern.shape[1]), np.diff(pattern.indptr))
        by_group = np.argsort(self._groups[owners], kind="stable")
        ends = np.cumsum(np.bincount(self._groups[owners], minlength=self._groups.max() + 1))
        self._entries = [(owners[part], pattern.indices[part]) for part in np.split(by_group, ends[:-1])]

    def fill(self, x: Array, values: Array, steps: Array, scheme: int, columns: Array) -> None:
        columns.fill(0.0)
        for moved, weights in self._stencil(x, steps, scheme):
            points = [np.where(self._groups == group, moved, x) for group in range(len(self._entries))]
            for (owners, rows), returned in zip(
                self._entries, evaluate_all(self._mapper, self._call, points), strict=True
            ):
                found = np.asarray(returned).ravel()
                if found.size != values.size:
                    raise ValueError(f"fun must return {values.size} values at every point, got {found.size}")
                with np.errstate(all="ignore"):
                    change = found.imag[rows] if scheme == Scheme.COMPLEX_STEP else found[rows] - values[rows]
                    columns[owners, rows] += weights[owners] * change

    def reconcile(self, x: Array, columns: Array, allowed: Array, agreement: float) -> tuple[float, int]:
        """Look for entries of the plain differences in `columns` that the pattern leaves out."""
        misses, norms = np.zeros(x.size), np.linalg.norm(columns, axis=1)
        for j, rows in enumerate(np.split(self._pattern.indices, self._pattern.indptr[1:-1])):
            misses[j] = np.linalg.norm(np.delete(columns[j], rows))
        return _worst(misses, norms, allowed, agreement)

    def _stencil(self, x: Array, steps: Array, scheme: int) -> Iterator[tuple[Any, Array]]:
        """Points inside the bounds, each with the weights of its changes. A fixed variable's are zero."""
        below, above = x - self._lower, self._upper - x
        inward, room = np.where(above >= below, 1.0, -1.0), np.maximum(below, above)
        if scheme == Scheme.COMPLEX_STEP:
            yield x + 1j * _IMAGINARY * steps, 1 / (_IMAGINARY * steps)
        elif scheme == Scheme.FORWARD:
            outward = np.where(x >= 0, steps, -steps)
            moved = self._clip(
                x + np.where((-below <= outward) & (outward <= above), outward, inward * steps)
            )
            yield moved, _ratio(np.ones_like(x), moved - x)
        else:
            central = steps <= np.minimum(below, above)
            offsets = np.where(central, steps, inward * np.minimum(steps, room / 2))
            near, far = self._clip(x + offsets), self._clip(x + np.where(central, -offsets, 2 * offsets))
            yield near, _ratio(_ratio(far - x, near - x), far - near)
            yield far, _ratio(_ratio(near - x, far - x), near - far)

    def _clip(self, x: Array) -> Array:
        return np.clip(x, self._lower, self._upper)


def _ratio(numerator: Array, denominator: Array) -> Array:
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator != 0)
