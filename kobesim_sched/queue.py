"""A night's queue, as it is recorded, printed and handed to exporters."""

from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.site import Site

Grade = Literal["A", "B", "C"]
Span = tuple[datetime, datetime]
_LEAST_GAP = timedelta(minutes=20)  # a slew and an overhead never take so long


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Conditions(_Record):
    """The weather that a queue was planned for.

    Attributes:
        slowdown: The factor by which cloud or seeing lengthens each exposure.
        avoid_azimuth: The azimuths to keep out of, in degrees east of north, from the first
            eastwards to the second.
        lost: The spans (UTC) in which nothing was or will be observed.
    """

    slowdown: float = 1.0
    avoid_azimuth: tuple[float, float] | None = None
    lost: tuple[Span, ...] = ()

    def describe(self) -> str:
        """Put the conditions in words.

        Returns:
            A sentence, or an empty string for a clear and calm night.
        """
        parts = [f"a slowdown of {self.slowdown:g}"] * (self.slowdown != 1)
        if self.avoid_azimuth:
            parts.append("no pointing from azimuth {:g} to {:g} deg".format(*self.avoid_azimuth))
        parts += [f"{start:%H:%M}-{end:%H:%M} UT lost" for start, end in self.lost]
        return f"Planned with {', '.join(parts)}." if parts else ""


class Pace(_Record):
    """How quickly the telescope works.

    Attributes:
        overhead_s: The seconds that each visit takes besides its exposure and its slew.
        slew_deg_s: The speed of a slew, in degrees a second.
        max_exposure_s: The longest exposure, in seconds.
    """

    overhead_s: float
    slew_deg_s: float
    max_exposure_s: float


class Observable(_Record):
    """What an observer needs to know of a star that can be observed tonight.

    Attributes:
        target: Its name when the queue was issued.
        exposure_s: Its exposure in seconds, with the queue's slowdown.
        priority: What a visit tonight is worth, in usual visits; the queue maximises the sum.
        ra: Right ascension in degrees, equinox J2000; see `proper_motion`.
        dec: Declination in degrees, likewise.
        vmag: V magnitude.
        window_start: The start (UTC) of a span within which an exposure fits anywhere.
        window_end: The end of that span.
        proper_motion: Whether it has a proper motion, by which `ra` and `dec` were moved up to the
            night. If not, they are as listed. None in an old queue that did not record it.
        other_windows: Any further such spans.
        clear_exposure_s: Its exposure in seconds under a clear sky, if the queue has a slowdown.
        grade: "A" for a standard or a priority over 6, "B" for a star that is due, with 1 or
            more, and "C" for a filler. None in an old queue.
        note: The star's note for the observer, and any star that it could be confused with.
        visits: How many visits the star may have in a night.
    """

    target: str
    exposure_s: int
    priority: float
    ra: float
    dec: float
    vmag: float | None
    window_start: datetime
    window_end: datetime
    proper_motion: bool | None = None
    other_windows: tuple[Span, ...] = ()
    clear_exposure_s: int | None = None
    grade: Grade | None = None
    note: str | None = None
    visits: int = 1


class Entry(Observable):
    """An `Observable` star of the queue or the backups, with the reasons for its priority.

    Attributes:
        state: Its state, such as "monitoring" or "active".
        period: The period that is being followed, in days.
        ln_b: The natural log of the Bayes factor for that period.
        expected_gain: How much a visit tonight is expected to add to ln B.
        p_real: The probability that the signal is real.
        reason: Why a visit is worth making tonight, in a few words.
        doubt: What speaks against the signal that `reason` names; None if nothing does.
        warnings: What its analysis warns of.
        poor_sky: Whether it is one of the night's brightest stars, which serve under thin cloud.
    """

    state: str
    period: float | None
    ln_b: float | None
    expected_gain: float | None
    p_real: float | None
    reason: str
    doubt: str | None = None
    warnings: tuple[str, ...] = ()
    poor_sky: bool = False


class Visit(Entry):
    """An `Entry` with a time in the queue.

    Attributes:
        start: When the exposure starts (UTC).
        end: When it ends.
        airmass: The airmass at its middle.
        moon_deg: Its distance from the Moon then, in degrees; None if the Moon is down.
    """

    start: datetime
    end: datetime
    airmass: float
    moon_deg: float | None = None


class Backup(Entry):
    """An `Entry` to observe if a visit fails."""


class Skipped(_Record):
    """A star that is left out.

    Attributes:
        target: Its name.
        reason: Why, in words.
    """

    target: str
    reason: str


class Tick(_Record):
    """An observer's word that a star was exposed, or was given up for the night.

    Attributes:
        id: What tells it from every other tick. The night's page makes it.
        target: The star's name.
        star: The star's entry in `Queue.star_keys`; None in an old log.
        kind: "observed" or "given up".
        revision: That of the queue which the page showed.
        visit: Which of the star's visits it was on that page, counted from 1.
        start: When the observer pressed Start (UTC), if they did.
        time: When it was ticked (UTC); None if that was not during the night.
        seconds: The visit's exposure and overhead, as the page reckoned them.
        reason: Why the star was given up.
        undone: Whether the observer has taken it back.
        version: How often it was undone or restored. Of two copies, the later version holds.
    """

    model_config = ConfigDict(extra="forbid")

    id: Annotated[str, Field(min_length=1, max_length=1000)]
    target: str
    star: str | None = None
    kind: Literal["observed", "given up"] = "observed"
    revision: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    visit: Annotated[int, Field(ge=1, le=1_000_000)] = 1
    start: AwareDatetime | None = None
    time: AwareDatetime | None = None
    seconds: Annotated[float, Field(ge=0, le=86_400)] | None = None
    reason: str | None = None
    undone: bool = False
    version: Annotated[int, Field(ge=0, le=1_000_000)] = 0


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
        done: The star of each visit before then, whether it is known or assumed.
        assumed: Those of `done` that no log, person or velocity vouches for. An earlier queue had
            planned them, so this one leaves them out, but nothing records them as observed.
        queue: The visits, in time order.
        backups: Spare stars, best first.
        skipped: The other stars.
        total_priority: The sum of the visits' priorities.
        upper_bound: If it was asked for, a total that no sequence can exceed.
        warnings: What the observer should know.
        conditions: The weather that it was planned for.
        pace: The telescope's overhead, slew and longest exposure; None in an old queue.
        spares: The best of the skipped stars that can be observed. The night's page turns to them
            when the weather changes.
        parts: The spans (UTC) of the dark that the programme has, if that is not all of it.
        free: The spans (UTC) that no visit can use, which are free to hand back.
        free_hours: Their length; or on a shared night, what the visits leave of `hours`.
        usual_planets: The planets that a visit of priority 1 is expected to add by the programme's
            end; None for a plain cadence.
        planned_after: The earlier nights that were taken to go to plan, when several were planned
            at once.
        first_if_lost: The stars to add if the last of those was lost, best first.
        kept_if_lost: The fillers of `queue` that would then be due, and are not to be dropped.
        ticks: What the observers' logs had said of the night when it was planned.
        star_keys: What a tick knows each star by, whatever it is called, by the star's name.
        night_hours: The hours that the programme has in the whole night; None in an old queue.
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
    assumed: tuple[str, ...] = ()
    queue: tuple[Visit, ...] = ()
    backups: tuple[Backup, ...] = ()
    skipped: tuple[Skipped, ...] = ()
    total_priority: float = 0.0
    upper_bound: float | None = None
    warnings: tuple[str, ...] = ()
    conditions: Conditions = Conditions()
    pace: Pace | None = None
    spares: tuple[Observable, ...] = ()
    parts: tuple[Span, ...] = ()
    free: tuple[Span, ...] = ()
    free_hours: float = 0.0
    usual_planets: float | None = None
    planned_after: tuple[date, ...] = ()
    first_if_lost: tuple[Backup, ...] = ()
    kept_if_lost: tuple[str, ...] = ()
    ticks: tuple[Tick, ...] = ()
    star_keys: dict[str, str] = {}
    night_hours: float | None = None

    def __repr__(self) -> str:
        revision = f"revision {self.revision}" if self.revision else "not issued"
        return f"<Queue for {self.night}, {revision}: {len(self.queue)} visits>"

    __str__ = __repr__

    def describe_time(self) -> list[str]:
        """Put in words the time that the programme has, and what it leaves unused.

        Returns:
            Whole sentences; none for a whole night that is full.
        """
        ours, free = (
            ", ".join(f"{start:%H:%M}-{end:%H:%M}" for start, end in spans)
            for spans in (self.parts, self.free)
        )
        found = [f"The programme has the telescope for {ours} UT only."] if ours else []
        if self.hours is not None:
            found.append(f"A shared night: {self.hours:.1f} h to use, overheads included.")
        if self.free_hours:
            spans = f" ({free} UT)" if free else ""
            found.append(f"No star is left for {self.free_hours:.1f} h{spans}: free to hand back.")
        return found

    def describe_if_lost(self) -> str:
        """Say what to do if the night before was lost, when several were planned at once.

        Returns:
            A sentence that leads to the stars of `first_if_lost`, if there are any. It is empty for
            a night that was planned alone.
        """
        if not self.planned_after:
            return ""
        lost = f"If the night of {self.planned_after[-1]} was lost"
        if not self.first_if_lost:
            return f"{lost}, keep to this list all the same."
        kept = f" (but keep {', '.join(self.kept_if_lost)})" * bool(self.kept_if_lost)
        return f"{lost}, drop the visits of lowest grade and priority{kept} and take these first:"

    @property
    def gaps(self) -> list[Span]:
        """The spans (UTC) of 20 minutes or more between one exposure and the next."""
        spans = ((one.end, other.start) for one, other in pairwise(self.queue))
        return [(start, end) for start, end in spans if end - start >= _LEAST_GAP]

    @property
    def hours_lost(self) -> float:
        """The dark hours that its conditions give as lost."""
        if self.dark_start is None or self.dark_end is None:
            return 0.0
        dark = (min(b, self.dark_end) - max(a, self.dark_start) for a, b in self.conditions.lost)
        return sum(max(span.total_seconds(), 0) for span in dark) / 3600


def right_ascension(degrees: float) -> str:
    """A right ascension as hh:mm:ss.s."""
    # Rounded once, in tenths of a second, so that 59.96 s carries into the minutes.
    minutes, tenths = divmod(round(degrees * 2400) % 864_000, 600)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{tenths / 10:04.1f}"


def declination(degrees: float) -> str:
    """A declination as +dd:mm:ss.s."""
    total = round(abs(degrees) * 36_000)
    minutes, tenths = divmod(total, 600)
    sign = "-" if degrees < 0 and total else "+"
    return f"{sign}{minutes // 60:02d}:{minutes % 60:02d}:{tenths / 10:04.1f}"
