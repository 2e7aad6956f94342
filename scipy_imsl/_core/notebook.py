"""HTML for notebooks."""

from collections.abc import Iterable
from html import escape

_CELL = '<td style="text-align:left;white-space:pre-wrap;font-family:monospace">{}</td>'


def html_table(caption: str, rows: Iterable[tuple[str, str]]) -> str:
    """A table of names and texts. Both may be the user's, so they are escaped."""
    body = "".join(f"<tr><th>{escape(name)}</th>{_CELL.format(escape(text))}</tr>" for name, text in rows)
    return f"<table><caption>{escape(caption)}</caption>{body}</table>"
