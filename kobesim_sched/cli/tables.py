"""Tables and numbers for a terminal."""

from collections.abc import Iterable, Mapping, Sequence

import click
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_UNWRAPPED = 400


def number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A heading that starts with ">" is over numbers. Cells are text, never markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        last = heading is headings[-1]
        table.add_column(
            heading.lstrip(">"),
            justify="right" if heading.startswith(">") else "left",
            no_wrap=not last,
            overflow="fold",
        )
    for row in rows:
        table.add_row(*(Text("" if cell is None else str(cell)) for cell in row))
    # A narrow terminal may fold a line; it must never cut a name or a number short.
    console = Console(width=_UNWRAPPED)
    with console.capture() as captured:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def rivals_text(rivals: Sequence[Mapping[str, float]]) -> str:
    return ", ".join(f"{rival['period']:.5g} d ({rival['odds']:.2g})" for rival in rivals[:3])
