"""The user's callback and the iteration table, joined into the one monitor that a solver calls."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.progress import Iterate, IterationTable, Monitor
from ..._core.types import Array
from ..result import IMSLResult

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def adapt_callback(callback: Callable[..., Any]) -> Callable[[IMSLResult], bool]:
    """Any of SciPy's forms, as a function of the current result that returns whether to stop."""
    if not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}")
    try:
        parameters = dict(inspect.signature(callback).parameters)
    except (TypeError, ValueError):  # some built-in functions have no signature
        parameters = {}
    wants_result = set(parameters) == {"intermediate_result"}
    wants_state = sum(p.kind in _POSITIONAL and p.default is p.empty for p in parameters.values()) == 2

    def call(state: IMSLResult) -> bool:
        try:
            if wants_state:  # trust-constr's form, the only one whose answer counts
                return bool(callback(state["x"].copy(), state))
            if wants_result:
                callback(intermediate_result=state)
            else:
                callback(state["x"])
        except StopIteration:
            return True
        return False

    return call


def make_monitor(
    callback: Callable[..., Any] | None, display: bool, path: list[Array] | None = None
) -> Monitor | None:
    """None if nobody is watching, so that the solver builds no iterates. `path` collects each x."""
    if callback is None and not display and path is None:
        return None
    call = None if callback is None else adapt_callback(callback)
    table = IterationTable("iteration", "evaluations", "objective", "violation", "step", "kkt_error")

    def monitor(it: Iterate) -> bool:
        if display:
            table.add(it.iteration, it.evaluations, it.value, it.violation, it.step, it.kkt_error)
        if path is not None:
            path.append(it.x.copy())
        if call is None:
            return False
        return call(
            IMSLResult(
                x=it.x,
                fun=np.float64(it.value),
                nit=it.iteration,
                nfev=it.evaluations,
                kkt_error=it.kkt_error,
                maxcv=it.violation,
            )
        )

    return monitor


def print_summary(result: IMSLResult) -> None:
    """The closing lines under the table."""
    print(f"{result.imsl_routine}: {result.message}")
    print(f"objective {result.fun:.10g} after {result.nit} iterations and {result.nfev} evaluations")
