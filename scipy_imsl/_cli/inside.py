"""What `run` and `compare` do inside each of the program's processes, once it imports `scipy.optimize`."""

import json
import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from types import TracebackType

from .._compare.audit import Audit
from .._plugin.rebinding import Layer
from .._plugin.stock import RELAY
from .._plugin.switching import switch
from .journal import Journal
from .summary import watch_decisions

_VARIABLE = "SCIPY_IMSL_ORDERS"
_WRAPPERS = (
    "scipy_imsl._compare",
    *(f"scipy_imsl._plugin.{m}" for m in ("calls", "older", "rebinding", "stock")),
)


@dataclass(frozen=True, slots=True)
class Orders:
    """They reach each process through its environment."""

    command: str
    journal: str | None = None
    derivative_free: bool = False
    plots: bool = False

    def environment(self) -> dict[str, str]:
        return {_VARIABLE: json.dumps(asdict(self))}


def start(environment: Mapping[str, str]) -> None:
    """Nothing here is undone: the program's threads and exit handlers outlast its last line."""
    orders = Orders(**json.loads(environment[_VARIABLE]))
    if orders.command == "compare":
        assert orders.journal is not None
        Layer("compare", Audit(Journal(orders.journal).append, orders.plots))
        if sys.excepthook is sys.__excepthook__:
            sys.excepthook = _show
        return
    switch(derivative_free=orders.derivative_free)
    if orders.journal is not None:
        watch_decisions(Journal(orders.journal).append)


def _show(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
    """Print the traceback without the frames that plain Python would not have had."""
    seen, pending = set(), [error]
    while pending:
        current = pending.pop()
        seen.add(id(current))
        current.__traceback__ = _without_our_frames(current.__traceback__)
        pending += [
            e for e in (current.__cause__, current.__context__) if e is not None and id(e) not in seen
        ]
    sys.__excepthook__(kind, error, error.__traceback__)


def _without_our_frames(traceback: TracebackType | None) -> TracebackType | None:
    entries = []
    while traceback is not None:
        frame = traceback.tb_frame
        if frame.f_code.co_name != RELAY and not str(frame.f_globals.get("__name__")).startswith(_WRAPPERS):
            entries.append(traceback)
        traceback = traceback.tb_next
    for entry in reversed(entries):
        traceback = TracebackType(traceback, entry.tb_frame, entry.tb_lasti, entry.tb_lineno)
    return traceback
