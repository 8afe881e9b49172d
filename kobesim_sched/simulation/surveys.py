"""The stars of a KOBE-like survey in each simulated world, and one such survey run to its end."""

from dataclasses import replace
from datetime import date
from typing import Literal

import numpy as np

from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.inference.priors import Activity
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.records import Target, night_number
from kobesim_sched.simulation.campaign import VISIT_HOURS, Score, run_campaign
from kobesim_sched.simulation.world import Calendar, TruePlanet, TrueStar, random_position, spotted

START, DAYS, STARS, VISITS_A_NIGHT = date(2021, 1, 1), 913, 50, 13
STAR_MASS_SUN, HOST_FRACTION = 0.6, 0.6
World = Literal["quiet", "rough"]
_WILD_FRACTION, _WILD_M_S, _SECOND_FRACTION, _GIANT_FRACTION = 0.02, 15.0, 0.4, 0.1
POLICIES = {"cadence": QueueSettings(gain_weight=0), "kobesim": QueueSettings()}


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
    days, rotation = len(star.noise), rng.uniform(20, 50)
    shape = Activity(amplitude=1, rotation_d=rotation, decay_d=rotation * rng.uniform(2, 4))
    in_velocities, in_indicator = spotted(shape, days, rng, draws=2)
    wild = (rng.random(days) < _WILD_FRACTION) * rng.normal(0, _WILD_M_S, days)
    noise = star.noise + 4 ** rng.random() * in_velocities + wild
    indicator = 0.3 * 10 ** rng.random() * in_indicator + rng.standard_normal(days)
    planets, giant = list(star.planets), None
    if planets and rng.random() < _SECOND_FRACTION:
        period = planets[0].period_d * rng.uniform(1.8, 4) ** rng.choice([-1, 1])
        amplitude = semi_amplitude(3 * 10 ** rng.random(), period, STAR_MASS_SUN)
        planets.append(TruePlanet(period, amplitude, star.first_night + period * rng.random()))
    if rng.random() < _GIANT_FRACTION:
        period = 400 * 10 ** rng.random()
        giant = TruePlanet(period, rng.uniform(5, 40), star.first_night + period * rng.random())
    return replace(star, planets=planets, noise=noise, indicator=indicator, giant=giant)


def one_survey(
    seed: int,
    run: int,
    queue: QueueSettings,
    stars: int = STARS,
    days: int = DAYS,
    world: World = "quiet",
) -> Score:
    rng = np.random.default_rng([seed, run])
    visits = max(round(VISITS_A_NIGHT * stars / STARS), 1)
    calendar = Calendar.drawn(START, days, rng, hours=visits * VISIT_HOURS)
    truth = kobe_stars(rng, stars, START, days)
    if world == "rough":
        truth = [roughened(star, rng) for star in truth]
    return run_campaign(truth, calendar, queue)
