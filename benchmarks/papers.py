"""What a paper would quote: orbits, their agreement between seasons, and occurrence rates."""

import contextlib
import io
import math
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import radvel
from common import DATA, Targets, legacy_survey, spectrograph_survey
from night import in_floors
from scipy.stats import poisson

from kobesim_sched import Priors
from kobesim_sched.inference.series import Series
from kobesim_sched.reports.findings.limits import PERIODS_D, SearchedStar
from kobesim_sched.reports.findings.listed_planet import Host
from kobesim_sched.reports.findings.occurrence import Occurrence, occurrence_of
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.headline import Headline
from kobesim_sched.signals.limits import sensitivity_of
from kobesim_sched.signals.options import AnalysisSettings, Assumptions
from kobesim_sched.simulation.campaign import observations
from kobesim_sched.simulation.surveys import (
    DAYS,
    MIXED_INSTRUMENT,
    MIXED_REFIT_FRACTION,
    POLICIES,
    STARS,
    drawn_survey,
)
from kobesim_sched.simulation.workers import run_all

SETTINGS = AnalysisSettings()
ASSESSOR = Assessor(SETTINGS, Priors())
SEED = 1
FITTED_STARS = "GJ3998", "HD13808", "GJ674"  # with three signals, two and one
SEASON_STARS, SEASON_EPOCHS, SEASON_NOISE_M_S = 400, 25, 2.0
# Each is a range of periods (d) and one of minimum masses (Earths).
BOXES = ((5, 100), (10, 100)), ((5, 200), (5, 50))
SURVEYS = {"cadence": 40, "kobesim": 20}


def radvels_samples(setup: Path):
    np.random.seed(SEED)  # noqa: NPY002 (radvel draws from the global generator)
    with contextlib.redirect_stdout(io.StringIO()):
        _, posterior = radvel.utils.initialize_posterior(str(setup))
        posterior = radvel.fitting.maxlike_fitting(posterior, verbose=False)
        return radvel.mcmc(
            posterior, nwalkers=50, nrun=4000, ensembles=3, serial=True, headless=True
        )


def orbits(targets: Targets, folder: Path) -> None:
    """Orbits beside radvel's.

    The posterior samples of three real stars are compared with those of radvel's MCMC, which is run
    on the setup that `fit` writes. Both planets and candidates are compared.
    """
    survey = spectrograph_survey(folder, *FITTED_STARS)
    fits = [survey.study(name).fit() for name in FITTED_STARS]
    setups = [fit.save_radvel(folder / f"{fit.study.name}.py")[:1] for fit in fits]
    for fit, theirs in zip(fits, run_all(radvels_samples, setups, -1, None), strict=True):
        ours = fit.samples()
        for number in range(1, sum(name.startswith("k_") for name in ours.colnames) + 1):
            period = np.median(ours[f"period_{number}"])
            # radvel's planets are in the order in which they were found.
            same = min(theirs.filter(regex=r"^per\d"), key=lambda n: abs(theirs[n][0] - period))
            for label, own, other in (("P", "period", same), ("K", "k", f"k{same[3:]}")):
                (centre, error), (expected, spread) = map(
                    centre_and_error, (ours[f"{own}_{number}"], theirs[other])
                )
                name, shift = f"{fit.study.name} at {period:.4g} d: {label}", centre - expected
                targets.show(
                    f"{name} less radvel's, in its errors", shift / spread, least=-0.5, most=0.5
                )
                targets.show(f"{name}'s error over radvel's", error / spread, least=0.75, most=1.25)


def centre_and_error(samples) -> tuple[float, float]:
    low, median, high = np.percentile(samples, [15.865, 50, 84.135])
    return median, (high - low) / 2


def called_consistent(seed: int, seasons_with_signal: int) -> list[bool | None]:
    """What a blind search says of a signal of 4 errors a season, at 5 to 60 d in white noise.
    The list is empty if it is neither a planet nor a candidate."""
    rng = np.random.default_rng([SEED, seed])
    season = np.repeat(np.arange(4), SEASON_EPOCHS)
    days = np.hstack([np.sort(rng.choice(200, SEASON_EPOCHS, replace=False)) for _ in range(4)])
    bjd = 2_457_600 + 365 * season + days + rng.uniform(0.4, 0.6, len(days))
    period, k = 5 * 12 ** rng.random(), 4 * SEASON_NOISE_M_S * math.sqrt(2 / SEASON_EPOCHS)
    signal = k * np.sin(math.tau * (bjd / period + rng.random())) * (season < seasons_with_signal)
    errors = np.full(len(bjd), SEASON_NOISE_M_S)
    found = ASSESSOR.assess(
        Series.from_points(bjd, rng.normal(signal, errors), errors), Assumptions()
    )
    return [
        Headline(found, each).agreement.consistent
        for each in found.signals
        if each.kind in ("planet", "candidate") and abs(each.period_d / period - 1) < 0.05
    ]


def seasons(targets: Targets, folder: Path) -> None:
    """Agreement between seasons.

    400 stars have four seasons of 25 epochs in white noise, and a signal at 5 to 60 d whose K is
    four errors in each season. It either lasts, or ends after two seasons.
    """
    steady, ending = (
        run_all(called_consistent, [(seed, lasts) for seed in range(SEASON_STARS)], -1, None)
        for lasts in (4, 2)
    )
    wrong = np.mean([False in each for each in steady if each])
    targets.show("Steady planets that are called inconsistent", wrong, most=0.05)
    caught = np.mean([False in each or not each for each in ending])
    targets.show("Signals that end: inconsistent, or no candidate", caught, least=0.8)
    targets.show("  no candidate", np.mean([not each for each in ending]))


def one_surveys_rates(run: int, policy: str) -> list[Occurrence]:
    truth, calendar = drawn_survey(SEED, run, STARS, DAYS, "mixed")
    given = POLICIES[policy], MIXED_INSTRUMENT, None, MIXED_REFIT_FRACTION
    searched = []
    for seen in {each.index: each for each in observations(truth, calendar, *given)}.values():
        target, analysis = seen.star.target, seen.star.analysis
        assumed = SETTINGS, Assumptions.of(target), seen.measured.indicators
        reach = sensitivity_of(analysis, PERIODS_D, *assumed)
        searched.append(SearchedStar(Host.of(target), analysis, reach))
    return [occurrence_of(searched, *box, SETTINGS.detection_ln_b) for box in BOXES]


def true_rate(periods_d: tuple[float, float], masses_earth: tuple[float, float]) -> float:
    """That of the mixed world, as docs/simulations.md describes it."""
    planets = poisson(1).expect(lambda count: np.minimum(count, 3))
    by_period = math.log(periods_d[1] / periods_d[0]) / math.log(200 / 5)
    by_mass = np.diff(np.power(masses_earth, -0.7)) / np.diff(np.power((2, 100), -0.7))
    return float(planets * by_period * by_mass[0])


def show_rates(targets: Targets, policy: str, held_to_targets: bool) -> None:
    runs = run_all(one_surveys_rates, [(run, policy) for run in range(SURVEYS[policy])], -1, None)
    bias, cover = ({"least": 0.9, "most": 1.1}, {"least": 0.55, "most": 0.8})
    bias, cover = (bias, cover) if held_to_targets else ({}, {})
    for box, found in zip(BOXES, zip(*runs, strict=True), strict=True):
        truth = true_rate(*box)
        ratios = np.array([each.rate or 0 for each in found]) / truth
        where = "{} to {} d, {} to {} Earths".format(*box[0], *box[1])
        error = ratios.std(ddof=1) / math.sqrt(len(ratios))
        targets.show(f"{where}: rate over the truth", ratios.mean(), error=error, **bias)
        covered = [(each.low or 0) <= truth <= each.high for each in found]
        targets.show("  68% intervals that hold the truth", np.mean(covered), **cover)


def cadence(targets: Targets, folder: Path) -> None:
    """Occurrence rates at a fixed cadence.

    `occurrence` is applied at the end of 40 surveys of [the mixed
    world](simulations.md#the-mixed-world), whose true rates are known.
    """
    show_rates(targets, "cadence", held_to_targets=True)


def queue(targets: Targets, folder: Path) -> None:
    """Occurrence rates under the queue.

    The same is done for 20 surveys that follow the queue, which gives more visits to the stars with
    hints.
    """
    show_rates(targets, "kobesim", held_to_targets=False)


def giants(targets: Targets, folder: Path) -> None:
    """Giant planets of the real Keck stars.

    Fulton et al. (2021) find 14.1 (+2.0, -1.8) planets of 30 to 6,000 Earth masses at 2 to 8 au for
    100 stars. We take the periods at those distances from 0.9 solar masses. The interval is 68%.
    """
    found = legacy_survey(folder).occurrence((1090, 8700), (30, 6000), night=date(2015, 1, 31))
    targets.show(
        f"Giants at 2 to 8 au for 100 Keck stars, from {found.planets}",
        100 * found.rate,
        interval=(100 * found.low, 100 * found.high),
    )
    print(*found.warnings, sep="\n")


def speed(targets: Targets, folder: Path) -> None:
    """A paper's evidence and occurrence rates.

    Both are timed on the real stars of other spectrographs, the second with an empty cache.
    """
    one = ("--survey", spectrograph_survey(folder / "one", "GJ3998").folder)
    floors = in_floors(*one, "fit", "GJ3998", "--out", folder / "paper", repeats=3)
    targets.show("fit --out of GJ 3998 (floors)", floors, most=20)
    names = sorted(path.stem for path in (DATA / "spectrographs" / "rv").iterdir())
    survey = spectrograph_survey(folder / "fifty", *names[:50])
    rate, limits = (
        in_floors(
            *("--survey", survey.folder, command),
            repeats=2,
            prepare=lambda: shutil.rmtree(survey.folder / "cache", ignore_errors=True),
        )
        for command in ("occurrence", "limits")
    )
    targets.show("occurrence of 50 stars, over limits", rate / limits, most=1.3)
