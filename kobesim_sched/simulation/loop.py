"""The closed loop that every simulated survey runs: plan with the production code, observe,
analyse, and plan again."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.night import Night, Planner
from kobesim_sched.planning.options import Instrument, QueueSettings
from kobesim_sched.planning.prospects import with_prospects
from kobesim_sched.planning.season.noise import PastVisits
from kobesim_sched.planning.season.options import SeasonSettings
from kobesim_sched.planning.season.planner import SeasonPlanner
from kobesim_sched.planning.season.span import Span
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import Target, night_number
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.simulation.world import Calendar, Measurement
from kobesim_sched.sky.almanac import rough_sky
from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.outlook import Outlook, Seasons
from kobesim_sched.sky.site import SECONDS_PER_DAY, Site

REPLAN_EVERY_D = 7  # a plan changes little in a week, and the simulation is the quicker for it

SEQUENCER_EFFORT = 0.01
INDICATOR = "S index"
STEP_S = 600
_NEAR_THRESHOLD = 2.0
_GAIN_ON_DOUBLING = 40.0  # in ln B, which a faint signal's velocities seldom keep up
_SOONER_IF_CLOSE = 3
_PROSPECTS_LAST_D = 30  # unless the star is analysed again; they change little in that time


@dataclass(frozen=True, eq=False)
class Replanner:
    """`hours_share` is the part of the span's usable hours that the plan has."""

    span: Span
    instrument: Instrument
    queue: QueueSettings
    analysis: AnalysisSettings
    season: SeasonSettings
    hours_share: float = 1.0

    @classmethod
    def like(cls, planner: SeasonPlanner, hours: float | None) -> Self:
        """With this planner's nights and settings. `hours` replaces its usable ones."""
        settings = planner.instrument, planner.queue, planner.analysis, planner.season
        return cls(planner.span, *settings, hours / planner.span.usable_hours if hours else 1.0)

    def planner_on(
        self, night: date, stars: Sequence[Star], past: Sequence[PastVisits]
    ) -> SeasonPlanner:
        settings = self.instrument, self.queue, self.analysis, self.season
        return SeasonPlanner(stars, past, self.span.since(night), *settings)

    def steered(self, night: date, stars: Sequence[Star], past: Sequence[PastVisits]) -> list[Star]:
        """The stars with their shares of a plan that starts on this night. Past the span's last
        night they have none."""
        planner = self.planner_on(night, stars, past)
        if not len(planner.span.nights):
            return [replace(star, allotment=None) for star in stars]
        shares = planner.allotments(planner.planned(self.hours_share * planner.span.usable_hours))
        return [replace(star, allotment=own) for star, own in zip(stars, shares, strict=True)]


@dataclass(frozen=True)
class Measured:
    """One star's velocities, its activity indicators by their names, and its visits."""

    series: Series = field(default_factory=lambda: Series.from_points([], [], []))
    indicators: Mapping[str, Series] = field(default_factory=dict)
    visits: PastVisits = field(default_factory=PastVisits)  # only a season's plan needs them

    def with_visit(
        self, jd: float, taken: Measurement, after_break: bool = False, exposure_s: float = 1.0
    ) -> Self:
        indicators = dict(self.indicators)
        if taken.indicator is not None:
            earlier = indicators.get(INDICATOR, Series.from_points([], [], []))
            indicators[INDICATOR] = earlier.with_point(jd, taken.indicator, 1.0, after_break)
        series = self.series.with_point(jd, taken.rv, taken.rv_err, after_break)
        return type(self)(series, indicators, self.visits.with_visit(jd, taken.rv_err, exposure_s))


@dataclass(frozen=True)
class Visit:
    """An exposure of the star at `index`, with the time (JD) of its middle."""

    index: int
    night: date
    jd: float
    exposure_s: float


@dataclass(frozen=True, eq=False)
class World:
    """What a survey runs in. The planner sees only the nights and the seasons."""

    nights: Sequence[Night]  # those that turn out usable; a plan for another would change nothing
    seasons: Seasons
    # Gives what has been measured of a star, with one more visit.
    reduce: Callable[[Star, Measured, Visit], Measured]
    delay_d: int = 0  # the further days for which each velocity is awaited

    @classmethod
    def under_the_sky(
        cls,
        site: Site,
        limits: Limits,
        calendar: Calendar,
        clear_by_month: Floats,
        targets: Sequence[Target],
        exposures_s: Floats,
        telescope: Callable[[Visit], Measurement],
    ) -> Self:
        skies = [rough_sky(site, limits, night, targets, STEP_S) for night in calendar.assigned]
        best = np.reshape([sky.best_times(exposures_s) for sky in skies], (-1, len(targets)))
        ahead = Outlook(np.array([night_number(sky.night) for sky in skies]), best.T)

        def reduce(star: Star, measured: Measured, visit: Visit) -> Measured:
            taken = telescope(visit)
            return measured.with_visit(visit.jd, taken, star.new_zero_point, visit.exposure_s)

        nights = [
            Night(site, assigned, sky, ahead, clear_by_month)
            for assigned, sky in zip(calendar.assigned, skies, strict=True)
            if assigned.night in calendar.clear
        ]
        return cls(nights, Seasons.at(site, limits, targets, exposures_s), reduce)


@dataclass(frozen=True)
class Observed:
    night: date
    index: int
    star: Star  # as it stands with this velocity
    measured: Measured


def closed_loop(
    stars: Sequence[Star],
    measured: Sequence[Measured],
    world: World,
    planner: Planner,
    assessor: Assessor,
    *,
    refit_fraction: float = 0.0,
    replanner: Replanner | None = None,
) -> Iterator[Observed]:
    """Every observation in turn, as its velocity comes.

    With `refit_fraction`, a star is analysed again only when its data have grown by that
    fraction, or by a third of it if they could have brought a signal near the threshold. One whose
    last velocities were not analysed comes once more at the end, with an analysis of them all.
    With a `replanner`, a season's plan steers the queue.
    """
    stars, measured, awaited = list(stars), list(measured), deque[Visit]()
    analysed, changed = [len(each.series) for each in measured], set[int]()
    last_seen, threshold = dict[int, date](), assessor.settings.detection_ln_b

    def analyse(index: int) -> None:
        own, target = measured[index], stars[index].target
        analysis = assessor.assess(own.series, Assumptions.of(target), own.indicators)
        stars[index], analysed[index] = replace(stars[index], analysis=analysis), len(own.series)
        changed.add(index)

    def velocities_before(night: date) -> Iterator[Observed]:
        while awaited and awaited[0].night + timedelta(days=world.delay_d) < night:
            visit = awaited.popleft()
            index, star = visit.index, stars[visit.index]
            own = measured[index] = world.reduce(star, measured[index], visit)
            still = tuple(jd for jd in star.awaited_jd if jd > visit.jd)
            stars[index] = replace(
                star, n_rv=len(own.series), awaited_jd=still, new_zero_point=False
            )
            new, last_seen[index] = len(own.series) - analysed[index], visit.night
            if _is_due(star.analysis, analysed[index], new, refit_fraction, threshold):
                analyse(index)
            yield Observed(visit.night, index, stars[index], own)

    planned_on = foreseen_on = date.min
    settings = planner.instrument, planner.policy.queue, assessor.settings
    for night in world.nights:
        today = night.assigned.night
        yield from velocities_before(today)
        if replanner and (today - planned_on).days >= REPLAN_EVERY_D:
            stars[:] = replanner.steered(today, stars, [each.visits for each in measured])
            planned_on = today
        if (today - foreseen_on).days >= _PROSPECTS_LAST_D:
            changed.update(range(len(stars)))
            foreseen_on = today
        if changed:
            stars[:] = with_prospects(stars, today, world.seasons, *settings, only=changed)
            changed.clear()
        plan = planner.plan(stars, night)
        places = {star.target.name: index for index, star in enumerate(stars)}
        for place, start in plan.starts.items():
            index = places[plan.ranking.stars[place].target.name]
            exposure_s = float(stars[index].exposure_s(planner.instrument))
            awaited.append(
                Visit(index, today, start + exposure_s / 2 / SECONDS_PER_DAY, exposure_s)
            )
            stars[index] = stars[index].after_visit(awaited[-1].jd)
    yield from velocities_before(date.max)
    for index, own in enumerate(measured):
        if len(own.series) > analysed[index]:
            analyse(index)
            yield Observed(last_seen[index], index, stars[index], own)


def _is_due(analysis: Assessment, old: int, new: int, fraction: float, threshold: float) -> bool:
    """Whether a star that was analysed with `old` velocities, and has `new` ones since, is to be
    analysed again."""
    leading = [alias.ln_b for each in analysis.open_signals for alias in each.aliases]
    at_best = max(leading, default=-np.inf) + _GAIN_ON_DOUBLING * new / max(old, 1)
    close = at_best > threshold - _NEAR_THRESHOLD
    return new >= fraction * max(old, 1) / (_SOONER_IF_CLOSE if close else 1)
