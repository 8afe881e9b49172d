"""A simulated survey from its first night, scored against the truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kobesim_sched.forecast.options import ForecastSettings
from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.priors import Priors
from kobesim_sched.planning.night import Planner
from kobesim_sched.planning.options import Instrument, QueueSettings
from kobesim_sched.planning.priority import Policy
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import night_number
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.simulation.loop import SEQUENCER_EFFORT, Measured, closed_loop
from kobesim_sched.simulation.world import (
    CALAR_ALTO,
    CLEAR_FRACTION,
    Calendar,
    TruePlanet,
    TrueStar,
)
from kobesim_sched.sky.night import Limits

# With no time spent slewing, a budget of hours is the same number of visits for every policy.
INSTRUMENT = Instrument(slew_deg_s=1e6)
VISIT_HOURS = (INSTRUMENT.exposure_s + INSTRUMENT.overhead_s + 1) / 3600
_GIANTS_FROM_D = 200.0


@dataclass(frozen=True)
class Score:
    """A claim is a signal of kind planet, on any night; it is true within 10% of a planet's period.

    One that is later withdrawn still counts. A claim on a star's distant giant counts neither way.
    """

    found_after_d: Floats  # for each planet, star by star; infinite if never
    false_detections: int
    visits: Indices  # for each star
    undetected: np.ndarray  # the stars that never had a detection, true or false


def run_campaign(truth: Sequence[TrueStar], calendar: Calendar, queue: QueueSettings) -> Score:
    settings = AnalysisSettings()
    planner = Planner(
        Policy(queue, ForecastSettings(), settings.detection_ln_b), INSTRUMENT, SEQUENCER_EFFORT
    )
    found = [np.full(len(star.planets), np.inf) for star in truth]
    mistaken: list[list[TruePlanet]] = [[] for _ in truth]
    visits, undetected = np.zeros(len(truth), dtype=np.int64), np.ones(len(truth), dtype=bool)
    for seen in closed_loop(
        [Star(star.target, Assessment(0)) for star in truth],
        [Measured() for _ in truth],
        lambda index, night, jd: truth[index].observe(night, jd),
        calendar,
        CALAR_ALTO,
        Limits(max_hour_angle_h=7),
        planner,
        Assessor(settings, Priors()),
        clear_by_month=np.full(12, CLEAR_FRACTION),
    ):
        star, times, wrong = truth[seen.index], found[seen.index], mistaken[seen.index]
        visits[seen.index] += 1
        for claim in (planet.period_d for planet in seen.star.analysis.planets):
            undetected[seen.index] = False
            real = np.array([planet.matches(claim) for planet in star.planets], dtype=bool)
            times[real] = np.minimum(times[real], night_number(seen.night) - star.first_night)
            of_giant = star.giant is not None and claim > _GIANTS_FROM_D
            if not (real.any() or of_giant or any(old.matches(claim) for old in wrong)):
                wrong.append(TruePlanet(claim, 0, 0))
    return Score(np.concatenate(found), sum(map(len, mistaken)), visits, undetected)
