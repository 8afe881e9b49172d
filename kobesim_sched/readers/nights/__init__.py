"""Lists of assigned nights, and telescope schedules."""

import math
import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.nights.clocks import NightClock, stated_zone
from kobesim_sched.readers.nights.columns import (
    DATE_RANGE,
    Entry,
    date_order,
    entries_of,
    night_columns,
    role_of,
    without_comments,
)
from kobesim_sched.readers.nights.shares import MENTIONS_PART, with_share
from kobesim_sched.readers.tables import read_table
from kobesim_sched.readers.tables.table import MAX_ROWS, Table, Vocabulary
from kobesim_sched.readers.values import julian_date_in, parse_night, plain, quoted
from kobesim_sched.records import MAX_RANGE_NIGHTS, AssignedNight
from kobesim_sched.sky.site import Site
from kobesim_sched.wording import listed

_HOURS = re.compile(
    r"((?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?) ?(?:h|hours?|horas?)?"
    r"|(\d\d?):([0-5]\d)(?::00(?:\.0+)?)?"
)

# Schedules round to the minute, so parts that meet may differ by one.
_MEET_D = 61 / 86_400


@dataclass(frozen=True)
class NightList:
    """The nights, how the file was read, and what was left out or is in doubt."""

    nights: list[AssignedNight]
    understood: list[str]
    warnings: list[str]


def read_nights(
    path: str | Path,
    encoding: str | None = None,
    site: Site | None = None,
    *,
    sun_altitude_deg: float = -18.0,
) -> NightList:
    """Read a list of nights or a telescope's schedule, in any layout that docs/files.md lists.

    Args:
        path: The file.
        encoding: The encoding of a text file that is not UTF-8 or UTF-16, such as "cp1250".
        site: The observatory, whose noon divides one night from the next. Without it, 12 h UTC
            does, and halves of nights and local times are refused.
        sun_altitude_deg: The Sun's altitude (degrees) at the ends of the dark time that halves,
            quarters and other shares are taken of.

    Returns:
        The nights in the file's order, with their times in UTC. Parts of one night that meet end
        to end become one; parts that do not are listed one after another, the earlier first.

    Raises:
        KobesimError: A row is faulty or can be read in two ways, or two rows overlap.
    """
    table = read_table(Path(path), encoding, Vocabulary(role_of, _is_data, whole_lines=True))
    without_comments(table)
    roles = night_columns(table)
    entries = entries_of(table, roles)
    reader = _EntryReader(table, roles, entries, site, sun_altitude_deg)
    found: list[tuple[AssignedNight, int]] = []
    for entry, line in zip(entries, table.lines, strict=True):
        try:
            found += [(night, line) for night in reader.read(entry, line)]
        except KobesimError as error:
            raise table.refusal(str(error), line) from None
        if len(found) > MAX_ROWS:
            raise table.refusal("its ranges overlap again and again; list each night once.", line)
    nights = joined_parts(table, found, reader.calendar.site)
    reader.report(nights)
    return NightList(nights, table.understood, table.warnings)


def _is_data(cells: list[str]) -> bool:
    """A row that holds a date, or tries to: a mistyped one must not pass as a title."""
    text = " ".join(cells).strip()
    if re.match(r"\d{5}|\w+[-/.]\w+[-/.]\d|\d\d? \w+ .*\d\d", text) or not re.search(
        r"[^\W\d]", text
    ):
        return True
    try:
        parse_night(DATE_RANGE.split(text)[0], day_first=True)
    except KobesimError:
        return len(cells) > 1 and any(
            re.fullmatch(r"\d{7}|\d+[-/]\d+[-/]\d+", c) for c in cells[2:]
        )
    return True


class _EntryReader:
    def __init__(
        self,
        table: Table,
        roles: dict[str, int],
        entries: list[Entry],
        site: Site | None,
        sun_altitude_deg: float,
    ) -> None:
        self._table, self._roles, self._entries = table, roles, entries
        self._site, self._sun_altitude_deg = site, sun_altitude_deg
        clocks = [roles[role] for role in ("start", "end", "span") if role in roles]
        dates = [roles[role] for role in ("date", "last") if role in roles]
        self._zone = stated_zone(table, clocks, "times")
        zone_of_dates = stated_zone(table, dates, "dates")
        self._dates_are_utc = zone_of_dates == "UTC"
        if not clocks:  # any times of day stand in the column of dates
            self._zone = self._zone or zone_of_dates
        self.calendar = NightClock(site, self._zone, date_order(table, entries))
        self._moved: list[int] = []

    def read(self, entry: Entry, line: int) -> list[AssignedNight]:
        entry = self._with_dated_clocks(entry)
        first = self._first_night(entry, line)
        count = 1
        if "last" in entry:
            opening = self.calendar.day(entry["date"]) if "date" in entry else first
            last = self.calendar.day(entry["last"])
            count = (last - opening).days + 1
            if not 1 <= count <= MAX_RANGE_NIGHTS:
                raise KobesimError(
                    f"{opening} to {last} runs backwards or over {MAX_RANGE_NIGHTS:,} nights; "
                    "check both."
                )
        return [self._night(entry, first + timedelta(days)) for days in range(count)]

    def _with_dated_clocks(self, entry: Entry) -> Entry:
        """Columns in the order start date, start time, end date, end time may be two instants."""
        order = ("date", "start", "last", "end")
        places = [self._roles[role] for role in order if role in entry and role in self._roles]
        if len(places) == len(order) and places == sorted(places):
            texts = {clock: f"{entry[day]} {entry[clock]}" for day, clock in (order[:2], order[2:])}
            start, end = map(self.calendar.instant, texts.values())
            if (
                start
                and end
                and self.calendar.site.night_of(start) == self.calendar.site.night_of(end)
            ):
                return {role: text for role, text in entry.items() if role not in order} | texts
        return entry

    def _first_night(self, entry: Entry, line: int) -> date:
        start = self.calendar.instant(entry.get("start", ""))
        if start is not None and ("date" not in entry or self._dates_are_utc):
            return self.calendar.site.night_of(start)
        if "date" not in entry and "start" in entry:
            raise KobesimError(
                f"the start {quoted(entry['start'])} has no date; write it as 2021-04-06T22:30."
            )
        if "date" not in entry:
            raise KobesimError("this row has no date; give it one, or remove the row.")
        day = self.calendar.day(entry["date"])
        if not self._dates_are_utc or julian_date_in(entry["date"]):
            return day
        night = self.calendar.night_on_utc_date(day, entry.get("start"))
        self._moved += [line] if night != day else []
        return night

    def _night(self, entry: Entry, night: date) -> AssignedNight:
        start, end = (
            self.calendar.clock(entry[role], night) if role in entry else None
            for role in ("start", "end")
        )
        if start is not None and start == end:
            raise KobesimError(
                "the start and the end are the same; correct one, or leave both empty."
            )
        hours = _hours(entry["hours"]) if "hours" in entry else None
        assigned = AssignedNight(night, start, end, hours)
        if "share" not in entry:
            return assigned
        at = self._roles.get("share", self._roles.get("span"))
        heading = "the part of the night" if at is None else self._table.label(at)
        return with_share(assigned, entry["share"], heading, self._site, self._sun_altitude_deg)

    def report(self, nights: list[AssignedNight]) -> None:
        """Tell the table what was understood, and what is in doubt."""
        table, dates = self._table, {each.night for each in nights}
        has_clocks = any(each.start or each.end for each in nights)
        if has_clocks and self._zone not in (None, "UTC"):
            table.warn(f"The file gives {self._zone} times, which were turned into UTC.")
        table.understood.append(f"Nights: {len(dates)}, from {min(dates)} to {max(dates)}.")
        if self._moved:
            table.warn(
                "The dates are UTC, and a night is named by its local evening, which falls on "
                f"another date: {table.place} {listed(self._moved)}."
            )
        remarks = [remark for remark in table.remarks if MENTIONS_PART.search(remark)]
        if remarks and not has_clocks:
            table.warn(
                f"The comment {quoted(remarks[0].strip('# '))} was not read; to give a part of a "
                "night, write it after the date, as in 2021-04-06 first half."
            )
        self._warn_of_fractions()

    def _warn_of_fractions(self) -> None:
        for entry, line in zip(self._entries, self._table.lines, strict=True):
            jd = julian_date_in(entry.get("date", ""))
            if jd is not None and not jd.is_integer():
                self._table.warn(
                    f"A JD with a fraction names the night that it falls in: {jd:.12g} at "
                    f"{self._table.place} {line} is the night of {self.calendar.site.night_of(jd)}."
                )
                return


def _hours(text: str) -> float:
    if not (match := _HOURS.fullmatch(plain(text))):
        raise KobesimError(f"hours is {quoted(text)}; give a number such as 4.5.")
    return float(match[1].replace(",", ".")) if match[1] else int(match[2]) + int(match[3]) / 60


def joined_parts(
    table: Table, found: list[tuple[AssignedNight, int]], site: Site
) -> list[AssignedNight]:
    """Each night's parts in order of time, from the parts that were `found` and their lines."""
    lines: dict[date, dict[AssignedNight, int]] = {}
    repeats = set()
    for part, line in found:
        if lines.setdefault(part.night, {}).setdefault(part, line) != line:
            repeats.add(line)
    if repeats:
        table.warn("Nights listed again were taken once", sorted(repeats))
    return [part for parts in lines.values() for part in _of_one_night(table, parts, site)]


def _of_one_night(table: Table, lines: dict[AssignedNight, int], site: Site) -> list[AssignedNight]:
    def opens(part: AssignedNight) -> float:
        return -math.inf if part.start is None else site.clock_jd(part.night, part.start)

    def closes(part: AssignedNight) -> float:
        return math.inf if part.end is None else site.clock_jd(part.night, part.end)

    ordered = sorted(lines, key=opens) if len(lines) > 1 else list(lines)
    joined = ordered[:1]
    for earlier, part in pairwise(ordered):
        gap, last = opens(part) - closes(earlier), joined[-1]
        if gap < -_MEET_D:
            first_line, second_line = sorted((lines[earlier], lines[part]))
            raise table.refusal(
                f"{part.night} is also at {table.place} {first_line}, and the two overlap; keep "
                "one row, or give each its own start and end.",
                second_line,
            )
        if gap > _MEET_D:
            joined.append(part)
        elif (last.hours is None) != (part.hours is None):  # a budget binds only its own part
            joined.append(replace(part, start=last.end))
        else:
            hours = last.hours and part.hours and last.hours + part.hours
            joined[-1] = AssignedNight(part.night, last.start, part.end, hours)
    return joined
