"""The stars of a KOBE-like survey in each simulated world, and one such survey run to its end."""

from dataclasses import replace
from datetime import date
from typing import Literal

import numpy as np

from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.planning.options import ExposureLaw, Instrument, QueueSettings
from kobesim_sched.planning.season.options import SeasonSettings
from kobesim_sched.records import Target, night_number
from kobesim_sched.simulation.campaign import INSTRUMENT, VISIT_HOURS, Score, run_campaign
from kobesim_sched.simulation.world import (
    STAR_MASS_SUN,
    Calendar,
    Photons,
    TruePlanet,
    TrueStar,
    distant_giant,
    log_uniform,
    power_law,
    random_position,
    spots_and_wild_points,
)

HOURS_A_NIGHT = 2.0
_LAW = ExposureLaw(reference_vmag=10.5, reference_s=700)
MIXED_INSTRUMENT = Instrument(
    slew_deg_s=1e6, min_exposure_s=60, max_exposure_s=1800, exposure_law=_LAW
)
_ERROR_M_S = 2.0  # at the law's exposure
_VMAGS, _JITTERS_M_S, _SPOTS_M_S = (8.0, 11.5), (1.0, 3.0), (0.7, 6.0)
_MOST_PLANETS, _PERIODS_D, _MASSES_EARTH, _MASS_SLOPE = 3, (5.0, 200.0), (2.0, 100.0), -0.7

START, DAYS, STARS, VISITS_A_NIGHT = date(2021, 1, 1), 913, 50, 13
HOST_FRACTION, _SECOND_FRACTION = 0.6, 0.4
WorldName = Literal["quiet", "rough", "mixed"]
POLICIES = {"cadence": QueueSettings(gain_weight=0), "kobesim": QueueSettings()}
# The mixed world has more visits than the others, and too many to analyse a star after each.
MIXED_REFIT_FRACTION = 1 / 3
_LONGEST_VISIT_H = (MIXED_INSTRUMENT.max_exposure_s + MIXED_INSTRUMENT.overhead_s + 1) / 3600


def mixed_stars(rng: np.random.Generator, count: int, start: date, days: int) -> list[TrueStar]:
    return [_star(f"SIM-{n:02d}", rng, night_number(start), days) for n in range(1, count + 1)]


def _star(name: str, rng: np.random.Generator, first_night: int, days: int) -> TrueStar:
    vmag = rng.uniform(*_VMAGS)
    target = Target(name, *random_position(rng), vmag=vmag, mass_sun=STAR_MASS_SUN)
    planets = [_planet(rng, first_night) for _ in range(min(rng.poisson(1), _MOST_PLANETS))]
    jitter = rng.normal(0, log_uniform(rng, _JITTERS_M_S), days)
    in_velocities, in_indicator, wild = spots_and_wild_points(days, rng)
    return TrueStar(
        target,
        planets,
        first_night,
        jitter + log_uniform(rng, _SPOTS_M_S) * in_velocities + wild,
        np.full(days, _ERROR_M_S),
        indicator=0.3 * 10 ** rng.random() * in_indicator,
        photons=Photons(_LAW.seconds(vmag), *rng.standard_normal((2, days))),
        giant=distant_giant(first_night, rng),
    )


def _planet(rng: np.random.Generator, first_night: int) -> TruePlanet:
    mass = power_law(rng, _MASSES_EARTH, _MASS_SLOPE)
    period = log_uniform(rng, _PERIODS_D)
    amplitude = semi_amplitude(mass, period, STAR_MASS_SUN)
    return TruePlanet(period, amplitude, first_night + period * rng.random())


def kobe_stars(rng: np.random.Generator, count: int, start: date, days: int) -> list[TrueStar]:
    stars = []
    for number in range(1, count + 1):
        target = Target(f"SIM-{number:02d}", *random_position(rng), mass_sun=STAR_MASS_SUN)
        mass, period = 3 * 10 ** rng.random(), 15 * 10 ** rng.random()
        planet = TruePlanet(
            period,
            semi_amplitude(mass, period, STAR_MASS_SUN),
            night_number(start) + period * rng.random(),
        )
        planets, noise = [planet] if rng.random() < HOST_FRACTION else [], rng.uniform(2, 3.5)
        stars.append(
            TrueStar(
                target,
                planets,
                night_number(start),
                rng.normal(0, noise, days),
                np.full(days, noise),
            )
        )
    return stars


def roughened(star: TrueStar, rng: np.random.Generator) -> TrueStar:
    """The star with spots, an activity indicator and wild points; and perhaps a second planet, or
    a distant giant."""
    days = len(star.noise)
    in_velocities, in_indicator, wild = spots_and_wild_points(days, rng)
    noise = star.noise + 4 ** rng.random() * in_velocities + wild
    indicator = 0.3 * 10 ** rng.random() * in_indicator + rng.standard_normal(days)
    planets = list(star.planets)
    if planets and rng.random() < _SECOND_FRACTION:
        period = planets[0].period_d * rng.uniform(1.8, 4) ** rng.choice([-1, 1])
        amplitude = semi_amplitude(3 * 10 ** rng.random(), period, STAR_MASS_SUN)
        planets.append(TruePlanet(period, amplitude, star.first_night + period * rng.random()))
    giant = distant_giant(star.first_night, rng)
    return replace(star, planets=planets, noise=noise, indicator=indicator, giant=giant)


def drawn_survey(
    seed: int, run: int, stars: int, days: int, world: WorldName
) -> tuple[list[TrueStar], Calendar]:
    """The stars and the nights of one run. The hours of a night are scaled with the stars."""
    rng = np.random.default_rng([seed, run])
    if world == "mixed":
        # However few the stars, a night has room for the longest visit.
        hours = max(HOURS_A_NIGHT * stars / STARS, _LONGEST_VISIT_H)
        calendar = Calendar.drawn(START, days, rng, hours=hours)
        return mixed_stars(rng, stars, START, days), calendar
    visits = max(round(VISITS_A_NIGHT * stars / STARS), 1)
    calendar = Calendar.drawn(START, days, rng, hours=visits * VISIT_HOURS)
    truth = kobe_stars(rng, stars, START, days)
    return [roughened(star, rng) for star in truth] if world == "rough" else truth, calendar


def one_survey(
    seed: int,
    run: int,
    queue: QueueSettings,
    stars: int = STARS,
    days: int = DAYS,
    world: WorldName = "quiet",
    season: SeasonSettings | None = None,
    delay_d: int = 0,
) -> Score:
    """With `season`, a plan steers the queue. Each velocity comes `delay_d` days late."""
    mixed = world == "mixed"
    return run_campaign(
        *drawn_survey(seed, run, stars, days, world),
        queue,
        instrument=MIXED_INSTRUMENT if mixed else INSTRUMENT,
        season=season,
        refit_fraction=MIXED_REFIT_FRACTION if mixed else 0.0,
        delay_d=delay_d,
    )
