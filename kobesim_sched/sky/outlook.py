"""When each star can be observed in the nights and the months ahead."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np
from numpy.typing import NDArray

from kobesim_sched.records import AssignedNight, Target, night_number
from kobesim_sched.sky.almanac import rough_sky
from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.site import Site

# Seasons repeat, so any year serves. Three nights of each of its months are tried.
_NIGHTS = [date(2021, 1, 5) + timedelta(days=round(n * 365 / 36)) for n in range(36)]
_YEAR_D, _STEP_S = 365.2422, 600


@dataclass(frozen=True, eq=False)
class Outlook:
    nights: NDArray[np.int64]  # (nights,), as `night_number` counts them, rising
    best_jd: NDArray[np.float64]  # (stars, nights); NaN where no exposure fits

    def between(self, first: int, last: int) -> "Outlook":
        part = slice(*np.searchsorted(self.nights, [first, last + 1]))
        return Outlook(self.nights[part], self.best_jd[:, part])


def make_outlook(
    site: Site,
    limits: Limits,
    nights: Sequence[AssignedNight],
    targets: Sequence[Target],
    exposure_s: NDArray[np.float64],
    step_s: int = 300,
) -> Outlook:
    best = [
        rough_sky(site, limits, night, targets, step_s).best_times(exposure_s) for night in nights
    ]
    numbers = np.array([night_number(assigned.night) for assigned in nights], dtype=np.int64)
    return Outlook(numbers, np.reshape(best, (len(nights), len(targets))).T)


@dataclass(frozen=True, eq=False)
class Seasons:
    """Whether each star is up in each part of the year, as (stars, parts)."""

    up: NDArray[np.bool_]

    @classmethod
    def at(
        cls, site: Site, limits: Limits, targets: Sequence[Target], exposure_s: NDArray[np.float64]
    ) -> Self:
        """The Moon, the programme's calendar and the star's own windows are left out."""
        bare = [Target(each.name, each.ra_deg, each.dec_deg) for each in targets]
        moonless = limits.model_copy(update={"moon_separation_deg": 0.0})
        nights = list(map(AssignedNight, _NIGHTS))
        outlook = make_outlook(site, moonless, nights, bare, exposure_s, _STEP_S)
        return cls(np.isfinite(outlook.best_jd))

    @classmethod
    def as_observed(cls, nights: Sequence[NDArray[np.int64]]) -> Self:
        """Each star is up within about ten days of any time of year at which it was observed."""
        up = np.array([np.isin(np.arange(len(_NIGHTS)), _parts_of(own)) for own in nights])
        return cls(up | np.roll(up, 1, axis=1) | np.roll(up, -1, axis=1))

    def on(self, nights: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Whether each star is up on each of these nights, as `night_number` counts them."""
        return self.up[:, _parts_of(nights)]

    def in_words(self) -> list[str]:
        """For each star, a phrase such as "from August to February"."""
        return [_in_words(up) for up in self.up]


def _parts_of(nights: NDArray[np.int64]) -> NDArray[np.int64]:
    years = (nights - night_number(_NIGHTS[0])) / _YEAR_D
    return np.rint(years * len(_NIGHTS)).astype(np.int64) % len(_NIGHTS)


def _in_words(up: NDArray[np.bool_]) -> str:
    if up.all() or not up.any():
        return "all year" if up.all() else "at no time of year"
    firsts, lasts = (np.flatnonzero(up & ~np.roll(up, shift)) for shift in (1, -1))
    lasts = np.roll(lasts, -1) if lasts[0] < firsts[0] else lasts
    spans = zip(firsts, lasts, strict=True)
    return " and ".join(f"from {_NIGHTS[first]:%B} to {_NIGHTS[last]:%B}" for first, last in spans)
