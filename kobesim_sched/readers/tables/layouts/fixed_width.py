"""Cutting rows at fixed places, for the layouts that say where their columns lie."""

from collections.abc import Mapping

from kobesim_sched.readers.tables.cells import looks_numeric
from kobesim_sched.readers.tables.layouts.spaced import split_at_blanks
from kobesim_sched.readers.tables.table import Table, check_size

Span = tuple[int, int]


def gaps_between(spans: list[Span]) -> list[tuple[int, int | None]]:
    """The stretches of a line that belong to no column."""
    gaps: list[tuple[int, int | None]] = []
    reached = 0
    for start, end in sorted(spans):
        if start > reached:
            gaps.append((reached, start))
        reached = max(reached, end)
    return [*gaps, (reached, None)]


def cut_rows(table: Table, body: Mapping[int, str], spans: list[Span]) -> None:
    """Add the rows, refusing one that has slipped and would lose a sign or a digit.

    astropy's own readers would cut such a row without a word, and do not keep its line.
    """
    check_size(table.path, len(body), len(spans))
    gaps = gaps_between(spans)
    for line, content in body.items():
        row = [content[start:end].strip() for start, end in spans]
        if "\t" in content.rstrip() or any(content[start:end].strip(" |\t") for start, end in gaps):
            row = _split_freely(content, len(spans))
        elif not all(row) and _runs_together(row):
            row = _split_freely(content, len(spans)) or row
        if not row:
            raise table.refusal("the row is out of line with the columns; line it up.", line)
        table.rows.append(row)
        table.lines.append(line)


def _runs_together(row: list[str]) -> bool:
    """Whether a cell holds two numbers, as when an editor has closed up the blanks."""
    return any(
        "." in cell.partition(" ")[0] and all(map(looks_numeric, cell.split()))
        for cell in row
        if " " in cell
    )


def _split_freely(content: str, width: int) -> list[str]:
    readings = (content.split("|"), content.split("\t"), content.split(), split_at_blanks(content))
    return next(([cell.strip() for cell in row] for row in readings if len(row) == width), [])
