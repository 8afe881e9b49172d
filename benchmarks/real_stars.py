"""The verdicts: on real stars with published answers, with a wild point, and on simulated spots."""

import shutil
from datetime import date
from pathlib import Path

import numpy as np
from common import DATA, Targets, legacy_survey, run, scorer
from starspots import spotted_star

from kobesim_sched import Priors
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


def keck(targets: Targets, folder: Path) -> None:
    """Real Keck stars.

    318 stars have HIRES velocities up to 2014 (Butler et al. 2017), and are judged against
    Rosenthal et al. (2021). A planet is in reach if its orbit closes within the data and raises
    their ln L by 20. A claim is wrong if it matches nothing published, although a few such claims
    may be real.
    """
    survey = legacy_survey(folder)
    status = survey.status(date(2015, 1, 31))
    count = scorer("legacy").score(status, DATA / "legacy", print)
    targets.heading(
        f"{count['in reach']} planets are in reach, and there are {count['claims']} claims"
    )
    share = count["found in reach"] / count["in reach"]
    targets.show("Share of the planets in reach that are found", share, least=45 / 48)
    targets.show("Share of the claims that are wrong", count["wrong"] / count["claims"], most=0.1)
    targets.show("Active stars", count["active"], most=35)
    targets.show("Further breaks suggested", len(status.suggested_breaks))


def speed(targets: Targets, folder: Path) -> None:
    """The first analysis of 318 stars.

    `status` analyses all the real Keck stars.
    """
    survey = legacy_survey(folder)
    status = ("--survey", survey.folder, "status", "--date", "2015-01-31")
    run(*status)  # compiles
    shutil.rmtree(survey.folder / "cache")
    seconds, megabytes = run(*status)
    targets.show("status of all the stars, empty cache (s)", seconds, most=60)
    targets.show("  peak memory (MB)", megabytes, most=1500)


def verdicts(analysis) -> list[tuple[str, float]]:
    settled = [each for each in analysis.signals if each.kind == "planet" or each.chased]
    return [(each.kind, each.period_d) for each in sorted(settled, key=lambda s: s.period_d)]


def wild(targets: Targets, folder: Path) -> None:
    """A wild point.

    Twenty real Keck stars with a planet or a candidate, and twenty at random, each get a point 50
    m/s from what their fit predicts, on the night after one of their own.
    """
    survey = legacy_survey(folder)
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
    targets.show("  wild points that were not noticed", missed, most=0)


def spots(targets: Targets, folder: Path, stars: int = 400) -> None:
    """Physical spots.

    400 stars have spots that grow and fade on a turning sphere, and owe nothing to our kernel. Each
    has 100 epochs in three seasons, 1 to 4 m/s of spots and 2% wild points. Half have a planet of 4
    to 7 m/s, away from the rotation and its harmonics.
    """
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


def laplace(targets: Targets, folder: Path, stars: int = 30) -> None:
    """Laplace's approximation.

    A pinned period has the paper's priors, so in white noise the fast engine samples the same
    integral. They are compared on 30 stars.
    """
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
