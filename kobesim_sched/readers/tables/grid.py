"""Finds the header, the units and the data among the rows of a text file or a sheet."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from kobesim_sched.readers.tables.cells import looks_numeric
from kobesim_sched.readers.tables.headings import time_offset_in, unit_named
from kobesim_sched.readers.tables.table import Column, Table, Vocabulary, check_size
from kobesim_sched.wording import listed

_ROWS_SEARCHED = 100
_RULE = re.compile(r"[:+|\s]*[-=_][-=_:+|\s]*")
_TOTAL = re.compile(r"(?:grand )?(?:totals?|totales|suma?):?", re.IGNORECASE)
_UNIT_WITH_DIGITS = re.compile(r"[(\[].*[)\]]|10[+-]\d[A-Za-z/]+|[a-z]+[/.][a-z]+-?\d")
_DATE = re.compile(r"\d+[-/.]\w+[-/.]\d")
_RDB_TYPE = re.compile(r"\d*[NS]")
_KEYWORD = re.compile(r"([A-Za-z][\w .-]{0,40}?)\s*[=:]\s*(.+)")
_COLUMNS_LABEL = re.compile(r"^(?:columns?|columnas|format|fields)\s*[:=]\s*", re.IGNORECASE)


@dataclass
class RawRows:
    """The rows that are not blank, and the comments. `split` cuts a comment like a row.

    In a `spaced` grid the cells were cut at blanks, so that a title has many.
    """

    path: Path
    kind: str
    rows: list[list[str]]
    lines: list[int]
    comments: list[tuple[int, str]] = field(default_factory=list)
    split: Callable[[str], list[str]] = str.split
    spaced: bool = False
    place: str = "line"


def header_score(cells: list[str], vocabulary: Vocabulary) -> int:
    """How many different things the cells name; none if the row holds a number or a date."""
    if any(map(looks_numeric, cells)) or any(map(_DATE.match, cells)):
        return 0
    return len({vocabulary.role_of(cell) for cell in cells if cell} - {None})


def find_table(grid: RawRows, vocabulary: Vocabulary) -> Table:
    """The table, whose rows are not yet evened out (see `even_out`)."""
    kept = [at for at, row in enumerate(grid.rows) if not _is_rule(row)]
    rows, lines = [grid.rows[at] for at in kept], [grid.lines[at] for at in kept]
    table = Table(grid.path, grid.kind, [], [], [], place=grid.place)
    data = [at for at, row in enumerate(rows[: 2 * _ROWS_SEARCHED]) if vocabulary.is_data(row)]
    width = usual_width([rows[at] for at in data])
    header_at = _header_row(rows, set(data), width, grid.spaced, vocabulary)
    if header_at is not None:
        names, titles, start = rows[header_at], header_at, header_at + 1
    else:
        titles = start = data[0] if data and not vocabulary.titles_need_header else 0
        opening = [text for line, text in grid.comments if not lines or line < lines[start]]
        names = _commented_header(opening, grid, width, vocabulary)
        above = rows[start - 1] if start else []
        if not names and _could_be_header(above, width, vocabulary):
            names, titles = above, start - 1
    units = [""] * len(names)
    while names and start < len(rows):
        # Whatever stands alone between the headings and their rule is their units.
        above_rule = 0 < start == titles + 1 and kept[start - 1 : start + 2] == [
            kept[start] + step for step in (-1, 0, 2)
        ]
        are_units = is_units_row(rows[start]) or (above_rule and not _holds_values(rows[start]))
        if are_units and (len(rows[start]) == len(names) or not grid.spaced):
            units = rows[start] + units[len(rows[start]) :]
        elif is_units_row(rows[start]):
            table.remarks.append("units: " + " ".join(rows[start]))
        elif not all(map(_RDB_TYPE.fullmatch, rows[start])):
            break
        start += 1
    table.columns = [Column(name, unit) for name, unit in zip(names, units, strict=False)]
    table.rows, table.lines = rows[start:], lines[start:]
    _drop_repeated_headers(table, [names, units], vocabulary)
    if len(table.rows) > 1 and _TOTAL.fullmatch(next(filter(None, table.rows[-1]))):
        table.rows.pop()
        table.warn(f"The totals at {table.place} {table.lines.pop()} were left out.")
    _note_surroundings(table, grid, rows[:titles], lines[:titles])
    return table


def usual_width(rows: list[list[str]]) -> int:
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def even_out(table: Table) -> None:
    """Pad short rows and refuse long ones, whose cells may all have moved."""
    if not table.has_header:
        table.columns = [Column()] * usual_width(table.rows)
    elif _has_unnamed_row_numbers(table):
        table.columns.insert(0, Column())
    width = len(table.columns)
    check_size(table.path, len(table.rows), width)
    for row, line in zip(table.rows, table.lines, strict=True):
        if len(row) != width:
            if any(row[width:]):
                raise table.refusal(
                    f"it has {len(row)} cells but the table has {width} columns; put quotes "
                    "around any name or number that holds a separator.",
                    line,
                )
            row[:] = (row + [""] * width)[:width]


def keywords_in(remarks: list[str]) -> dict[str, str]:
    """The `key = value` and `key: value` remarks. A key with two values is left out."""
    values: dict[str, set[str]] = {}
    for remark in remarks:
        if match := _KEYWORD.fullmatch(remark):
            key = re.sub(r"[\W_]", "", match[1].lower())
            values.setdefault(key, set()).add(match[2].strip("\"',; \t"))
    return {key: found.pop() for key, found in values.items() if len(found) == 1}


def _is_rule(row: list[str]) -> bool:
    if row[0][:1] not in "-=_:+":
        return False
    # A column that was added to the table later may have no dashes of its own.
    ruled = row[:-1] if len(row) > 3 and all(row[:-1]) and "---" in row[0] else row
    return _RULE.fullmatch("".join(ruled)) is not None


def is_units_row(row: list[str]) -> bool:
    filled = [cell for cell in row if cell.strip("-")]
    known = [cell for cell in filled if unit_named(cell)]
    others = [cell for cell in filled if not unit_named(cell)]
    return bool(known) and len(known) >= len(others) and not _holds_values(others)


def _holds_values(cells: list[str]) -> bool:
    return any(
        re.search(r"\d", cell) and ("jd" not in cell.lower() or not time_offset_in(cell))
        for cell in cells
        if not _UNIT_WITH_DIGITS.fullmatch(cell)
    )


def _header_row(
    rows: list[list[str]], data: set[int], width: int, spaced: bool, vocabulary: Vocabulary
) -> int | None:
    """The row that names the most things, down to where the data begin."""
    best, best_rank, data_since = None, (0, 0), False
    for at, row in enumerate(rows[:_ROWS_SEARCHED]):
        score = header_score(row, vocabulary)
        filled = sum(map(bool, row))
        if spaced:
            credible = score >= 3 or 2 * score > filled or (score == 2 and len(row) == width)
        else:
            credible = score >= 2 or (score == 1 and len(row) >= width)
        if best is not None and (is_units_row(row) or (score == 1 and data_since)):
            credible = False
        # A one-word title such as "Targets" gives way to the heading under it.
        if credible and ((score, filled) > best_rank or best_rank == (1, 1)):
            best, best_rank, data_since = at, (score, filled), False
        elif at in data:
            data_since = True
            if best_rank[0] >= 2 and len(row) >= best_rank[1] - 1:
                break
    return best


def _commented_header(
    comments: list[str], grid: RawRows, width: int, vocabulary: Vocabulary
) -> list[str]:
    for text in reversed(comments[-_ROWS_SEARCHED:]):
        text = _COLUMNS_LABEL.sub("", text)
        for cells in ([cell.strip() for cell in text.split(",")], grid.split(text)):
            score = header_score(cells, vocabulary)
            fits = len(cells) == width
            if (fits and score >= 2) or (score >= 3 and 3 * score >= 2 * len(cells)):
                return cells
    return []


def _could_be_header(row: list[str], width: int, vocabulary: Vocabulary) -> bool:
    if vocabulary.whole_lines or len(row) != width:
        return False
    return sum(map(bool, row)) >= max(width - 1, 2) and not any(map(looks_numeric, row))


def _drop_repeated_headers(table: Table, header: list[list[str]], vocabulary: Vocabulary) -> None:
    """Files joined end to end repeat their header; a different one starts another table."""
    repeats = set()
    for row, line in zip(table.rows, table.lines, strict=True):
        if row[-1][:1].isdigit() or row[0][:1].isdigit() or any(c[:1].isdigit() for c in row):
            continue
        if row in header:
            repeats.add(line)
        elif header_score(row, vocabulary) >= 3:
            raise table.refusal("a second table starts here; put it in a file of its own.", line)
    if repeats:
        table.understood.append(
            f"The header is repeated at {table.place} {listed(sorted(repeats))}."
        )
        kept = [at for at, line in enumerate(table.lines) if line not in repeats]
        table.keep_rows(kept)


def _note_surroundings(
    table: Table, grid: RawRows, titles: list[list[str]], lines: list[int]
) -> None:
    for row in titles:
        filled = [cell for cell in row if cell]
        pair = len(filled) == 2 and not grid.spaced and filled[0][-1] not in ":="
        table.remarks.append((": " if pair else " ").join(filled))
    table.remarks += [text for _, text in grid.comments]
    table.keywords = keywords_in(table.remarks)
    if titles:
        table.understood.append(f"Titles, not data: {table.place} {listed(lines)}.")
    if inside := [line for line, _ in grid.comments if table.lines and line > table.lines[0]]:
        table.understood.append(f"Comments, not data: {table.place} {listed(inside)}.")


def _has_unnamed_row_numbers(table: Table) -> bool:
    """R and pandas write a first column of row numbers that has no heading."""
    first = 0 if table.rows and table.rows[0][0] == "0" else 1
    return len(table.rows) > 1 and all(
        len(row) == len(table.columns) + 1 and row[0] == str(number) and row[-1]
        for number, row in enumerate(table.rows, start=first)
    )
