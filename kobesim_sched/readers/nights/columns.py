"""Which column of a list of nights holds what, and each row's texts by their roles."""

import re

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.nights.clocks import CLOCK_SPAN, DATED_CLOCK, is_zone, zone_in
from kobesim_sched.readers.nights.shares import MENTIONS_PART, named_part, sized, unnamed_share
from kobesim_sched.readers.tables.cells import all_match, is_empty, sample
from kobesim_sched.readers.tables.headings import (
    columns_by_role,
    is_phrase,
    key_of,
    known_key,
    refuse_twin,
    spellings,
    unit_of,
    words_of,
)
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.values import day_comes_first, julian_date_in, parse_night, plain, quoted
from kobesim_sched.wording import listed

_KEYS = spellings(
    {
        "date": "date nightdate nightof evening eveningdate localdate civildate hstdate datehst "
        "datelocal fecha night noche firstnight firstdate first startdate datefrom fechainicio "
        "fechadeinicio fechainicial primeranoche jd bjd juliandate obsdate observingnight "
        "nightbeginning nightstarting dates fechas nights noches day dia utdate utcdate dateobs",
        "last": "lastnight lastdate last enddate dateto fechafin fechadefin fechafinal ultimanoche",
        "start": "start starttime utstart utcstart begin from inicio horainicio horadeinicio "
        "comienzo desde",
        "end": "end endtime utend utcend stop finish to until fin final horafin horadefin hasta",
        "hours": "hours horas hrs duration duracion budget allocatedhours assignedhours "
        "horasasignadas",
        "zone": "timezone tz zonahoraria huso",
        "span": "time times timerange timeslot window interval ut utc uttime horario hora",
        "share": "portion part half quarter fraction frac share split nightpart partofnight "
        "nightportion portionofnight nightfraction fractionofnight nightshare halfnight whichhalf "
        "mitad parte fraccion porcion cuarto",
    }
)
_CLOCK_WORDS = {
    "start": {"start", "starts", "begin", "begins", "beginning", "inicio", "tstart"},
    "end": {"end", "ends", "stop", "finish", "fin", "tend", "tstop"},
}
_OF_THE_SKY = re.compile(
    r"moon|lun|phase|fase|dark|bright|illum|sun|twil|dusk|dawn|sidereal|^lst|lst$"
)
_MAY_BE_SHARE = re.compile(
    r"alloc|length|amount|nights|noches|percent|assigned|time|duration|slot|segment|block|shift"
)
_SHARE = re.compile(
    r"(?:0?[.,]\d+|1(?:[.,]0*)?|[1-3]/[2-4]|\d{1,3} ?%|half|quarter|full|whole) ?(?:n|nights?)?",
    re.IGNORECASE,
)
_A_CLOCK = re.compile(r"\d\d?:\d\d")
DATE_RANGE = re.compile(
    r"\s*\.\.+\s*|\s+(?:to|al?|hasta|[\u2013\u2014-])\s+|(?<=\d{4})\u2013(?=\d)", re.IGNORECASE
)

Entry = dict[str, str]

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/[AD]).*")  # but not a spreadsheet's #REF!
_MIDNIGHT = re.compile(r"0?0:00(?::00(?:\.0+)?)?(?: ?(?:z|utc?|\+00:00))?|12:00(?::00)? am")
_TWO_INSTANTS = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d\S*?)(?: ?/ ?| | to | - )(\d{4}-\d\d-\d\d[T ]\d\d:\d\d\S*)",
    re.IGNORECASE,
)
_UNZONED = re.compile(r"(?:.*[T ])?\d\d?(?:[:h]?\d\d){0,2}(?: ?[ap]m)?", re.IGNORECASE)
_LONGEST_ENTRY = 200


def role_of(heading: str) -> str | None:
    if key := known_key(heading, _KEYS):
        return _KEYS[key]
    return None if is_phrase(heading) else _clock_role(heading)


def _clock_role(heading: str) -> str | None:
    """The role of an unknown heading such as "obs_start" or "Block End"."""
    words = set(words_of(heading))
    if _OF_THE_SKY.search(key_of(heading)) or len(words) > 4:
        return None
    return next((role for role, own in _CLOCK_WORDS.items() if words & own), None)


def night_columns(table: Table) -> dict[str, int]:
    """Each role's column; none for a list without a header."""
    if not table.has_header:
        return {}
    candidates = columns_by_role(table, _KEYS)
    for at, column in enumerate(table.columns):
        role = None if known_key(column.name, _KEYS) else _clock_role(column.name)
        if role and _holds_clocks(table, at):
            candidates.setdefault(role, []).append(at)
    roles = {role: _preferred(table, role, columns) for role, columns in candidates.items()}
    # "From" and "to" head dates as often as times of day.
    for clock, day in (("start", "date"), ("end", "last")):
        no_dates_yet = day not in roles or not _holds_dates(table, roles[day])
        if clock in roles and no_dates_yet and _holds_dates(table, roles[clock], whole=True):
            roles[day] = roles.pop(clock)
    dated = {role for role in roles.keys() & {"date", "start"} if _holds_dates(table, roles[role])}
    if dated == {"start"}:
        roles.pop("date", None)
    _find_parts(table, roles)
    if "date" not in roles and "start" not in roles:
        labels = table.labels(table.columns_besides())
        raise table.refusal(f"no column of dates among {labels}; head that column 'date'.")
    for at in roles.values():
        refuse_twin(table, at, "remove or rename one")
    if "hours" in roles and unit_of(table.columns[roles["hours"]]) not in ("", "h", "hms"):
        label = table.label(roles["hours"])
        raise table.refusal(f"{label} is not in hours; convert it, and head it hours.")
    used = ", ".join(f"{role} from {table.label(at)}" for role, at in roles.items())
    table.understood.append(f"Columns: {used}.")
    _warn_of_unread(table, roles)
    return roles


def _preferred(table: Table, role: str, columns: list[int]) -> int:
    """Dates rather than running numbers or weekdays, local dates, and UTC times of day."""
    is_utc = {at: zone_in(table.columns[at].name) in ("UTC", None) for at in columns}
    if role == "date":
        named_utc = {at: zone_in(table.columns[at].name) == "UTC" for at in columns}
        return min(columns, key=lambda at: (not _holds_dates(table, at), named_utc[at]))
    return min(columns, key=lambda at: (not sample(table, at), not is_utc[at]))


def _find_parts(table: Table, roles: dict[str, int]) -> None:
    """Columns that give a part of the night are told by what they hold, whatever their heading."""
    for role in ("span", "hours"):
        if role not in roles:
            continue
        at = roles[role]
        if any(map(CLOCK_SPAN.fullmatch, sample(table, at))):
            roles["span"] = roles.pop(role)
        elif any(named_part(cell) for cell in sample(table, at)) or (
            unit_of(table.columns[at]) == "d" and all_match(table, at, _SHARE)
        ):
            roles.setdefault("share", roles.pop(role))
        elif role == "span" and unit_of(table.columns[at]) == "h":
            roles.setdefault("hours", roles.pop(role))
        elif role == "span" and roles.keys() & {"start", "end", "hours", "share"}:
            del roles[role]
    for at, column in enumerate(table.columns):
        if at in roles.values() or _OF_THE_SKY.search(key_of(column.name)):
            continue
        cells = sample(table, at)
        if not roles.keys() & {"span", "start", "end"} and any(map(CLOCK_SPAN.fullmatch, cells)):
            if all(CLOCK_SPAN.fullmatch(cell) or named_part(cell) for cell in cells):
                roles["span"] = at
        elif "share" not in roles and _holds_shares(table, at, cells):
            roles["share"] = at
        elif "share" in roles and "size" not in roles and cells:
            roles |= _part_and_size(table, roles["share"], at)


def _part_and_size(table: Table, share: int, other: int) -> dict[str, int]:
    """One column may say which part of the night it is, and another how large."""
    for part, size in ((share, other), (other, share)):
        are_shares = role_of(table.columns[other].name) == "share" or _holds_shares(
            table, other, sample(table, other)
        )
        heading = table.columns[part].name
        names_parts = any(
            named_part(cell, heading) not in (None, (0, 1)) for cell in sample(table, part)
        )
        if are_shares and names_parts and all_match(table, size, _SHARE):
            return {"share": part, "size": size}
    return {}


def _holds_shares(table: Table, at: int, cells: list[str]) -> bool:
    is_headed = _MAY_BE_SHARE.search(key_of(table.columns[at].name))
    if not (cells and (is_headed or any(map(MENTIONS_PART.search, cells)))):
        return False
    if "percent" in key_of(table.columns[at].name) and all(map(str.isdecimal, cells)):
        return True
    return all(named_part(cell) or _SHARE.fullmatch(cell) for cell in cells)


def _warn_of_unread(table: Table, roles: dict[str, int]) -> None:
    unread = table.columns_besides(roles.values())
    if labels := table.unread(roles.values()):
        table.warn(f"Columns that were not read: {labels}.")
    if "span" in roles or roles.keys() >= {"start", "end"}:
        return
    for at in (at for at in unread if not _OF_THE_SKY.search(key_of(table.columns[at].name))):
        heading = table.columns[at].name
        is_headed = _MAY_BE_SHARE.search(key_of(heading)) or MENTIONS_PART.search(heading)
        lines = [
            line
            for cell, line in zip(table.cells(at), table.lines, strict=True)
            if MENTIONS_PART.search(cell) or _A_CLOCK.search(cell) or (cell and is_headed)
        ]
        if lines:
            table.warn(
                f"{table.label(at)} may give a part of the night ({table.place} "
                f"{listed(lines)}), but was not read; give it in the columns start and end (UTC), "
                "or as 'first half' under the heading portion."
            )


def _holds_clocks(table: Table, at: int) -> bool:
    return any(_A_CLOCK.search(cell) or julian_date_in(cell) for cell in sample(table, at))


def _holds_dates(table: Table, index: int, *, whole: bool = False) -> bool:
    """Whether it holds dates. Instants count too, unless only `whole` dates are asked for."""
    cell = DATE_RANGE.split(next(iter(sample(table, index)), ""))[0]
    if (jd := julian_date_in(cell)) is not None:
        return not whole or jd % 0.5 == 0
    if not whole and (dated := DATED_CLOCK.fullmatch(cell)):
        cell = dated[1]
    try:
        parse_night(cell, day_first=True)
    except KobesimError:
        return False
    return True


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
