"""The report of an audit, by call site, with the disagreements first."""

import os
import textwrap
from collections.abc import Iterable
from html import escape
from typing import Any

from .audit import Site
from .rendering import WIDTH
from .verdicts import Verdict

_NOT_COMPARED = "not compared"
_STYLE = (
    ":root{color-scheme:light dark}body{font:15px/1.4 system-ui,sans-serif;margin:2em auto;max-width:82em;"
    "padding:0 1em}h2{font-size:1.05em;margin:1.8em 0 .2em;overflow-wrap:anywhere}p{margin:.5em 0}"
)


class Report:
    """File names are shown relative to `folder`, where the program was started."""

    def __init__(self, program: str, sites: Iterable[Site], folder: str) -> None:
        self._program, self._folder = program, folder
        self._sites = sorted(sites, key=lambda site: (_rank(site), site.file, site.line))

    def _place(self, site: Site) -> str:
        return f"{site.file.removeprefix(self._folder.rstrip(os.sep) + os.sep)}:{site.line}"

    def _heading(self, site: Site) -> str:
        inside = "" if site.function == "<module>" else f", called in {site.function}"
        return f"{self._place(site)}: {_verdict(site)} ({site.entry}{inside})"

    def _summary(self) -> str:
        if not self._sites:
            return "no call reached SciPy's minimize, minimize_scalar, least_squares, curve_fit or linprog."
        calls = sum(map(_calls, self._sites))
        doubtful = sum(
            not verdict.is_agreement for site in self._sites for verdict in site.verdicts.elements()
        )
        skipped = sum(site.skipped.total() for site in self._sites)
        return (
            f"{_count(calls, 'call')} from {_count(len(self._sites), 'line')}; "
            f"{_count(doubtful, 'disagreement')}" + (f"; {skipped} {_NOT_COMPARED}." if skipped else ".")
        )

    def text(self) -> str:
        parts = [f"scipy-imsl compare: {self._summary()}"]
        for site in self._sites:
            details = _notes(site)
            if site.gravest is not None and site.gravest._verdict is not Verdict.AGREE:
                details.append(site.gravest._text(WIDTH - 4))
            parts.append("\n".join([self._heading(site), *(textwrap.indent(d, "    ") for d in details)]))
        return "\n\n".join(parts)

    def data(self) -> dict[str, Any]:
        return {
            "program": self._program,
            "sites": [
                {
                    "site": self._place(site),
                    "function": site.function,
                    "entry": site.entry,
                    "calls": _calls(site),
                    "verdict": _verdict(site),
                    "verdicts": {verdict.value: count for verdict, count in site.verdicts.items()},
                    "not_compared": dict(site.skipped),
                    "comparison": None if site.gravest is None else site.gravest.to_dict(),
                }
                for site in self._sites
            ],
        }

    def html(self) -> str:
        title, summary = escape(f"SciPy and scipy_imsl on {self._program}"), self._summary()
        parts = [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width,initial-scale=1">'
            f"<title>{title}</title><style>{_STYLE}</style></head><body>",
            f"<h1>{title}</h1><p>{escape(summary[0].upper() + summary[1:])}</p>",
        ]
        for site in self._sites:
            parts.append(f"<h2>{escape(self._heading(site))}</h2>")
            parts += [f"<p>{escape(note)}</p>" for note in _notes(site)]
            if site.gravest is not None:
                parts.append(site.gravest._repr_html_())
        return "\n".join([*parts, "</body></html>\n"])


def _rank(site: Site) -> int:
    return len(Verdict) if site.gravest is None else site.gravest._verdict.rank


def _verdict(site: Site) -> str:
    return _NOT_COMPARED if site.gravest is None else site.gravest._verdict.value


def _calls(site: Site) -> int:
    return site.verdicts.total() + site.skipped.total()


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _notes(site: Site) -> list[str]:
    notes = []
    if site.verdicts.total() > 1:
        counts = ", ".join(f"{site.verdicts[v]} {v.value}" for v in Verdict if v in site.verdicts)
        shown = " The first of the gravest is shown." if len(site.verdicts) > 1 else ""
        notes.append(f"{site.verdicts.total()} calls: {counts}.{shown}")
    return notes + [f"{_count(count, 'call')} {_NOT_COMPARED}: {why}" for why, count in site.skipped.items()]
