"""The closed loop: plan with the production code, observe, refit, and plan again."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.night import Planner
from kobesim_sched.planning.season.noise import PastVisits
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import night_number
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.simulation.replanning import REPLAN_EVERY_D, Replanner
from kobesim_sched.simulation.world import Calendar, Measurement
from kobesim_sched.sky.almanac import rough_sky
from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.outlook import Outlook
from kobesim_sched.sky.site import SECONDS_PER_DAY, Site

SEQUENCER_EFFORT = 0.01
INDICATOR = "S index"
_STEP_S = 600
_NEAR_THRESHOLD = 2.0
_GAIN_ON_DOUBLING = 40.0  # in ln B, which a faint signal's velocities seldom keep up
_SOONER_IF_CLOSE = 3

# Measures a star, by its place in the list, on a night, at a time (JD) and for an exposure (s).
Telescope = Callable[[int, date, float, float], Measurement]


@dataclass(frozen=True)
class Measured:
    """One star's velocities, its activity indicators by their names, and its visits."""

    series: Series = field(default_factory=lambda: Series.from_points([], [], []))
    indicators: Mapping[str, Series] = field(default_factory=dict)
    visits: PastVisits = field(default_factory=PastVisits)  # only a season's plan needs them

    def with_visit(self, jd: float, measurement: Measurement, after_break: bool = False) -> Self:
        indicators = dict(self.indicators)
        if measurement.indicator is not None:
            earlier = indicators.get(INDICATOR, Series.from_points([], [], []))
            indicators[INDICATOR] = earlier.with_point(jd, measurement.indicator, 1.0, after_break)
        series = self.series.with_point(jd, measurement.rv, measurement.rv_err, after_break)
        return replace(self, series=series, indicators=indicators)


@dataclass(frozen=True)
class Observed:
    night: date
    index: int
    star: Star  # as it stands with this velocity
    measured: Measured
    analysed: bool  # whether the star's analysis has this velocity


def closed_loop(
    stars: Sequence[Star],
    measured: Sequence[Measured],
    telescope: Telescope,
    calendar: Calendar,
    site: Site,
    limits: Limits,
    planner: Planner,
    assessor: Assessor,
    *,
    clear_by_month: Floats,
    refit_fraction: float = 0.0,
    replanner: Replanner | None = None,
) -> Iterator[Observed]:
    """Every observation in turn.

    With `refit_fraction`, a star is analysed again only when its data have grown by that
    fraction, or by a third of it if they could have brought a signal near the threshold. With a
    `replanner`, a season's plan steers the queue.
    """
    stars, measured = list(stars), list(measured)
    analysed = [len(each.series) for each in measured]
    targets, exposures = [star.target for star in stars], planner.exposures_s(stars)
    skies = [rough_sky(site, limits, night, targets, _STEP_S) for night in calendar.assigned]
    best = np.reshape([sky.best_times(exposures) for sky in skies], (len(skies), len(stars)))
    outlook = Outlook(np.array([night_number(sky.night) for sky in skies]), best.T)
    planned_on = date.min
    for assigned, sky in zip(calendar.assigned, skies, strict=True):
        # A plan for a night that turns out cloudy changes nothing, so none is made.
        if assigned.night not in calendar.clear:
            continue
        if replanner and (sky.night - planned_on).days >= REPLAN_EVERY_D:
            stars = replanner.steered(sky.night, stars, [each.visits for each in measured])
            planned_on, exposures = sky.night, planner.exposures_s(stars)
        ranking = planner.rank(stars, sky, outlook, clear_by_month)
        problem = planner.problem(stars, sky, ranking, assigned.hours)
        for index, start in planner.starts(problem, sky, ranking).items():
            star, jd = stars[index], start + exposures[index] / 2 / SECONDS_PER_DAY
            taken = telescope(index, sky.night, jd, exposures[index])
            own = measured[index].with_visit(jd, taken, star.new_zero_point)
            visits = own.visits.with_visit(jd, taken.rv_err, exposures[index])
            own = measured[index] = replace(own, visits=visits)
            analysis, new = star.analysis, len(own.series) - analysed[index]
            threshold = assessor.settings.detection_ln_b
            if _is_due(analysis, analysed[index], new, refit_fraction, threshold):
                analysis = assessor.assess(own.series, Assumptions.of(star.target), own.indicators)
                analysed[index] = len(own.series)
            stars[index] = Star(
                star.target, analysis, len(own.series), jd, allotment=star.allotment, aim=star.aim
            )
            yield Observed(sky.night, index, stars[index], own, analysed[index] == len(own.series))


def _is_due(analysis: Assessment, old: int, new: int, fraction: float, threshold: float) -> bool:
    """Whether a star that was analysed with `old` velocities, and has `new` ones since, is to be
    analysed again."""
    leading = [alias.ln_b for each in analysis.open_signals for alias in each.aliases]
    at_best = max(leading, default=-np.inf) + _GAIN_ON_DOUBLING * new / max(old, 1)
    close = at_best > threshold - _NEAR_THRESHOLD
    return new >= fraction * max(old, 1) / (_SOONER_IF_CLOSE if close else 1)
