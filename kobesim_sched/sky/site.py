"""An observatory, and the calendar of its nights."""

import math
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, field_validator

from kobesim_sched.records import night_number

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


class Site(BaseModel):
    """Longitude is positive to the east. A night runs from one mean solar noon to the next."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str = "Observatory"
    latitude_deg: Annotated[float, Field(ge=-90, le=90)]
    longitude_deg: Annotated[float, Field(ge=-180, le=360)]
    height_m: Annotated[float, Field(ge=-500, le=9000)] = 0.0
    # Without one, the local date is that of mean solar time.
    timezone: str | None = None

    @field_validator("longitude_deg")
    @classmethod
    def _east_or_west(cls, longitude: float) -> float:
        return longitude - 360 if longitude > 180 else longitude

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("is not a time zone; use a name such as Europe/Madrid") from None
        return name

    def noon_jd(self, night: date) -> float:
        """The mean solar noon that opens the night of this local date, to a whole minute."""
        solar = night_number(night) - round(4 * self.longitude_deg) / 1440
        if self.timezone is None:
            return solar
        civil = to_jd(datetime.combine(night, time(12), ZoneInfo(self.timezone)))
        return solar + round(civil - solar)

    def clock_error_h(self, night: date) -> float:
        """How far the time zone's noon is from the Sun's."""
        civil = datetime.combine(night, time(12), ZoneInfo(self.timezone or "UTC"))
        return 24 * abs(to_jd(civil) - self.noon_jd(night))

    def night_numbers(self, jd: NDArray[np.float64]) -> NDArray[np.int64]:
        """The night that each instant falls in, as `night_number` counts them."""
        some_night = date(2020, 1, 1)
        return np.floor(jd - self.noon_jd(some_night)).astype(np.int64) + night_number(some_night)

    def clock_jd(self, night: date, clock: time) -> float:
        """The instant of this night at which a UTC clock shows this time."""
        noon = self.noon_jd(night)
        fraction = (clock.hour * 3600 + clock.minute * 60 + clock.second) / SECONDS_PER_DAY
        return math.ceil(noon - 0.5 - fraction - 1e-7) + 0.5 + fraction
