"""The report of an audit, by call site, with the disagreements first."""

import os
import textwrap
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape
from typing import Any

from .audit import Checked, Place
from .comparison import Comparison
from .plotting import picture
from .rendering import WIDTH, colour
from .verdicts import Verdict

_NOT_COMPARED = Verdict.NOT_COMPARED.value
_REASONS_SHOWN = 5  # an exception's text may differ at every call
_STYLE = (
    ":root{color-scheme:light dark}body{font:15px/1.4 system-ui,sans-serif;margin:2em auto;max-width:82em;"
    "padding:0 1em}h1,h2,p{overflow-wrap:break-word}h2{font-size:1.05em;margin:2em 0 .2em}p{margin:.5em 0}"
    "pre{background:rgba(128,128,128,.12);padding:.6em .8em;border-radius:4px;overflow-x:auto}"
    "img{max-width:100%}nav{overflow-x:auto}nav table{border-collapse:collapse}"
    "nav th{border-bottom:1px solid gray}nav th,nav td{padding:.25em .7em;text-align:left;white-space:nowrap}"
    "nav .count{text-align:right}"
)


@dataclass(slots=True)
class Site:
    """The calls from one line. Only the first of the gravest comparisons is kept."""

    place: Place
    source: str = ""
    verdicts: Counter[Verdict] = field(default_factory=Counter)
    skipped: Counter[str] = field(default_factory=Counter)  # by reason
    gravest: Comparison | None = None

    @property
    def verdict(self) -> Verdict:
        return Verdict.NOT_COMPARED if self.gravest is None else self.gravest._verdict

    @property
    def calls(self) -> int:
        return self.verdicts.total() + self.skipped.total()

    @property
    def disagreements(self) -> int:
        return sum(count for verdict, count in self.verdicts.items() if not verdict.is_agreement)

    def add(self, checked: Checked) -> None:
        self.source = self.source or checked.source
        if isinstance(checked.outcome, str):
            self.skipped[checked.outcome] += 1
            return
        self.verdicts[checked.outcome] += 1
        if checked.comparison is not None and checked.outcome.rank < self.verdict.rank:
            self.gravest = checked.comparison


class Report:
    """File names are shown relative to `folder`, where the program was started."""

    def __init__(self, program: str, calls: Iterable[Checked], folder: str) -> None:
        self._program, self._folder = program, folder
        sites: dict[Place, Site] = {}
        for checked in calls:
            sites.setdefault(checked.place, Site(checked.place)).add(checked)
        self._sites = sorted(sites.values(), key=lambda site: (site.verdict.rank, site.place))
        self.disagreements = sum(site.disagreements for site in self._sites)

    def _place(self, site: Site) -> str:
        return f"{site.place.file.removeprefix(self._folder.rstrip(os.sep) + os.sep)}:{site.place.line}"

    def _heading(self, site: Site) -> str:
        inside = "" if site.place.function == "<module>" else f", called in {site.place.function}"
        return f"{self._place(site)}: {site.verdict.value} ({site.place.entry}{inside})"

    def _summary(self) -> str:
        if not self._sites:
            return "no call reached one of SciPy's optimizers that can be compared."
        calls = sum(site.calls for site in self._sites)
        skipped = sum(site.skipped.total() for site in self._sites)
        return (
            f"{_count(calls, 'call')} from {_count(len(self._sites), 'line')}; "
            f"{_count(self.disagreements, 'disagreement')}"
            + (f"; {skipped} {_NOT_COMPARED}." if skipped else ".")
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
                    "function": site.place.function,
                    "entry": site.place.entry,
                    "source": site.source,
                    "calls": site.calls,
                    "verdict": site.verdict.value,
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
            self._overview() if self._sites else "",
        ]
        for number, site in enumerate(self._sites):
            parts.append(f'<h2 id="site-{number}">{escape(self._heading(site))}</h2>')
            if site.source:
                parts.append(f"<pre><code>{escape(site.source)}</code></pre>")
            parts += [f"<p>{escape(note)}</p>" for note in _notes(site)]
            if site.gravest is not None:
                parts.append(site.gravest._repr_html_())
                if (url := picture(site.gravest._trials)) is not None:
                    parts.append(f'<img alt="The convergence of each method" src="{url}">')
        return "\n".join([*parts, "</body></html>\n"])

    def _overview(self) -> str:
        rows = [
            f'<tr><td><a href="#site-{number}">{escape(self._place(site))}</a></td>'
            f"<td>{site.place.entry}</td>"
            f'<td style="background:{colour(site.verdict)}">{site.verdict.value}</td>'
            + "".join(
                f'<td class="count">{n}</td>' for n in (site.calls, site.disagreements, site.skipped.total())
            )
            + "</tr>"
            for number, site in enumerate(self._sites)
        ]
        counts = "".join(
            f'<th class="count">{name}</th>' for name in ("calls", "disagreements", _NOT_COMPARED)
        )
        heading = f"<tr><th>line</th><th>function</th><th>verdict</th>{counts}</tr>"
        return f"<nav><table><thead>{heading}</thead><tbody>{''.join(rows)}</tbody></table></nav>"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _notes(site: Site) -> list[str]:
    notes = []
    if site.verdicts.total() > 1:
        counts = ", ".join(f"{site.verdicts[v]} {v.value}" for v in Verdict if v in site.verdicts)
        shown = " The first of the gravest is shown." if len(site.verdicts) > 1 else ""
        notes.append(f"{site.verdicts.total()} calls: {counts}.{shown}")
    reasons = site.skipped.most_common()
    notes += [f"{_count(count, 'call')} {_NOT_COMPARED}: {why}" for why, count in reasons[:_REASONS_SHOWN]]
    if rest := sum(count for _, count in reasons[_REASONS_SHOWN:]):
        notes.append(f"{_count(rest, 'call')} {_NOT_COMPARED} for other reasons.")
    return notes
