"""A last line with no line ending, which may have been cut short while it was written."""

import re

from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.velocities.headings import role_of

_DECIMAL = re.compile(r"[+\u2212-]?\d*(?:[.,](\d*))?")
_ROWS_COMPARED = 200
_WITH_EXPONENT = re.compile(r".*\d[ed][+-]?\d{2,}", re.IGNORECASE)
# In fewer rows than these it may be chance that all have a decimal point, or as many decimals.
_ROWS_FOR_A_POINT = 3
_ROWS_FOR_FIXED_DECIMALS = 10
# One number in a thousand ends in this many zeros.
_DECIMALS_NEVER_ALL_ZERO = 3


def drop_if_cut_short(table: Table) -> int | None:
    """Take out a last row that is evidently incomplete, and give its line."""
    if len(table.rows) < 2 or table.lines[-1] != table.unended_line:
        return None
    last, earlier = table.rows[-1], table.rows[-_ROWS_COMPARED:-1]
    end = max((at for at, cell in enumerate(last) if cell), default=0)
    if not (_lacks_cells(table, earlier, end) or _ends_early(last, earlier, end)):
        return None
    table.rows.pop()
    return table.lines.pop()


def _lacks_cells(table: Table, earlier: list[list[str]], end: int) -> bool:
    """Whether the row stops before a column that every earlier row fills."""
    if table.ends_with_separator and end == len(table.columns) - 2:
        # An optional value may simply be blank.
        return role_of(table.columns[-1].name) in ("target", "instrument") and all(
            row[-1] for row in earlier
        )
    return any(all(row[at] for row in earlier) for at in range(end + 1, len(table.columns)))


def _ends_early(last: list[str], earlier: list[list[str]], end: int) -> bool:
    """Whether the row's final cell is only the start of one like those above it."""
    cell, above = last[end], [row[end] for row in earlier if row[end]]
    if not (above and cell) or cell in above:
        return False
    if cell[-1].isalpha():
        return any(re.match(rf"{re.escape(cell)}[^\W\d_]", each) for each in above)
    if all(map(_WITH_EXPONENT.fullmatch, above)):
        return not _WITH_EXPONENT.fullmatch(cell)
    return _lacks_decimals(last, earlier, end)


def _lacks_decimals(last: list[str], earlier: list[list[str]], end: int) -> bool:
    """A spreadsheet writes 1.50 as 1.5, so a short number counts only against the file's habit."""
    counts = [set(map(_decimals, column)) - {None} for column in zip(*earlier, strict=True)]
    own, fewest = _decimals(last[end]), min((n or 0 for n in counts[end]), default=0)
    if own is None or own >= fewest:
        return False
    padded = {_decimals(cell) for row in (*earlier, last) for cell in row if cell.endswith("0")}
    padded -= {None, 0}
    if own == 0 and (padded or len(earlier) >= _ROWS_FOR_A_POINT):
        return True
    is_fixed = all(len(each) <= 1 for each in counts) and len(earlier) >= _ROWS_FOR_FIXED_DECIMALS
    is_padded = len(counts[end]) == 1 and bool(padded - {1})
    return is_fixed or is_padded or fewest - own >= _DECIMALS_NEVER_ALL_ZERO


def _decimals(cell: str) -> int | None:
    match = _DECIMAL.fullmatch(cell)
    return len(match[1] or "") if match else None
