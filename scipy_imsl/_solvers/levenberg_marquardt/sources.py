"""The user's Jacobian, in the form that the algebra needs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ..._core.types import Array

_EPS = float(np.finfo(float).eps)
_BLOCK = 2**17  # entries transposed at a time: they stay in the cache, and Ctrl-C gets through


class SuppliedJacobian:
    """The user's function, which may return an array, a sparse matrix or a linear operator."""

    def __init__(
        self, function: Callable[..., Any], args: tuple[Any, ...], row_scales: Array | None, m: int, x0: Array
    ) -> None:
        self._function, self._args, self._row_scales, self._shape = function, args, row_scales, (m, x0.size)
        self.precision = _EPS
        self.first = function(x0.copy(), *args)  # its form chooses the algebra; it serves the first request

    def matrix(self, x: Array) -> Any:
        """A CSC array of our own, or an operator."""
        returned = self._call(x)
        if not (sparse.issparse(returned) or hasattr(returned, "rmatvec")):
            returned = sparse.csc_array(self._dense(returned))
        self._check(returned)
        scales = 1.0 if self._row_scales is None else self._row_scales
        if not sparse.issparse(returned):
            return LinearOperator(
                self._shape,
                lambda z: scales * np.array(returned.matvec(z.flatten()), np.float64).ravel(),
                lambda r: np.array(returned.rmatvec(scales * r.ravel()), np.float64).ravel(),
                dtype=np.float64,
            )
        matrix = sparse.csc_array(returned, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        if self._row_scales is not None:
            matrix.data *= self._row_scales[matrix.indices]
        return matrix

    def fill(self, x: Array, columns: Array) -> None:
        """Write the dense transpose into `columns`, so that no second copy outlives the call."""
        matrix, rows = self._dense(self._call(x)), max(1, _BLOCK // x.size)
        for first in range(0, len(matrix), rows):
            columns[:, first : first + rows] = matrix[first : first + rows].T
        if self._row_scales is not None:
            columns *= self._row_scales

    def _call(self, x: Array) -> Any:
        returned, self.first = self.first, None
        return self._function(x, *self._args) if returned is None else returned

    def _check(self, matrix: Any) -> None:
        dtype = np.dtype(getattr(matrix, "dtype", None))
        if dtype.kind not in "fiub":
            raise ValueError(f"jac must return real numbers, got {matrix!r}")
        if matrix.shape != self._shape:
            raise ValueError(f"jac must return an array of shape {self._shape}, got {matrix.shape}")
        if dtype.kind == "f" and dtype.itemsize < 8:
            self.precision = float(np.finfo(dtype).eps)

    def _dense(self, returned: Any) -> Array:
        if type(returned) is not np.ndarray or returned.dtype.kind == "O":
            returned = _as_array(returned)
        if returned.ndim < 2 and min(self._shape) == 1 and returned.size == max(self._shape):
            returned = returned.reshape(self._shape)
        self._check(returned)
        return returned


def _as_array(returned: Any) -> Array:
    if sparse.issparse(returned):
        return returned.toarray()
    if hasattr(returned, "matmat"):
        return np.asarray(returned.matmat(np.eye(returned.shape[1])))
    try:
        array = np.asarray(returned)
        return array.astype(np.float64) if array.dtype.kind == "O" and returned is not None else array
    except (TypeError, ValueError):
        raise ValueError(f"jac must return an array of real numbers, got {returned!r}") from None
