"""A simulated survey from its first night, scored against the truth."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kobesim_sched.forecast.options import ForecastSettings
from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.priors import Priors
from kobesim_sched.planning.night import Planner
from kobesim_sched.planning.options import Instrument, QueueSettings
from kobesim_sched.planning.priority import Policy
from kobesim_sched.planning.season.options import SeasonSettings
from kobesim_sched.planning.season.span import Span
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import night_number
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.simulation.loop import (
    SEQUENCER_EFFORT,
    Measured,
    Observed,
    Replanner,
    World,
    closed_loop,
)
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
_LIMITS, _CLEAR_BY_MONTH = Limits(max_hour_angle_h=7), np.full(12, CLEAR_FRACTION)


@dataclass(frozen=True)
class Score:
    """A claim is a signal of kind planet, on any night; it is true within 10% of a planet's period.

    One that is later withdrawn still counts. A claim on a star's distant giant counts neither way.
    """

    found_after_d: Floats  # for each planet, star by star; infinite if never
    false_detections: int
    visits: Indices  # for each star
    undetected: np.ndarray  # the stars that never had a detection, true or false


def run_campaign(
    truth: Sequence[TrueStar],
    calendar: Calendar,
    queue: QueueSettings,
    *,
    instrument: Instrument = INSTRUMENT,
    season: SeasonSettings | None = None,
    refit_fraction: float = 0.0,
    delay_d: int = 0,
) -> Score:
    """With `season`, a plan steers the queue. `refit_fraction` is that of `closed_loop`, and
    `delay_d` that of a `World`."""
    replanner = replanner_for(truth, calendar, instrument, queue, season) if season else None
    seen = observations(truth, calendar, queue, instrument, replanner, refit_fraction, delay_d)
    return score_of(truth, seen)


def replanner_for(
    truth: Sequence[TrueStar],
    calendar: Calendar,
    instrument: Instrument,
    queue: QueueSettings,
    season: SeasonSettings,
) -> Replanner:
    targets = [star.target for star in truth]
    exposures_s = np.array([instrument.exposure_for(each) for each in targets], dtype=float)
    span = Span.of(CALAR_ALTO, _LIMITS, calendar.assigned, targets, exposures_s, _CLEAR_BY_MONTH)
    return Replanner(span, instrument, queue, AnalysisSettings(), season)


def simulated_world(
    truth: Sequence[TrueStar], calendar: Calendar, instrument: Instrument = INSTRUMENT
) -> World:
    """These stars, as seen from Calar Alto."""
    targets = [star.target for star in truth]
    return World.under_the_sky(
        CALAR_ALTO,
        _LIMITS,
        calendar,
        _CLEAR_BY_MONTH,
        targets,
        np.array([instrument.exposure_for(each) for each in targets], dtype=float),
        lambda visit: truth[visit.index].observe(visit.night, visit.jd, visit.exposure_s),
    )


def planner_for(
    calendar: Calendar, queue: QueueSettings, instrument: Instrument = INSTRUMENT
) -> Planner:
    """For a programme that ends with this calendar."""
    last = max((each.night for each in calendar.assigned), default=None)
    queue = queue.model_copy(update={"programme_ends": last})
    policy = Policy(queue, ForecastSettings(), AnalysisSettings().detection_ln_b)
    return Planner(policy, instrument, SEQUENCER_EFFORT)


def observations(
    truth: Sequence[TrueStar],
    calendar: Calendar,
    queue: QueueSettings,
    instrument: Instrument,
    replanner: Replanner | None,
    refit_fraction: float,
    delay_d: int = 0,
) -> Iterator[Observed]:
    """Those of a survey that starts with no velocities."""
    return closed_loop(
        [Star(star.target, Assessment(0), aim=queue.aim) for star in truth],
        [Measured() for _ in truth],
        replace(simulated_world(truth, calendar, instrument), delay_d=delay_d),
        planner_for(calendar, queue, instrument),
        Assessor(AnalysisSettings(), Priors()),
        refit_fraction=refit_fraction,
        replanner=replanner,
    )


def score_of(truth: Sequence[TrueStar], observed: Iterable[Observed]) -> Score:
    found = [np.full(len(star.planets), np.inf) for star in truth]
    mistaken: list[list[TruePlanet]] = [[] for _ in truth]
    visits, undetected = np.zeros(len(truth), dtype=np.int64), np.ones(len(truth), dtype=bool)
    for seen in observed:
        star, times, wrong = truth[seen.index], found[seen.index], mistaken[seen.index]
        visits[seen.index] = seen.star.n_rv
        for claim in (planet.period_d for planet in seen.star.analysis.planets):
            undetected[seen.index] = False
            real = np.array([planet.matches(claim) for planet in star.planets], dtype=bool)
            times[real] = np.minimum(times[real], night_number(seen.night) - star.first_night)
            of_giant = star.giant is not None and claim > _GIANTS_FROM_D
            if not (real.any() or of_giant or any(old.matches(claim) for old in wrong)):
                wrong.append(TruePlanet(claim, 0, 0))
    return Score(np.concatenate(found), sum(map(len, mistaken)), visits, undetected)
