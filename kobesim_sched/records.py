"""The facts of a survey, as the readers, the ledger and the planner pass them around."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, Literal

from kobesim_sched.errors import KobesimError
from kobesim_sched.transits import Transit, is_same_planet, short_epoch_text

MAX_TARGETS = 10_000
MAX_NAME_LENGTH = 100
MAX_NOTE_LENGTH = 500
MAX_REASON_LENGTH = 2_000
MAX_TRANSITS = 10
MAX_RANGE_NIGHTS = 3_660  # that are assigned from a first to a last; more is a slip in a year
FIRST_NIGHT, LAST_NIGHT = date(1950, 1, 1), date(2099, 12, 31)
# Exposures of a star that follow each other within this time make one visit.
SAME_VISIT_D = 1 / 24
FULL_JD_RANGE = (2_400_000.0, 2_500_000.0)

# Wide enough for any real star, narrow enough to catch a wrong unit or column.
TARGET_RANGES: dict[str, tuple[float, float]] = {
    "ra_deg": (0, 360),
    "dec_deg": (-90, 90),
    "pmra_mas_yr": (-20_000, 20_000),
    "pmdec_mas_yr": (-20_000, 20_000),
    "vmag": (-2, 30),
    "teff_k": (500, 60_000),
    "mass_sun": (0.01, 150),
    "luminosity_sun": (1e-6, 1e7),
    "exposure_s": (1, 36_000),
    "cadence_d": (0.1, 3_650),
    "period_d": (0.1, 100_000),
    "t0": FULL_JD_RANGE,
    "weight": (0, 1e6),
    "trend": (0, 2),
    "rotation_d": (0.1, 1_000),
    "precision": (0.001, 1),
    "mass_err_sun": (0, 150),
    "visits": (1, 2),
}
# The field of `Target` behind each key or column that `targets list` writes.
TARGET_COLUMNS = {
    "name": "name",
    "ra": "ra_deg",
    "dec": "dec_deg",
    "pmra": "pmra_mas_yr",
    "pmdec": "pmdec_mas_yr",
    "vmag": "vmag",
    "teff": "teff_k",
    "mass": "mass_sun",
    "mass_err": "mass_err_sun",
    "luminosity": "luminosity_sun",
    "exposure_s": "exposure_s",
    "cadence_d": "cadence_d",
    "weight": "weight",
    "period": "period_d",
    "t0": "t0",
    "trend": "trend",
    "rotation": "rotation_d",
    "precision": "precision",
    "visits": "visits",
    "paused": "paused",
    "standard": "standard",
    "aliases": "aliases",
    "windows": "windows",
    "avoid": "avoid",
    "ignored_periods": "ignored_periods_d",
    "planets": "known_periods_d",
    "note": "note",
    "transits": "transits",
}
Progress = Callable[[int, int], None]  # called with the number of steps done, and their total
Weather = Literal["clear", "partial", "lost"]

# Each indicator's key in files, the ledger and JSON, and its name in a sentence. The ledger has a
# column for each, so a new one needs a migration, and its spellings in `readers/velocities`.
INDICATORS = {
    "s_index": "S index",
    "h_alpha": "H-alpha index",
    "fwhm": "FWHM",
    "bisector": "bisector",
    "crx": "chromatic index",
    "dlw": "differential line width",
    "contrast": "contrast",
    "na_d": "Na D index",
    "ca_irt": "Ca IRT index",
}


@dataclass(frozen=True)
class Target:
    """A star of the survey. A field that is None is unknown, or follows the survey's settings.

    Attributes:
        name: The name that queues and reports use.
        ra_deg: Right ascension in degrees, ICRS at epoch 2000.0.
        dec_deg: Declination in degrees, likewise.
        pmra_mas_yr: Proper motion in right ascension times cos(dec), in mas/yr.
        pmdec_mas_yr: Proper motion in declination, in mas/yr.
        vmag: V magnitude.
        teff_k: Effective temperature in K.
        mass_sun: Mass in solar masses.
        luminosity_sun: Luminosity in solar luminosities.
        exposure_s: The length of one exposure in seconds.
        cadence_d: The days wanted between visits.
        period_d: A period in days to follow, in place of the one that the search would choose.
        t0: A time of transit (BJD). With `period_d`, it gives the star a transiting planet.
        weight: A factor on the star's priority.
        trend: The degree of its drift, 0 to 2. With None the data decide.
        rotation_d: Its rotation period in days. With None it is learnt from the data.
        paused: A paused star is never queued.
        standard: A standard star is in every queue.
        aliases: Its other names.
        windows: Spans of UTC Julian dates. A star that has any is observed only inside them.
        avoid: Spans of UTC Julian dates in which it is never observed.
        ignored_periods_d: Periods in days that are known not to be planets.
        known_periods_d: The periods in days of its published planets.
        precision: The goal for sigma_K / K. The star is observed until K is known so well.
        mass_err_sun: The uncertainty of its mass, in solar masses.
        note: A note for the observer, such as which star of a pair it is.
        visits: How many visits it may have in one night, 1 or 2.
        transits: Its transiting planets and candidates; see also `ephemerides`.

    Raises:
        KobesimError: If a value is one that no star has, a span ends before it starts, or the note
            is over 500 characters long.
    """

    name: str
    ra_deg: float
    dec_deg: float
    pmra_mas_yr: float | None = None
    pmdec_mas_yr: float | None = None
    vmag: float | None = None
    teff_k: float | None = None
    mass_sun: float | None = None
    luminosity_sun: float | None = None
    exposure_s: float | None = None
    cadence_d: float | None = None
    period_d: float | None = None
    t0: float | None = None
    weight: float = 1.0
    trend: int | None = None
    rotation_d: float | None = None
    paused: bool = False
    standard: bool = False
    aliases: tuple[str, ...] = ()
    windows: tuple[tuple[float, float], ...] = ()
    avoid: tuple[tuple[float, float], ...] = ()
    ignored_periods_d: tuple[float, ...] = ()
    known_periods_d: tuple[float, ...] = ()
    precision: float | None = None
    mass_err_sun: float | None = None
    note: str | None = None
    visits: int = 1
    transits: tuple[Transit, ...] = ()

    @property
    def pinned_period_d(self) -> float | None:
        """`period_d`, unless that is the period of a transiting planet."""
        period = self.period_d
        transits = period and any(is_same_planet(period, e.period_d) for e in self.ephemerides)
        return None if transits else period

    @property
    def ephemerides(self) -> tuple[Transit, ...]:
        """All its transiting planets: `transits`, and the one that `period_d` and `t0` make."""
        if self.period_d is None or self.t0 is None:
            return self.transits
        if any(is_same_planet(self.period_d, each.period_d) for each in self.transits):
            return self.transits
        return (*self.transits, Transit(self.period_d, self.t0))

    def __post_init__(self) -> None:
        for field, value in vars(self).items():
            object.__setattr__(self, field, plain_value(value))
        for field in TARGET_RANGES:
            if (value := getattr(self, field)) is not None:
                check_target_value(field, value, where=self.name)
        for period in (*self.ignored_periods_d, *self.known_periods_d):
            check_target_value("period_d", period, where=self.name)
        if len(self.transits) > MAX_TRANSITS:
            raise KobesimError(f"{self.name}: give it at most {MAX_TRANSITS} transiting planets.")
        if not all(start < end for start, end in (*self.windows, *self.avoid)):
            raise KobesimError(f"{self.name}: a span of time must end after it starts.")
        if self.note is not None:
            checked_text(self.note, "note", most=len(self.note))
            # A note goes into one line of a terminal or a list, whatever it was typed with.
            words = "".join(each if each.isprintable() else " " for each in self.note).split()
            object.__setattr__(self, "note", " ".join(words) or None)
        if len(self.note or "") > MAX_NOTE_LENGTH:
            raise KobesimError(f"{self.name}: shorten its note to {MAX_NOTE_LENGTH} characters.")


def check_target_value(field: str, value: float, *, where: str) -> None:
    """Refuse a value that no star has; `where` opens the message."""
    low, high = TARGET_RANGES[field]
    if not isinstance(value, Real):
        raise KobesimError(f"{where}: {field} is {value!r}; give a number.")
    if field == "t0" and 0 < value < low:
        raise KobesimError(f"{where}: t0 {short_epoch_text(value)}.")
    if not (math.isfinite(value) and low <= value <= high):
        raise KobesimError(
            f"{where}: {field} is {value:.10g}; give a value from {low:.10g} to {high:.10g}."
        )


def plain_value(value: Any) -> Any:
    """numpy's scalars, decimals and fractions as Python's own types, also inside a tuple."""
    if value is None or type(value) in (str, float, int, bool):
        return value
    if isinstance(value, tuple):
        return tuple(map(plain_value, value))
    if isinstance(value, Real | Decimal):
        # Through its digits, or a single-precision 9.1 would become 9.100000381.
        is_rational = hasattr(value, "denominator")
        return (
            int(value)
            if isinstance(value, Integral)
            else float(value if is_rational else str(value))
        )
    return value.item() if getattr(value, "shape", None) == () else value


def checked_text(text: str | None, what: str, most: int = MAX_REASON_LENGTH) -> str | None:
    """A person's words, such as a reason, if the ledger can keep them. `what` names them."""
    if text is None:
        return None
    if not isinstance(text, str):
        raise KobesimError(f"The {what} is {text!r}; give it as text.")
    if len(text) > most:
        raise KobesimError(f"The {what} has {len(text):,} characters; shorten it to {most:,}.")
    if any("\ud800" <= each <= "\udfff" for each in text):
        raise KobesimError(
            f"The {what} has a letter that is not in UTF-8; set the terminal to UTF-8, or write it "
            "without accents."
        )
    return text


def as_night(given: date | str) -> date:
    """A night that a program gave, as a date or as text such as "2026-12-20"."""
    try:
        night = date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        night = None
    if not isinstance(night, date) or isinstance(night, datetime):
        raise KobesimError(
            f"{given!r} is not a night; give the local date of its evening, such as "
            'date(2026, 12, 20) or "2026-12-20".'
        )
    if not FIRST_NIGHT <= night <= LAST_NIGHT:
        raise KobesimError(
            f"The night {night} is out of range; give one from {FIRST_NIGHT} to {LAST_NIGHT}."
        )
    return night


@dataclass(frozen=True)
class AssignedNight:
    """A night given to the programme, named by the local date of its evening.

    Attributes:
        night: The local date of the evening.
        start: When the programme's time starts (UTC). None is dusk.
        end: When it ends (UTC). None is dawn.
        hours: The budget in hours on a shared night. It covers exposures, overheads and slews.
        gaps: For a split night, each span (UTC) between two of its parts, in time order.

    Raises:
        KobesimError: If the date is outside 1950 to 2099, or `hours` is not within a day.
    """

    night: date
    start: time | None = None
    end: time | None = None
    hours: float | None = None
    gaps: tuple[tuple[time, time], ...] = ()

    @property
    def parts(self) -> list[tuple[time | None, time | None]]:
        """The start and end (UTC) of each stretch that the programme has, in time order."""
        edges = [self.start, *(edge for gap in self.gaps for edge in gap), self.end]
        return list(zip(edges[::2], edges[1::2], strict=True))

    def __post_init__(self) -> None:
        object.__setattr__(self, "night", as_night(self.night))
        object.__setattr__(self, "hours", plain_value(self.hours))
        if self.hours is not None and not 0 < self.hours <= 24:
            raise KobesimError(
                f"{self.night}: hours is {self.hours:g}; give more than 0, up to 24."
            )


_JD_OF_ORDINAL_ZERO = 1_721_425


def night_number(night: date) -> int:
    """The whole Julian date that names a night: 2021-04-06 is 2459311."""
    return night.toordinal() + _JD_OF_ORDINAL_ZERO


def night_from_number(number: int) -> date:
    return date.fromordinal(int(number) - _JD_OF_ORDINAL_ZERO)


@dataclass(frozen=True)
class Outcome:
    """How a night went.

    Attributes:
        night: The local date of the evening.
        weather: Whether it was clear, partly lost or lost.
        hours: The dark hours that the programme had.
        hours_lost: How many of those hours were lost.
        cause: What they were lost to, in the observer's words.
        observed: The names of the stars that were observed.
        inferred: Whether this was worked out from the night's velocities, and not by a person.
    """

    night: date
    weather: Weather
    hours: float
    hours_lost: float
    cause: str | None = None
    observed: tuple[str, ...] = ()
    inferred: bool = False
