"""Lists of assigned nights."""

import re
from dataclasses import dataclass
from datetime import date, time, timedelta
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.tables import read_table
from kobesim_sched.readers.tables.cells import is_empty
from kobesim_sched.readers.tables.headings import (
    columns_by_role,
    known_key,
    refuse_twin,
    spellings,
    unit_of,
)
from kobesim_sched.readers.tables.table import MAX_ROWS, Table, Vocabulary, listed
from kobesim_sched.readers.values import (
    day_comes_first,
    julian_date_in,
    parse_clock,
    parse_night,
    plain,
    quoted,
)
from kobesim_sched.records import AssignedNight
from kobesim_sched.sky.site import Site

MAX_RANGE_NIGHTS = 3_660

_KEYS = spellings(
    {
        "date": "date nightdate nightof evening eveningdate fecha night noche firstnight firstdate "
        "first startdate datefrom fechainicio fechadeinicio fechainicial primeranoche jd bjd "
        "juliandate obsdate observingnight dates fechas nights noches day dia",
        "last": "lastnight lastdate last enddate dateto fechafin fechadefin fechafinal ultimanoche",
        "start": "start starttime utstart utcstart begin from inicio horainicio horadeinicio "
        "comienzo desde",
        "end": "end endtime utend utcend stop finish to until fin final horafin horadefin hasta",
        "hours": "hours horas hrs duration duracion budget allocatedhours assignedhours "
        "horasasignadas",
    }
)
_RANGE = re.compile(r"\s*\.\.+\s*|\s+(?:to|al?|hasta|[\u2013\u2014-])\s+|(?<=\d{4})\u2013(?=\d)")
_CLOCKS = re.compile(r"(.+?)\s+(\d\d?:\d\d(?::\d\d)?)(?:\s*[\u2013-]\s*|\s+)(\d\d?:\d\d(?::\d\d)?)")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/[AD]).*")  # but not a spreadsheet's #REF!
_DATED_CLOCK = re.compile(r"(\d{4}-\d\d-\d\d)[T ](.+)")
_HOURS = re.compile(
    r"((?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?) ?(?:h|hours?|horas?)?"
    r"|(\d\d?):([0-5]\d)(?::00(?:\.0+)?)?"
)


@dataclass(frozen=True)
class NightList:
    nights: list[AssignedNight]
    understood: list[str]
    warnings: list[str]


def read_nights(
    path: str | Path, encoding: str | None = None, site: Site | None = None
) -> NightList:
    """Read a whole list, in the file's order, or refuse it at its first fault."""
    vocabulary = Vocabulary(
        lambda heading: _KEYS.get(known_key(heading, _KEYS) or ""), _is_data, whole_lines=True
    )
    table = read_table(Path(path), encoding, vocabulary)
    table.rows = [[" ".join(_COMMENT.sub("", cell).split()) for cell in row] for row in table.rows]
    roles = _columns(table)
    _refuse_short_rows(table, roles)
    entries = [_entry(row, roles) for row in table.rows]
    day_first = _date_order(table, entries)
    found: dict[date, tuple[AssignedNight, int]] = {}
    repeats = []
    for entry, line in zip(entries, table.lines, strict=True):
        try:
            nights = _nights(entry, day_first)
        except KobesimError as error:
            raise table.refusal(str(error), line) from None
        for night in nights:
            earlier, earlier_line = found.setdefault(night.night, (night, line))
            if earlier != night:
                raise table.refusal(
                    f"{night.night} is also at {table.place} {earlier_line} with other times; "
                    "keep one row for each night.",
                    line,
                )
            if earlier is not night:
                repeats.append(line)
        if len(repeats) > MAX_ROWS:
            raise table.refusal("its ranges overlap again and again; list each night once.", line)
    if repeats:
        table.warnings.append(
            f"Nights listed again were taken once: {table.place} {listed(sorted(set(repeats)))}."
        )
    _warn_of_fractions(table, entries)
    table.understood.append(f"Nights: {len(found)}, from {min(found)} to {max(found)}.")
    return NightList([night for night, _ in found.values()], table.understood, table.warnings)


def _is_data(cells: list[str]) -> bool:
    """A row that holds a date, or tries to: a mistyped one must not pass as a title."""
    text = " ".join(cells).strip()
    if re.match(r"\d{5}|\w+[-/.]\w+[-/.]\d|\d\d? \w+ .*\d\d", text) or not re.search(
        r"[^\W\d]", text
    ):
        return True
    try:
        parse_night(_RANGE.split(text)[0], day_first=True)
    except KobesimError:
        return len(cells) > 1 and any(
            re.fullmatch(r"\d{7}|\d+[-/]\d+[-/]\d+", c) for c in cells[2:]
        )
    return True


def _columns(table: Table) -> dict[str, int]:
    if not table.has_header:
        return {}
    candidates = columns_by_role(table, _KEYS)
    roles = {role: columns[0] for role, columns in candidates.items()}
    if "date" in roles:
        # "Night" may head a running number, and "Day" a weekday, beside the real dates.
        roles["date"] = next(
            (at for at in candidates["date"] if _holds_dates(table, at)), roles["date"]
        )
    # "From" and "to" head dates as often as times of day.
    for clock, day in (("start", "date"), ("end", "last")):
        no_dates_yet = day not in roles or not _holds_dates(table, roles[day])
        if clock in roles and no_dates_yet and _holds_dates(table, roles[clock]):
            roles[day] = roles.pop(clock)
    if "date" not in roles and "start" not in roles:
        labels = listed(table.label(at) for at in range(len(table.columns)))
        raise table.refusal(f"no column of dates among {labels}; head that column 'date'.")
    for role, at in roles.items():
        refuse_twin(table, at, "remove or rename one")
        unit = unit_of(table.columns[at])
        if role in ("start", "end") and unit not in ("", "utc", "hms", "h"):
            raise table.refusal(f"{table.label(at)} is not in UTC; convert it, and head it {role}.")
        if role == "hours" and unit not in ("", "h", "hms"):
            raise table.refusal(
                f"{table.label(at)} is not in hours; convert it, and head it hours."
            )
    used = ", ".join(f"{role} from {table.label(at)}" for role, at in roles.items())
    table.understood.append(f"Columns: {used}.")
    unused = [at for at in range(len(table.columns)) if at not in roles.values()]
    if ignored := [table.label(at) for at in unused if any(table.cells(at))]:
        table.warnings.append(f"Columns that were not read: {', '.join(ignored[:40])}.")
    return roles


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


def _holds_dates(table: Table, index: int) -> bool:
    cell = next((cell for cell in table.cells(index) if not is_empty(cell)), "")
    try:
        parse_night(_whole(_RANGE.split(cell)[0]), day_first=True)
    except KobesimError:
        return False
    return True


def _entry(row: list[str], roles: dict[str, int]) -> dict[str, str]:
    """A row's texts by role, with a range split into its first and last dates."""
    entry = {role: row[at] for role, at in roles.items() if not is_empty(row[at])}
    if not roles:
        # The comma of "April 6, 2021" or of 2459311,5 was taken for a separator.
        text = ",".join(row).strip(",")
        clocks = _CLOCKS.fullmatch(" ".join(row).strip())
        entry = dict(
            zip(("date", "start", "end"), clocks.groups() if clocks else [text], strict=False)
        )
    if "date" not in roles and (dated := _DATED_CLOCK.fullmatch(entry.get("start", ""))):
        entry["date"] = dated[1]
        entry["dated by start"] = dated[2]
    if "last" not in entry and len(ends := _RANGE.split(entry.get("date", ""))) == 2:
        entry["date"], entry["last"] = ends
    return entry


def _date_order(table: Table, entries: list[dict[str, str]]) -> bool | None:
    """Whether the day comes first, if any date or heading in the file shows it."""
    shown: dict[bool, int] = {}
    for entry, line in zip(entries, table.lines, strict=True):
        for role in ("date", "last"):
            if (order := day_comes_first(entry.get(role, ""))) is not None:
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


def _whole(text: str) -> str:
    """A Julian day runs from noon to noon, so its whole part names the night that it falls in."""
    jd = julian_date_in(text)
    return text if jd is None else str(int(jd))


def _nights(entry: dict[str, str], day_first: bool | None) -> list[AssignedNight]:
    if "date" not in entry:
        raise KobesimError("this row has no date; give it one, or remove the row.")
    first = parse_night(_whole(entry["date"]), day_first=day_first)
    if "dated by start" in entry and parse_clock(entry["dated by start"]).hour < 12:
        first -= timedelta(days=1)
    last = parse_night(_whole(entry["last"]), day_first=day_first) if "last" in entry else first
    count = (last - first).days + 1
    if not 1 <= count <= MAX_RANGE_NIGHTS:
        raise KobesimError(
            f"{first} to {last} runs backwards or over {MAX_RANGE_NIGHTS:,} nights; check both."
        )
    start, end = (
        _clock(entry[role], first) if role in entry else None for role in ("start", "end")
    )
    if start is not None and start == end:
        raise KobesimError("the start and the end are the same; correct one, or leave both empty.")
    hours = _hours(entry["hours"]) if "hours" in entry else None
    return [AssignedNight(first + timedelta(days), start, end, hours) for days in range(count)]


def _clock(text: str, night: date) -> time:
    if dated := _DATED_CLOCK.fullmatch(text):
        if not 0 <= (parse_night(dated[1]) - night).days <= 1:
            raise KobesimError(f"{quoted(text)} is not in the night of {night}; correct one.")
        text = dated[2]
    return parse_clock(text)


def _hours(text: str) -> float:
    if not (match := _HOURS.fullmatch(plain(text))):
        raise KobesimError(f"hours is {quoted(text)}; give a number such as 4.5.")
    return float(match[1].replace(",", ".")) if match[1] else int(match[2]) + int(match[3]) / 60


def _warn_of_fractions(table: Table, entries: list[dict[str, str]]) -> None:
    for entry, line in zip(entries, table.lines, strict=True):
        jd = julian_date_in(entry["date"])
        if jd is not None and not jd.is_integer():
            table.warnings.append(
                f"A JD with a fraction names the night that it falls in: {jd:.12g} at "
                f"{table.place} {line} is the night of {parse_night(str(int(jd)))}."
            )
            return
