"""How many visits it takes to weigh known planets of spotted stars, in a survey with other work."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta

import numpy as np

from kobesim_sched.forecast.progress import visits_to_precision
from kobesim_sched.inference.priors import Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import night_number
from kobesim_sched.signals.assessment import Assessment, Verdict
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.simulation.campaign import VISIT_HOURS, planner_for, simulated_world
from kobesim_sched.simulation.loop import Measured, closed_loop
from kobesim_sched.simulation.surveys import START, kobe_stars, roughened
from kobesim_sched.simulation.world import Calendar, TruePlanet, TrueStar

GOAL = 0.12
# The fixed cadence does not slow down for a star that has a planet, or it would take a decade.
POLICIES = {
    "cadence": QueueSettings(gain_weight=0, detected_slowdown=1),
    "kobesim": QueueSettings(),
}
_STARS_A_HOST = 4
_STARTING_POINTS, _STARTING_D = 20, 240
_DAYS = 1300


@dataclass(frozen=True)
class Weighing:
    """One planet, when its goal was reached or else when the survey ended."""

    reached: bool
    visits: int  # after the starting ones
    days: int
    sigmas_off: float  # the fitted K less the true one, over its error
    visits_foretold: int  # what `status` gave as visits_left after the starting velocities


@dataclass(frozen=True)
class _HostsOnly(Assessor):
    """Saves time by analysing only the hosts that are short of the goal."""

    finished: dict[tuple[float, ...], Assessment] = field(default_factory=dict)

    def assess(
        self,
        exposures: Series,
        assumptions: Assumptions,
        indicators: Mapping[str, Series] | None = None,
    ) -> Assessment:
        known = assumptions.known_periods_d
        if not known:
            return Assessment(len(exposures))
        return self.finished.get(known) or super().assess(exposures, assumptions, indicators)


def weigh_planets(seed: int, queue: QueueSettings, hosts: int = 10) -> list[Weighing]:
    """Run one survey until K is known to `GOAL` for each host's planet.

    The stars are those of the rough world, and so are the nights, the weather and the share of the
    stars that a night can take. A host has one known planet, of 4 to 7 m/s at 5 to 60 d, and starts
    with 20 velocities. For each host, three other stars compete for the time at their cadence.
    """
    rng = np.random.default_rng([3, seed])
    count, days = _STARS_A_HOST * hosts, _STARTING_D + _DAYS
    truth = kobe_stars(rng, count, START, days)
    truth[:hosts] = [_host(star, rng) for star in truth[:hosts]]
    measured = [_starting_points(star, rng) for star in truth[:hosts]]
    measured += [Measured() for _ in truth[hosts:]]
    first_night = START + timedelta(days=_STARTING_D)
    calendar = Calendar.drawn(first_night, _DAYS, rng, hours=hosts * VISIT_HOURS)

    assessor = _HostsOnly(AnalysisSettings(), Priors())
    stars = [
        Star(
            star.target,
            assessor.assess(own.series, Assumptions.of(star.target), own.indicators),
            len(own.series),
            float(own.series.bjd[-1]) if len(own.series) else None,
        )
        for star, own in zip(truth, measured, strict=True)
    ]
    foretold = [visits_to_precision(each.analysis, _known(each), GOAL) for each in stars[:hosts]]
    weighings: dict[int, Weighing] = {}

    def weigh(index: int, star: Star, days: int) -> None:
        planet = _known(star)
        weighings[index] = Weighing(
            reached=planet.k_err <= GOAL * planet.k,
            visits=star.n_rv - _STARTING_POINTS,
            days=days,
            sigmas_off=(planet.k - truth[index].planets[0].amplitude) / planet.k_err,
            visits_foretold=foretold[index],
        )
        if weighings[index].reached:
            assessor.finished[star.target.known_periods_d] = star.analysis

    for index in range(hosts):
        weigh(index, stars[index], 0)
    world, planner = simulated_world(truth, calendar), planner_for(calendar, queue)
    for seen in closed_loop(stars, measured, world, planner, assessor):
        if seen.index < hosts and not weighings[seen.index].reached:
            weigh(seen.index, seen.star, (seen.night - first_night).days)
        if len(assessor.finished) == hosts:
            break
    return [weighings[index] for index in range(hosts)]


def _host(star: TrueStar, rng: np.random.Generator) -> TrueStar:
    period = round(5 * 12 ** rng.random(), 4)
    planet = TruePlanet(period, rng.uniform(4, 7), star.first_night + period * rng.random())
    target = replace(star.target, known_periods_d=(period,), precision=GOAL)
    return replace(roughened(star, rng), target=target, planets=[planet], giant=None)


def _starting_points(star: TrueStar, rng: np.random.Generator) -> Measured:
    measured = Measured()
    for day in np.sort(rng.choice(_STARTING_D, _STARTING_POINTS, replace=False)).tolist():
        night = START + timedelta(days=day)
        jd = night_number(night) + rng.uniform(0.35, 0.65)
        measured = measured.with_visit(jd, star.observe(night, jd))
    return measured


def _known(star: Star) -> Verdict:
    return next(signal for signal in star.analysis.signals if signal.known)
