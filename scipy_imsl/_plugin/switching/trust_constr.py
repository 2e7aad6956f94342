"""Our results and iterates as a caller of trust-constr expects them."""

import inspect
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ..._core.types import Array
from ..deferred import defer
from ..reading.constraints import FunctionBlock, LinearBlock, row_limits
from ..result import IMSLResult
from .fields import Derivatives

_NEAR = 1e-6  # a row this close to a limit, as a share of its terms, counts as active at an iterate
_DENSE_BOUNDS = 1000  # past this many variables the bounds' Jacobian is sparse
_FIRST_ORDER_FIELDS = ("grad", "lagrangian_grad", "optimality", "constr", "jac", "v")


class TrustConstrView:
    """Its lists have an entry for each constraint, and a last one for the bounds."""

    def __init__(self, derivatives: Derivatives, blocks: list[LinearBlock | FunctionBlock], started: float):
        self._derivatives, self._blocks, self._started = derivatives, blocks, started
        self._count = len(blocks) + (derivatives.lower is not None)

    def adapt(self, callback: Callable[..., Any]) -> Callable[[Array, IMSLResult], bool]:
        """Either form of its callback stops the run by returning True."""
        by_keyword = set(inspect.signature(callback).parameters) == {"intermediate_result"}

        def adapted(x: Array, iterate: IMSLResult) -> bool:
            state = IMSLResult(iterate, status=None, **self._counters(iterate))
            # The derivatives at an iterate cost evaluations, so they wait until a callback reads one.
            defer(state, _FIRST_ORDER_FIELDS, partial(self.first_order, x.copy()))
            return bool(callback(intermediate_result=state) if by_keyword else callback(x, state))

        return adapted

    def complete(self, result: IMSLResult) -> None:
        multipliers = np.concatenate(
            [result.get("lagrange_multipliers", []), result.get("bound_multipliers", np.zeros(result.x.size))]
        )
        result.update(self._counters(result), **self.first_order(result["x"], result["jac"], -multipliers))

    def _counters(self, state: IMSLResult) -> dict[str, Any]:
        """What describes trust-constr's own machinery is zero or NaN."""
        return {
            "niter": state["nit"],
            "njev": state.get("njev", 0),
            "nhev": state.get("nhev", 0),
            "constr_violation": state.get("maxcv", 0.0),
            "execution_time": time.perf_counter() - self._started,
            "method": "tr_interior_point" if self._has_inequalities() else "equality_constrained_sqp",
            **dict.fromkeys(("cg_niter", "cg_stop_cond"), 0),
            **dict.fromkeys(
                ("tr_radius", "constr_penalty", "barrier_parameter", "barrier_tolerance"), math.nan
            ),
            **{name: [0] * self._count for name in ("constr_nfev", "constr_njev", "constr_nhev")},
        }

    def _has_inequalities(self) -> bool:
        return self._derivatives.lower is not None or any(np.any(b.lower != b.upper) for b in self._blocks)

    def first_order(self, x: Array, gradient: Array | None = None, v: Array | None = None) -> dict[str, Any]:
        """`v` is flat, in trust-constr's sign. Without it, the least-squares estimate is taken."""
        derivatives = self._derivatives
        gradient = derivatives.gradient(x) if gradient is None else gradient
        parts = [self._linearise(block, x) for block in self._blocks]
        if derivatives.lower is not None:
            identity = np.eye(x.size) if x.size <= _DENSE_BOUNDS else sparse.eye_array(x.size, format="csr")
            parts.append((x.copy(), identity, derivatives.lower, derivatives.upper))
        pieces, residual = [], gradient
        if parts:
            if v is None and not self._blocks:
                v = np.where((x == derivatives.lower) | (x == derivatives.upper), -gradient, 0.0)
            elif v is None:
                v = _estimate_multipliers(x, gradient, parts)
            pieces = np.split(v, np.cumsum([part[0].size for part in parts]))[: len(parts)]
            residual = gradient + sum(part[1].T @ piece for part, piece in zip(parts, pieces, strict=True))
        return {
            "grad": gradient,
            "lagrangian_grad": residual,
            "optimality": np.abs(residual).max(),
            "constr": [part[0] for part in parts],
            "jac": [part[1] for part in parts],
            "v": pieces,
        }

    def _linearise(self, block: LinearBlock | FunctionBlock, x: Array) -> tuple[Any, ...]:
        """The rows' values, their Jacobian and their limits."""
        if isinstance(block, LinearBlock):
            return block.matrix @ x, block.matrix.copy(), block.lower, block.upper
        values = np.array(block.fun(x.copy(), *block.args), dtype=np.float64).ravel()
        if not values.size:
            matrix = np.empty((0, x.size))
        elif not callable(block.jac):
            matrix = self._derivatives.jacobian(block.fun, block.args, x)
        elif not hasattr(matrix := block.jac(x.copy(), *block.args), "toarray"):
            matrix = np.array(matrix, dtype=np.float64).reshape(values.size, x.size)
        return values, matrix, *row_limits(block.name, block.lower, block.upper, values.size)


def _estimate_multipliers(x: Array, gradient: Array, parts: list[tuple[Any, ...]]) -> Array:
    values, lower, upper = (np.concatenate([part[k] for part in parts]) for k in (0, 2, 3))
    matrix = np.vstack([part[1].toarray() if hasattr(part[1], "toarray") else part[1] for part in parts])
    active = np.minimum(values - lower, upper - values) <= _NEAR * (np.abs(matrix) @ np.abs(x))
    v = np.zeros(values.size)
    v[active] = np.linalg.lstsq(matrix[active].T, -gradient, rcond=None)[0]
    return v
