"""HTML for notebooks. Whatever comes from a log is escaped."""

from collections.abc import Iterable, Sequence
from html import escape


def preformatted(text: str) -> str:
    """Return the command's text, with its columns still in line."""
    return f'<pre style="white-space: pre; overflow-x: auto">{escape(text)}</pre>'


def paragraph(text: str) -> str:
    """Return a paragraph."""
    return f"<p>{escape(text)}</p>"


def framed(page: str) -> str:
    """Return a whole page, folded away. A frame keeps its style and script from the notebook's."""
    style = "width: 100%; height: 48em; border: 0; resize: vertical"
    return (
        "<details><summary>The full report</summary>"
        f'<iframe title="flowtime report" sandbox="allow-scripts" style="{style}" '
        f'srcdoc="{escape(page)}"></iframe></details>'
    )


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], caption: str) -> str:
    """Return rows under headings, which take the notebook's own style."""

    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell(it))}</{tag}>" for it in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return (
        f"<div><table><thead>{line('th', headings)}</thead><tbody>{body}</tbody></table>"
        f"<p>{escape(caption)}</p></div>"
    )


def percent(share: float) -> str:
    """Return a share as a percentage that is 100% only if the share is 1."""
    return "100%" if share == 1 else f"{min(share, 0.999):.1%}"


def cell(value: object) -> str:
    """Return a value with six digits, or with milliseconds if it is as large as a date's."""
    if isinstance(value, float):
        return f"{value:.3f}".rstrip("0").rstrip(".") if 1e3 <= abs(value) < 1e15 else f"{value:g}"
    return "" if value is None else str(value)
