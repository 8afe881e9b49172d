"""Halves, quarters and other shares of a night's dark time."""

import re
from datetime import date, time
from fractions import Fraction
from functools import lru_cache

from kobesim_sched.errors import KobesimError
from kobesim_sched.readers.values import plain, quoted
from kobesim_sched.records import AssignedNight
from kobesim_sched.sky.site import Site, to_datetime

# Where a part starts and ends, as fractions of the dark time.
Part = tuple[float, float]

_ORDINALS = {
    word: number
    for number, words in {
        1: "1 1st first early primera primer primero 1a 1ra",
        2: "2 2nd second segunda segundo 2a 2da",
        3: "3 3rd third tercer tercero tercera",
        4: "4 4th fourth cuarto",
        -1: "last final late latter ultima ultimo",
    }.items()
    for word in words.split()
}
_PIECES = {
    word: count
    for count, words in {
        2: "half halves h mitad",
        3: "third thirds tercio tercios",
        4: "quarter quarters q qtr cuarto cuartos",
    }.items()
    for word in words.split()
}
_COUNTS = {"two": 2, "three": 3, "dos": 2, "tres": 3}
_IN_WORDS = {
    word: part
    for part, words in {
        (0.0, 1.0): "full,whole,all,entire,complete,both,both halves,completa,entera,toda",
        (0.0, 0.5): "first,1st,early,evening,before midnight,primera",
        (0.5, 1.0): "second,2nd,last,late,morning,after midnight,segunda",
    }.items()
    for word in words.split(",")
}
_SHARES = {"half": 0.5, "media": 0.5, "mitad": 0.5, "quarter": 0.25, "three quarters": 0.75}
_FILLER = re.compile(r"\b(?:of|the|night|nights|only|de|la|noche|solo)\b|[()\[\]_-]|[.,](?!\d)")
MENTIONS_PART = re.compile(r"\b(?:half|halves|quarters?|mitad)\b|\b[12]H\b", re.IGNORECASE)
_STEP_S = 60


def _words(text: str) -> str:
    return " ".join(_FILLER.sub(" ", plain(text)).split())


def named_part(cell: str, heading: str = "") -> Part | None:
    """The part that "first half", "Q3" or "last 3/4" names. Under a heading Half, so does "2"."""
    cell = re.sub(r"(?<=\w) ?\( ?[\d.]+ ?%\)$", "", cell)  # it only repeats the part's size
    text = re.sub(r"^(\d)([hq])$|^([hq]|half|quarter) ?(\d)$", r"\1\4 \2\3", _words(cell))
    if text in _ORDINALS and _words(heading) in _PIECES:
        text = f"{text} {_words(heading)}"
    elif re.fullmatch(r"\d ?h", cell):  # hours, not a half
        return None
    if text in _IN_WORDS:
        return _IN_WORDS[text]
    match = re.fullmatch(r"(\w+) (?:(two|three|dos|tres|[23]) )?(\w+)|(\w+) ([1-3])/([2-4])", text)
    if match is None:
        return None
    place = _ORDINALS.get(match[1] or match[4])
    pieces = _PIECES.get(match[3]) if match[3] else int(match[6])
    count = _COUNTS.get(match[2]) or int(match[2] or match[5] or 1)
    if not place or not pieces or max(place, 1) * count > pieces:
        return None
    first = pieces - count if place < 0 else (place - 1) * count
    return first / pieces, (first + count) / pieces


def unnamed_share(cell: str, heading: str) -> float | None:
    """The share in "0.5", "50%", "1/2" or "half", which do not say which part."""
    text = _words(cell)
    share = _SHARES.get(text)
    if ratio := re.fullmatch(r"(\d)/(?!\1)([1-9])", text):  # 2/2 may be the second half
        share = int(ratio[1]) / int(ratio[2])
    elif number := re.fullmatch(r"(\d*[.,]?\d+(?:e[+-]\d+)?) ?(%?)n?(?: ?nights?)?", plain(cell)):
        in_percent = number[2] or "%" in heading or "percent" in heading.lower()
        share = float(number[1].replace(",", ".")) / (100 if in_percent else 1)
    return share if share and share <= 1 else None


def sized(part: str | None, size: str, heading: str) -> str:
    """Join the cells "last" and "0.25" as "last 1/4". A part such as "first half" stands."""
    share = unnamed_share(size, heading)
    if part and share and share < 1 and _words(part) in _ORDINALS and not part.isdecimal():
        fraction = Fraction(share).limit_denominator(4)
        return f"{part} {fraction if abs(fraction - share) < 0.01 else size}"
    return part or (str(share) if share else size)


def with_share(
    night: AssignedNight, cell: str, heading: str, site: Site | None, sun_altitude_deg: float
) -> AssignedNight:
    """The night, cut to a named part or given a share as its budget. Times of day come first."""
    part, share = named_part(cell, heading), unnamed_share(cell, heading)
    has_clocks = night.start is not None or night.end is not None
    if part == (0, 1) or (part is None and (share == 1 or has_clocks)):
        return night
    if part is None and share is None:
        raise KobesimError(
            f"{heading} is {quoted(cell)}; write first half, second half or full, a share such as "
            "0.5, or give the columns start and end (UTC)."
        )
    if site is None:
        raise KobesimError(f"{heading} needs a site; give the columns start and end (UTC) instead.")
    dusk, dawn = _dark_time(site, night.night, sun_altitude_deg)
    if part is None:
        hours = night.hours or round(24 * (dawn - dusk) * (share or 1), 2)
        return AssignedNight(night.night, hours=hours)
    opens, closes = (dusk + fraction * (dawn - dusk) for fraction in part)
    if not has_clocks:
        start, end = (_clock(opens) if part[0] else None), (_clock(closes) if part[1] < 1 else None)
        return AssignedNight(night.night, start, end, night.hours)
    start_jd = site.clock_jd(night.night, night.start) if night.start else dusk
    end_jd = site.clock_jd(night.night, night.end) if night.end else dawn
    middle = (start_jd + end_jd) / 2
    if (part[0] and middle < opens) or (part[1] < 1 and middle > closes):
        raise KobesimError(
            f"{heading} is {quoted(cell)}, but the times are {_clock(start_jd):%H:%M} to "
            f"{_clock(end_jd):%H:%M} UTC; correct one."
        )
    return night


def _clock(jd: float) -> time:
    return to_datetime(round(jd * 1440) / 1440).time()


@lru_cache(maxsize=64)
def _dark_time(site: Site, night: date, sun_altitude_deg: float) -> tuple[float, float]:
    """Dusk and dawn, as UTC Julian dates."""
    from kobesim_sched.sky.almanac import rough_sky
    from kobesim_sched.sky.night import Limits

    limits = Limits(sun_altitude_deg=sun_altitude_deg)
    sky = rough_sky(site, limits, AssignedNight(night), [], step_s=_STEP_S)
    dark = sky.jd[sky.dark]
    if len(dark) < 2:
        raise KobesimError(f"{night} has no dark time to share at this site; remove the row.")
    return float(dark[0]), float(dark[-1])
