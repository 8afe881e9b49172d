"""A KOBE-like survey, under a plain cadence and under the default policy."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any, Literal

import numpy as np

from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.inference.priors import Activity
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.records import Target, night_number
from kobesim_sched.simulation.campaign import VISIT_HOURS, Score, run_campaign
from kobesim_sched.simulation.intervals import with_interval
from kobesim_sched.simulation.workers import Progress, run_all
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


def simulate_kobe(
    *,
    runs: int = 20,
    seed: int = 0,
    jobs: int = -1,
    stars: int = STARS,
    days: int = DAYS,
    progress: Progress | None = None,
    world: World = "quiet",
) -> dict[str, Any]:
    """What `simulate kobe --json` prints. `stars` and `days` can shrink the scenario."""
    cases = [
        (seed, run, queue, stars, days, world) for run in range(runs) for queue in POLICIES.values()
    ]
    scores = run_all(one_survey, cases, jobs, progress)
    by_policy = {name: scores[i :: len(POLICIES)] for i, name in enumerate(POLICIES)}
    results = [
        {"policy": name} | compare(own, by_policy["cadence"], days)
        for name, own in by_policy.items()
    ]
    planets = float(np.mean([len(score.found_after_d) for score in scores]))
    return {
        "scenario": "kobe",
        "world": world,
        "runs": runs,
        "seed": seed,
        "planets": planets,
        "results": results,
    }


def compare(scores: Sequence[Score], baseline: Sequence[Score], days: int) -> dict[str, Any]:
    """Means for one survey, and ratios to the baseline's on the same planets."""

    def found(runs: Sequence[Score], by_day: float) -> Floats:
        return np.array([(score.found_after_d < by_day).sum() for score in runs], dtype=float)

    pairs = list(zip(scores, baseline, strict=True))
    both = [np.isfinite(own.found_after_d + base.found_after_d) for own, base in pairs]
    ratios = [
        own.found_after_d[b] / base.found_after_d[b]
        for (own, base), b in zip(pairs, both, strict=True)
    ]

    def time_ratio(pick: Indices) -> float:
        pooled = np.concatenate([ratios[run] for run in pick])
        return float(np.median(pooled)) if len(pooled) else np.nan

    total, early = found(scores, days), found(scores, 365)
    base_total, base_early = found(baseline, days), found(baseline, 365)
    false, base_false = (
        np.array([score.false_detections for score in runs]) for runs in (scores, baseline)
    )
    figures = {
        "detections": lambda pick: total[pick].mean(),
        "first_year": lambda pick: early[pick].mean(),
        "false_detections": lambda pick: false[pick].mean(),
        "time_ratio": time_ratio,
        "detections_ratio": lambda pick: total[pick].sum() / base_total[pick].sum(),
        "first_year_ratio": lambda pick: early[pick].sum() / base_early[pick].sum(),
        "extra_false_detections": lambda pick: (false - base_false)[pick].mean(),
    }
    summary: dict[str, Any] = {}
    for name, statistic in figures.items():
        summary |= with_interval(name, statistic, len(scores))
    shares = np.concatenate(
        [
            (own.visits / np.maximum(base.visits, 1))[own.undetected & (base.visits > 0)]
            for own, base in pairs
        ]
    )
    marks = np.linspace(0, days, 62)
    curve = np.array([found(scores, day) for day in marks])
    return summary | {
        "visits": float(np.mean([score.visits.sum() for score in scores])),
        "least_visit_share": float(shares.min()) if len(shares) else None,
        "curve": {
            "days": marks.tolist(),
            "mean": curve.mean(1).tolist(),
            "error": (curve.std(1) / len(scores) ** 0.5).tolist(),
        },
    }
