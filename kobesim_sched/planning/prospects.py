"""The planets that one more visit to each star is expected to add by the programme's end.

This is the slope of the curve by which the season's plan shares out its hours, at the number of
visits that the star's cadence still asks for.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from kobesim_sched.planning.options import Instrument, QueueSettings
from kobesim_sched.planning.season.noise import PastVisits
from kobesim_sched.planning.season.reach import Reach, reaches_of
from kobesim_sched.planning.season.span import StarNights
from kobesim_sched.planning.stars import Prospect, Star
from kobesim_sched.records import night_number
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.sky.outlook import Seasons

# Weather and other stars decide how many visits a star really gets, so the slope is taken between
# these multiples of what its cadence asks for.
_FEWER_AND_MORE = np.array([0.4, 2.0])
_FEWEST_VISITS = 2.0
_STEP_D = 5


def with_prospects(
    stars: Sequence[Star],
    night: date,
    seasons: Seasons,
    instrument: Instrument,
    queue: QueueSettings,
    analysis: AnalysisSettings,
    only: Collection[int] | None = None,
) -> list[Star]:
    """The stars with their prospects as of this night; or with `only` those at these places
    brought up to date. A plain cadence needs none."""
    if queue.gain_weight == 0 or not stars:
        return list(stars)
    days = np.arange(night_number(night), night_number(queue.last_night(night)) + 1, _STEP_D)
    left = [StarNights(days[up], np.ones(up.sum())) for up in seasons.on(days)]
    past = [_past_of(star, instrument) for star in stars]
    reaches = reaches_of(stars, past, left, instrument, analysis)
    return [
        replace(star, prospect=_prospect(reach, night, instrument, queue))
        if only is None or index in only
        else star
        for index, (star, reach) in enumerate(zip(stars, reaches, strict=True))
    ]


def _past_of(star: Star, instrument: Instrument) -> PastVisits:
    """Its next visit is taken to have the errors of its latest."""
    if star.analysis.solution is None:
        return PastVisits()
    series = star.analysis.solution.series
    return PastVisits(series.bjd, series.rv_err, np.full(len(series), star.exposure_s(instrument)))


def _prospect(reach: Reach, night: date, instrument: Instrument, queue: QueueSettings) -> Prospect:
    star = reach.star
    asked = _STEP_D * len(reach.nights.nights) * star.cadence_stretch(queue) / star.cadence_d(queue)
    # What a visit tells does not depend on its velocity, so one that is awaited counts already.
    visits = _FEWER_AND_MORE * max(asked, _FEWEST_VISITS) + len(
        star.expected_jd(night_number(night))
    )
    exposure_s = np.array(float(star.exposure_s(instrument)))
    unpinned = (signal for signal in star.analysis.open_signals if not signal.pinned)
    hints = [(alias, alias.chance) for signal in unpinned for alias in signal.aliases]
    confirmed = reach.confirmed_planets(hints, visits, exposure_s)[1]
    curves = reach.unknown_planets(visits, exposure_s), confirmed
    unknown, hinted = (max(float(np.diff(each)[0] / np.diff(visits)[0]), 0) for each in curves)
    return Prospect(unknown, hinted)
