"""Excel workbooks."""

import io
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from kobesim_sched.readers.tables.grid import RawRows, even_out, find_table, header_score
from kobesim_sched.readers.tables.table import (
    MAX_CELLS,
    MAX_FILE_BYTES,
    Column,
    Table,
    Vocabulary,
    check_size,
    parsing,
    refusal,
)
from kobesim_sched.wording import listed

_MAX_UNPACKED_BYTES = 2 * MAX_FILE_BYTES
# 360 degrees, held as hours, and the two days by which Excel's calendar may start late.
_LONGEST_ANGLE = timedelta(hours=360, days=2)


def workbook_table(path: Path, data: bytes, vocabulary: Vocabulary) -> Table:
    """The visible sheet whose header names the most things; the first, among equals."""
    with parsing(path, "xlsx", "this is not a whole xlsx workbook; save it again as xlsx or CSV."):
        grids = dict(_grids(path, data))
    if not grids:
        raise refusal(path, "the workbook is empty; give one that holds a table.")
    chosen = max(
        grids, key=lambda name: max(header_score(row, vocabulary) for row in grids[name].rows[:100])
    )
    table = find_table(grids[chosen], vocabulary)
    if table.has_header:
        # A sheet's cells cannot slip sideways, so a column without a heading is harmless.
        table.columns += [Column()] * (max(map(len, table.rows), default=0) - len(table.columns))
    else:
        width = max(map(len, table.rows), default=0)
        table.rows = [row + [""] * (width - len(row)) for row in table.rows]
    even_out(table)
    if others := [repr(name) for name in grids if name != chosen]:
        table.warn(
            f"Only the sheet {chosen!r} was read, not {listed(others)}; to read another, "
            "save it as a file of its own."
        )
    return table


def _grids(path: Path, data: bytes) -> Iterator[tuple[str, RawRows]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise refusal(
                path, f"it unpacks to over {_MAX_UNPACKED_BYTES // 10**6} MB; split it, or use CSV."
            )
        sheets = [name for name in archive.namelist() if "worksheets/" in name]
        has_formulas = any(b"</f>" in archive.read(name) for name in sheets)
    results = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
    for sheet in results.worksheets:
        if sheet.sheet_state == "visible":
            grid = _grid(path, sheet, formulas[sheet.title] if formulas else None)
            if grid.rows:
                yield sheet.title, grid


def _grid(path: Path, sheet: Any, formulas: Any) -> RawRows:
    grid = RawRows(path, f"Excel workbook, sheet {sheet.title!r}", [], [], place="row")
    cells_seen = 0
    for line, values in enumerate(_values(sheet, formulas), start=1):
        row = [_text(_as_duration(value, sheet.parent.epoch)) for value in values]
        cells_seen += len(row) + 1
        while row and not row[-1]:
            row.pop()
        if row and row[0].startswith("#") and len(row) == 1:
            grid.comments.append((line, row[0].lstrip("# ")))
        elif row:
            grid.rows.append(row)
            grid.lines.append(line)
        check_size(path, len(grid.rows), len(row))
        if cells_seen > MAX_CELLS:
            raise refusal(path, f"it has more than {MAX_CELLS:,} cells; save the table as CSV.")
    return grid


def _values(sheet: Any, formulas: Any) -> Iterator[list[object]]:
    # Some programs record a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    if formulas is None:
        yield from sheet.iter_rows(values_only=True)
        return
    formulas.reset_dimensions()
    # A formula that was never calculated must not pass as an empty cell.
    for cells, typed in zip(sheet.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
        yield [
            formula if cell.value is None and cell.data_type == "n" else cell.value
            for cell, formula in zip(cells, typed, strict=True)
        ]


def _as_duration(value: object, epoch: datetime) -> object:
    """Excel gives 67:14:19.8 the format mm:ss.0, in which it comes back as a date of 1900."""
    if isinstance(value, datetime) and abs(value - epoch) <= _LONGEST_ANGLE:
        from openpyxl.utils.datetime import to_excel

        return timedelta(days=to_excel(value, epoch))
    return value


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time(0) else value.isoformat()
    if isinstance(value, timedelta):  # Excel takes 67:14:19.8 for a duration
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" if value < timedelta(0) else ""
        return f"{sign}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(value).strip()
