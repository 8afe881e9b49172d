"""A last line with no line ending, which may have been cut short while it was written."""

import re

from kobesim_sched.readers.tables.table import Table

_DECIMAL = re.compile(r"[+\u2212-]?\d*(?:[.,](\d*))?")
_ROWS_COMPARED = 200
# With fewer rows than this, their common number of decimals may be chance.
_ROWS_FOR_A_HABIT = 3


def drop_if_cut_short(table: Table) -> int | None:
    """Take out a last row that is evidently incomplete, and give its line."""
    if len(table.rows) < 2 or table.lines[-1] != table.unended_line:
        return None
    last, earlier = table.rows[-1], table.rows[-_ROWS_COMPARED:-1]
    end = max(at for at, cell in enumerate(last) if cell)
    if not (_lacks_cells(table, earlier, end) or _ends_early(last, earlier, end)):
        return None
    table.rows.pop()
    return table.lines.pop()


def _lacks_cells(table: Table, earlier: list[list[str]], end: int) -> bool:
    """Whether the row stops before a column that every earlier row fills."""
    if table.ends_with_separator and end == len(table.columns) - 2:
        return False
    return any(all(row[at] for row in earlier) for at in range(end + 1, len(table.columns)))


def _ends_early(last: list[str], earlier: list[list[str]], end: int) -> bool:
    """Whether the row's final cell is only the start of one like those above it."""
    cell, above = last[end], [row[end] for row in earlier if row[end]]
    if not above or cell in above:
        return False
    if cell[-1].isalpha():
        return any(re.match(rf"{re.escape(cell)}[^\W\d_]", each) for each in above)
    own, usual = _decimals(cell), [n for n in map(_decimals, above) if n is not None]
    if own is None or not usual or own >= min(usual):
        return False
    # A spreadsheet writes 1.50 as 1.5, so a short number is evidence only where zeros are kept.
    keeps_zeros = any(re.fullmatch(r".*[.,]\d*0", each) for row in (*earlier, last) for each in row)
    if keeps_zeros and len(set(usual)) == 1:
        return True
    return 2 * own < min(usual) and (keeps_zeros or len(usual) >= _ROWS_FOR_A_HABIT)


def _decimals(cell: str) -> int | None:
    match = _DECIMAL.fullmatch(cell)
    return len(match[1] or "") if match else None
