"""Checks on simulated stars that are too slow for the tests.

python benchmarks/surveys.py [RUNS]    # surveys in each world, under each policy; 20 by default
"""

import sys
from datetime import date

import numpy as np
from common import Targets, timed
from threadpoolctl import threadpool_limits

from kobesim_sched import Priors, Target
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.records import night_number
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.simulation.campaign import run_campaign
from kobesim_sched.simulation.kobe import PolicyFigures, simulate_kobe
from kobesim_sched.simulation.surveys import kobe_stars, one_survey
from kobesim_sched.simulation.workers import run_all
from kobesim_sched.simulation.world import Calendar, TruePlanet, TrueStar
from kobesim_sched.stated.analysis import Analyst
from kobesim_sched.stated.engines.circular import CircularEngine
from kobesim_sched.stated.engines.fast import FastEngine

START, SETTINGS = date(2021, 1, 1), AnalysisSettings()
KOBE_1_RUNS, COMPARED_STARS = 10, 200
SEED = 1  # the policy was tuned on others
# The gains of release 0.3.0 on this seed. Three quarters of each must be kept.
RELEASED_GAIN = {"rough": 0.23, "quiet": 0.18}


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


def kobe_1(seed: int) -> float:
    """The days until the closed loop has both planets, with 2.5 m/s of noise."""
    rng, days = np.random.default_rng([2, seed]), 550
    planets = [TruePlanet(p, k, p * rng.random()) for p, k in ((8.54, 3.75), (29.67, 3.5))]
    noise = rng.normal(0, 2.5, days), np.full(days, 2.5)
    star = TrueStar(Target("KOBE-1", 300, 45), planets, night_number(START), *noise)
    return run_campaign(
        [star], Calendar.drawn(START, days, rng), QueueSettings()
    ).found_after_d.max()


def show_gain(targets: Targets, queue: PolicyFigures, world: str) -> None:
    least = 1 + 0.75 * RELEASED_GAIN[world]
    targets.show("    over the cadence's", queue.detections_ratio or np.nan, least=least)


def show_rough_world(targets: Targets, runs: int) -> None:
    with threadpool_limits(1):
        one_survey(0, 0, QueueSettings(), stars=4, days=200, world="rough")  # compiles
        seconds, _ = timed(one_survey, 0, 0, QueueSettings(), world="rough")
    targets.show("rough world: one survey on one core (s)", seconds, most=120)
    cadence, queue = simulate_kobe(runs=runs, seed=SEED, world="rough").results
    targets.show(f"  true planets a survey, mean of {runs}", queue.detections)
    show_gain(targets, queue, "rough")
    targets.show("  false claims a survey", queue.false_detections, most=0.5)
    targets.show("    the cadence's", cadence.false_detections)
    targets.show("  time to a detection, over the cadence's", queue.time_ratio or np.nan, most=0.7)
    share = queue.least_visit_share
    label = "  least share of its cadence visits, undetected star"
    targets.show(label, np.nan if share is None else share, least=0.5)


def show_quiet_world(targets: Targets, runs: int) -> None:
    _, queue = simulate_kobe(runs=runs, seed=SEED, world="quiet").results
    targets.show(f"quiet world: true planets a survey, mean of {runs}", queue.detections)
    show_gain(targets, queue, "quiet")
    targets.show("  false claims a survey", queue.false_detections)


def main(runs: int = 20) -> bool:
    targets = Targets()
    show_rough_world(targets, runs)
    show_quiet_world(targets, runs)

    def trials(trial: object, count: int) -> np.ndarray:
        return np.array(run_all(trial, [(seed,) for seed in range(count)], -1, None))

    circular, full = trials(both_engines, COMPARED_STARS).T
    targets.show("circular less full ln B: median", np.median(circular - full))
    targets.show("  95% of the differences are under", np.percentile(np.abs(circular - full), 95))
    targets.show("  share with the same verdict", np.mean((circular > 6) == (full > 6)))
    days = trials(kobe_1, KOBE_1_RUNS)
    targets.show("KOBE-1: runs that find both planets", np.isfinite(days).sum(), least=KOBE_1_RUNS)
    targets.show("  median days", np.median(days))
    return targets.missed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
