"""The closed loop: plan with the production code, observe, refit, and plan again."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from kobesim_sched.forecast.analysis import Analyst
from kobesim_sched.forecast.options import Assumptions
from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.night import Planner
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import night_number
from kobesim_sched.simulation.world import Calendar
from kobesim_sched.sky.almanac import rough_sky
from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.outlook import Outlook
from kobesim_sched.sky.site import SECONDS_PER_DAY, Site

SEQUENCER_EFFORT = 0.01
_STEP_S = 600
_NEAR_THRESHOLD = 2.0
_HIGH_GAIN = 1.0  # in ln B for one velocity, which a faint signal seldom keeps up

# Gives the velocity and error of a star, by its place in the list, on a night at a time.
Telescope = Callable[[int, date, float], tuple[float, float]]


@dataclass(frozen=True)
class Observed:
    night: date
    index: int
    star: Star  # as it stands with this velocity
    series: Series


def closed_loop(
    stars: Sequence[Star],
    series: Sequence[Series],
    telescope: Telescope,
    calendar: Calendar,
    site: Site,
    limits: Limits,
    planner: Planner,
    analyst: Analyst,
    *,
    clear_by_month: Floats,
    refit_fraction: float = 0.0,
) -> Iterator[Observed]:
    """Every observation in turn.

    With `refit_fraction`, a star is analysed again only when its data have grown by that
    fraction, or when the new velocities could have brought its candidate near the threshold.
    """
    stars, series = list(stars), list(series)
    analysed = [len(each) for each in series]
    targets, exposures = [star.target for star in stars], planner.exposures_s(stars)
    skies = [rough_sky(site, limits, night, targets, _STEP_S) for night in calendar.assigned]
    best = np.reshape([sky.best_times(exposures) for sky in skies], (len(skies), len(stars)))
    outlook = Outlook(np.array([night_number(sky.night) for sky in skies]), best.T)
    for assigned, sky in zip(calendar.assigned, skies, strict=True):
        # A plan for a night that turns out cloudy changes nothing, so none is made.
        if assigned.night not in calendar.clear:
            continue
        ranking = planner.rank(stars, sky, outlook, clear_by_month)
        problem = planner.problem(stars, sky, ranking, assigned.hours)
        for index, start in planner.starts(problem, sky, ranking).items():
            star, jd = stars[index], start + exposures[index] / 2 / SECONDS_PER_DAY
            series[index] = series[index].with_point(jd, *telescope(index, sky.night, jd))
            analysis, candidate = star.analysis, star.analysis.candidate
            new = len(series[index]) - analysed[index]
            at_best = candidate.ln_b + _HIGH_GAIN * new if candidate else -np.inf
            close = at_best > analyst.settings.detection_ln_b - _NEAR_THRESHOLD
            if close or new >= refit_fraction * analysed[index]:
                analysis = analyst.analyse(series[index], Assumptions.of(star.target))
                analysed[index] = len(series[index])
            stars[index] = replace(
                star,
                analysis=analysis,
                n_rv=len(series[index]),
                last_visit_jd=jd,
                awaiting_velocity=False,
            )
            yield Observed(sky.night, index, stars[index], series[index])
