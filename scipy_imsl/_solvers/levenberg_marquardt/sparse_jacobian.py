"""A Jacobian that is never made dense: a sparse matrix, or an operator."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ..._core.types import Array
from ..._kernels.sparse_gram import column_norms

_SAMPLES = 12  # products that estimate an operator's column norms, to about 20%


class SparseJacobian:
    """`matrix` is in CSC form. Its `pattern` only ever grows, so that one ordering serves many factors."""

    def __init__(self) -> None:
        self.matrix: Any = None
        self.pattern: Any = None
        self._weights: Array | None = None

    def store(self, matrix: Any) -> None:
        """Take over a canonical CSC array, or an operator."""
        if not sparse.issparse(matrix):
            self.matrix, self.pattern = matrix, None
            return
        pattern = self.pattern
        if pattern is None:
            self.matrix = self.pattern = matrix
        elif np.array_equal(pattern.indptr, matrix.indptr) and np.array_equal(
            pattern.indices, matrix.indices
        ):
            self.matrix = matrix
        else:
            union = _with_entries(pattern, np.ones(pattern.nnz)) + _with_entries(matrix, np.ones(matrix.nnz))
            self.pattern = union if union.nnz > pattern.nnz else pattern
            self.matrix = _with_entries(union, np.zeros(union.nnz))
            self.matrix.data[np.searchsorted(_places(union), _places(matrix))] = matrix.data

    def weigh(self, weights: Array | None) -> Array:
        """Give the rows these weights, and return the norms of the columns."""
        self._weights, matrix = weights, self.matrix
        if self.pattern is not None:
            self._entries = matrix.data if weights is None else matrix.data * weights[matrix.indices]
            return column_norms(matrix.indptr, self._entries)
        rng, self._norms = np.random.default_rng(0), np.zeros(matrix.shape[1])
        for _ in range(_SAMPLES):
            signs = rng.choice([-1.0, 1.0], matrix.shape[0])
            self._norms = np.hypot(self._norms, matrix.T @ (signs if weights is None else signs * weights))
        self._norms /= _SAMPLES**0.5
        return self._norms

    def terms(self, sizes: Array, residuals: Array) -> tuple[float, Array]:
        """The size of the terms that make up all residuals, and of those that each variable affects."""
        if self.pattern is None:
            local = np.maximum(self._norms * sizes, _length(residuals) / sizes.size**0.5)
            return _length(local), local
        rows = np.maximum(_with_entries(self.matrix, np.abs(self._entries)) @ sizes, np.abs(residuals))
        whole, local = _length(rows), column_norms(self.matrix.indptr, rows[self.matrix.indices])
        return whole, np.where(local > 0, local, whole / sizes.size**0.5)

    def row_shares(self) -> Array:
        """The share of a vector of equal errors that falls in each column's rows."""
        m, n = self.matrix.shape
        return np.ones(n) if self.pattern is None else np.sqrt(np.diff(self.matrix.indptr) / m)

    def scaled(self, scales: Array) -> Any:
        """The weighted matrix, with each column divided by its scale."""
        matrix, weights = self.matrix, 1.0 if self._weights is None else self._weights
        if self.pattern is not None:
            return _with_entries(matrix, self._entries / np.repeat(scales, np.diff(matrix.indptr)))
        return LinearOperator(
            matrix.shape,
            lambda z: weights * (matrix @ (z / scales)),
            lambda r: matrix.T @ (weights * r) / scales,
            dtype=np.float64,
        )


def _with_entries(matrix: Any, entries: Array) -> Any:
    return sparse.csc_array((entries, matrix.indices, matrix.indptr), matrix.shape)


def _places(matrix: Any) -> Any:
    """Each entry's index in the dense matrix, column by column."""
    firsts = np.arange(matrix.shape[1], dtype=np.int64) * matrix.shape[0]
    return np.repeat(firsts, np.diff(matrix.indptr)) + matrix.indices


def _length(vector: Array) -> float:
    return float(column_norms([0, vector.size], vector)[0])
