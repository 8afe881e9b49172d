"""What a programme asks of its season, and what the queue needs of a plan that is applied."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from kobesim_sched.habitable import habitable_zone
from kobesim_sched.records import Target
from kobesim_sched.sections import Section

Aim = Literal["any", "habitable"]
# A planet outside the zone is still worth something, because until it is fitted it hides others.
WORTH_OUTSIDE_ZONE = 0.25


def aimed_zone_d(target: Target, aim: Aim) -> tuple[float, float] | None:
    """The periods that the aim favours: under the habitable aim, the star's optimistic zone.
    None if it favours no period, as for a star whose zone is not known."""
    zone = habitable_zone(target) if aim == "habitable" else None
    return zone.optimistic_d if zone else None


def worth_of_period(period_d: float, zone_d: tuple[float, float] | None) -> float:
    """What a planet at this period is worth, beside one that the programme is after."""
    return 1.0 if zone_d is None or zone_d[0] <= period_d <= zone_d[1] else WORTH_OUTSIDE_ZONE


class SeasonSettings(Section):
    least_visits_per_year: Annotated[float, Field(ge=1, le=366)] = 10.0
    exposure_factor: Annotated[float, Field(ge=1, le=10)] = 2.0
    planets_per_star: Annotated[float, Field(gt=0, le=10)] | None = None


@dataclass(frozen=True)
class Allotment:
    """One star's share of the plan. A cadence or an exposure that the user set overrules it."""

    cadence_d: float
    exposure_s: float


@dataclass(frozen=True)
class AppliedPlan:
    """`until`, `aim` and `hours` are as they were asked for, and None where they were not. A plan
    with `hours` always has an `until`."""

    made_on: date
    until: date | None
    aim: Aim | None
    hours: float | None
    allotments: dict[int, Allotment]  # by the star's id

    def holds_on(self, night: date) -> bool:
        return self.made_on <= night <= (self.until or night)
