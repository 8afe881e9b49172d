"""IPAC tables, as the NASA Exoplanet Archive serves them."""

import re
from pathlib import Path

from kobesim_sched.readers.tables.grid import keywords_in
from kobesim_sched.readers.tables.layouts.fixed_width import cut_rows
from kobesim_sched.readers.tables.table import Column, Table, Vocabulary, parsing

_TYPES = r"(?:\|[ -]*(?:d|do|double|r|real|f|float|i|int|integer|l|long|c|char|date)[ -]*)+\|"
_HEADER = re.compile(rf"^\|.*\|[ \t]*\n{_TYPES}[ \t]*$", re.MULTILINE | re.IGNORECASE)


def ipac_table(path: Path, text: str, vocabulary: Vocabulary) -> Table | None:
    """Names and types between bars, then perhaps units and marks for no value."""
    if not _HEADER.search(text[:200_000]):
        return None
    from astropy.io.ascii import Ipac

    table = Table(path, "IPAC table", [], [], [])
    header = []
    body = {}
    for line, content in enumerate(text.split("\n"), start=1):
        if content.startswith("|"):
            header.append(content)
        elif content.startswith(("\\", "#")) or not header:
            table.remarks.append(content.lstrip("\\# ").rstrip())
        elif content.strip():
            body[line] = content
    table.keywords = keywords_in(table.remarks)
    reader = Ipac()
    with parsing(path, "IPAC"):
        reader.header.get_cols(header[:4])
    nulls = {name: (f"?={mark}",) for mark, _, *names in reader.data.fill_values for name in names}
    columns = reader.header.cols
    for column in columns:
        unit = getattr(column, "unit", None) or ""  # set only where the table has a row of units
        table.columns.append(Column(column.name, unit, notes=nulls.get(column.name, ())))
    cut_rows(table, body, [(column.start, column.end) for column in columns])
    return table
