"""Simulated transiting planets, planned and weighed by the survey's own code."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.priors import Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.planning.stars import Star
from kobesim_sched.planning.visits import HourFinder
from kobesim_sched.records import night_number
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.simulation.campaign import INSTRUMENT, VISIT_HOURS, planner_for, simulated_world
from kobesim_sched.simulation.loop import Measured, closed_loop
from kobesim_sched.simulation.surveys import START, kobe_stars, roughened
from kobesim_sched.simulation.world import CALAR_ALTO, Calendar, TruePlanet, TrueStar
from kobesim_sched.sky.almanac import rough_sky
from kobesim_sched.sky.night import Limits
from kobesim_sched.transits import Transit

GOAL = 0.15
_ASSESSOR = Assessor(AnalysisSettings(), Priors())
_LIMITS = Limits(max_hour_angle_h=7)
_STARS_A_HOST, _DAYS = 4, 2200
_SHORT_ORBIT_NIGHTS, _SHORT_ORBIT_DAYS = 15, 500


def estimates(true_k: float, stars: int, points: int = 40) -> tuple[Floats, Floats]:
    """K and its error for stars with 2 m/s of white noise, at random times over 300 days."""
    found = []
    for seed in range(stars):
        rng = np.random.default_rng([5, seed, round(true_k)])
        planet = TruePlanet(0.5 * 40 ** rng.random(), true_k, night_number(START) + rng.random())
        bjd = planet.conjunction_jd + rng.choice(300, points, replace=False)
        bjd += rng.uniform(0, 0.3, points)
        rv = planet.velocity(bjd) + rng.normal(0, 2, points)
        series = Series.from_points(bjd, rv, np.full(points, 1.5))
        (fitted,) = _ASSESSOR.assess(series, Assumptions(transits=(_transit(planet),))).transiting
        found.append((fitted.k, fitted.k_err))
    k, error = np.transpose(found)
    return k, error


def _transit(planet: TruePlanet) -> Transit:
    return Transit(planet.period_d, planet.conjunction_jd, 3e-6 * planet.period_d, 0.001)


def _host(star: TrueStar, period_d: float, rng: np.random.Generator) -> TrueStar:
    """A star of the rough world, with a transiting planet of 4 to 7 m/s in place of its own."""
    planet = TruePlanet(period_d, rng.uniform(4, 7), star.first_night + period_d * rng.random())
    target = replace(star.target, transits=(_transit(planet),), precision=GOAL)
    return replace(roughened(star, rng), target=target, planets=[planet], giant=None)


@dataclass(frozen=True)
class _HostsOnly(Assessor):
    """Saves time by analysing only the hosts that are short of the goal."""

    finished: dict[tuple[Transit, ...], Assessment] = field(default_factory=dict)

    def assess(
        self,
        exposures: Series,
        assumptions: Assumptions,
        indicators: Mapping[str, Series] | None = None,
    ) -> Assessment:
        if not assumptions.transits:
            return Assessment(len(exposures))
        done = self.finished.get(assumptions.transits)
        return done or super().assess(exposures, assumptions, indicators)


def visits_to_goal(seed: int, *, by_phase: bool, hosts: int = 10) -> list[int]:
    """The visits that each host takes, from none, until K is known to `GOAL` or the survey ends.

    The periods are 1 to 30 d. For each host, three other stars compete for the time. The fixed
    cadence keeps out of the transits too, and does not slow down once a planet is seen.
    """
    rng = np.random.default_rng([4, seed])
    truth = kobe_stars(rng, _STARS_A_HOST * hosts, START, _DAYS)
    truth[:hosts] = [_host(star, 30 ** rng.random(), rng) for star in truth[:hosts]]
    calendar = Calendar.drawn(START, _DAYS, rng, hours=hosts * VISIT_HOURS)
    assessor, none = _HostsOnly(AnalysisSettings(), Priors()), Measured()
    queue = QueueSettings() if by_phase else QueueSettings(gain_weight=0, detected_slowdown=1)
    visits = [0] * hosts
    for seen in closed_loop(
        [Star(s.target, assessor.assess(none.series, Assumptions.of(s.target))) for s in truth],
        [none] * len(truth),
        simulated_world(truth, calendar),
        planner_for(calendar, queue),
        assessor,
    ):
        star = seen.star
        if seen.index < hosts and star.target.transits not in assessor.finished:
            visits[seen.index] = star.n_rv
            if not star.unweighed(queue):
                assessor.finished[star.target.transits] = star.analysis
        if len(assessor.finished) == hosts:
            break
    return visits


def second_visit_errors(seed: int, zero_point_m_s: float) -> list[float]:
    """The error of K for a planet of 0.3 to 1 d: after 15 nights with one visit, 15 nights with
    two, and 30 nights with one.

    The visits are at the queue's best hours. The spots and the zero point
    stay the same through a night, and the rest of the noise is new at each visit.
    """
    rng = np.random.default_rng([6, seed])
    (plain,) = kobe_stars(rng, 1, START, _SHORT_ORBIT_DAYS)
    plain = replace(plain, target=replace(plain.target, dec_deg=rng.uniform(30, 70)))
    star = _host(replace(plain, noise=0 * plain.noise), rng.uniform(0.3, 1), rng)
    star = replace(star, noise=star.noise + rng.normal(0, zero_point_m_s, _SHORT_ORBIT_DAYS))
    calendar = Calendar.drawn(START, _SHORT_ORBIT_DAYS, rng)
    plans = ((1, _SHORT_ORBIT_NIGHTS), (2, _SHORT_ORBIT_NIGHTS), (1, 2 * _SHORT_ORBIT_NIGHTS))
    return [_error_after_visits(star, calendar, *plan, rng) for plan in plans]


def _error_after_visits(
    truth: TrueStar, calendar: Calendar, in_a_night: int, nights: int, rng: np.random.Generator
) -> float:
    target, exposure_s, measured = truth.target, INSTRUMENT.exposure_s, Measured()

    def assessed() -> Star:
        own = _ASSESSOR.assess(measured.series, Assumptions.of(target), measured.indicators)
        return Star(target, own)

    star = assessed()
    for night in (each for each in calendar.assigned if each.night in calendar.clear):
        sky = rough_sky(CALAR_ALTO, _LIMITS, night, [target])
        finder = HourFinder(sky, 0, exposure_s, star.weighings(QueueSettings()))
        both = finder.for_two() if len(sky.starts(0, exposure_s)) else None
        if both is None:
            continue
        for window in both.windows if in_a_night == 2 else finder.for_one().windows:
            jd = float(rng.choice(sky.jd[window & sky.allowed[0]]))
            taken = truth.observe(night.night, jd)
            measured = measured.with_visit(
                jd, replace(taken, rv=rng.normal(taken.rv, taken.rv_err))
            )
        if len(measured.series) % 6 == 0:
            star = assessed()
        if len(measured.series) >= in_a_night * nights:
            break
    return assessed().analysis.transiting[0].k_err
