"""The rows of a list of nights, as texts by role."""

import re

from kobesim_sched.readers.nights.clocks import CLOCK_SPAN, DATED_CLOCK, is_zone
from kobesim_sched.readers.nights.columns import DATE_RANGE
from kobesim_sched.readers.nights.shares import named_part, sized, unnamed_share
from kobesim_sched.readers.tables.cells import is_empty
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.values import day_comes_first, plain, quoted

Entry = dict[str, str]

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/[AD]).*")  # but not a spreadsheet's #REF!
_MIDNIGHT = re.compile(r"0?0:00(?::00(?:\.0+)?)?(?: ?(?:z|utc?|\+00:00))?|12:00(?::00)? am")
_TWO_INSTANTS = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d\S*?)(?: ?/ ?| | to | - )(\d{4}-\d\d-\d\d[T ]\d\d:\d\d\S*)",
    re.IGNORECASE,
)
_UNZONED = re.compile(r"(?:.*[T ])?\d\d?(?:[:h]?\d\d){0,2}(?: ?[ap]m)?", re.IGNORECASE)
_LONGEST_ENTRY = 200


def without_comments(table: Table) -> None:
    """Move what follows a # in any cell to the table's remarks."""
    for row in table.rows:
        table.remarks += [found for cell in row if "#" in cell for found in _COMMENT.findall(cell)]
        row[:] = [" ".join(_COMMENT.sub("", cell).split())[:_LONGEST_ENTRY] for cell in row]


def entries_of(table: Table, roles: dict[str, int]) -> list[Entry]:
    """Each row's date and, where it gives them, its last date, start, end, hours and share."""
    _refuse_short_rows(table, roles)
    entries = []
    for row, line in zip(table.rows, table.lines, strict=True):
        entry = {role: row[at] for role, at in roles.items() if not is_empty(row[at])}
        entry = entry if roles else _bare_entry(row)
        if (span := entry.pop("span", None)) and not _take_span(entry, span):
            raise table.refusal(
                f"{table.label(roles['span'])} is {quoted(span)}; give the start and the end, as "
                "in 22:00-02:30 (UTC), or head the column start or hours if it is that.",
                line,
            )
        if size := entry.pop("size", None):
            entry["share"] = sized(entry.get("share"), size, table.label(roles["size"]))
        if "last" not in entry and len(ends := DATE_RANGE.split(entry.get("date", ""))) == 2:
            entry["date"], entry["last"] = ends
        dated = DATED_CLOCK.fullmatch(entry.get("date", ""))
        # Spreadsheets give a date the time 00:00.
        if dated and not _MIDNIGHT.fullmatch(plain(dated[2])) and "start" not in entry:
            entry["start"] = entry.pop("date")
            if DATED_CLOCK.fullmatch(entry.get("last", "")):
                entry["end"] = entry.pop("last")
        if zone := entry.pop("zone", None):
            _take_zone(table, entry, zone, line)
        entries.append(entry)
    return entries


def _take_zone(table: Table, entry: Entry, text: str, line: int) -> None:
    """Write the row's time zone after each of its times of day."""
    clocks = [role for role in ("start", "end") if _UNZONED.fullmatch(entry.get(role, ""))]
    if clocks and not is_zone(text):
        raise table.refusal(
            f"the time zone {quoted(text)} is not understood; write UTC, local, or an offset such "
            "as UTC-10.",
            line,
        )
    entry.update({role: f"{entry[role]} {text}" for role in clocks})


def _take_span(entry: Entry, text: str) -> bool:
    if span := CLOCK_SPAN.fullmatch(text):
        for role, clock in (("start", span[1]), ("end", span[2])):
            has_zone = span[3] and clock[0].isdigit()
            entry.setdefault(role, f"{clock} {span[3]}" if has_zone else clock)
        return True
    if named_part(text) or (unnamed_share(text, "") and not re.fullmatch(r"[\d.,]+", text)):
        entry.setdefault("share", text)
        return True
    return False


def _bare_entry(row: list[str]) -> Entry:
    """A line of a list with no header: a date, then perhaps two times or a share."""
    text = " ".join(row).strip()
    if instants := _TWO_INSTANTS.fullmatch(text):
        return {"start": instants[1], "end": instants[2]}
    for gap in re.finditer(r"(?<=\d)[,:]? ", text):
        entry, rest = {"date": text[: gap.start()]}, text[gap.end() :]
        is_fraction = len(row) == 1 and re.fullmatch(r"0?\.\d+", rest)
        if re.search(r"\d{4}|\d-\w+-\d", entry["date"]) and (
            is_fraction or _take_span(entry, rest)
        ):
            return entry | ({"share": rest} if is_fraction else {})
    # The comma of "April 6, 2021" or of 2459311,5 was taken for a separator.
    return {"date": ",".join(row).strip(",")}


def _refuse_short_rows(table: Table, roles: dict[str, int]) -> None:
    """Between blanks, "4" could be the start or the hours. A row of only a date is clear."""
    dates = {roles.get("date"), roles.get("last")}
    for row, line in zip(table.rows, table.lines, strict=True):
        others = [cell for at, cell in enumerate(row) if cell and at not in dates]
        both_clocks = {"start", "end"} <= roles.keys() and all(
            ":" in row[roles[role]] for role in ("start", "end")
        )
        if line in table.short_lines and others and not both_clocks:
            raise table.refusal("a cell is missing, and nothing shows which; write - in it.", line)


def date_order(table: Table, entries: list[Entry]) -> bool | None:
    """Whether the day comes first, if any date or heading in the file shows it."""
    shown: dict[bool, int] = {}
    for entry, line in zip(entries, table.lines, strict=True):
        for text in (entry[role] for role in ("date", "last", "start", "end") if role in entry):
            dated = DATED_CLOCK.fullmatch(text)
            if (order := day_comes_first(dated[1] if dated else text)) is not None:
                shown.setdefault(order, line)
    if len(shown) > 1:
        raise table.refusal(
            f"{table.place} {min(shown.values())} puts day and month the other way round; "
            "write every date as 2021-04-06.",
            max(shown.values()),
        )
    for day_first, line in shown.items():
        first = "day" if day_first else "month"
        table.understood.append(f"Dates: {first} first, as {table.place} {line} shows.")
        return day_first
    headings = plain(" ".join(column.name for column in table.columns))
    if pattern := re.search(r"(dd.mm|mm.dd).(?:yy|aa)", headings):
        return pattern[1].startswith("dd")
    return None
