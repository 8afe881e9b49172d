"""Checks on simulated stars that are too slow for the tests."""

import sys
from dataclasses import replace
from datetime import date

import numpy as np
from common import Targets, timed
from threadpoolctl import threadpool_limits

from kobesim_sched import Priors, Target
from kobesim_sched.forecast.analysis import Analyst
from kobesim_sched.forecast.options import AnalysisSettings, Assumptions
from kobesim_sched.inference.circular import CircularEngine
from kobesim_sched.inference.fast import FastEngine
from kobesim_sched.inference.priors import Activity
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.records import night_number
from kobesim_sched.simulation.campaign import run_campaign
from kobesim_sched.simulation.kobe import kobe_stars, one_survey
from kobesim_sched.simulation.workers import run_all
from kobesim_sched.simulation.world import Calendar, TruePlanet, TrueStar, spotted

START, SETTINGS = date(2021, 1, 1), AnalysisSettings()
SPOTTED_STARS, KOBE_1_RUNS, COMPARED_STARS = 60, 10, 200


def random_days(rng: np.random.Generator, points: int, span: int) -> tuple[np.ndarray, np.ndarray]:
    days = np.sort(rng.choice(span, points, replace=False))
    return days, night_number(START) + days + rng.uniform(0.35, 0.65, points)


def both_engines(seed: int) -> tuple[float, float]:
    """ln B of a star of the kobe scenario, with 20 to 120 points."""
    rng = np.random.default_rng(seed)
    (star,) = kobe_stars(rng, 1, START, 913)
    days, jd = random_days(rng, rng.integers(20, 121), 913)
    rv = star.noise[days] + sum(planet.velocity(jd) for planet in star.planets)
    series = Series.from_points(jd, rv, star.errors[days])
    circular, full = (
        Analyst(SETTINGS, Priors(), engine)
        .analyse(series, Assumptions(), planets=1)
        .signals[0]
        .ln_b
        for engine in (CircularEngine(), FastEngine(tolerance=0.03))
    )
    return circular, full


def spotted_star(seed: int) -> tuple[bool, bool, bool]:
    """A false detection with white noise; one with the activity model; and a planet found.

    The model is told the rotation period and nothing else of the spots.
    """
    rng, rotation = np.random.default_rng([1, seed]), 20 + 30 * seed / SPOTTED_STARS
    spots = Activity(
        rotation_d=rotation, amplitude=rng.uniform(2, 5), decay_d=rotation * rng.uniform(1.5, 4)
    )
    days, jd = random_days(rng, 100, 400)
    quiet = Series.from_points(
        jd, spotted(spots, 400, rng)[days] + rng.normal(0, 1.5, 100), np.full(100, 1.5)
    )
    planet = TruePlanet(rng.uniform(4, 9), 3.0, rng.uniform(0, 9))
    host = replace(quiet, rv=quiet.rv + planet.velocity(jd))
    analyst = Analyst(SETTINGS, Priors(), SETTINGS.make_engine(for_planning=True))

    def detections(series: Series, rotation_d: float | None) -> list[float]:
        signals = analyst.analyse(series, Assumptions(rotation_d=rotation_d)).signals
        return [signal.period_d for signal in signals if signal.ln_b > SETTINGS.detection_ln_b]

    found = any(map(planet.matches, detections(host, rotation)))
    return bool(detections(quiet, None)), bool(detections(quiet, rotation)), found


def kobe_1(seed: int) -> float:
    """The days until the closed loop has both planets, with 2.5 m/s of noise."""
    rng, days = np.random.default_rng([2, seed]), 550
    planets = [TruePlanet(p, k, p * rng.random()) for p, k in ((8.54, 3.75), (29.67, 3.5))]
    noise = rng.normal(0, 2.5, days), np.full(days, 2.5)
    star = TrueStar(Target("KOBE-1", 300, 45), planets, night_number(START), *noise)
    return run_campaign(
        [star], Calendar.drawn(START, days, rng), QueueSettings()
    ).found_after_d.max()


def main() -> bool:
    targets = Targets()
    with threadpool_limits(1):
        one_survey(0, 0, QueueSettings(), stars=4, days=200)  # compiles
        targets.show(
            "one kobe survey on one core (s)", timed(one_survey, 0, 0, QueueSettings())[0], most=120
        )

    def trials(trial: object, count: int) -> np.ndarray:
        return np.array(run_all(trial, [(seed,) for seed in range(count)], -1, None))

    circular, full = trials(both_engines, COMPARED_STARS).T
    targets.show("circular less full ln B: median", np.median(circular - full))
    targets.show("  95% of the differences are under", np.percentile(np.abs(circular - full), 95))
    targets.show("  share with the same verdict", np.mean((circular > 6) == (full > 6)))
    white, modelled, found = trials(spotted_star, SPOTTED_STARS).sum(axis=0)
    targets.show(f"false detections in {SPOTTED_STARS} spotted stars, white noise", white)
    targets.show("  with the activity model", modelled, most=white / 3)
    targets.show("  planets found through the spots", found, least=SPOTTED_STARS / 2)
    days = trials(kobe_1, KOBE_1_RUNS)
    targets.show("KOBE-1: runs that find both planets", np.isfinite(days).sum(), least=KOBE_1_RUNS)
    targets.show("  median days", np.median(days))
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
