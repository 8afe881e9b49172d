"""Opens any file that holds a table, telling its kind from its content."""

import re
from pathlib import Path

from kobesim_sched.readers.tables.decoding import decode, read_bytes
from kobesim_sched.readers.tables.layouts import declared, fixed_width
from kobesim_sched.readers.tables.layouts.delimited import text_table
from kobesim_sched.readers.tables.layouts.spreadsheet import workbook_table
from kobesim_sched.readers.tables.table import Table, Vocabulary, check_size, refusal

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_table(path: Path, encoding: str | None, vocabulary: Vocabulary) -> Table:
    """A table of at least one row, whose `understood` opens with the kind of file."""
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise refusal(path, "this is an old or locked Excel file; save it as plain xlsx or CSV.")
    taken = "utf-8"
    if data.startswith(b"PK\x03\x04"):
        table = workbook_table(path, data, vocabulary)
    elif data.startswith(b"SIMPLE  ="):
        table = declared.fits_table(path, data, vocabulary)
    elif re.search(rb"<(?:\w+:)?VOTABLE", data[:5000]):
        table = declared.votable_table(path, data)
    else:
        text, taken, warnings = decode(path, data, encoding)
        table = _table_in_text(path, text, vocabulary)
        table.warnings += warnings
    if not table.rows or not table.columns:
        raise refusal(path, "it has no rows of data; check that this is the right file.")
    table.understood.insert(0, f"File: {table.kind}{'' if taken == 'utf-8' else f' ({taken})'}.")
    return table


def _table_in_text(path: Path, text: str, vocabulary: Vocabulary) -> Table:
    check_size(path, text.count("\n") - 1, 1)
    opening = text[:1000].lstrip()
    if opening.startswith("# %ECSV"):
        return declared.ecsv_table(path, text)
    if re.match(r"<[?!a-zA-Z]|\{\s*[\"\\]|\[\s*[{\"\[]|%PDF", opening):
        raise refusal(path, "this is a document, not a table; save the table as CSV or xlsx.")
    if fixed_width.is_cds(text):
        return fixed_width.cds_table(path, text)
    if fixed_width.is_ipac(text):
        return fixed_width.ipac_table(path, text)
    return text_table(path, text, vocabulary)
