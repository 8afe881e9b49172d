"""Which planets a programme is after."""

from typing import Literal

from kobesim_sched.habitable import habitable_zone
from kobesim_sched.records import Target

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
