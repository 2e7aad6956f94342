"""The `hess_inv` of `min_limited_memory`."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import LbfgsInvHessProduct
from scipy.sparse.linalg import LinearOperator

from ..._core.types import Array
from ..result import IMSLResult


class InverseHessian(LbfgsInvHessProduct):
    """The BFGS updates of a diagonal matrix, as an operator with the attributes of L-BFGS-B's.

    Each pair is a 2-by-n array in single precision, and the units of its two rows. `sk` and `yk` take twice
    that memory, so they are formed on first use.
    """

    # Pickles must not depend on the private layout, so they find the class through a public one.
    __module__, __qualname__ = "scipy_imsl", "IMSLResult._InverseHessian"

    def __init__(self, diagonal: Array, pairs: list[tuple[NDArray[np.float32], float, float]]) -> None:
        LinearOperator.__init__(self, np.float64, (diagonal.size, diagonal.size))
        self.diagonal, self.n_corrs, self._pairs = diagonal, len(pairs), pairs

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.diagonal, self._pairs)

    @cached_property
    def sk(self) -> Array:
        return self._stack(0)

    @cached_property
    def yk(self) -> Array:
        return self._stack(1)

    @cached_property
    def rho(self) -> Array:
        return np.array([1 / (self._vector(k, 0) @ self._vector(k, 1)) for k in range(self.n_corrs)])

    def todense(self) -> Array:
        """The n-by-n array, in O(n_corrs n^2) and with no other array of that size."""
        # The compact form of Byrd, Nocedal and Schnabel (1994): H = D + P'(E + Y D Y')P - P'Y D - D Y'P.
        steps, changes = self._stack(0), self._stack(1)
        products, weighted = np.triu(steps @ changes.T), changes * self.diagonal
        P = np.empty_like(steps)
        for k in reversed(range(self.n_corrs)):
            P[k] = (steps[k] - products[k, k + 1 :] @ P[k + 1 :]) / products[k, k]
        half = (np.diag(np.diag(products)) + weighted @ changes.T) @ P / 2 - weighted
        dense = np.vstack([P, half]).T @ np.vstack([half, P])
        dense[np.diag_indices_from(dense)] += self.diagonal
        return dense

    def _matmat(self, X: Array) -> Array:
        result, weights = np.array(X, dtype=np.result_type(X, np.float64)), {}
        for k in reversed(range(self.n_corrs)):
            weights[k] = self.rho[k] * (self._vector(k, 0) @ result)
            result -= np.outer(self._vector(k, 1), weights[k])
        result *= self.diagonal[:, None]
        for k in range(self.n_corrs):
            result += np.outer(self._vector(k, 0), weights[k] - self.rho[k] * (self._vector(k, 1) @ result))
        return result

    def _matvec(self, x: Array) -> Array:
        return self._matmat(x.reshape(-1, 1)).ravel()

    def _adjoint(self) -> "InverseHessian":
        return self

    def _vector(self, k: int, row: int) -> Array:
        block, *units = self._pairs[k]
        return np.multiply(block[row], units[row], dtype=np.float64)

    def _stack(self, row: int) -> Array:
        stacked = np.empty((self.n_corrs, self.shape[0]))
        for k in range(self.n_corrs):
            stacked[k] = self._vector(k, row)
        return stacked


IMSLResult._InverseHessian = InverseHessian
