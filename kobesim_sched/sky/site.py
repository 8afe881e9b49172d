"""An observatory, the calendar of its nights, and the parts of one that a programme was given."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pytz
from numpy.typing import NDArray
from pydantic import Field, field_validator

from kobesim_sched.errors import KobesimError
from kobesim_sched.records import AssignedNight, night_from_number, night_number
from kobesim_sched.sections import Section

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNIX_EPOCH_JD = 2_440_587.5
SECONDS_PER_DAY = 86_400


def to_jd(moment: datetime) -> float:
    return _UNIX_EPOCH_JD + (moment - _UNIX_EPOCH) / timedelta(days=1)


def to_datetime(jd: float) -> datetime:
    """UTC, to the nearest second."""
    return _UNIX_EPOCH + timedelta(seconds=round((jd - _UNIX_EPOCH_JD) * SECONDS_PER_DAY))


def to_iso(jd: float) -> str:
    return f"{to_datetime(jd):%Y-%m-%dT%H:%M:%SZ}"


class Site(Section):
    """An observatory. Its nights run from one mean solar noon to the next.

    Args:
        name: What reports call it.
        latitude_deg: In degrees, positive to the north.
        longitude_deg: In degrees, positive to the east; from -180 to 180, or from 0 to 360.
        height_m: Above sea level, in metres.
        timezone: A name such as "Europe/Madrid". It gives each night its date, which without it
            is the date in mean solar time.

    Raises:
        pydantic.ValidationError: If a value is out of range or the time zone is unknown.
    """

    name: str = "Observatory"
    latitude_deg: Annotated[float, Field(ge=-90, le=90)]
    longitude_deg: Annotated[float, Field(ge=-180, le=360)]
    height_m: Annotated[float, Field(ge=-500, le=9000)] = 0.0
    timezone: str | None = None

    @field_validator("longitude_deg")
    @classmethod
    def _east_or_west(cls, longitude: float) -> float:
        return longitude - 360 if longitude > 180 else longitude

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        """The standard name, which both zoneinfo and astroplan's pytz know on every system."""
        if name is None:
            return None
        try:
            return ZoneInfo(str(pytz.timezone(re.sub("^(posix|right)/", "", name)))).key
        except (pytz.UnknownTimeZoneError, ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("is not a time zone; use a name such as Europe/Madrid") from None

    def noon_jd(self, night: date) -> float:
        """When a night begins.

        Args:
            night: The local date of the night's evening.

        Returns:
            The Julian date (UTC) of the mean solar noon before it, to a whole minute.
        """
        solar = night_number(night) - round(4 * self.longitude_deg) / 1440
        if self.timezone is None:
            return solar
        civil = to_jd(datetime.combine(night, time(12), ZoneInfo(self.timezone)))
        return solar + round(civil - solar)

    def clock_error_h(self, night: date) -> float:
        """How far the time zone's noon is from the Sun's; a large value suggests a wrong sign.

        Args:
            night: The local date on which to compare them.

        Returns:
            The difference in hours, never negative. A site with no time zone is compared with UTC.
        """
        civil = datetime.combine(night, time(12), ZoneInfo(self.timezone or "UTC"))
        return 24 * abs(to_jd(civil) - self.noon_jd(night))

    def night_numbers(self, jd: NDArray[np.float64]) -> NDArray[np.int64]:
        """The night that each instant falls in.

        Args:
            jd: Julian dates (UTC).

        Returns:
            For each, the Julian day number of the local date of that night's evening.
        """
        some_night = date(2020, 1, 1)
        return np.floor(jd - self.noon_jd(some_night)).astype(np.int64) + night_number(some_night)

    def night_of(self, jd: float) -> date:
        """The night that one instant falls in.

        Args:
            jd: A Julian date (UTC).

        Returns:
            The local date of that night's evening.
        """
        return night_from_number(int(self.night_numbers(np.array([jd]))[0]))

    def clock_jd(self, night: date, clock: time) -> float:
        """The instant of a night at which a UTC clock shows a given time.

        Args:
            night: The local date of the night's evening.
            clock: The time of day in UTC.

        Returns:
            Its Julian date (UTC), within the 24 hours from `noon_jd(night)`.
        """
        noon = self.noon_jd(night)
        fraction = (clock.hour * 3600 + clock.minute * 60 + clock.second) / SECONDS_PER_DAY
        return math.ceil(noon - 0.5 - fraction - 1e-7) + 0.5 + fraction


def join_nights(nights: Iterable[AssignedNight], site: Site) -> dict[date, AssignedNight]:
    """Make one night of all the parts that are given for each date.

    Args:
        nights: Whole nights or parts, in any order. An exact repeat counts once.
        site: The observatory, whose noon decides which of two clock times comes first.

    Returns:
        The nights by date, in order. Parts that meet become one, others leave a gap, and their
        budgets of hours are added.

    Raises:
        KobesimError: If a part ends before it starts, two parts overlap, or only some parts of a
            night have a budget.
    """
    by_date: dict[date, list[AssignedNight]] = {}
    for assigned in dict.fromkeys(nights):
        by_date.setdefault(assigned.night, []).append(assigned)
    return {night: _joined(night, by_date[night], site) for night in sorted(by_date)}


def _joined(night: date, given: list[AssignedNight], site: Site) -> AssignedNight:
    def jd(clock: time | None, otherwise: float) -> float:
        return otherwise if clock is None else site.clock_jd(night, clock)

    for left, back in (gap for each in given for gap in each.gaps):
        if jd(left, 0) >= jd(back, 0):
            raise KobesimError(
                f"A gap in the night of {night} would end ({back:%H:%M}) before it starts "
                f"({left:%H:%M}); give its times in UTC, the earlier first."
            )
    parts = sorted((p for each in given for p in each.parts), key=lambda p: jd(p[0], -math.inf))
    for start, end in parts:
        if jd(start, -math.inf) >= jd(end, math.inf):
            raise KobesimError(
                f"The night of {night} would end ({end:%H:%M}) before it starts ({start:%H:%M}); "
                "give its times in UTC, the earlier first."
            )
    gaps = []
    for (_, end), (start, _) in pairwise(parts):
        if end is None or start is None or jd(end, 0) > jd(start, 0):
            raise KobesimError(
                f"The night of {night} is given more than once, with times that overlap; give "
                "each part its own start and end."
            )
        if end != start:
            gaps.append((end, start))
    budgets = [each.hours for each in given if each.hours is not None]
    if 0 < len(budgets) < len(given):
        raise KobesimError(
            f"Only some parts of the night of {night} have a budget of hours; give one to each "
            "part, or to none."
        )
    return AssignedNight(night, parts[0][0], parts[-1][1], sum(budgets) or None, tuple(gaps))
