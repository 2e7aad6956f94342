"""The matrices of a quadratic program, from every form that people pass to what the solver reads."""

from typing import Any

import numpy as np
from scipy import sparse

from ...._core.limits import require_dense_size
from ...._core.types import Array
from ...._kernels.scans import count_nonzero
from ...._solvers.quadratic.arrays import is_symmetric
from ...reading.arguments import real_array, require_finite
from ...reading.constraints import LinearBlock, stack_dense

ALTERNATIVE = "solve_qp with sparse_quadratic_prog"
_ASYMMETRY = 1e-8  # share of sqrt(H_ii H_jj) that rounding explains, even in a computed inverse
_ROUNDINGS = 100  # the same in units of a coarser type's precision
_EPS = float(np.finfo(float).eps)
_DENSE_SHARE = 0.25  # with more non-zeros BLAS is faster, and a dense copy is not much larger
_BLOCK = 128  # rows of H examined at a time, so that no temporary is as large as H


def linear_coefficients(given: Any) -> Array:
    """A row or a column will do."""
    g = real_array("g", given.toarray() if hasattr(given, "toarray") else given)
    if g.size == 0 or g.size != max(g.shape):
        raise ValueError(f"g must be a vector of at least one number, got shape {g.shape}")
    require_finite("g", g)
    return g if g.ndim == 1 else g.ravel()


def dense_hessian(name: str, given: Any, n: int) -> Array:
    """A symmetric row-major matrix, which may be the user's own."""
    if type(given) is np.ndarray and given.dtype == np.float64 and given.flags.carray:
        H = given
    else:
        H = real_array(name, given.toarray() if sparse.issparse(given) else given, ndmin=2)
    if H.shape != (n, n):
        if not H.size == n == 1:
            raise ValueError(f"{name} must have shape ({n}, {n}), a row for each variable, got {H.shape}")
        H = H.reshape(1, 1)
    require_finite(name, H)
    if is_symmetric(H):
        return H
    kind = np.asarray(given).dtype if not sparse.issparse(given) else given.dtype
    return symmetrised(name, H, float(np.finfo(kind).eps) if kind.kind == "f" else _EPS)


def sparse_hessian(name: str, given: Any, n: int) -> Any:
    """A symmetric matrix in CSR form, or a dense one if that is what was given. It may be the user's own."""
    if not sparse.issparse(given):
        return dense_hessian(name, given, n)
    if given.shape != (n, n):
        raise ValueError(f"{name} must have shape ({n}, {n}), a row for each variable, got {given.shape}")
    if given.format in ("csr", "csc"):  # checked on a shallow copy, since the check may replace the arrays
        given = type(given)(given)
        given.check_format(full_check=True)
    H = given.tocsr()
    require_finite(f"{name}.data", real_array(name, H.data))
    mirror = given if given.format == "csc" else H.tocsc()  # as CSR, its arrays are those of the transpose
    if all(np.array_equal(getattr(H, part), getattr(mirror, part)) for part in ("indptr", "indices", "data")):
        return H
    precision = float(np.finfo(H.dtype).eps) if H.dtype.kind == "f" else _EPS
    H = sparse.csr_array(H, dtype=np.float64, copy=True)
    difference = (H - H.T).tocoo()
    if difference.nnz:
        i, j, roots = difference.row, difference.col, np.sqrt(np.abs(H.diagonal()))
        one_triangle = not (sparse.tril(H, -1).count_nonzero() and sparse.triu(H, 1).count_nonzero())
        allowed = max(_ASYMMETRY, _ROUNDINGS * precision) * (roots[i] * roots[j] + np.abs(H[i, j]).ravel())
        allowed += 0.0 if one_triangle else 4 * precision * np.abs(H.data).max()
        if (found := np.flatnonzero(np.abs(difference.data) > allowed)).size:
            raise _asymmetry(name, H, i[found[0]], j[found[0]], one_triangle)
    return ((H + H.T) / 2).tocsr()


def nonzeros(matrix: Any, enough: float) -> int:
    """Those of an array are counted only until there are more than `enough`."""
    return int(matrix.nnz if sparse.issparse(matrix) else count_nonzero(matrix, enough))


def _asymmetry(name: str, H: Any, i: int, j: int, one_triangle: bool) -> ValueError:
    hint = (
        "Only one triangle is filled in; pass the full matrix, H + H.T - diag(H)."
        if one_triangle
        else "(H + H.T) / 2 has the same quadratic form."
    )
    return ValueError(
        f"{name} must be symmetric, got {H[i, j]} at [{i}, {j}] and {H[j, i]} at [{j}, {i}]. {hint}"
    )


def symmetrised(name: str, H: Array, precision: float) -> Array:
    """(H + H') / 2, if they differ only by rounding."""
    share = max(_ASYMMETRY, _ROUNDINGS * precision)
    roots = np.sqrt(np.abs(H.diagonal()))
    one_triangle = not (np.tril(H, -1).any() and np.triu(H, 1).any())
    # A row that should vanish holds only the rounding errors of the others.
    floor = 0.0 if one_triangle else 4 * precision * max(H.max(), -H.min())
    for first in range(0, len(H), _BLOCK):
        rows = slice(first, first + _BLOCK)
        allowed = share * (np.outer(roots[rows], roots) + np.abs(H[rows])) + floor
        if (found := np.argwhere(np.abs(H[rows] - H.T[rows]) > allowed)).size:
            raise _asymmetry(name, H, first + found[0, 0], found[0, 1], one_triangle)
    mean = H + H.T
    mean /= 2
    return np.ascontiguousarray(mean)


def stack_rows(blocks: list[LinearBlock], n: int) -> tuple[Any, Array, Array]:
    """The rows as `Program` takes them, and their limits. Sparse rows stay sparse."""
    if len(blocks) == 1 and type(blocks[0].matrix) is np.ndarray:
        return stack_dense(blocks, n)
    m = sum(block.lower.size for block in blocks)
    stored = sum(block.matrix.size for block in blocks)  # of a sparse matrix, its non-zeros
    if stored >= _DENSE_SHARE * m * n:
        require_dense_size("quadratic_prog", n, m, ALTERNATIVE)
        A, lower, upper = stack_dense(blocks, n)
        return np.ascontiguousarray(A), lower, upper
    require_dense_size("quadratic_prog", n, stored // n, ALTERNATIVE)
    rows = sparse.vstack([sparse.csr_array(block.matrix, copy=True) for block in blocks], format="csr")
    rows.check_format(full_check=True)
    rows.sum_duplicates()
    return (
        (np.ascontiguousarray(rows.data), rows.indptr.astype(np.intc), rows.indices.astype(np.intc)),
        np.concatenate([block.lower for block in blocks]),
        np.concatenate([block.upper for block in blocks]),
    )
