"""Whole simulated surveys, and the paper's tests on one star."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

import numpy as np
from common import Targets, timed

from kobesim_sched import Priors, Target
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.records import night_number
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.simulation.campaign import run_campaign
from kobesim_sched.simulation.kobe import simulate_kobe
from kobesim_sched.simulation.paper import simulate_paper
from kobesim_sched.simulation.surveys import kobe_stars, one_survey
from kobesim_sched.simulation.workers import run_all
from kobesim_sched.simulation.world import Calendar, TruePlanet, TrueStar
from kobesim_sched.stated.analysis import Analyst
from kobesim_sched.stated.engines.circular import CircularEngine
from kobesim_sched.stated.engines.fast import FastEngine

START, SETTINGS = date(2021, 1, 1), AnalysisSettings()
KOBE_1_RUNS, COMPARED_STARS = 10, 200
SEED = 1  # the policy was tuned on others
RUNS, PAPER_RUNS = 20, 100
# The points and days that the queue saved on each planet must not fall below the 95% intervals
# that release 0.3.0 gave for them.
LEAST_SAVED = {5: (0.10, 0.37), 10: (0.08, 0.40), 20: (0.10, 0.36), 60: (-0.07, 0.06)}
RELEASED_FOUND_TRUE = 0.55  # of the runs with a wrong period, by release 0.3.0
RELEASED_GAIN = 0.23  # of release 0.3.0 on this seed; three quarters of it must be kept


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


def days_to_both_planets(seed: int) -> float:
    """The days until the closed loop has both planets, with 2.5 m/s of noise."""
    rng, days = np.random.default_rng([2, seed]), 550
    planets = [TruePlanet(p, k, p * rng.random()) for p, k in ((8.54, 3.75), (29.67, 3.5))]
    noise = rng.normal(0, 2.5, days), np.full(days, 2.5)
    star = TrueStar(Target("KOBE-1", 300, 45), planets, night_number(START), *noise)
    return run_campaign(
        [star], Calendar.drawn(START, days, rng), QueueSettings()
    ).found_after_d.max()


def for_each_seed(work: Callable[[int], object], count: int) -> np.ndarray:
    return np.array(run_all(work, [(seed,) for seed in range(count)], -1, None))


def rough(targets: Targets, folder: Path) -> None:
    """The rough world.

    The figures are means of 20 [simulated surveys](simulations.md#the-quiet-and-rough-worlds) with
    about 41 planets each, and 95% intervals from resampling whole surveys.
    """
    cadence, queue = simulate_kobe(runs=RUNS, seed=SEED, world="rough").results

    def show(label: str, key: str, **bounds: float) -> None:
        value, interval = queue[key], queue[f"{key}_interval"]
        targets.show(label, np.nan if value is None else value, interval=interval, **bounds)

    targets.show("cadence: true planets", cadence.detections, interval=cadence.detections_interval)
    targets.show("  false claims", cadence.false_detections)
    show("kobesim: true planets", "detections")
    show("  its planets over the cadence's", "detections_ratio", least=1 + 0.75 * RELEASED_GAIN)
    show("  in the first year, over the cadence's", "first_year_ratio")
    show("  time to a detection, over the cadence's", "time_ratio", most=0.7)
    targets.show("  false claims", queue.false_detections, most=0.5)
    label = "  least share of its cadence visits, undetected star"
    targets.show(label, queue.least_visit_share or np.nan, least=0.5)


def speed(targets: Targets, folder: Path) -> None:
    """The cost of a simulated survey.

    One survey of the rough world is run under the queue, on one core.
    """
    one_survey(0, 0, QueueSettings(), stars=4, days=200, world="rough")  # compiles
    seconds, _ = timed(one_survey, 0, 0, QueueSettings(), world="rough")
    targets.show("One survey (s)", seconds, most=120)


def circular(targets: Targets, folder: Path) -> None:
    """The circular engine.

    It is compared with the fast engine on 200 stars of the quiet world, which have 20 to 120
    velocities.
    """
    circular, full = for_each_seed(both_engines, COMPARED_STARS).T
    targets.show("Circular less full ln B: median", np.median(circular - full))
    targets.show("  95% of the differences are under", np.percentile(np.abs(circular - full), 95))
    targets.show("  share with the same verdict", np.mean((circular > 6) == (full > 6)))


def kobe_1(targets: Targets, folder: Path) -> None:
    """A star like KOBE-1.

    A lone star has planets of under 4 m/s at 8.54 and 29.67 d, white noise of 2.5 m/s and no
    indicator. The queue follows it for 550 d, in ten runs. The outer planet is the harder one,
    because 30 d is a usual rotation period.
    """
    days = for_each_seed(days_to_both_planets, KOBE_1_RUNS)
    targets.show("Runs that find both planets", np.isfinite(days).sum(), least=KOBE_1_RUNS)
    targets.show("  median days", np.median(days))


def paper(targets: Targets, folder: Path) -> None:
    """One star, as in the paper.

    [The paper's simulations](simulations.md#the-papers-tests-on-one-star) are run 100 times. The
    figures are medians up to the detection, the ten starting points included, with 95% intervals.
    The published savings are from its Table 3. The tests of a false period give shares of the runs.
    """
    trial = simulate_paper(runs=PAPER_RUNS, seed=0)
    for row in trial.results:
        if row.policy == "cadence":
            targets.show(f"{row.mass_earth} Earth masses: the cadence's points", row.median_points)
            targets.show("  its days", row.median_span_d)
            continue
        bounds = LEAST_SAVED[row.mass_earth] if row.policy == "kobesim" else (None, None)
        for what, key, least in zip(
            ("points", "days"), ("points_saved", "span_saved"), bounds, strict=True
        ):
            label = f"  {row.policy}: share of the {what} saved"
            if (published := row[f"published_{key}"]) is not None:
                label += f", published as {published}"
            targets.show(label, row[key], interval=row[f"{key}_interval"], least=least)
    for row in trial.false_periods:
        label, ours = f"{row.test}, {row.policy}: ever claims it", row.policy == "kobesim"
        targets.show(label, row.ever_claimed_false, most=0 if ours else None)
        targets.show("  lets go of the period", row.let_go, least=1 if ours else None)
        if row.test == "wrong period":
            least = RELEASED_FOUND_TRUE if ours else None
            label = f"  {row.policy} claims the true planet after a wrong period"
            targets.show(label, row.found_true, least=least)
