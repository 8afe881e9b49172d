"""Coordinates, dates and times as people type them. Light to import, for the CLI's flags."""

import re
import unicodedata
from datetime import UTC, date, datetime, time

from kobesim_sched.errors import KobesimError
from kobesim_sched.records import FIRST_NIGHT, LAST_NIGHT, night_from_number, night_number

JD_RANGE = (night_number(FIRST_NIGHT), night_number(LAST_NIGHT) + 1)
_JD_OF_UNIX_EPOCH = 2_440_587.5

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u2018\u2019\u2032\u00b4", "'")
    | dict.fromkeys("\u201c\u201d\u2033", '"')
    | {"\u00ba": "\u00b0"}
)
_FIELD = r"(\d{1,3}(?:\.\d*)?)"
_SEXAGESIMAL = re.compile(
    rf"{_FIELD}(?: ?([hd\u00b0:]) ?| ){_FIELD}(?:(?: ?[m':] ?| ){_FIELD} ?(?:s|\"|'')?| ?[m'])?"
)
_DECIMAL_ANGLE = re.compile(r"((?:\d{1,3}(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?) ?(h|d|deg|\u00b0)?")

_MONTH_NAMES = (
    "january enero",
    "february febrero",
    "march marzo",
    "april abril",
    "may mayo",
    "june junio",
    "july julio",
    "august agosto",
    "september septiembre setiembre",
    "october octubre",
    "november noviembre",
    "december diciembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, len(name))
}
# "mar" is March as well as martes, so it is a weekday only before another month.
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|lun(?:es)?|martes|mar(?=\W+\d+\W+(?:de )?[a-z]{3})"
    r"|mie(?:rcoles)?|jue(?:ves)?|vie(?:rnes)?|sab(?:ado)?|dom(?:ingo)?)\b[., ]*"
)
_MIDNIGHT = re.compile(
    r"[t ](?:0?0:00(?::00(?:\.0+)?)?(?: ?(?:z|utc?|\+00:00))?|12:00(?::00)? am)$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)|((?:19|20)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ](\d\d?)[-/. ](\d{4})")
_JULIAN_DATE = re.compile(r"(?:b?jd ?)?(\d{7}(?:[.,]\d*)?|2\.\d{6,}e\+?0*6)")
_CLOCK = re.compile(
    r"(\d\d?)(?:[:h](\d\d)(?::(\d\d)(?:\.\d+)?)?|(\d\d))? ?(?:h|([ap])\.? ?m\.?)? ?(?:z|utc?)?"
)


def plain(text: str) -> str:
    """Lower case, without accents, typographic marks or doubled spaces."""
    decomposed = unicodedata.normalize("NFKD", text.translate(_TYPOGRAPHY))
    return " ".join("".join(c for c in decomposed if not unicodedata.combining(c)).lower().split())


def quoted(text: str) -> str:
    """A user's text, short and on one line, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def parse_ra(text: str, *, unit: str | None = None) -> float:
    """Degrees. Sexagesimal is hours and a plain number degrees, unless marked `h` or `d`.

    `unit` ("h" or "deg") is what a column's heading says.
    """
    angle = _angle(plain(text).removeprefix("+"))
    if angle is not None:
        value, mark, sexagesimal = angle
        if sexagesimal and not mark and unit == "deg" and value < 24:
            raise KobesimError(
                f"The right ascension {quoted(text)} looks like hours but its column says "
                "degrees; write it as 16h16m42.7s or in decimal degrees."
            )
        in_hours = (mark or unit or ("h" if sexagesimal else "deg")) == "h"
        degrees = value * 15 if in_hours else value
        if degrees <= 360:
            return degrees % 360
    raise KobesimError(
        f"{quoted(text)} is not a right ascension; give hours as 16:16:42.7 or degrees "
        "from 0 to 360."
    )


def parse_dec(text: str) -> float:
    """Degrees. The sign covers every field, so -00:30:00 is -0.5."""
    cleaned = plain(text)
    sign, body = cleaned[:1], cleaned[1:].strip()
    if sign not in ("+", "-"):
        sign, body = "+", cleaned
        # A final s is south, except where it closes 10d20m30s.
        if body.endswith("n") or (body.endswith("s") and not re.search(r"m ?[\d.,]+ ?s$", body)):
            sign, body = "+" if body[-1] == "n" else "-", body[:-1].strip()
    angle = _angle(body)
    if angle is None or angle[1] == "h" or angle[0] > 90:
        raise KobesimError(
            f"{quoted(text)} is not a declination; give it as +67:14:19.8 or in degrees "
            "from -90 to 90."
        )
    return -angle[0] if sign == "-" else angle[0]


def _angle(text: str) -> tuple[float, str | None, bool] | None:
    """An unsigned angle, the unit marked on it, and whether it is sexagesimal."""
    text = text.replace(",", ".")
    text = re.sub(r"(\d)([s\"])(\.\d+)$", r"\1\3\2", text)  # 42s.7, as almanacs print it
    units = {"h": "h", "d": "deg", "deg": "deg", "\u00b0": "deg"}
    if match := _DECIMAL_ANGLE.fullmatch(text):
        return float(match[1]), units.get(match[2]), False
    if match := _SEXAGESIMAL.fullmatch(text):
        whole, mark, minutes, seconds = match.groups()
        if "." in whole or (seconds and "." in minutes):
            return None
        # Other programs round 59.96 s up to 60.0.
        if float(minutes) < 60 and float(seconds or 0) <= 60:
            value = float(whole) + float(minutes) / 60 + float(seconds or 0) / 3600
            return value, units.get(mark), True
    return None


def julian_date_in(text: str) -> float | None:
    """The number, if the text is a full Julian date."""
    match = _JULIAN_DATE.fullmatch(plain(text))
    return float(match[1].replace(",", ".")) if match else None


def day_comes_first(text: str) -> bool | None:
    """What a date such as 25/04/2021 shows of its order; None if it shows nothing."""
    match = _YEAR_LAST.fullmatch(_date_text(text))
    if match and (int(match[1]) > 12) != (int(match[2]) > 12):
        return int(match[1]) > 12
    return None


def parse_night(text: str, *, day_first: bool | None = None) -> date:
    """A night from its evening's date or its whole Julian date.

    06/04/2021 is refused unless `day_first` settles it.
    """
    night = None
    if (jd := julian_date_in(text)) is not None:
        if not jd.is_integer():
            raise KobesimError(
                f"{quoted(text)} is an instant, not a night; give a whole JD, such as {int(jd)}."
            )
        if JD_RANGE[0] <= jd < JD_RANGE[1]:
            night = night_from_number(int(jd))
    elif fields := _date_fields(text, day_first):
        try:
            night = date(*fields)
        except ValueError:
            raise KobesimError(
                f"{quoted(text)} is not in the calendar; check its day and month."
            ) from None
    else:
        raise KobesimError(
            f"{quoted(text)} is not a night; give a date as 2021-04-06 or a full JD as 2459311."
        )
    if night is None or not FIRST_NIGHT <= night <= LAST_NIGHT:
        raise KobesimError(
            f"The night {quoted(text)} is out of range; give one from {FIRST_NIGHT} "
            f"to {LAST_NIGHT}."
        )
    return night


def _date_text(text: str) -> str:
    return _MIDNIGHT.sub("", _WEEKDAY.sub("", plain(text)))


def _date_fields(text: str, day_first: bool | None) -> tuple[int, int, int] | None:
    """Year, month and day."""
    cleaned = _date_text(text)
    if match := _YEAR_FIRST.fullmatch(cleaned):
        year, month, day = (int(field) for field in match.groups() if field)
        return year, month, day
    if match := _YEAR_LAST.fullmatch(cleaned):
        first, second, year = map(int, match.groups())
        if (shown := day_comes_first(text)) is not None:
            day_first = shown
        if day_first is None and first != second and 0 < first <= 12 and 0 < second <= 12:
            raise KobesimError(
                f"{quoted(text)} could be day-first or month-first; write it as "
                f"{year}-{second:02}-{first:02} or {year}-{first:02}-{second:02}."
            )
        return (year, second, first) if day_first else (year, first, second)
    return _named_month_fields(cleaned)


def _named_month_fields(text: str) -> tuple[int, int, int] | None:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|\u00b0)|\b(?:del?|of)\b", " ", text)
    words = re.findall(r"[a-z]+|[0-9]{1,4}|[^\s,./-]", text)
    months = [word for word in words if word in _MONTHS]
    numbers = [word for word in words if word.isascii() and word.isdigit()]
    if (len(words), len(months), len(numbers)) != (3, 1, 2):
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    if len(year) == 2:  # 06-abr-21, as spreadsheets show a date
        year = ("19" if year >= "70" else "20") + year
    return int(year), _MONTHS[months[0]], int(day)


def parse_clock(text: str) -> time:
    """A time of day: 01:30, 1:30:15, 0130, 1h30 or 1:30 am. 24:00 is midnight."""
    if match := _CLOCK.fullmatch(plain(text)):
        hour, minute, second = int(match[1]), int(match[2] or match[4] or 0), int(match[3] or 0)
        if match[5]:
            hour = hour % 12 + (12 if match[5] == "p" else 0) if 1 <= hour <= 12 else 99
        if (hour, minute, second) == (24, 0, 0):
            return time(0)
        if hour < 24 and minute < 60 and second < 60:
            return time(hour, minute, second)
    raise KobesimError(f"{quoted(text)} is not a time of day; give it as HH:MM, in UTC.")


def parse_instant(text: str) -> float:
    """A UTC Julian date, from itself or from an ISO date and time (UTC unless it says)."""
    jd = julian_date_in(text)
    if jd is None:
        try:
            moment = datetime.fromisoformat(re.sub(r" ?UTC?$", "", plain(text).upper()))
            jd = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 86_400
        except (ValueError, OverflowError):
            raise KobesimError(
                f"{quoted(text)} is not a time; give it as 2021-04-06T22:30 (UTC) or as a full JD."
            ) from None
        jd += _JD_OF_UNIX_EPOCH
    if not JD_RANGE[0] <= jd <= JD_RANGE[1]:
        raise KobesimError(
            f"The time {quoted(text)} is out of range; give one from {FIRST_NIGHT} to {LAST_NIGHT}."
        )
    return jd


_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_MEASURED = re.compile(rf"([+-]?{_UNSIGNED})(?: ?(?:\u00b1|\+/-|\+-) ?({_UNSIGNED})?)?")
_IN_LAST_DIGITS = re.compile(r"(\d+\.(\d+)) ?\((\d+)\)")


def parse_measured(text: str) -> tuple[float, float | None]:
    """A number and its error, as in 3.2171+-1.7e-05 or 3.217100(17). An error that is absent or
    zero is None."""
    if short := _IN_LAST_DIGITS.fullmatch(plain(text)):
        return float(short[1]), float(f"{short[3]}e-{len(short[2])}") or None
    if not (match := _MEASURED.fullmatch(plain(text))):
        raise KobesimError(f"{quoted(text)} is not a number; write it as 3.2171 or 3.2171+-0.0002.")
    return float(match[1]), float(match[2] or 0) or None
