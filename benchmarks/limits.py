"""The detection limits against injections through the whole analysis, and their speed."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from common import Targets, real_survey, run
from hard_cases import PLACES, found_at_limits
from joblib import Parallel, delayed

from kobesim_sched import StarLimits, Study
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import Assumptions

# From 18 to 170 epochs; quiet, spotted and drifting; with no planet, one and two.
STARS = ["HD10436", "HD95650", "HIP22762", "GL48", "HD232979", "HIP83043", "GL686", "HIP109388"]
STARS += ["GL687", "HD1326"]
BANDS_D = [(1.1, 6), (6, 25), (25, 100), (100, 500), (500, 3000)]  # one period from each
PHASES, STEP, MOST_STEPS = 10, 1.1, 14
TOLERANCE, SEED = 0.15, 0


def is_found(study: Study, period: float, k: float, phase: float) -> bool:
    series = study.series
    added = k * np.sin(2 * np.pi * (series.time / period + phase))
    assessment = Assessor(study.settings.analysis, study.settings.priors).assess(
        replace(series, rv=series.rv + added), Assumptions.of(study.target), study.indicators
    )
    misses = [abs(1 / planet.period_d - 1 / period) for planet in assessment.planets]
    return any(miss < min(1 / series.baseline_d, 0.15 / period) for miss in misses)


def is_apart(study: Study, star: StarLimits, place: int) -> bool:
    """At the period of a planet that is there already, an injection cannot be told from it."""
    misses = [abs(1 / each.period - 1 / star.period[place]) for each in star.planets]
    return all(miss * study.series.baseline_d > 1 for miss in misses)


def true_limits(study: Study, period: float, start: float, rng: np.random.Generator) -> np.ndarray:
    thresholds, k = [], start
    for phase in (np.arange(PHASES) + rng.random()) / PHASES:
        # Neighbouring phases have like thresholds, so each starts where the last one ended.
        found = is_found(study, period, k, phase)
        step = 1 / STEP if found else STEP
        for _ in range(MOST_STEPS):
            k *= step
            if is_found(study, period, k, phase) != found:
                break
        thresholds.append(k / np.sqrt(step))
    return np.quantile(thresholds, [0.5, 0.9], method="hazen")


def accuracy(targets: Targets, folder: Path) -> None:
    """Detection limits.

    Ten real Keck stars have 18 to 170 epochs, and are quiet, spotted or drifting. At five periods
    from 1.1 to 3,000 d, an orbit is added at ten phases. Its amplitude is stepped until the whole
    analysis changes its verdict, which gives the true limits.
    """
    survey = real_survey(folder)
    rng, ratios = np.random.default_rng(SEED), {}
    print(f"{'Our limit over the true one, 50% and 90%':<42}", flush=True)
    for name in STARS:
        study = survey.study(name)
        star, cells = study.limits().targets[0], []
        for low, high in BANDS_D:
            inside = [i for i, period in enumerate(star.period) if low < period < high]
            place = rng.choice([i for i in inside if star.k90[i] and is_apart(study, star, i)])
            ours = np.array([star.k50[place], star.k90[place]])
            ratio = ours / true_limits(study, star.period[place], ours[0], rng)
            ratios.setdefault(name, []).append(ratio)
            cells.append(f"{star.period[place]:6.4g} d {ratio[0]:.2f} {ratio[1]:.2f}")
        print(f"{name:<10}", " |".join(cells), flush=True)
    by_star = np.array(list(ratios.values()))
    for column, level in enumerate(("50%", "90%")):
        own = by_star[..., column]
        errors, worst = np.abs(own - 1), np.abs(np.median(own, axis=1) - 1).max()
        targets.show(f"{level} limit: median of ours over the true one", np.median(own))
        targets.show(f"{level} limit: median error", np.median(errors), most=TOLERANCE)
        targets.show(f"{level} limit: error of the worst star's median", worst, most=TOLERANCE)
        targets.show(f"{level} limit: share of all periods within 15%", (errors < TOLERANCE).mean())


def hard_places(targets: Targets, folder: Path, stars: int = 12) -> None:
    """Limits at a cycle and at the rotation.

    Twelve stars have a cycle and spots, which their S index shows. Every other one has its rotation
    period given. Orbits are added at the 90% limit, and put through the whole analysis.
    """
    found = Parallel(2)(delayed(found_at_limits)([SEED, n], given=n % 2 == 1) for n in range(stars))
    for place, shares in zip(PLACES, np.transpose(found), strict=True):
        targets.show(f"Found at the 90% limit, {place}", np.nanmean(shares), least=0.8, most=0.97)
        targets.show("  on the worst star", np.nanmin(shares))


def speed(targets: Targets, folder: Path) -> None:
    """The limits of a survey.

    `limits` is timed on the 113 real Keck stars.
    """
    survey = real_survey(folder)
    words = ("--survey", survey.folder)
    run(*words, "limits", "GL687")  # compiles whatever is not yet compiled
    run(*words, "status")
    seconds, megabytes = run(*words, "limits", "--json")
    targets.show("limits for the 113 stars with a full cache (s)", seconds, most=20)
    targets.show("  its peak memory (MB)", megabytes)
