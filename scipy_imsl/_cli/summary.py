"""``run --summary``: what was switched, what was not and why, and what failed."""

import logging
import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from .._plugin.rebinding import log

_DECISION = re.compile(r"(\w+): (.+?) (?:was switched to (\w+)|stays with SciPy: (.*))", re.DOTALL)
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")  # or a custom method would get a line for each process
_WIDTH, _NARROWEST_OUTCOME = 110, 40


class Decision(NamedTuple):
    stayed: bool
    entry: str
    method: str
    outcome: str
    failed: bool


def watch_decisions(report: Callable[[Decision], None]) -> None:
    """See the records of `switch` whatever the program does to logging, and show it no more than it asks for.

    A handler could do neither: it needs the logger's level lowered, and the program may disable it.
    """
    is_enabled, handle = log.isEnabledFor, log.handle

    def watch(record: logging.LogRecord) -> None:
        if match := _DECISION.match(record.getMessage()):
            entry, method, routine, reason = match.groups()
            outcome = f"switched to {routine}" if routine else f"stays with SciPy: {' '.join(reason.split())}"
            failed = not getattr(record, "imsl_success", True)
            report(Decision(not routine, entry, _ADDRESS.sub("", method), outcome, failed))
        if is_enabled(record.levelno):
            handle(record)

    vars(log).update(handle=watch, isEnabledFor=lambda level: level == logging.INFO or is_enabled(level))


def summarize(decisions: Iterable[Decision]) -> str:
    tally = Counter(decisions)
    if not tally:
        return "scipy-imsl run: no call reached one of SciPy's optimizers that can be switched."
    stayed = sum(count for decision, count in tally.items() if decision.stayed)
    failed = sum(count for decision, count in tally.items() if decision.failed)
    total = tally.total()
    lines = [
        f"scipy-imsl run: {total} call{'s' * (total != 1)}; {total - stayed} switched, "
        f"of which {failed} failed; {stayed} left to SciPy.",
        "",
    ]
    rows = [("function", "method", "calls", "failed", "outcome")]
    for kind in sorted({decision._replace(failed=False) for decision in tally}):
        failures = tally[kind._replace(failed=True)]
        shown = "-" if kind.stayed else str(failures)
        rows.append((kind.entry, kind.method, str(tally[kind] + failures), shown, kind.outcome))
    a, b, c, d, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    for entry, method, calls, shown, outcome in rows:
        head = f"{entry:{a}}  {method:{b}}  {calls:>{c}}  {shown:>{d}}  "
        wrapped = textwrap.wrap(outcome, max(_WIDTH - len(head), _NARROWEST_OUTCOME))
        lines.append(head + ("\n" + " " * len(head)).join(wrapped))
    return "\n".join(lines)
