"""Nightly zero points: what they cost in simulated surveys, and what they cost to fit."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import Targets, run
from wandering import LIKE_PLANETS, ONE_PLANET, claims, wandering_survey

from kobesim_sched import Priors, ReadOptions, Survey
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.signals.zero_points import NightlyMeans, NightState
from kobesim_sched.signals.zero_points.estimate import estimate_zero_points
from kobesim_sched.simulation import surveys
from kobesim_sched.simulation.campaign import INSTRUMENT, VISIT_HOURS, observations
from kobesim_sched.simulation.loop import Measured
from kobesim_sched.simulation.workers import run_all
from kobesim_sched.simulation.world import CALAR_ALTO, Calendar

RUNS, SEED, ZERO_POINT_M_S = 16, 1, 2.5
ASSESSOR = Assessor(AnalysisSettings(), Priors())


def at_a_fixed_cadence(run: int) -> tuple[list, list[Measured]]:
    """The stars of a rough survey, and what is measured of them if none is analysed early."""
    rng = np.random.default_rng([SEED, run])
    hours = surveys.VISITS_A_NIGHT * VISIT_HOURS
    calendar = Calendar.drawn(surveys.START, surveys.DAYS, rng, hours=hours)
    quiet = surveys.kobe_stars(rng, surveys.STARS, surveys.START, surveys.DAYS)
    truth = [surveys.roughened(star, rng) for star in quiet]
    measured, cadence = [Measured() for _ in truth], surveys.POLICIES["cadence"]
    for seen in observations(truth, calendar, cadence, INSTRUMENT, None, refit_fraction=np.inf):
        measured[seen.index] = seen.measured
    return truth, measured


def corrected(all_series: list) -> list:
    """The same velocities with the estimated zero points taken off."""
    bjd, rv, errors = (
        np.concatenate([getattr(each, name) for each in all_series])
        for name in ("bjd", "rv", "rv_err")
    )
    star = np.repeat(np.arange(len(all_series)), list(map(len, all_series)))
    one, night = np.zeros(len(bjd), dtype=np.int64), CALAR_ALTO.night_numbers(bjd)
    found = estimate_zero_points(NightlyMeans(star, one, one, night, bjd, rv, errors, one > 0))
    applied = np.isin(found.state, [NightState.APPLIED, NightState.BAD])
    rv, errors = rv - found.own * applied, np.hypot(errors, found.own_err * applied)
    return [
        replace(each, rv=rv[star == n], rv_err=errors[star == n]).subset(
            found.state[star == n] != NightState.DISCORDANT
        )
        for n, each in enumerate(all_series)
    ]


def one_survey(run: int) -> list[tuple[int, int]]:
    """The true and the false claims at the end: with no zero point, then with it estimated; and
    with one left in, then with that estimated."""
    truth, measured = at_a_fixed_cadence(run)
    nightly = np.random.default_rng([SEED, run, 1]).normal(0, ZERO_POINT_M_S, surveys.DAYS)
    clean = [each.series for each in measured]
    moved = [
        replace(s, rv=s.rv + nightly[CALAR_ALTO.night_numbers(s.bjd) - truth[0].first_night])
        for s in clean
    ]
    counts = []
    for all_series in (clean, corrected(clean), moved, corrected(moved)):
        true = false = 0
        for star, series, own in zip(truth, all_series, measured, strict=True):
            analysis = ASSESSOR.assess(series, Assumptions.of(star.target), own.indicators)
            for period in (planet.period_d for planet in analysis.planets):
                real = any(planet.matches(period) for planet in star.planets)
                true, false = true + real, false + (not real and not (star.giant and period > 200))
        counts.append((true, false))
    return counts


def in_surveys(targets: Targets, folder: Path) -> None:
    """Zero points in simulated surveys.

    Sixteen surveys of the rough world are observed at a fixed cadence. Each is analysed with and
    without a nightly zero point of 2.5 m/s, and with and without our estimate of it.
    """
    true, false = np.mean(run_all(one_survey, [(n,) for n in range(RUNS)], -1, None), axis=0).T
    targets.show("Planets a survey, with no zero point", true[0])
    targets.show("  with the estimate made all the same, over that", true[1] / true[0], least=0.97)
    targets.show(f"  with {ZERO_POINT_M_S} m/s left in, over that", true[2] / true[0])
    targets.show("  with it estimated, over that", true[3] / true[0], least=0.9)
    targets.show("False claims a survey, with no zero point", false[0])
    targets.show("  with it estimated", false[3], most=false[0] + 2 / RUNS)


def one_wander(
    period_d: float, seed: int, planets: tuple, rule: str, by_season: bool
) -> tuple[int, int]:
    with tempfile.TemporaryDirectory() as scratch:
        return claims(
            wandering_survey(Path(scratch), period_d, seed, planets, rule, by_season), planets
        )


def wander(targets: Targets, folder: Path) -> None:
    """An instrument that wanders.

    Eight stars share a wander of 4 m/s, at each of six periods from 60 to 600 d, four times each.
    """
    for label, planets, rule, by_season in (
        ("no planet", (), "auto", False),
        ("no planet, never corrected", (), "never", False),
        ("no planet, stars seen in two seasons", (), "auto", True),
        ("one planet", ONE_PLANET, "auto", False),
        ("one planet, never corrected", ONE_PLANET, "never", False),
        ("two planets of like periods", LIKE_PLANETS, "auto", False),
    ):
        cases = [
            (p, seed, planets, rule, by_season)
            for p in (60, 95, 150, 250, 400, 600)
            for seed in range(4)
        ]
        true, false = np.sum(run_all(one_wander, cases, -1, None), axis=0)
        targets.show(f"A wander, {label}: false claims", false, most=0)
        if planets:
            targets.show(f"  found, of {(added := len(planets) * len(cases))}", true, least=added)


def speed(targets: Targets, folder: Path, stars: int = 150, nights: int = 1500) -> None:
    """Fitting the zero points.

    Three standards are observed every night, and thirteen of the other stars.
    """
    rng, rows = np.random.default_rng(SEED), ["star,bjd,rv,rv_err"]
    period, k = 10 ** rng.uniform(0.7, 2.2, stars), rng.choice([0, 2, 5], stars)
    for night in 2_458_000 + np.sort(rng.choice(2500, nights, replace=False)):
        offset = rng.normal(0, ZERO_POINT_M_S)
        for star in (0, 1, 2, *(3 + rng.choice(stars - 3, 13, replace=False))):
            bjd = night + rng.uniform(0.3, 0.7)
            rv = offset + k[star] * np.sin(2 * np.pi * bjd / period[star]) + rng.normal(0, 2)
            rows.append(f"S{star},{bjd:.5f},{rv:.2f},1.5")
    survey, file = Survey.create(folder / "survey"), folder / "rv.csv"
    for star in range(stars):
        survey.add_target(f"S{star}", ra_deg=2 * star, dec_deg=40)
    file.write_text("\n".join(rows) + "\n")
    survey.import_velocities(file, ReadOptions(instrument="CARMENES", rv_unit="m/s"))
    shutil.rmtree(survey.folder / "cache")
    fitting, megabytes = run("--survey", survey.folder, "rv", "zero-points", "--refit")
    analysing = run("--survey", survey.folder, "status", "--date", "2026-01-01")[0]
    label = f"Fitting {stars} stars and {nights} nights, over their first analysis"
    targets.show(label, fitting / analysing, most=1)
    targets.show("  peak memory (MB)", megabytes, most=1000)
