"""Any text, workbook or catalogue file, as a table with headings, units and notes.

The layout is told from the content. Every layout yields the same `Table` of text cells, and what
the columns mean is left to the readers of velocities, targets and nights.
"""

import re
from pathlib import Path

from kobesim_sched.readers.tables.decoding import decode, read_bytes
from kobesim_sched.readers.tables.explanations import (
    attach_explanations,
    blank_marked_cells,
    join_serialized_columns,
    with_explained_headings,
)
from kobesim_sched.readers.tables.layouts.astropy_tables import (
    ecsv_table,
    fits_table,
    votable_table,
)
from kobesim_sched.readers.tables.layouts.delimited import text_table
from kobesim_sched.readers.tables.layouts.fixed_width import cds_table, ipac_table, ruled_table
from kobesim_sched.readers.tables.layouts.spreadsheet import workbook_table
from kobesim_sched.readers.tables.layouts.star_lists import simbad_table, starlist_table
from kobesim_sched.readers.tables.table import Table, Vocabulary, check_size, refusal

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# Each gives None for a text that is not in its layout.
_TEXT_LAYOUTS = (ecsv_table, ipac_table, simbad_table, cds_table, ruled_table, starlist_table)


def read_table(
    path: Path, encoding: str | None, vocabulary: Vocabulary, *, only_ended_lines: bool = False
) -> Table:
    """A table of at least one row, whose `understood` opens with the kind of file.

    With `only_ended_lines`, a last line that has no line ending is not read.
    """
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise refusal(path, "this is an old or locked Excel file; save it as plain xlsx or CSV.")
    taken = "utf-8"
    if data.startswith(b"PK\x03\x04"):
        table = workbook_table(path, data, vocabulary)
    elif data.startswith(b"SIMPLE  ="):
        table = fits_table(path, data, vocabulary)
    else:
        text, taken, warnings = decode(path, data, encoding)
        table = _table_in_text(path, text, vocabulary, only_ended_lines)
        table.warnings += warnings
        table.guessed_encoding = taken if warnings else None
    if only_ended_lines and table.unended_line and not table.rows:
        message = (
            "its only row has no line ending, so it may be half written; if not, end the line."
        )
        raise refusal(path, message, table.unended_line)
    if not table.rows or not table.columns:
        raise refusal(path, "it has no rows of data; check that this is the right file.")
    table.understood.insert(0, f"File: {table.kind}{'' if taken == 'utf-8' else f' ({taken})'}.")
    join_serialized_columns(table)
    attach_explanations(table)
    blank_marked_cells(table)
    return table


def _table_in_text(path: Path, text: str, vocabulary: Vocabulary, only_ended: bool) -> Table:
    if re.search(r"<(?:\w+:)?VOTABLE", text[:5000]):
        return votable_table(path, text, vocabulary)
    check_size(path, text.count("\n") - 1, 1)
    if re.match(r"<[?!a-zA-Z]|\{\s*[\"\\]|\[\s*[{\"\[]|%PDF", text[:1000].lstrip()):
        raise refusal(path, "this is a document, not a table; save the table as CSV or xlsx.")
    vocabulary = with_explained_headings(vocabulary, text)
    unended = text[text.rfind("\n") + 1 :]
    read = text.removesuffix(unended) if only_ended else text
    tables = (layout(path, read, vocabulary) for layout in _TEXT_LAYOUTS)
    table = next(filter(None, tables), None) or text_table(path, read, vocabulary)
    if unended.strip() and not unended.lstrip().startswith("#"):
        table.unended_line = text.count("\n") + 1
        table.ends_with_separator = unended[-1] in ",;|\t"
    return table
