"""A star as the planner knows it on the afternoon of a night: its state, cadence and exposure."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Self

from kobesim_sched.forecast.progress import visits_to_precision
from kobesim_sched.forecast.weighing import DEFAULT_GOAL, Weighing
from kobesim_sched.habitable import habitable_zone
from kobesim_sched.planning.options import Instrument, QueueSettings
from kobesim_sched.planning.season.options import Aim, Allotment
from kobesim_sched.records import Target
from kobesim_sched.signals.assessment import Assessment, Verdict
from kobesim_sched.signals.doubts import Kind

# Of the period in the middle of the habitable zone, as the KOBE programme does.
_CADENCE_FRACTION = 0.1
_GIVEN_UP_AFTER_D = 30


class State(StrEnum):
    MONITORING = "monitoring"
    ACTIVE = "active"
    DETECTED = "detected"
    STANDARD = "standard"
    PAUSED = "paused"


@dataclass(frozen=True)
class Prospect:
    """The planets that one more visit is expected to add by the programme's end."""

    unknown: float = 0.0  # by lowering the star's limits
    hinted: float = 0.0  # by settling its open signals


@dataclass(frozen=True)
class Star:
    target: Target
    analysis: Assessment
    n_rv: int = 0
    last_visit_jd: float | None = None
    awaited_jd: tuple[float, ...] = ()  # the latest visits, which have no velocities yet
    new_zero_point: bool = False  # after a break, the next velocity only sets one
    allotment: Allotment | None = None  # from the season's plan, while one is applied
    aim: Aim = "any"
    prospect: Prospect = Prospect()
    precision: float | None = None  # the programme's goal, which can settle a transiting candidate

    def expected_jd(self, jd: float) -> tuple[float, ...]:
        """The awaited visits whose velocities may still come at this time."""
        return tuple(each for each in self.awaited_jd if jd - each < _GIVEN_UP_AFTER_D)

    def after_visit(self, jd: float) -> Self:
        """The star once it has been observed at this time, until the velocity comes."""
        return replace(self, last_visit_jd=jd, awaited_jd=(*self.awaited_jd, jd))

    @cached_property
    def state(self) -> State:
        if self.target.paused:
            return State.PAUSED
        if self.target.standard:
            return State.STANDARD
        if self.analysis.candidate or self._unseen_transit:
            return State.ACTIVE
        if self.analysis.planets:
            return State.DETECTED
        return State.MONITORING if self.target.pinned_period_d is None else State.ACTIVE

    @cached_property
    def _unseen_transit(self) -> Verdict | None:
        """A transiting planet that the velocities neither show nor have settled otherwise."""
        unweighed = self.unweighed(QueueSettings(precision=self.precision))
        unsettled = (each.planet for each in unweighed)
        return next((planet for planet in unsettled if planet.kind != Kind.PLANET), None)

    @property
    def signal(self) -> Verdict | None:
        """The one that its state is about: the candidate, else a transiting planet that is
        still sought, else the strongest planet."""
        analysis = self.analysis
        sought = analysis.candidate or self._unseen_transit
        return sought or next(iter((*analysis.planets, *analysis.transiting)), None)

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
        """The planets whose K is not yet known as well as that, the transiting ones first."""
        goal, others = self.goal(settings), (p for p in self.analysis.planets if not p.transit)
        transiting = [each.planet for each in self.unweighed(settings)]
        return [*transiting, *(each for each in others if goal and each.k_err > goal * each.k)]

    def weighings(self, settings: QueueSettings) -> list[Weighing]:
        """Its transiting planets, which have a goal even if the star has none."""
        predictor, goal = self.analysis.predictor, self.goal(settings) or DEFAULT_GOAL
        if predictor is None:
            return []
        mass, epochs = self.target.mass_sun, self.analysis.n_epochs
        return [
            Weighing(planet, predictor, goal, mass, epochs) for planet in self.analysis.transiting
        ]

    def unweighed(self, settings: QueueSettings) -> list[Weighing]:
        """Those that have reached neither the goal nor a useful upper limit."""
        return [each for each in self.weighings(settings) if not each.is_done]

    def visits_left(self, planet: Verdict, settings: QueueSettings) -> int | None:
        """About how many more visits this planet needs for its goal; None if it has no goal."""
        for weighing in self.weighings(settings):
            if weighing.planet is planet:
                return weighing.visits_left
        goal = self.goal(settings)
        return visits_to_precision(self.analysis, planet, goal) if goal else None

    def why_not_followed(self, signal: Verdict, settings: QueueSettings) -> str | None:
        """Why the queue does not pursue a candidate, as a clause. It is None for one that is
        pursued, and for any other kind of signal."""
        if signal.kind != Kind.CANDIDATE:
            return None
        if self.state in (State.PAUSED, State.STANDARD):
            return "the star is paused" if self.target.paused else "the star is a standard"
        weighing = next((each for each in self.weighings(settings) if each.planet is signal), None)
        if weighing is None or not weighing.is_done:
            return signal.why_not_chased
        if weighing.is_refuted:
            return "the signal is out of phase with its transits"
        return "its upper limit is low enough" if signal.k_limit else "its K has reached the goal"

    def phase_warnings(self, jd: float) -> list[str]:
        """For each transiting planet whose ephemeris no longer gives the phase at this time."""
        warnings = (each.lost_phase_warning(jd) for each in self.weighings(QueueSettings()))
        return [each for each in warnings if each]

    @cached_property
    def _own_cadence_d(self) -> float | None:
        zone = habitable_zone(self.target)
        return self.target.cadence_d or (_CADENCE_FRACTION * zone.middle_d if zone else None)

    def cadence_d(self, settings: QueueSettings) -> float:
        """The days wanted between visits: the plan's, unless the user gave the star its own."""
        if self.allotment and self.target.cadence_d is None:
            return self.allotment.cadence_d
        return self.unplanned_cadence_d(settings)

    def cadence_stretch(self, settings: QueueSettings) -> float:
        """The factor by which a planet has lengthened that cadence."""
        is_planned = self.allotment and self.target.cadence_d is None
        return settings.detected_slowdown if self.analysis.planets and not is_planned else 1.0

    def unplanned_cadence_d(self, settings: QueueSettings) -> float:
        cadence = self._own_cadence_d or settings.cadence_d
        return cadence * (settings.detected_slowdown if self.analysis.planets else 1)

    def exposure_s(self, instrument: Instrument) -> int:
        """Whole seconds under a clear sky: the plan's, unless the user gave the star its own."""
        target = self.target
        if self.allotment and target.exposure_s is None and not target.standard:
            target = replace(target, exposure_s=self.allotment.exposure_s)
        return instrument.exposure_for(target)
