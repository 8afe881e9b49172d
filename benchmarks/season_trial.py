"""One survey of the mixed world under each policy, with what `outlook` foretold along the way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from kobesim_sched import Priors
from kobesim_sched.habitable import habitable_zone
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.planning.season.harvest import Harvest, harvest_of, with_measured_limits
from kobesim_sched.planning.season.options import SeasonSettings
from kobesim_sched.planning.stars import Star
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.limits import sensitivity_of
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.simulation.campaign import Score, observations, replanner_for, score_of
from kobesim_sched.simulation.loop import Measured, Observed, Replanner
from kobesim_sched.simulation.surveys import (
    DAYS,
    MIXED_INSTRUMENT,
    MIXED_REFIT_FRACTION,
    POLICIES,
    STARS,
    START,
    drawn_survey,
    one_survey,
)
from kobesim_sched.simulation.world import TrueStar

FORECAST_DAYS = (0, 365)
# Of a dwarf of 0.6 solar masses. Only the habitable aim is told them.
TEFF_K, LUMINOSITY_SUN = 4000, 0.08
ASSESSOR = Assessor(AnalysisSettings(), Priors())
Standing = list[tuple[Star, Measured]]


@dataclass(frozen=True)
class Forecast:
    """What the plan expected on one day, and how many planets were found from then on."""

    harvest: Harvest
    unplanned_planets: float
    found: int


@dataclass(frozen=True)
class Run:
    score: Score
    in_zone: np.ndarray  # for each planet, in the order of the score's
    forecasts: tuple[Forecast, ...] = ()  # on `FORECAST_DAYS`
    msini_end: np.ndarray | None = None  # each star's limit, as measured at the end


def one_run(seed: int, run: int, policy: str, stars: int = STARS, days: int = DAYS) -> Run:
    """`policy` is one of `simulate kobe --world mixed`, or "late" for the queue with velocities
    that come a week late, or "habitable" for the plan and the queue under that aim."""
    truth, calendar = drawn_survey(seed, run, stars, days, "mixed")
    described = [_with_zone(star) for star in truth]
    inner, outer = habitable_zone(described[0].target).optimistic_d
    in_zone = np.array([inner <= p.period_d <= outer for star in truth for p in star.planets])
    if policy in POLICIES:
        return Run(one_survey(seed, run, POLICIES[policy], stars, days, "mixed"), in_zone)
    if policy == "late":
        return Run(one_survey(seed, run, QueueSettings(), stars, days, "mixed", delay_d=7), in_zone)
    queue = QueueSettings(aim="habitable" if policy == "habitable" else "any")
    truth = described if policy == "habitable" else truth
    replanner = replanner_for(truth, calendar, MIXED_INSTRUMENT, queue, SeasonSettings())
    observed = observations(
        truth, calendar, queue, MIXED_INSTRUMENT, replanner, MIXED_REFIT_FRACTION
    )
    if policy == "habitable":
        return Run(score_of(truth, observed), in_zone)
    standings = {
        day: [(Star(star.target, Assessment(0)), Measured()) for star in truth]
        for day in (*FORECAST_DAYS, days)
    }
    score = score_of(truth, _noting(observed, standings))
    forecasts = tuple(
        _forecast(replanner, day, standings[day], truth, score) for day in FORECAST_DAYS
    )
    end = _anchored(replanner, 0, standings[days])[1]
    msini_end = np.array([np.median(each.in_earth_masses(each.k_now)) for each in end])
    return Run(score, in_zone, forecasts, msini_end)


def _with_zone(star: TrueStar) -> TrueStar:
    return replace(star, target=replace(star.target, teff_k=TEFF_K, luminosity_sun=LUMINOSITY_SUN))


def _noting(observed: Iterator[Observed], standings: dict[int, Standing]) -> Iterator[Observed]:
    """Passes the observations on, and keeps each star as it stood before each of these days."""
    for seen in observed:
        for day, standing in standings.items():
            if (seen.night - START).days < day:
                standing[seen.index] = seen.star, seen.measured
        yield seen


def _anchored(replanner: Replanner, day: int, standing: Standing):
    """The planner of that day, and its stars' reaches with their measured limits."""
    stars, past = [star for star, _ in standing], [own.visits for _, own in standing]
    planner = replanner.planner_on(START + timedelta(days=day), stars, past)
    reaches = []
    for reach, (star, own) in zip(planner.reaches, standing, strict=True):
        given = ASSESSOR.settings, Assumptions.of(star.target), own.indicators
        reaches.append(
            with_measured_limits(reach, sensitivity_of(star.analysis, reach.periods_d, *given))
        )
    return planner, reaches


def _forecast(
    replanner: Replanner, day: int, standing: Standing, truth: Sequence[TrueStar], score: Score
) -> Forecast:
    fresh = []
    for star, own in standing:
        if len(own.series) > star.analysis.n_epochs:
            analysis = ASSESSOR.assess(own.series, Assumptions.of(star.target), own.indicators)
            star = replace(star, analysis=analysis)
        fresh.append((star, own))
    known = [
        any(planet.matches(claim.period_d) for claim in star.analysis.planets)
        for true, (star, _) in zip(truth, fresh, strict=True)
        for planet in true.planets
    ]
    later = np.isfinite(score.found_after_d) & (score.found_after_d >= day) & ~np.array(known)
    planner, reaches = _anchored(replanner, day, fresh)
    hours = planner.span.usable_hours
    unplanned = harvest_of(reaches, planner.unplanned(hours)).planets.sum()
    return Forecast(harvest_of(reaches, planner.planned(hours)), float(unplanned), int(later.sum()))
