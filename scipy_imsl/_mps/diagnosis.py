"""Why a program has no solution: limits that conflict, or a direction in which it is unbounded.

Each is a vertex of one more linear program. Write the limits as ``N x >= b``. They conflict if some
``y >= 0`` has ``N'y = 0`` and ``b'y > 0`` (Farkas' lemma), and the limits with ``y > 0`` on an extreme ray of
that cone are irreducible: without any one of them, the others can be met (Gleeson and Ryan, 1990).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from .._core.types import Array
from .._plugin.drop_ins.linprog import solve_lp
from .._plugin.methods.linear import linear_programming
from .errors import listed

_INFEASIBLE, _UNBOUNDED = 2, 3  # linprog's codes
# An explanation may take this many times as long as the solve, and in any case this many seconds.
_PATIENCE, _LEAST_SECONDS = 10, 10.0
_ROUNDING = 1e-13  # of the terms of a sum


class Limit(NamedTuple):
    is_row: bool
    position: int
    is_upper: bool
    value: float


@dataclass(frozen=True, slots=True)
class Conflict:
    limits: list[Limit]

    def sentence(self, row_names: Sequence[str], column_names: Sequence[str]) -> str:
        rows = {row_names[limit.position]: None for limit in self.limits if limit.is_row}
        columns = {column_names[limit.position]: None for limit in self.limits if not limit.is_row}
        parts = [f"row{'s' * (len(rows) > 1)} {listed(rows)}"] * bool(rows)
        parts += [f"the bounds of {listed(columns)}"] * bool(columns)
        return f"The conflict lies in {', with '.join(parts)}."


@dataclass(frozen=True, slots=True)
class Ray:
    steps: dict[int, float]  # by column, the largest first and of modulus 1

    def sentence(self, row_names: Sequence[str], column_names: Sequence[str]) -> str:
        return f"It improves without end along {listed([column_names[j] for j in self.steps])}."


Diagnosis: TypeAlias = Conflict | Ray


def diagnose(
    status: int, costs: Array, hessian: Any, rows: LinearConstraint, bounds: Bounds, spent: float, left: float
) -> Diagnosis | None:
    """None if there is nothing to explain, or no explanation is found in the seconds that are `left`."""
    if status not in (_INFEASIBLE, _UNBOUNDED):
        return None
    seconds = max(min(left, max(_PATIENCE * spent, _LEAST_SECONDS)), 0.0)
    if status == _INFEASIBLE:
        return find_conflict(rows, bounds, seconds)
    return find_ray(costs, hessian, rows, bounds, seconds)


def find_conflict(rows: LinearConstraint, bounds: Bounds, seconds: float) -> Conflict | None:
    """Maximize ``b'y`` subject to ``N'y = 0``, with a weighted sum of the rows' multipliers at most 1."""
    m, n = rows.A.shape
    # Lower limits, then upper limits; in each half the rows, then the bounds.
    b = np.concatenate([rows.lb, bounds.lb, -rows.ub, -bounds.ub])

    def conflict(members: Any) -> Conflict:
        limits = []
        for k in sorted(map(int, members), key=lambda k: k % (m + n)):
            is_upper, j = divmod(k, m + n)
            limits.append(
                Limit(j < m, j if j < m else j - m, bool(is_upper), float(-b[k] if is_upper else b[k]))
            )
        return Conflict(limits)

    if (unreachable := np.flatnonzero(b == np.inf)).size:
        return conflict(unreachable[:1])
    if (crossed := np.flatnonzero(b[: m + n] > -b[m + n :])).size:
        return conflict([crossed[0], crossed[0] + m + n])
    finite = np.flatnonzero(np.isfinite(b))
    if not finite.size:
        return None
    half = sparse.vstack([sparse.csr_array(rows.A), sparse.eye_array(n)], format="csr")
    normals = sparse.vstack([half, -half], format="csr")[finite]
    lengths = abs(rows.A) @ np.ones(n)
    weights = np.tile(np.concatenate([np.where(lengths > 0, lengths, 1.0), np.zeros(n)]), 2)[finite]
    y = _best_ray(-b[finite], LinearConstraint(normals.T, 0, 0), weights, seconds)
    return None if y is None else conflict(finite[y > 0])


def find_ray(
    costs: Array, hessian: Any, rows: LinearConstraint, bounds: Bounds, seconds: float
) -> Ray | None:
    """Minimize ``c'd`` over the directions that meet no limit and have ``Q d = 0`` and ``|d|_1 <= 1``."""
    rising, falling = np.flatnonzero(bounds.ub == np.inf), np.flatnonzero(bounds.lb == -np.inf)
    columns, signs = np.append(rising, falling), np.append(np.ones(rising.size), -np.ones(falling.size))
    if not columns.size:
        return None
    moves = sparse.csr_array((signs, (columns, np.arange(columns.size))), shape=(costs.size, columns.size))
    lower, upper = (np.where(np.isfinite(limit), 0.0, limit) for limit in (rows.lb, rows.ub))
    matrix = rows.A
    if hessian is not None:
        matrix = sparse.vstack([sparse.csr_array(matrix), hessian], format="csr")
        lower, upper = np.append(lower, np.zeros(costs.size)), np.append(upper, np.zeros(costs.size))
    cone = LinearConstraint(matrix @ moves, lower, upper)
    if (y := _best_ray(costs[columns] * signs, cone, np.ones(columns.size), seconds)) is None:
        return None
    direction = moves @ y
    order = np.argsort(-np.abs(direction), kind="stable")[: np.count_nonzero(direction)]
    return Ray({int(j): float(direction[j] / abs(direction[order[0]])) for j in order})


def _best_ray(costs: Array, cone: LinearConstraint, weights: Array, seconds: float) -> Array | None:
    """An extreme ray of the cone, within ``y >= 0``, on which the cost is negative."""
    result = solve_lp(
        costs,
        constraints=[cone, LinearConstraint(sparse.csr_array(weights[None, :]), -np.inf, 1)],
        method=linear_programming,  # it ends at a vertex
        options={"time_limit": seconds},
    )
    is_negative = result.success and result.fun < -_ROUNDING * (np.abs(costs) @ result.x)
    return result.x if is_negative else None
