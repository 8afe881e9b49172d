"""The verdicts: on 318 real stars with published answers, with a wild point added, and on simulated
stars. Name parts to run only those: legacy, speed, wild, spots, hard, lasting,
laplace."""

import shutil
import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
from common import DATA, Targets, legacy_survey, run, scorer
from hard_cases import hard_cases, lasting_spots
from starspots import spotted_star
from threadpoolctl import threadpool_limits

from kobesim_sched import Priors, Survey
from kobesim_sched.inference.learnt.hypothesis import Hypothesis
from kobesim_sched.inference.learnt.predictor import predict_epochs
from kobesim_sched.inference.model import Model, Planet
from kobesim_sched.inference.series import Series
from kobesim_sched.signals.assessment import LN_B_ERROR
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.stated.engines import fit_in_turn
from kobesim_sched.stated.engines.fast import FastEngine

ASSESSOR = Assessor(AnalysisSettings(), Priors())


def published_answers(survey: Survey, targets: Targets) -> None:
    status = survey.status(date(2015, 1, 31))
    count = scorer("legacy").score(status, DATA / "legacy", print)
    print(scorer("legacy").summary(count))
    share = count["found in reach"] / count["in reach"]
    targets.show("Share of the planets in reach that are found", share, least=45 / 48)
    targets.show("Share of the claims that are wrong", count["wrong"] / count["claims"], most=0.1)
    targets.show("Active stars", count["active"], most=35)
    targets.show("Further breaks suggested", len(status.suggested_breaks))


def speed(survey: Survey, targets: Targets) -> None:
    status = ("--survey", survey.folder, "status", "--date", "2015-01-31")
    run(*status)  # compiles
    shutil.rmtree(survey.folder / "cache")
    seconds, megabytes = run(*status)
    targets.show("status of all the stars, empty cache (s)", seconds, most=60)
    targets.show("  peak memory (MB)", megabytes, most=1500)


def verdicts(analysis) -> list[tuple[str, float]]:
    settled = [each for each in analysis.signals if each.kind == "planet" or each.chased]
    return [(each.kind, each.period_d) for each in sorted(settled, key=lambda s: s.period_d)]


def one_wild_point(survey: Survey, targets: Targets) -> None:
    """Twenty stars with a planet or a candidate and twenty at random, each with a point 50 m/s
    from what its fit predicts, on the night after one of its own."""
    rng, stars = np.random.default_rng(0), survey.status(date(2015, 1, 31)).targets
    stars = [star for star in stars if star.n_epochs >= 15 and not star.flagged]
    busy = [star for star in stars if star.state != "monitoring"]
    changed = missed = 0
    for star in [each[i] for each in (busy, stars) for i in rng.choice(len(each), 20, False)]:
        study = survey.study(star.name)
        series, assumed = study.series, Assumptions.of(study.target)
        before, at = ASSESSOR.assess(series, assumed, study.indicators), rng.integers(len(series))
        fit, owner = before.solution.hypothesis, series.instruments[series.instrument[at]]
        bjd, error = series.bjd[[at]] + 0.99, series.rv_err[[at]]
        rv, _ = predict_epochs(
            fit, bjd, error, np.array([fit.star.series.instruments.index(owner)])
        )
        added = (bjd[0], rv[0] + rng.choice([-50, 50]), error[0])
        columns = map(np.append, (series.bjd, series.rv, series.rv_err), added)
        owners = [*(series.instruments[i] for i in series.instrument), owner]
        after = ASSESSOR.assess(Series.from_points(*columns, owners), assumed, study.indicators)
        old, new = verdicts(before), verdicts(after)
        same = len(old) == len(new) and all(
            a[0] == b[0] and abs(a[1] / b[1] - 1) < 0.02 for a, b in zip(old, new, strict=True)
        )
        named = any(added[0] in suspect.exposures_bjd for suspect in after.suspects)
        if not (same and named):
            print(f"{star.name}: {old} became {new}; the point was {'' if named else 'not '}named")
        changed, missed = changed + (not same), missed + (not named)
    targets.show("Of 40 stars with a wild point: verdicts changed", changed, most=0)
    targets.show("  points not pointed out", missed, most=0)


def physical_spots(targets: Targets, stars: int = 400) -> None:
    for label in ("with", "without"):
        found = false = 0
        for number in range(stars):
            star = spotted_star(np.random.default_rng([0, number]), host=number % 2 == 0)
            indicators = {"S index": star.indicator} if label == "with" else {}
            analysis = ASSESSOR.assess(star.series, Assumptions(mass_sun=0.6), indicators)
            true = [bool(star.planet and star.planet.matches(p.period_d)) for p in analysis.planets]
            found, false = found + any(true), false + (not all(true))
        targets.show(
            f"Physical spots, {label} an indicator: planets found", found / (stars / 2), least=0.8
        )
        targets.show("  stars with a false claim", false / stars, most=0.02)


def laplace_against_sampling(targets: Targets, stars: int = 30) -> None:
    """A pinned period has the paper's priors, so in white noise the fast engine gives its ln B."""
    misses, engine = [], FastEngine(tolerance=0.05)
    for number in range(stars):
        rng = np.random.default_rng([1, number])
        bjd, period = np.sort(rng.uniform(2_459_000, 2_459_700, 70)), rng.uniform(45, 90)
        rv = rng.uniform(2.5, 5) * np.sin(2 * np.pi * bjd / period) + rng.normal(0, 2.5, 70)
        series = Series.from_points(bjd, rv, np.full(70, 1.5)).binned(2)
        analysis = ASSESSOR.assess(series, Assumptions(period_d=period, trend=0))
        fit = analysis.solution.hypothesis
        if len(fit.orbits) == 1 and not analysis.suspects:
            # The paper's prior on the jitter is flat, so ours is taken out.
            within, without = (
                (each.ln_z_by_member - each.ln_noise_prior(each.scales))[0]
                for each in (fit, Hypothesis(fit.star))
            )
            model = Model(series).with_planet(Planet(Priors().period_near(period)))
            null, planet = fit_in_turn(engine, model, rng)
            misses.append(within - without - (planet.ln_z - null.ln_z))
    targets.show("Laplace's ln B less the sampled one: mean", float(np.mean(misses)))
    targets.show("  root mean square", float(np.sqrt(np.mean(np.square(misses)))), most=LN_B_ERROR)


if __name__ == "__main__":
    everything = ["legacy", "speed", "wild", "spots", "hard", "lasting", "laplace"]
    targets, parts = Targets(), sys.argv[1:] or everything
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        if {"legacy", "speed", "wild"} & set(parts):
            survey = legacy_survey(Path(scratch) / "legacy")
            if "legacy" in parts:
                published_answers(survey, targets)
            if "speed" in parts:
                speed(survey, targets)
            if "wild" in parts:
                one_wild_point(survey, targets)
        if "spots" in parts:
            physical_spots(targets)
        if "hard" in parts:
            hard_cases(targets)
        if "lasting" in parts:
            lasting_spots(targets)
        if "laplace" in parts:
            laplace_against_sampling(targets)
    sys.exit(targets.missed)
