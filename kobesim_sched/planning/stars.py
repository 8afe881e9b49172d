"""A star as the planner knows it on the afternoon of a night: its state, cadence and exposure."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

from kobesim_sched.habitable import habitable_zone
from kobesim_sched.planning.options import Instrument, QueueSettings
from kobesim_sched.planning.season.aims import Aim
from kobesim_sched.planning.season.applied import Allotment
from kobesim_sched.records import Target
from kobesim_sched.signals.assessment import Assessment, Verdict

# Of the period in the middle of the habitable zone, as the KOBE programme does.
_CADENCE_FRACTION = 0.1


class State(StrEnum):
    MONITORING = "monitoring"
    ACTIVE = "active"
    DETECTED = "detected"
    STANDARD = "standard"
    PAUSED = "paused"


@dataclass(frozen=True)
class Star:
    target: Target
    analysis: Assessment
    n_rv: int = 0
    last_visit_jd: float | None = None
    awaiting_velocity: bool = False  # the last visit has none yet
    new_zero_point: bool = False  # after a break, the next velocity only sets one
    allotment: Allotment | None = None  # from the season's plan, while one is applied
    aim: Aim = "any"

    @cached_property
    def state(self) -> State:
        if self.target.paused:
            return State.PAUSED
        if self.target.standard:
            return State.STANDARD
        if self.analysis.candidate:
            return State.ACTIVE
        if self.analysis.planets:
            return State.DETECTED
        return State.MONITORING if self.target.period_d is None else State.ACTIVE

    @property
    def signal(self) -> Verdict | None:
        """The one that its state is about: the candidate, else the strongest planet."""
        return self.analysis.candidate or next(iter(self.analysis.planets), None)

    @property
    def period_d(self) -> float | None:
        return self.signal.followed_period_d if self.signal else self.target.period_d

    @property
    def ln_b(self) -> float | None:
        return self.signal.ln_b if self.signal else None

    def goal(self, settings: QueueSettings) -> float | None:
        """The fraction to which each planet's K is to be known."""
        return self.target.precision or settings.precision

    def short_of_goal(self, settings: QueueSettings) -> list[Verdict]:
        """The planets whose K is not yet known as well as that."""
        goal = self.goal(settings)
        return [each for each in self.analysis.planets if goal and each.k_err > goal * each.k]

    @cached_property
    def _own_cadence_d(self) -> float | None:
        zone = habitable_zone(self.target)
        return self.target.cadence_d or (_CADENCE_FRACTION * zone.middle_d if zone else None)

    def cadence_d(self, settings: QueueSettings) -> float:
        """The days wanted between visits: the plan's, unless the user gave the star its own."""
        if self.allotment and self.target.cadence_d is None:
            return self.allotment.cadence_d
        return self.unplanned_cadence_d(settings)

    def unplanned_cadence_d(self, settings: QueueSettings) -> float:
        cadence = self._own_cadence_d or settings.cadence_d
        return cadence * (settings.detected_slowdown if self.analysis.planets else 1)

    def exposure_s(self, instrument: Instrument) -> int:
        """Whole seconds under a clear sky: the plan's, unless the user gave the star its own."""
        target = self.target
        if self.allotment and target.exposure_s is None and not target.standard:
            target = replace(target, exposure_s=self.allotment.exposure_s)
        return instrument.exposure_for(target)
