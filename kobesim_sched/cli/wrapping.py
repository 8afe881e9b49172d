"""Sentences and tables that fit the terminal."""

import shutil
import textwrap
from collections.abc import Sequence

import click
from rich.cells import cell_len

from kobesim_sched.cli.tables import print_table

_NARROWEST, _USUAL, _WIDEST = 60, 100, 120
_BETWEEN_COLUMNS = 2
_NARROWEST_COLUMN = 30


def _width() -> int:
    return min(max(shutil.get_terminal_size((_USUAL, 24)).columns, _NARROWEST), _WIDEST)


def _lines(text: str, width: int, first: str = "", later: str = "") -> list[str]:
    """A name, a date or a flag is never cut in two."""
    return textwrap.wrap(
        text,
        width,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )


def print_wrapped(text: str, indent: int = 0) -> None:
    """Lines after the first are indented a little more."""
    click.echo("\n".join(_lines(text, _width(), " " * indent, " " * (indent + 2))))


def print_wrapped_table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As `print_table`, with the sentences of the last column wrapped within it. A newline in
    that column starts a new line."""
    columns = zip([heading.lstrip(">") for heading in headings], *rows, strict=True)
    widths = [max(cell_len(str(cell)) for cell in column) for column in columns][:-1]
    room = max(_width() - sum(widths) - _BETWEEN_COLUMNS * len(widths), _NARROWEST_COLUMN)
    wrapped: list[Sequence[object]] = []
    for *cells, text in rows:
        lines = [line for part in str(text).split("\n") for line in _lines(part, room)]
        wrapped.append([*cells, lines[0] if lines else ""])
        wrapped += [[*[""] * len(cells), line] for line in lines[1:]]
    print_table(headings, wrapped)
