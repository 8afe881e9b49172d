"""Tables and numbers for a terminal."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest

import click
from rich.cells import cell_len


def number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A heading that starts with ">" is over numbers. A row may stop short of the last column.

    No cell is ever cut or wrapped, so padding is all that is needed; rich's Table would spend a
    tenth of `tonight` on it.
    """
    lines = [[heading.lstrip(">") for heading in headings]]
    lines += [
        ["" if cell is None else " ".join(str(cell).splitlines()) for cell in row] for row in rows
    ]
    widths = [max(map(cell_len, column)) for column in zip_longest(*lines, fillvalue="")]
    padded = [
        "  ".join(
            _padded(cell, width, heading.startswith(">"))
            for cell, width, heading in zip(line, widths, headings, strict=False)
        ).rstrip()
        for line in lines
    ]
    stroke = "\u2500" if (sys.stdout.encoding or "").lower().startswith("utf") else "-"
    click.echo("\n".join([padded[0], stroke * (sum(widths) + 2 * len(widths) - 2), *padded[1:]]))


def _padded(cell: str, width: int, to_the_right: bool) -> str:
    space = " " * (width - cell_len(cell))
    return space + cell if to_the_right else cell + space


def rivals_text(rivals: Sequence[Mapping[str, float]]) -> str:
    return ", ".join(f"{rival['period']:.5g} d ({rival['odds']:.2g})" for rival in rivals[:3])
