"""A comparison as text, as HTML and as plain data."""

import math
import re
import textwrap
from html import escape
from typing import Any

import numpy as np

from .trials import Trial
from .verdicts import Verdict

WIDTH = 110
_HEADINGS = ("method", "value", "violation", "residual", "evaluations", "time", "claimed", "judged")
_NUMERIC = range(1, 6)
_POINT_ENTRIES = 6
_NUMBER = re.compile(r"(-?\d[\d.]*e[-+]\d+|-\d[\d.]*)")  # those with a hyphen or a plus
_LEGEND = "The violation is in the problem's own units. The first-order residual is relative."
# Translucent, so that they suit a notebook's light and dark themes.
GOOD, DOUBTFUL, BAD = "rgba(40,160,80,.18)", "rgba(230,160,0,.22)", "rgba(220,50,50,.22)"
NEUTRAL = "rgba(128,128,128,.18)"


def colour(verdict: Verdict) -> str:
    special = {Verdict.FALSE_SUCCESS: BAD, Verdict.NOT_COMPARED: NEUTRAL}
    return special.get(verdict, GOOD if verdict.is_agreement else DOUBTFUL)


def _unbroken(text: str) -> str:
    """Escaped, with each number kept on one line: a browser would break ``1e-08`` at its hyphen."""
    parts = _NUMBER.split(text)
    return "".join(
        f'<span style="white-space:nowrap">{part}</span>' if k % 2 else escape(part)
        for k, part in enumerate(parts)
    )


def _number(value: float, form: str) -> str:
    return "-" if math.isnan(value) else "0" if value == 0 else format(value, form)


def _duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.2f} ms"


def _is_false(trial: Trial) -> bool:
    answer = trial.judgement
    return trial.claim == "success" and not (answer.finding.is_minimum or answer.obstacle)


def _cells(trial: Trial) -> list[str]:
    answer = trial.judgement
    return [
        trial.method,
        _number(answer.value, ".8g"),
        _number(answer.violation, ".1e"),
        _number(answer.residual, ".1e"),
        "-" if trial.evaluations is None else str(trial.evaluations),
        _duration(trial.seconds),
        trial.claim,
        answer.finding.value,
    ]


def _point(x: Any) -> str:
    shown = ", ".join(f"{entry:.6g}" for entry in x[:_POINT_ENTRIES])
    return f"[{shown}{', ...' if x.size > _POINT_ENTRIES else ''}]"


def text(trials: list[Trial], sentences: list[str], show_points: bool, width: int = WIDTH) -> str:
    rows = [list(_HEADINGS), *map(_cells, trials)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * size for size in widths])
    lines = [
        textwrap.fill(sentence, width, subsequent_indent="  ", break_on_hyphens=False)
        for sentence in sentences
    ] + [""]
    for row in rows:
        cells = [
            cell.rjust(widths[k]) if k in _NUMERIC else cell.ljust(widths[k]) for k, cell in enumerate(row)
        ]
        lines.append("  ".join(cells).rstrip())
    if show_points and (placed := [trial for trial in trials if trial.x is not None]):
        lines += ["", *(f"{trial.method:{widths[0]}}  x = {_point(trial.x)}" for trial in placed)]
    return "\n".join(lines)


def html(trials: list[Trial], sentences: list[str], background: str) -> str:
    """Styles are inline, since notebooks strip style sheets."""

    def row(tag: str, cells: list[str], style: str, title: str = "") -> str:
        inner = "".join(
            f'<{tag} style="padding:.25em .7em;text-align:{"right" if k in _NUMERIC else "left"}'
            f'{";white-space:nowrap" if k < len(_HEADINGS) else ""}">{_unbroken(cell)}</{tag}>'
            for k, cell in enumerate(cells)
        )
        return f'<tr style="{style}" title="{escape(title)}">{inner}</tr>'

    body = "".join(
        row(
            "td",
            [*_cells(trial), "-" if trial.x is None else _point(trial.x)],
            f"background:{BAD if _is_false(trial) else 'none'}",
            trial.message,
        )
        for trial in trials
    )
    heading = row("th", [*_HEADINGS, "x"], "border-bottom:1px solid gray")
    return (
        f'<div><p style="background:{background};padding:.5em .7em;border-radius:4px">'
        f"{'<br>'.join(map(_unbroken, sentences))}</p>"
        '<div style="overflow-x:auto">'
        '<table style="border-collapse:collapse;font-variant-numeric:tabular-nums">'
        f"<thead>{heading}</thead><tbody>{body}</tbody></table></div>"
        f'<p style="opacity:.7;font-size:.85em;padding:0 .8em">{escape(_LEGEND)}</p></div>'
    )


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def data(trial: Trial) -> dict[str, Any]:
    """Strict JSON: what is not finite is None."""
    answer = trial.judgement
    return {
        "method": trial.method,
        "value": _finite(answer.value),
        "violation": _finite(answer.violation),
        "residual": _finite(answer.residual),
        "evaluations": trial.evaluations,
        "time": trial.seconds,
        "claimed": trial.claim,
        "judged": answer.finding.value,
        "message": trial.message,
        "x": None if trial.x is None else [v if math.isfinite(v) else None for v in trial.x.tolist()],
    }
