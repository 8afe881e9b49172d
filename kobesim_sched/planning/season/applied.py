"""What the queue needs of a season's plan, once that is applied."""

from dataclasses import dataclass
from datetime import date

from kobesim_sched.planning.season.aims import Aim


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
