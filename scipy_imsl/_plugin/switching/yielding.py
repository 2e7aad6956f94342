"""The calls on which SciPy's method has its turn after ours."""

import numpy as np

from ..._core.limits import UnsupportedProblem
from ..._core.outcome import Status
from ..calls import Call
from ..reading.arguments import starting_point, variable_bounds
from ..result import IMSLResult
from .catalogue import Replaced, Trait

_PROBE = 1e-3  # of a variable's size: far longer than a difference step, and well inside a first simplex


class Unsolved(UnsupportedProblem):
    """We tried, at the cost of some evaluations, and SciPy's method may do better."""

    def __init__(self, reason: str, evaluations: int) -> None:
        super().__init__(reason)
        self.evaluations = evaluations


def yield_if_unsolved(call: Call, method: Replaced, result: IMSLResult) -> None:
    """The result's status is still ours."""
    routine, status = result["imsl_routine"], result["status"]
    if status == Status.STOPPED:
        return
    if Trait.DERIVATIVE_FREE in method.traits:
        if status != Status.SOLVED:
            raise Unsolved(f"{routine} failed on it", result["nfev"])
        if result["nit"] == 0 or (not call.get("constraints") and _is_on_a_stair(call, result)):
            raise Unsolved(f"{routine} found no slope to follow", result["nfev"])
    elif call.name in ("brent", "golden") and status not in (Status.SOLVED, Status.BUDGET):
        raise Unsolved(f"{routine} failed on it, and {call.name} has no flag to say so", result["nfev"])


def _is_on_a_stair(call: Call, result: IMSLResult) -> bool:
    """Whether the function fails to rise along a variable that shows no slope at all.

    One that rounds or counts is flat almost everywhere, so its differences pass any test of a gradient.
    """
    x, args = result["x"], call.get("args", ())
    lower, upper = variable_bounds(call.get("bounds"), x.size)
    sizes = np.maximum(np.abs(x), np.abs(starting_point(call.get("x0"))))

    def value(point: np.ndarray) -> float:
        result["nfev"] += 1
        returned = call.get("fun")(point, *(args if isinstance(args, tuple) else (args,)))
        return np.asarray(returned[0] if call.get("jac") is True else returned).item()

    calls = result["nfev"]
    for i in np.flatnonzero(result["jac"] == 0):
        for sign in (1, -1):
            point = x.copy()
            point[i] += sign * _PROBE * (sizes[i] or 1)
            is_inside = lower is None or upper is None or lower[i] <= point[i] <= upper[i]
            if is_inside and value(point) <= result["fun"]:
                return True
    if result["nfev"] > calls:
        value(x.copy())  # the last call is at the answer
    return False
