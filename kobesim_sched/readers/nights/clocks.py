"""Times of day in a list of nights: their time zone, and the night that they fall in."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.tables.headings import unit_of, words_of
from kobesim_sched.readers.tables.statements import Statement, agreed
from kobesim_sched.readers.tables.table import Table
from kobesim_sched.readers.values import julian_date_in, parse_clock, parse_night, plain, quoted
from kobesim_sched.sky.site import Site, to_datetime, to_jd

# Hours ahead of UTC, in the zones of the large observatories.
_ZONES = {
    **{"HST": -10, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "EST": -5, "EDT": -4, "CLT": -4},
    **{"CLST": -3, "UTC": 0, "CET": 1, "CEST": 2, "SAST": 2, "JST": 9, "AEST": 10, "AEDT": 11},
}
_ZONE = rf"(?:(?:utc?|gmt) ?[+-]\d\d?(?::\d\d)?|{'|'.join(_ZONES).lower()}|ut|tu|gmt|local|lt)"
_ZONE_IN_TEXT = re.compile(rf"(?<![a-z]){_ZONE}(?![a-z])")
_ZONE_AFTER_CLOCK = re.compile(rf"(.*?\d(?: ?[ap]m)?) ?(z|{_ZONE}|(?<=:\d\d)[+-]\d\d:?\d\d)")
_CLOCK = r"(?:\d\d?(?:[:h]\d\d(?::\d\d)?(?: ?[ap]m)?| ?[ap]m)|\d{4}(?!\d))"
_TWILIGHT = r"dusk|sunset|dawn|sunrise|twilight"
# "05:48 - 10:28 ( 50%)". The share in brackets only repeats what the times say.
CLOCK_SPAN = re.compile(
    rf"(?=.*(?:\d[:h]\d\d|[ap]m|[01]\d{{3}}))"
    rf"({_CLOCK}|{_TWILIGHT})(?: ?(?:[\u2013\u2014/-]|to|a) ?| )"
    rf"({_CLOCK}|{_TWILIGHT})(?: ?\(?({_ZONE})\)?)?(?: ?\( ?[\d.]+ ?%\))?",
    re.IGNORECASE,
)
DATED_CLOCK = re.compile(r"(.*\d{4}.*?|\d{4}.+?),?[T ] ?(\d\d?:\d\d.*)", re.IGNORECASE)
_SUBJECTS = {"times": r"times?|hours|horas?|start|end", "dates": r"dates?|fechas?"}
_EVENING_D = 8 / 24  # from noon
_GREENWICH = Site(latitude_deg=51.5, longitude_deg=0)


def zone_in(heading: str) -> str | None:
    """The time zone that a heading names: "UTC", "LOCAL", "HST" or "UTC-10"."""
    text = plain(heading).replace("_", " ")
    match = _ZONE_IN_TEXT.search(text) or _ZONE_IN_TEXT.search(" ".join(words_of(heading)))
    return match and _zone_name(match[0])


def is_zone(text: str) -> bool:
    return re.fullmatch(_ZONE, plain(text)) is not None


def _zone_name(text: str) -> str:
    name = re.sub(r"^(?:UTC?|GMT|TU|Z|(?=[+-])) ?", "UTC", text.upper())
    return "LOCAL" if name == "LT" else re.sub(r"[+-]0+(?::?00)?$", "", name)


def stated_zone(table: Table, columns: list[int], subject: str) -> str | None:
    """The zone that these columns' headings, or the comments, give to the "times" or "dates"."""
    said = []
    for column in (table.columns[at] for at in columns):
        zone = zone_in(f"{column.name} {column.unit} {' '.join(column.explanations)}")
        unit = unit_of(column)
        if not zone and subject == "times" and unit not in ("", "hms", "h") and "jd" not in unit:
            raise table.refusal(f"{column.name} is not in UTC; convert it to UTC.")
        said += [Statement(zone, "the heading", column.name)] if zone else []
    for remark in table.remarks[:500]:
        text, start = plain(remark), 0
        for match in _ZONE_IN_TEXT.finditer(text):
            lead = re.split(r"[;.]", text[start : match.start()])[-1]
            following = re.match(r" (?:times?|dates?)\b", text[match.end() :])
            start = match.end() + (following.end() if following else 0)
            is_stamp = re.search(r"\d:\d\d[\d:.]* ?$", lead)  # "made at 12:30 UTC"
            words = lead if re.search(r"\b(?:dates?|times)\b", lead) else text[match.end() : start]
            if not is_stamp and re.search(rf"\b(?:{_SUBJECTS[subject]})\b", words or lead):
                said.append(Statement(_zone_name(match[0]), "a comment", remark))
    if any(each.value not in ("UTC", "LOCAL") for each in said):
        said = [each for each in said if each.value != "LOCAL"]
    return agreed(table, said, "remove the one that is wrong")


class NightClock:
    """Places a list's times in the site's nights. Without a site, noon is at 12 h UTC."""

    def __init__(self, site: Site | None, zone: str | None, day_first: bool | None) -> None:
        self.site = site or _GREENWICH
        self._zone, self._day_first = zone or "UTC", day_first

    def day(self, text: str) -> date:
        """A date, or the night that a Julian date names or falls in."""
        jd = julian_date_in(text)
        if jd is None or jd.is_integer():
            return parse_night(text, day_first=self._day_first)
        parse_night(str(int(jd)))
        return self.site.night_of(jd)

    def night_on_utc_date(self, day: date, start: str | None) -> date:
        """The night that is under way at this time of a UTC date, or that begins on it."""
        if start and not re.fullmatch(_TWILIGHT, plain(start)):
            clock, zone = self._clock_and_zone(start)
            if zone.utcoffset(datetime.combine(day, clock)) == timedelta(0):
                return self.site.night_of(to_jd(datetime.combine(day, clock, UTC)))
        evening = to_datetime(self.site.noon_jd(day) + _EVENING_D).date()
        return day - (evening - day)

    def instant(self, text: str) -> float | None:
        """The UTC Julian date of a time that carries its own date."""
        if (jd := julian_date_in(text)) is not None:
            parse_night(str(int(jd)))
            return jd
        if dated := DATED_CLOCK.fullmatch(text):
            clock, zone = self._clock_and_zone(dated[2])
            next_day = timedelta(days=dated[2].startswith("24:"))
            return to_jd(datetime.combine(self.day(dated[1]) + next_day, clock, zone))
        return None

    def clock(self, text: str, night: date) -> time | None:
        """The UTC time of day that a cell gives in this night; None for dusk or dawn."""
        if re.fullmatch(_TWILIGHT, plain(text)):
            return None
        if (jd := self.instant(text)) is not None:
            if self.site.night_of(jd) != night:
                raise KobesimError(
                    f"{quoted(text)} is not in the night of {night} but in that of "
                    f"{self.site.night_of(jd)}; correct one."
                )
            return to_datetime(jd).time()
        clock, zone = self._clock_and_zone(text)
        day = night + timedelta(days=clock.hour < 12)
        return datetime.combine(day, clock, zone).astimezone(UTC).time()

    def _clock_and_zone(self, text: str) -> tuple[time, tzinfo]:
        name = self._zone
        if marked := _ZONE_AFTER_CLOCK.fullmatch(plain(text)):
            text, name = marked[1], _zone_name(marked[2])
        if name == "LOCAL":
            if self.site.timezone is None:
                raise KobesimError("the site has no time zone for local times; give them in UTC.")
            return parse_clock(text), ZoneInfo(self.site.timezone)
        hours = _ZONES.get(name, 0.0)
        if offset := re.fullmatch(r"UTC([+-])(\d\d?):?(\d\d)?", name):
            hours = float(offset[1] + "1") * (int(offset[2]) + int(offset[3] or 0) / 60)
        if abs(hours) > 14:
            raise KobesimError(f"{quoted(name)} is not a time zone; give the times in UTC.")
        return parse_clock(text), timezone(timedelta(hours=hours))
