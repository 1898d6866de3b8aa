"""A lesson's texts, table and code as HTML. All text is escaped here."""

import inspect
import re
from collections.abc import Sequence
from functools import cache
from html import escape

from bilinred import textbook
from bilinred.dashboard.state.glossary import TERM, glossary


def prose(text: str) -> str:
    """Make each linked term a button that opens its entry, and **a matrix** bold."""

    def term(match: re.Match[str]) -> str:
        heading, entry = map(escape, glossary()[match[2]])
        id = f"entry-{match[2]}"
        return (
            f'<button class="term" popovertarget="{id}">{match[1]}</button>'
            f'<span class="help entry" id="{id}" popover><b>{heading}.</b> {entry}</span>'
        )

    return TERM.sub(term, re.sub(r"\*\*(\w+)\*\*", r"<b>\1</b>", escape(text)))


def table(rows: Sequence[Sequence[str]]) -> str:
    """The first cell of a row is its heading. A row that has none heads the columns."""
    lines = []
    for first, *rest in rows:
        tag = "td" if first else "th"
        cells = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in rest)
        lines.append(f"<tr>{f'<th>{escape(first)}</th>' if first else '<td></td>'}{cells}</tr>")
    return f"<table>{''.join(lines)}</table>"


@cache
def listing(name: str) -> str:
    """Return a step of `bilinred.textbook` from its first numbered comment on."""
    lines = inspect.getsource(getattr(textbook, name)).splitlines()
    first = next(k for k, line in enumerate(lines) if line.lstrip().startswith("# Step"))
    shown = [line.removeprefix("    ") for line in lines[first:] if line]
    tags = ["b" if line.lstrip().startswith("#") else "span" for line in shown]
    rows = (f"<{tag}>{escape(line)}</{tag}>" for tag, line in zip(tags, shown, strict=True))
    return f"<code>{''.join(rows)}</code>"
