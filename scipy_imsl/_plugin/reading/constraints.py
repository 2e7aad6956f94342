"""Constraints, from every form that SciPy takes to blocks of rows with two limits each."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from ..._core.limits import MAX_DENSE_ENTRIES, UnsupportedProblem
from ..._core.types import Array
from ..._kernels.scans import first_bad_limit
from .arguments import broadcast_limit, real_array, require_finite

_UPPER_LIMITS = {"eq": 0.0, "ineq": math.inf}


@dataclass(slots=True)
class LinearBlock:
    """lower <= matrix @ x <= upper. The matrix, dense or sparse, may be the user's own: never write to it."""

    name: str
    matrix: Any
    lower: Array
    upper: Array
    keep_feasible: Any = False

    def dense(self) -> Array:
        return self.matrix if type(self.matrix) is np.ndarray else self.matrix.toarray()


@dataclass(slots=True)
class FunctionBlock:
    """lower <= fun(x, *args) <= upper. The limits may be scalars, since only a call shows the length."""

    name: str
    fun: Callable[..., Any]
    jac: Callable[..., Any] | str | None
    args: tuple[Any, ...]
    lower: Any
    upper: Any
    keep_feasible: Any = False
    relative_step: Any = None


def read_constraints(constraints: Any, n: int) -> list[LinearBlock | FunctionBlock]:
    """One block for each constraint, in the order given. Nothing is called."""
    if constraints is None:
        return []
    if isinstance(constraints, dict | LinearConstraint | NonlinearConstraint):
        constraints = (constraints,)
    try:
        constraints = list(constraints)
    except TypeError:
        raise TypeError(
            f"constraints must be a constraint or a sequence of them, got {constraints!r}"
        ) from None
    return [_block(f"constraints[{k}]", item, n) for k, item in enumerate(constraints)]


def _block(name: str, item: Any, n: int) -> LinearBlock | FunctionBlock:
    if isinstance(item, LinearConstraint):
        return _linear_block(name, item, n)
    if isinstance(item, NonlinearConstraint):
        return FunctionBlock(
            name, item.fun, item.jac, (), item.lb, item.ub, item.keep_feasible, item.finite_diff_rel_step
        )
    if isinstance(item, dict | Mapping):
        kind = item.get("type")
        if not isinstance(kind, str) or kind.lower() not in _UPPER_LIMITS:
            raise ValueError(f"{name}['type'] must be 'eq' or 'ineq', got {kind!r}")
        if not callable(item.get("fun")):
            raise ValueError(f"{name}['fun'] must be callable, got {item.get('fun')!r}")
        args = item.get("args", ())
        args = tuple(args) if np.iterable(args) else (args,)  # SciPy unpacks any sequence here
        return FunctionBlock(name, item["fun"], item.get("jac"), args, 0.0, _UPPER_LIMITS[kind.lower()])
    raise TypeError(f"{name} must be a dict, LinearConstraint or NonlinearConstraint, got {item!r}")


def _linear_block(name: str, item: LinearConstraint, n: int) -> LinearBlock:
    matrix = item.A
    if isinstance(matrix, np.ndarray) and matrix.size > MAX_DENSE_ENTRIES:
        raise UnsupportedProblem(
            f"{name}.A may have at most {MAX_DENSE_ENTRIES} entries if dense, got shape {matrix.shape}. "
            "Use a sparse matrix, with solve_lp, solve_qp or SciPy's trust-constr."
        )
    if type(matrix) is np.ndarray and matrix.dtype == np.float64 and matrix.flags.carray and matrix.ndim == 2:
        require_finite(f"{name}.A", matrix)
    elif sparse.issparse(matrix):
        matrix = sparse.csr_array(matrix, dtype=np.float64)
        require_finite(f"{name}.A.data", np.ascontiguousarray(matrix.data))
    else:
        matrix = real_array(f"{name}.A", matrix, ndmin=2)
        require_finite(f"{name}.A", matrix)
    if matrix.shape[-1] == 0 and matrix.shape[0] <= 1:  # written as LinearConstraint([], ...)
        return LinearBlock(name, np.empty((0, n)), np.empty(0), np.empty(0))
    if matrix.ndim != 2 or matrix.shape[1] != n:
        raise ValueError(f"{name}.A must have {n} columns, one for each variable, got shape {matrix.shape}")
    return LinearBlock(name, matrix, *row_limits(name, item.lb, item.ub, matrix.shape[0]), item.keep_feasible)


def row_limits(name: str, lower: Any, upper: Any, rows: int) -> tuple[Array, Array]:
    """A constraint's limits, one for each row. Crossed limits are the solver's to report as infeasible."""
    lower, upper = broadcast_limit(f"{name}.lb", lower, rows), broadcast_limit(f"{name}.ub", upper, rows)
    if first_bad_limit(lower, upper) >= 0 and (np.isnan(lower).any() or np.isnan(upper).any()):
        raise ValueError(
            f"{name} must have limits that are numbers or inf, got lb = {lower} and ub = {upper}"
        )
    return lower, upper


def stack_dense(blocks: list[LinearBlock], n: int) -> tuple[Array, Array, Array]:
    """The row-major matrix and the two limits of all the blocks. A lone block is not copied."""
    if not blocks:
        return np.empty((0, n)), np.empty(0), np.empty(0)
    if len(blocks) == 1:
        return blocks[0].dense(), blocks[0].lower, blocks[0].upper
    return (
        np.concatenate([block.dense() for block in blocks]),
        np.concatenate([block.lower for block in blocks]),
        np.concatenate([block.upper for block in blocks]),
    )
