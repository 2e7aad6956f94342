"""How a run ended, in terms that no entry point owns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum

from .certificate import Certificate
from .conditions import Condition, explain
from .types import Array, Indices

_ROWS_NAMED = 8  # a longer list hides the rest of a message


class Status(IntEnum):
    """The values are the status codes of `minimize` and `minimize_scalar`."""

    SOLVED = 0
    INFEASIBLE = 4
    STALLED = 8
    BUDGET = 9
    UNBOUNDED = 10
    STOPPED = 99


@dataclass(slots=True)
class Outcome:
    """What a minimiser returns, all in the user's units."""

    status: Status
    conditions: tuple[Condition, ...]
    x: Array
    value: float
    gradient: Array | None
    iterations: int
    kkt_error: float
    detail: str = ""
    inverse_hessian: Array | None = None
    row_values: Array | None = None
    row_multipliers: Array | None = None
    bound_multipliers: Array | None = None
    active_rows: Indices | None = None
    certify: Callable[[], Certificate] | None = None  # assembles the certificate when it is first needed


def compose_message(status: Status, conditions: Iterable[Condition], detail: str = "") -> str:
    """The verdict, then each condition's cause and remedy, then what is particular to this run."""
    parts = [explain(condition) for condition in dict.fromkeys(conditions)]
    if status is Status.SOLVED:
        parts.insert(0, "Optimization terminated successfully: the optimality conditions hold.")
    elif status is Status.STALLED:
        parts.insert(0, "Stalled at a point that does not pass the optimality check.")
    if detail:
        parts.append(detail)
    return " ".join(parts)


def name_rows(rows: list[int]) -> str:
    return f"constraint row{'s' if len(rows) > 1 else ''} {name_indices(rows)}"


def name_constraints(indices: Iterable[int], m: int) -> str:
    """Those below m are rows, and the others the bounds of variables."""
    ordered = sorted(indices)
    rows, variables = [j for j in ordered if j < m], [j - m for j in ordered if j >= m]
    parts = [f"row{'s' * (len(rows) > 1)} {name_indices(rows)}"] if rows else []
    if variables:
        parts.append(f"the bounds of variable{'s' * (len(variables) > 1)} {name_indices(variables)}")
    return " and ".join(parts)


def name_indices(indices: Iterable[int]) -> str:
    """'0, 3, 7', cut short if there are many."""
    names = [str(int(index)) for index in indices]
    rest = len(names) - _ROWS_NAMED
    return ", ".join(names[:_ROWS_NAMED]) + (f" and {rest} more" if rest > 0 else "")
