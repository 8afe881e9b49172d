"""The nights that a plan has to spend, the chance that each is usable, and when each star is up."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
from numpy.typing import NDArray

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.lazy import lazy
from kobesim_sched.planning.options import WeatherSettings
from kobesim_sched.records import AssignedNight, Outcome, Target, night_number
from kobesim_sched.sky.almanac import assigned_hours
from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.outlook import make_outlook
from kobesim_sched.sky.site import Site

_STEP_S = 600
# A visit samples the star's spots for about this long, so a longer gap adds nothing.
_SAMPLED_D = 30.0
_CADENCES_D = np.geomspace(1, 3650, 80)


def days_sampled(times_d: Floats) -> float:
    """How many days these visits cover, leaving out the seasonal gaps."""
    return float(np.minimum(np.diff(times_d), _SAMPLED_D).sum()) + 1


@dataclass(frozen=True, eq=False)
class StarNights:
    """The assigned nights on which one star is up, and the chance that each is usable."""

    nights: Indices  # as `night_number` counts them
    clear: Floats

    @lazy
    def most_visits(self) -> int:
        """One on each night that is expected to be usable."""
        return max(round(float(self.clear.sum())), 1) if len(self.nights) else 0

    @lazy
    def _visits_by_cadence(self) -> Floats:
        """A night earns the part of a visit that fell due since the night before, and at most a
        whole one. Cloud lengthens each wait."""
        gaps = np.diff(self.nights, prepend=self.nights[:1] - 1)
        return np.minimum(gaps / (_CADENCES_D[:, None] + 1 / self.clear - 1), 1).sum(axis=1)

    def visits_at(self, cadence_d: float) -> float:
        """How many visits a cadence asks for."""
        asked = np.interp(cadence_d, _CADENCES_D, self._visits_by_cadence)
        return min(float(asked), self.most_visits)

    def cadence_for(self, visits: int) -> float:
        """The cadence in days that asks for this many visits."""
        return float(np.interp(-visits, -self._visits_by_cadence, _CADENCES_D))


@dataclass(frozen=True, eq=False)
class Span:
    """Assigned nights in order, with each one's dark hours and its chance of being usable."""

    nights: Indices  # as `night_number` counts them
    hours: Floats
    clear: Floats
    up: NDArray[np.bool_]  # (stars, nights)

    @classmethod
    def of(
        cls,
        site: Site,
        limits: Limits,
        nights: Sequence[AssignedNight],
        targets: Sequence[Target],
        exposures_s: Floats,
        clear_by_month: Floats,
    ) -> Self:
        outlook = make_outlook(site, limits, nights, targets, exposures_s, _STEP_S)
        return cls(
            outlook.nights,
            np.array([assigned_hours(site, limits, each) for each in nights]),
            np.array([clear_by_month[each.night.month - 1] for each in nights]),
            np.isfinite(outlook.best_jd),
        )

    def since(self, night: date) -> Self:
        left = self.nights >= night_number(night)
        return type(self)(self.nights[left], self.hours[left], self.clear[left], self.up[:, left])

    @property
    def usable_hours(self) -> float:
        return float(self.hours @ self.clear)

    @property
    def years(self) -> float:
        return float(self.nights[-1] - self.nights[0] + 1) / 365.25

    def of_star(self, index: int) -> StarNights:
        return StarNights(self.nights[self.up[index]], self.clear[self.up[index]])


def clear_by_month(outcomes: Iterable[Outcome], settings: WeatherSettings) -> Floats:
    """Twelve chances, January first. The prior counts for `prior_nights` nights of each month."""
    usable = np.full(12, settings.clear_fraction * settings.prior_nights)
    nights = np.full(12, settings.prior_nights)
    for outcome in outcomes:
        if outcome.hours > 0:
            usable[outcome.night.month - 1] += 1 - outcome.hours_lost / outcome.hours
            nights[outcome.night.month - 1] += 1
    return usable / nights
