"""Tables, sentences and numbers that fit the terminal."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence

import click

from kobesim_sched.reports.tables import aligned
from kobesim_sched.wording import odds_text

_NARROWEST, _USUAL, _WIDEST = 60, 100, 120
_BETWEEN_COLUMNS = 2
_NARROWEST_COLUMN = 30
_COMMAND = re.compile(r"`kobesim-sched [^`]*`")


def _width() -> int:
    return min(max(shutil.get_terminal_size((_USUAL, 24)).columns, _NARROWEST), _WIDEST)


def _lines(text: str, width: int, first: str = "", later: str = "") -> list[str]:
    """A name, a date, a flag or a whole command is never cut in two."""
    lines = textwrap.wrap(
        _COMMAND.sub(lambda command: command[0].replace(" ", "\0"), text),
        width,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace("\0", " ") for line in lines]


def print_wrapped(text: str, indent: int = 0) -> None:
    """Lines after the first are indented a little more."""
    click.echo("\n".join(_lines(text, _width(), " " * indent, " " * (indent + 2))))


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], *, wrap: bool = False
) -> None:
    """Print a table. A heading that starts with ">" is over numbers, and a row may stop short.

    With `wrap`, the last column holds sentences. They are wrapped within it, and a newline in one
    starts a new line.
    """
    table = [["" if cell is None else str(cell) for cell in row] for row in rows]
    if wrap:
        widths = aligned(headings, table)[1][:-1]
        room = max(_width() - sum(widths) - _BETWEEN_COLUMNS * len(widths), _NARROWEST_COLUMN)
        whole, table = table, []
        for *cells, text in whole:
            first, *more = [x for part in text.split("\n") for x in _lines(part, room)] or [""]
            table += [[*cells, first], *([*[""] * len(cells), line] for line in more)]
    lines, widths = aligned(headings, ([" ".join(c.splitlines()) for c in row] for row in table))
    stroke = "\u2500" if (sys.stdout.encoding or "").lower().startswith("utf") else "-"
    rule = stroke * (sum(widths) + _BETWEEN_COLUMNS * (len(widths) - 1))
    click.echo("\n".join([lines[0], rule, *lines[1:]]))


def number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def rivals_text(rivals: Sequence[Mapping[str, float]]) -> str:
    return ", ".join(
        f"{rival['period']:.5g} d ({odds_text(rival['odds'])})" for rival in rivals[:3]
    )
