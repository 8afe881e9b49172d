"""A simulated survey from its first night, scored against the truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kobesim_sched.forecast.analysis import Analysis, Analyst
from kobesim_sched.forecast.options import AnalysisSettings, ForecastSettings
from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.circular import CircularEngine
from kobesim_sched.inference.posterior import Engine
from kobesim_sched.inference.priors import Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.night import Planner
from kobesim_sched.planning.options import Instrument, QueueSettings
from kobesim_sched.planning.priority import Policy
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import night_number
from kobesim_sched.simulation.loop import SEQUENCER_EFFORT, closed_loop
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


@dataclass(frozen=True)
class Score:
    """A detection is ln B over the threshold; it is true within 10% of a planet's period."""

    found_after_d: Floats  # for each planet, star by star; infinite if never
    false_detections: int
    visits: Indices  # for each star
    undetected: np.ndarray  # the stars that never had a detection, true or false


def run_campaign(
    truth: Sequence[TrueStar],
    calendar: Calendar,
    queue: QueueSettings,
    engine: Engine | None = None,
) -> Score:
    settings = AnalysisSettings()
    analyst = Analyst(settings, Priors(), engine or CircularEngine())
    planner = Planner(
        Policy(queue, ForecastSettings(), settings.detection_ln_b), INSTRUMENT, SEQUENCER_EFFORT
    )
    found = [np.full(len(star.planets), np.inf) for star in truth]
    mistaken: list[list[TruePlanet]] = [[] for _ in truth]
    visits = np.zeros(len(truth), dtype=np.int64)
    for seen in closed_loop(
        [Star(star.target, Analysis(0)) for star in truth],
        [Series.from_points([], [], []) for _ in truth],
        lambda index, night, jd: truth[index].observe(night, jd),
        calendar,
        CALAR_ALTO,
        Limits(max_hour_angle_h=7),
        planner,
        analyst,
        clear_by_month=np.full(12, CLEAR_FRACTION),
    ):
        star, times = truth[seen.index], found[seen.index]
        visits[seen.index] += 1
        for signal in seen.star.analysis.signals:
            if signal.ln_b <= settings.detection_ln_b:
                continue
            real = np.array(
                [planet.matches(signal.period_d) for planet in star.planets], dtype=bool
            )
            times[real] = np.minimum(times[real], night_number(seen.night) - star.first_night)
            if not real.any() and not any(
                old.matches(signal.period_d) for old in mistaken[seen.index]
            ):
                mistaken[seen.index].append(TruePlanet(signal.period_d, 0, 0))
    undetected = [
        not (wrong or np.isfinite(times).any())
        for wrong, times in zip(mistaken, found, strict=True)
    ]
    return Score(np.concatenate(found), sum(map(len, mistaken)), visits, np.array(undetected))
