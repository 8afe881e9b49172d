"""A night's queue, as it is recorded, printed and handed to exporters."""

from datetime import date, datetime

from pydantic import BaseModel, ConfigDict

from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.site import Site


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Entry(_Record):
    """A star that can be observed tonight.

    Attributes:
        target: Its name when the queue was issued.
        exposure_s: Its exposure in seconds.
        state: Its state, such as "monitoring" or "active".
        priority: What a visit tonight is worth; the queue maximises the sum.
        period: The period that is being followed, in days.
        ln_b: The natural log of the Bayes factor for that period.
        expected_gain: How much a visit tonight is expected to add to ln B.
        p_real: The probability that the signal is real.
        ra: Right ascension in degrees, equinox J2000; see `proper_motion`.
        dec: Declination in degrees, likewise.
        vmag: V magnitude.
        window_start: The start (UTC) of a span within which an exposure fits anywhere.
        window_end: The end of that span.
        reason: Why it has its priority, in words.
        doubt: What speaks against the signal that `reason` names; None if nothing does.
        warnings: What its analysis warns of.
        proper_motion: Whether it has a proper motion, by which `ra` and `dec` were moved up to the
            night. If not, they are as listed. None in an old queue that did not record it.
    """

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
    doubt: str | None = None
    warnings: tuple[str, ...] = ()
    proper_motion: bool | None = None


class Visit(Entry):
    """An `Entry` with a time in the queue.

    Attributes:
        start: When the exposure starts (UTC).
        end: When it ends.
        airmass: The airmass at its middle.
    """

    start: datetime
    end: datetime
    airmass: float


class Backup(Entry):
    """An `Entry` to observe if a visit fails.

    Attributes:
        poor_sky: Whether it was chosen for its brightness, to serve under thin cloud.
    """

    poor_sky: bool = False


class Skipped(_Record):
    """A star that is left out.

    Attributes:
        target: Its name.
        reason: Why, in words.
    """

    target: str
    reason: str


class Queue(_Record):
    """A night's plan. Every star is in exactly one of `queue`, `backups` and `skipped`.

    Attributes:
        night: The local date of the evening.
        assigned: Whether the night is in the programme's calendar.
        next_night: The next night that is.
        revision: Its number among the night's queues; None until it is issued.
        file: Where it was written, within the survey's folder.
        survey: The survey's name.
        instrument: The instrument's name.
        site: The observatory.
        limits: The pointing limits that it keeps to.
        dark_start: When it gets dark (UTC); None if it does not.
        dark_end: When the dark ends.
        moon_illumination: The lit fraction of the Moon at midnight.
        hours: On a shared night, the hours of the budget that were left to plan.
        replanned_from: The time (UTC) from which the rest of the night was planned.
        done: The stars that were observed before then.
        queue: The visits, in time order.
        backups: Spare stars, best first.
        skipped: The other stars.
        total_priority: The sum of the visits' priorities.
        upper_bound: If it was asked for, a total that no sequence can exceed.
        warnings: What the observer should know.
    """

    night: date
    assigned: bool
    next_night: date | None = None
    revision: int | None = None
    file: str | None = None
    survey: str
    instrument: str
    site: Site
    limits: Limits
    dark_start: datetime | None = None
    dark_end: datetime | None = None
    moon_illumination: float | None = None
    hours: float | None = None
    replanned_from: datetime | None = None
    done: tuple[str, ...] = ()
    queue: tuple[Visit, ...] = ()
    backups: tuple[Backup, ...] = ()
    skipped: tuple[Skipped, ...] = ()
    total_priority: float = 0.0
    upper_bound: float | None = None
    warnings: tuple[str, ...] = ()
