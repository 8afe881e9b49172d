"""Which column of a list of nights holds what."""

import re

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.nights.clocks import CLOCK_SPAN, DATED_CLOCK, zone_in
from kobesim_sched.readers.nights.shares import MENTIONS_PART, named_part
from kobesim_sched.readers.tables.cells import all_match, sample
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
from kobesim_sched.readers.tables.table import Table, listed
from kobesim_sched.readers.values import julian_date_in, parse_night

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
        labels = listed(table.label(at) for at in range(len(table.columns)))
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
    unread = [at for at in range(len(table.columns)) if at not in roles.values()]
    if ignored := [table.label(at) for at in unread if any(table.cells(at))]:
        table.warnings.append(f"Columns that were not read: {', '.join(ignored[:40])}.")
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
            table.warnings.append(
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
