"""The paper's test on HD 102365: ten real velocities, continued with simulated ones."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, Targets

from kobesim_sched import AssignedNight, Limits, Priors, Site, Target
from kobesim_sched.inference.learnt.elements import linearised
from kobesim_sched.inference.series import Series
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import night_from_number, night_number
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.simulation.strategies import STARTING_POINTS, Setting, wish_of_the_queue
from kobesim_sched.simulation.workers import run_all
from kobesim_sched.simulation.world import TruePlanet
from kobesim_sched.sky.outlook import make_outlook
from kobesim_sched.stated.analysis import Analyst
from kobesim_sched.stated.engines.circular import CircularEngine

AAT = Site(name="AAT", latitude_deg=-31.2754, longitude_deg=149.0672, height_m=1164)
# While the star is up, this cadence gives about the real campaign's 105 points in 3,318 d.
STAR = Target("HD 102365", 176.6295, -40.5004, mass_sun=0.85, cadence_d=25.0)
PUBLISHED = TruePlanet(122.1, 3.0, 0.0)
PINNED = replace(STAR, period_d=PUBLISHED.period_d)
SETTINGS = AnalysisSettings()
ASSESSOR = Assessor(SETTINGS, Priors())
YEAR_D, YEARS = 365.2422, 30
MOST_POINTS, JUDGED_EVERY = 250, 5
SCHEDULES = {
    "the real dates": STAR,
    "a fixed cadence": STAR,
    "the queue": STAR,
    "the queue, with the period pinned": PINNED,
}


def real_series() -> Series:
    table = pd.read_csv(DATA / "hd102365_ucles.csv")
    return Series.from_points(table["bjd"], table["rv"], table["rv_err"])


def first(series: Series, count: int) -> Series:
    return series.subset(np.arange(len(series)) < count)


class World:
    """The planet as all the real velocities show it, and the nights on which its star is up."""

    def __init__(self) -> None:
        self.real = real = real_series()
        known = Assumptions(known_periods_d=(PUBLISHED.period_d,), trend=0)
        assessment = ASSESSOR.assess(real, known)
        self.planet = next(signal for signal in assessment.signals if signal.known)
        self.epoch = assessment.solution.hypothesis.star.series.epoch
        residuals = real.rv - self.orbit(real.bjd)
        self.offset, self.scatter = float(np.median(residuals)), float(np.std(residuals))

        start = night_from_number(int(AAT.night_numbers(real.bjd)[STARTING_POINTS - 1]) + 1)
        year = [AssignedNight(start + timedelta(days=n)) for n in range(366)]
        limits = Limits(moon_separation_deg=0)
        best = make_outlook(AAT, limits, year, [STAR], np.array([400.0]), 600).best_jd[0]
        days = np.arange(round(YEARS * YEAR_D))
        like = (days % YEAR_D).astype(int)
        jd = best[like] + (days - like)
        nights, jd = (night_number(start) + days)[np.isfinite(jd)], jd[np.isfinite(jd)]
        unused = np.empty(0)
        self.nights = Setting(STAR, nights, jd, jd > 0, unused, unused, unused, clear_chance=1.0)

    def orbit(self, jd: np.ndarray) -> np.ndarray:
        return linearised(jd - self.epoch, self.planet.orbit[None])[0]

    def real_dates(self) -> np.ndarray:
        """Past the campaign's end, its last six years are repeated."""
        bjd, shift = self.real.bjd, round(6 * YEAR_D)
        last_years = bjd[bjd > bjd[-1] - shift]
        return np.concatenate([bjd, last_years + shift, last_years + 2 * shift])

    def campaign(self, schedule: str, seed: int) -> Iterator[Series]:
        """The series after each new velocity. To save time, a star that has no candidate is
        analysed only as often as it is judged."""
        noise = np.random.default_rng(seed).normal(self.offset, self.scatter, MOST_POINTS + 1)
        series, place, dates = first(self.real, STARTING_POINTS), -1, self.real_dates()
        target, analysis = SCHEDULES[schedule], Assessment(0)
        for count in range(STARTING_POINTS, MOST_POINTS + 1):
            yield series
            if "queue" in schedule and (analysis.candidate or count % JUDGED_EVERY == 0):
                analysis = assessed(series, target)
            if schedule == "the real dates":
                jd = dates[count]
            else:
                wish = wish_of_the_queue(self.nights, Star(target, analysis, count, series.bjd[-1]))
                place = next(filter(wish, range(place + 1, len(self.nights.jd))), None)
                if place is None:
                    return
                jd = self.nights.jd[place]
            error = self.real.rv_err[min(count, len(self.real) - 1)]
            series = series.with_point(jd, self.orbit(np.array([jd]))[0] + noise[count], error)


def assessed(series: Series, target: Target = STAR) -> Assessment:
    return ASSESSOR.assess(series, Assumptions.of(target))


def passes_the_papers_test(series: Series) -> bool:
    """The highest peak is the planet's, and its ln B in white noise is over the threshold."""
    analyst = Analyst(SETTINGS, Priors(), CircularEngine())
    signals = analyst.analyse(series, Assumptions(trend=0), planets=1).signals
    return any(PUBLISHED.matches(s.period_d) and s.ln_b > SETTINGS.detection_ln_b for s in signals)


def detection(campaign: Iterator[Series], target: Target = STAR) -> tuple[float, float, bool]:
    """The points and the days to the paper's detection, infinite if there is none; and whether our
    own analysis then calls the signal a planet."""
    for series in campaign:
        if len(series) % JUDGED_EVERY == 0 and passes_the_papers_test(series):
            planets = assessed(series, target).planets
            agreed = any(PUBLISHED.matches(planet.period_d) for planet in planets)
            return len(series), series.baseline_d, agreed
    return np.inf, np.inf, False


def one_run(world: World, seed: int) -> list[tuple[float, float, bool]]:
    return [detection(world.campaign(name, seed), target) for name, target in SCHEDULES.items()]


def show_real_points(targets: Targets, world: World) -> None:
    real = world.real
    targets.heading(f"The {len(real)} real velocities")
    targets.show(
        "  the published planet's K (m/s), when it is given as known",
        world.planet.k,
        error=world.planet.k_err,
    )
    targets.show("  its eccentricity", world.planet.e)
    targets.show("  the residuals' scatter (m/s)", world.scatter)
    points, days, _ = detection(first(real, n) for n in range(STARTING_POINTS, len(real) + 1))
    targets.show("  points to a detection (105 in the paper)", points)
    targets.show("  days to it (3,318 in the paper)", days)
    for count, target in (105, STAR), (len(real), STAR), (len(real), PINNED):
        assessment = assessed(first(real, count), target)
        for signal in assessment.signals or [assessment.hint]:
            label = f"  our ln B from {count} points{', pinned' * (target is PINNED)}"
            targets.show(f"{label}: {signal.kind} at {signal.period_d:.5g} d", signal.ln_b)


def continued(targets: Targets, folder: Path, runs: int = 15) -> None:
    """HD 102365.

    The paper continues the first ten real UCLES velocities (Tinney et al. 2011) with simulated
    ones, on dates that it chooses from all nights. Ours follow the orbit at 122.1 d that fits all
    the real ones, with white noise of the size of its residuals. As in the paper, a detection is a
    ln B over 6, in white noise, at the highest peak. It is looked for at every fifth point. The
    fixed cadence is 25 d, and the real dates go on by repeating their last six years. The figures
    are medians of 15 runs, with their quartiles.
    """
    world = World()
    show_real_points(targets, world)
    found = np.array(run_all(one_run, [(world, seed) for seed in range(runs)], -1, None))
    targets.heading("Simulated. The paper's one run took 88 points in 1,964 d")
    for schedule, own in zip(SCHEDULES, found.transpose(1, 0, 2), strict=True):
        points, days = np.percentile(own[:, :2], [25, 50, 75], axis=0, method="nearest").T
        targets.show(f"{schedule}: points", points[1], interval=points[::2])
        targets.show("  days", days[1], interval=days[::2])
        targets.show(
            f"  runs with a detection by point {MOST_POINTS}", np.isfinite(own[:, 0]).sum()
        )
        targets.show("    in which our analysis then says planet too", own[:, 2].sum())
