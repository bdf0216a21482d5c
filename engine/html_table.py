"""Small tables, as a notebook shows an object."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(caption: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """All text is escaped, and is kept from MathJax."""

    def line(kind: str, cells: Sequence[object]) -> str:
        written = (f'<{kind} style="text-align:left">{escape(str(c))}</{kind}>' for c in cells)
        return f"<tr>{''.join(written)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(caption)}</b>'
        f'<table style="margin-left:0"><thead>{line("th", headings)}</thead><tbody>{body}</tbody>'
        "</table></div>"
    )
