"""A night's queue, as it is recorded, printed and handed to exporters."""

from datetime import date, datetime

from pydantic import BaseModel, ConfigDict

from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.site import Site


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Entry(_Record):
    """A star that can be observed tonight. `ra` and `dec` are degrees, equinox J2000, with
    proper motion applied up to the night. An exposure fits anywhere within its window."""

    target: str
    exposure_s: int
    state: str
    priority: float
    period: float | None
    ln_b: float | None
    expected_gain: float | None
    p_real: float | None
    ra: float
    dec: float
    vmag: float | None
    window_start: datetime
    window_end: datetime
    reason: str
    warnings: tuple[str, ...] = ()


class Visit(Entry):
    """`start` and `end` bound the exposure; the airmass is at its middle."""

    start: datetime
    end: datetime
    airmass: float


class Backup(Entry):
    poor_sky: bool = False  # chosen for its brightness


class Skipped(_Record):
    target: str
    reason: str


class Queue(_Record):
    """Every star of the survey is in exactly one of `queue`, `backups` and `skipped`."""

    night: date
    assigned: bool
    next_night: date | None = None
    revision: int | None = None  # None until it is issued
    file: str | None = None  # within the survey's folder
    survey: str
    instrument: str
    site: Site
    limits: Limits
    dark_start: datetime | None = None
    dark_end: datetime | None = None
    moon_illumination: float | None = None
    hours: float | None = None  # the budget on a shared night
    replanned_from: datetime | None = None
    done: tuple[str, ...] = ()  # observed before `replanned_from`
    queue: tuple[Visit, ...] = ()
    backups: tuple[Backup, ...] = ()
    skipped: tuple[Skipped, ...] = ()
    total_priority: float = 0.0
    upper_bound: float | None = None  # no sequence can sum to more
    warnings: tuple[str, ...] = ()
