"""The choice between dense and sparse algebra for a fit, and the limits of each."""

from typing import Any

import numpy as np
from scipy import sparse

from ...._core.limits import UnsupportedProblem, require_dense_size
from ...reading.options import warn

MAX_DENSE_FIT = 5000  # variables: the dense solver holds up to eight n-by-n arrays
_MAX_ENTRIES = 2**31 - 2  # of a sparse Jacobian, whose kernels index by C's int
_ALTERNATIVE = "jac_sparsity, or a jac that returns a sparse array or a LinearOperator"

# Measured on the problems of the benchmark `sparse_fits`: see docs/benchmarks.rst.
_CROSSOVER = 4e6  # (m + n) n^2, about the multiplications of a dense iteration
_DENSEST = 0.15  # the share of nonzero entries above which the dense factorisation is faster
_OPERATOR_CROSSOVER = 200  # variables, each of which costs a product when an operator is made dense


def require_dense_fit(routine: str, m: int, n: int, alternative: str = _ALTERNATIVE) -> None:
    if n > MAX_DENSE_FIT:
        raise UnsupportedProblem(
            f"{routine} takes at most {MAX_DENSE_FIT} variables with a dense Jacobian, got {n}. "
            f"Use {alternative}."
        )
    require_dense_size(routine, n, m, alternative)


def stays_sparse(routine: str, form: Any, m: int, n: int, solver: str | None) -> bool:
    """`form` is the pattern, the first Jacobian or None. A fit that neither algebra can hold is refused."""
    is_matrix, is_operator = sparse.issparse(form), hasattr(form, "rmatvec")
    if is_matrix and form.nnz > _MAX_ENTRIES:
        raise UnsupportedProblem(
            f"{routine} takes at most {_MAX_ENTRIES} entries in a sparse Jacobian, got {form.nnz}. "
            "Use a jac that returns a LinearOperator."
        )
    if is_matrix and (m + n) * n * n > _CROSSOVER and (form.nnz < _DENSEST * m * n or solver == "lsmr"):
        return True
    if is_operator and n > _OPERATOR_CROSSOVER and solver != "exact" and _has_transpose(form, m):
        return True
    try:
        require_dense_fit(routine, m, n)
    except UnsupportedProblem:
        if is_matrix or (is_operator and _has_transpose(form, m)):
            return True
        raise
    if solver == "lsmr":
        warn("tr_solver='lsmr' has no effect on a small or dense Jacobian, whose steps are found exactly.")
    return False


def _has_transpose(operator: Any, m: int) -> bool:
    try:
        operator.rmatvec(np.zeros(m))
    except NotImplementedError:
        return False
    return True


def sparse_container(given: Any, is_pattern: bool) -> type | None:
    """The type in which SciPy hands back the Jacobian, if that is sparse."""
    if not (sparse.issparse(given) or (is_pattern and given is not None)):
        return None
    return sparse.csr_matrix if sparse.isspmatrix(given) else sparse.csr_array
