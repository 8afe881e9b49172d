"""A transiting planet's ephemeris, and what it says of any later time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TYPE_CHECKING, TypeVar

from kobesim_sched.errors import KobesimError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_Times = TypeVar("_Times", float, "NDArray[np.float64]")

TRANSIT_RANGES: dict[str, tuple[float, float]] = {
    "period_d": (0.1, 100_000),
    "t0": (2_400_000, 2_500_000),
    "period_err_d": (0, 10_000),
    "t0_err_d": (0, 1_000),
    "duration_h": (0.05, 200),
    "radius_earth": (0.1, 300),
    "radius_err_earth": (0, 300),
}
# The field of `Transit` behind each key that `targets list` gives it.
TRANSIT_COLUMNS = {
    "period": "period_d",
    "period_err": "period_err_d",
    "t0": "t0",
    "t0_err": "t0_err_d",
    "duration_h": "duration_h",
    "radius_earth": "radius_earth",
    "radius_earth_err": "radius_err_earth",
    "name": "name",
}
# Past this error in cycles, a visit that is aimed at a quadrature loses a sixth of the signal.
LOST_PHASE = 0.1
# No two planets of a star have periods this close, as a fraction.
SAME_PLANET = 0.02
# However many digits it has, a value with no error is no better than a usual one from TESS.
_USUAL_PERIOD_FRACTION, _USUAL_EPOCH_D = 5e-6, 0.002
_FAR_ROUGHER = 3.0
_SUN_CROSSED_IN_H, _YEAR_D = 13.0, 365.25  # by a planet with a period of a year
# Each count of days that epochs are given in, with the first and last year that it is used for.
_OFFSETS = {
    "2457000 for TESS's BTJD": (2_457_000, 2018, 2040),
    "2454833 for Kepler's BKJD": (2_454_833, 2009, 2019),
    "2450000": (2_450_000, 1999, 2040),
    "2400000.5 for an MJD": (2_400_000.5, 1999, 2040),
    "2400000": (2_400_000, 1999, 2040),
}
_JD_OF_2000 = 2_451_544.5


@dataclass(frozen=True)
class Transit:
    """A transiting planet or candidate. A field that is None was not given.

    A missing error is taken as half of the value's last digit, but as no less than 5 millionths of
    the period, or 0.002 d for the epoch. A missing duration is that of a passage across the
    middle of the Sun.

    Attributes:
        period_d: The period in days.
        t0: The middle of one transit, as a full BJD.
        period_err_d: The period's error in days.
        t0_err_d: The epoch's error in days.
        duration_h: The hours from first to last contact.
        radius_earth: The planet's radius in Earth radii.
        radius_err_earth: Its error in Earth radii.
        name: Its own name in a list, such as "TOI-700.01", by which a later list can revise it.
            Two ephemerides are equal whatever their names.

    Raises:
        KobesimError: If a value is one that no planet has, or the epoch is not a full BJD.
    """

    period_d: float
    t0: float
    period_err_d: float | None = None
    t0_err_d: float | None = None
    duration_h: float | None = None
    radius_earth: float | None = None
    radius_err_earth: float | None = None
    name: str | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name in TRANSIT_RANGES:
            if type(value := getattr(self, name)) not in (float, int, type(None)):
                object.__setattr__(self, name, float(value))
        if self.period_d > TRANSIT_RANGES["t0"][0]:
            raise KobesimError("Give a transit's period first, and then its epoch.")
        if 0 < self.t0 < TRANSIT_RANGES["t0"][0]:
            raise KobesimError(f"The epoch {short_epoch_text(self.t0)}.")
        for name, (low, high) in TRANSIT_RANGES.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise KobesimError(
                    f"A transit's {name} is {value:.10g}; give a value from {low:.10g} to "
                    f"{high:.10g}."
                )
        if (self.period_err_d or 0) >= self.period_d:
            raise KobesimError(
                f"The period of {self.period_d:g} d is no longer than its error; give both in days."
            )
        if (self.duration_h or 0) > 12 * self.period_d:
            raise KobesimError(
                f"A transit of {self.duration_h:g} h would last over half of an orbit of "
                f"{self.period_d:g} d; give its duration in hours."
            )


def short_epoch_text(t0: float) -> str:
    """A clause that names the offsets which would make this a full BJD."""
    fitting = [
        f"{name}, which gives {t0 + offset:.12g}"
        for name, (offset, first, last) in _OFFSETS.items()
        if first <= 2000 + (t0 + offset - _JD_OF_2000) / _YEAR_D <= last
    ]
    remedy = f"add {'; or '.join(fitting)}" if fitting else "give one such as 2459311.5"
    return f"{t0:.12g} is not a full BJD; {remedy}"


def half_of_last_digit(value: float) -> float:
    """How far a rounded number may be from the true one. A whole number is good to a half."""
    return 10.0 ** min(int(Decimal(repr(float(value))).normalize().as_tuple().exponent), 0) / 2


def period_error_d(transit: Transit) -> float:
    """The error that was given, or else the one that is assumed."""
    least = _USUAL_PERIOD_FRACTION * transit.period_d
    return transit.period_err_d or max(half_of_last_digit(transit.period_d), least)


def epoch_error_d(transit: Transit) -> float:
    """The error that was given, or else the one that is assumed."""
    return transit.t0_err_d or max(half_of_last_digit(transit.t0), _USUAL_EPOCH_D)


def duration_d(transit: Transit) -> float:
    """The duration that was given, or else the one that is assumed."""
    return (transit.duration_h or _SUN_CROSSED_IN_H * (transit.period_d / _YEAR_D) ** (1 / 3)) / 24


def phase_at(transit: Transit, bjd: _Times) -> _Times:
    """The share of an orbit that has passed since the last transit."""
    return (bjd - transit.t0) / transit.period_d % 1


def days_from_transit(transit: Transit, bjd: _Times) -> _Times:
    """The time to or from the middle of the nearest transit."""
    return (0.5 - abs(phase_at(transit, bjd) - 0.5)) * transit.period_d


def timing_error_d(transit: Transit, bjd: _Times) -> _Times:
    """The error of the time of a transit near this date. It grows with every orbit."""
    drift = (bjd - transit.t0) / transit.period_d * period_error_d(transit)
    return (drift**2 + epoch_error_d(transit) ** 2) ** 0.5


def is_same_planet(period_d: float, other_d: float) -> bool:
    return math.isclose(period_d, other_d, rel_tol=SAME_PLANET)


def is_same_transit(one: Transit, other: Transit) -> bool:
    """Whether two ephemerides are of one planet: they have one name, or nearly one period."""
    has_its_name = one.name is not None and one.name == other.name
    return has_its_name or is_same_planet(one.period_d, other.period_d)


def with_transits(old: Iterable[Transit], new: Iterable[Transit]) -> tuple[Transit, ...]:
    """Both sets. A new ephemeris replaces its planet's old one, and keeps a duration, a radius or
    a name that it does not give itself."""
    kept = list(old)
    for each in new:
        same = [at for at, one in enumerate(kept) if is_same_transit(one, each)]
        if not same:
            kept.append(each)
            continue
        earlier = kept[same[0]]
        sized = each if each.radius_earth else earlier
        kept[same[0]] = replace(
            each,
            duration_h=each.duration_h or earlier.duration_h,
            radius_earth=sized.radius_earth,
            radius_err_earth=sized.radius_err_earth,
            name=each.name or earlier.name,
        )
        kept = [one for at, one in enumerate(kept) if at not in same[1:]]
    return tuple(kept)


def rougher(old: Iterable[Transit], new: Sequence[Transit]) -> list[Transit]:
    """Those of the old ephemerides whose new ones time the coming transits far less well."""

    def is_rougher(before: Transit, after: Transit) -> bool:
        bjd = max(before.t0, after.t0) + _YEAR_D
        return timing_error_d(after, bjd) > _FAR_ROUGHER * timing_error_d(before, bjd)

    return [
        before
        for before in old
        if any(is_same_planet(before.period_d, n.period_d) and is_rougher(before, n) for n in new)
    ]


def flag_for(transit: Transit) -> str:
    """The flag of `targets set` that gives this ephemeris."""
    pairs = (transit.period_d, transit.period_err_d), (transit.t0, transit.t0_err_d)
    words = (f"{value!r}+-{error:.3g}" if error else repr(value) for value, error in pairs)
    return f"--transit {' '.join(words)}"


def assumptions_text(transit: Transit) -> str | None:
    """A sentence on what is assumed for want of a value; None if nothing is."""
    assumed = {
        f"an error of {period_error_d(transit):.2g} d on the period": transit.period_err_d,
        f"an error of {epoch_error_d(transit):.2g} d on the epoch": transit.t0_err_d,
        f"a duration of {24 * duration_d(transit):.1f} h": transit.duration_h,
    }
    missing = [text for text, given in assumed.items() if not given]
    if not missing:
        return None
    listed = " and ".join(filter(None, (", ".join(missing[:-1]), missing[-1])))
    return f"The transit at {transit.period_d:.10g} d is taken to have {listed}."
