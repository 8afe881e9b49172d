"""The queue against the cadence on real noise, by `simulate replay`."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import DATA, Targets, legacy_survey
from night import floor_s
from threadpoolctl import threadpool_limits

from kobesim_sched import ReadOptions, Settings, Survey
from kobesim_sched.planning.priority import Policy, Priority
from kobesim_sched.planning.prospects import with_prospects
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import night_from_number
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.simulation import replay
from kobesim_sched.simulation.loop import Measured
from kobesim_sched.simulation.workers import run_all
from kobesim_sched.sky.outlook import Seasons

SEED = 1  # the priority was developed on others
KEEP, RUNS, KECK_RUNS = 0.4, 40, 20


def carmenes_survey(folder: Path) -> Survey:
    data, survey = DATA / "pipelines" / "carmenes_survey", Survey.create(folder)
    survey.import_targets(data / "targets.csv")
    survey.import_velocities([data / "rv.csv"], ReadOptions(instrument="CARMENES", rv_unit="m/s"))
    return survey


def stars_of(survey: Survey) -> list[replay.RealStar]:
    studies = [survey.study(target.name) for target in survey.targets()]
    measured = [(each.target, Measured(each.series, each.indicators)) for each in studies]
    return replay.replayed_stars(measured, survey.settings.site, KEEP, 50)


def show(targets: Targets, trial: replay.ReplayTrial, least_gain: float) -> replay.ReplayFigures:
    targets.heading(f"{trial.stars} stars on {trial.nights} nights, in {trial.runs} runs")
    cadence = next(row for row in trial.results if row.policy == "cadence")
    for row in trial.results:
        targets.show(f"{row.policy}: added planets", row.added)
        targets.show("  the stars' own", row.own)
        most = None if row.policy == "all" else cadence.false_detections + 0.5
        targets.show("  false claims", row.false_detections, most=most)
        if row is not cadence:
            label = f"  gain of {row.policy} over the cadence"
            least = least_gain if row.policy == "kobesim" else None
            targets.show(label, row.gain, error=row.gain_err, least=least)
    return cadence


def carmenes(targets: Targets, folder: Path) -> None:
    """The replay on CARMENES.

    Planets are added to the real velocities of Ribas et al. (2023), and [the nights are
    replayed](simulations.md#on-real-noise) with 40% of the visits. The figures are means for one
    survey, with standard errors. The priority was developed on other seeds.
    """
    cadence = show(targets, carmenes_survey(folder).replay(runs=RUNS, seed=SEED), 0.10)
    # A weak baseline would flatter the queue.
    targets.show("The cadence's added planets, about 7.4", cadence.added, least=7.0)


def keck(targets: Targets, folder: Path) -> None:
    """The replay on Keck.

    The same is done with the real velocities of Butler et al. (2017), on which the priority was not
    developed.
    """
    survey = legacy_survey(folder, "Keck")
    show(targets, survey.replay(runs=KECK_RUNS, seed=SEED), 0.001)


class AtRandom(Policy):
    def by_cadence(self, star: Star, jd: float) -> Priority:
        return Priority(np.random.default_rng([int(jd), *star.target.name.encode()]).random(), 0)


def at_random(stars: list, own_d: list, settings: Settings, run: int) -> list[int]:
    stars, added_d = replay.with_added_planets(stars, np.random.default_rng([SEED, run]))
    policy = AtRandom(**vars(replay.policy_of("even", settings, stars)))
    ends = replay.replayed(stars, policy, settings, KEEP)
    claims = [[planet.period_d for planet in star.analysis.planets] for star in ends]
    return replay.count_claims(claims, added_d, own_d)


def random(targets: Targets, folder: Path) -> None:
    """A choice at random.

    In the replay on CARMENES, each night's visits are chosen at random. That must not beat the
    cadence, or the baseline would be too weak.
    """
    survey = carmenes_survey(folder)
    stars, settings = stars_of(survey), survey.settings
    given = stars, [replay.claims_from_all(star, settings) for star in stars], settings
    own = run_all(at_random, [(*given, run) for run in range(RUNS)], -1, None)
    cases = [(*given, KEEP, "cadence", SEED, run) for run in range(RUNS)]
    row = replay.figures_of(
        "random", *map(np.array, (own, run_all(replay.one_replay, cases, -1, None)))
    )
    targets.show("A choice at random: gain", row.gain, error=row.gain_err, most=0)


def one_return(star: replay.RealStar, settings: Settings, rng: np.random.Generator) -> list[float]:
    """A star is judged part of the way through, and finished at 0.4 and at 2 times its pace. This
    gives what its hints promised for a visit, and the further visits and planets."""
    assessor, draws = Assessor(settings.analysis, settings.priors), rng.random(len(star.nights))
    first = round(rng.uniform(0.25, 0.85) * len(draws))
    is_past = np.arange(len(draws)) < first

    def judged(share: float) -> Star:
        own = star.kept(star.nights[draws < np.where(is_past, KEEP, share)], settings.site)
        analysis = assessor.assess(own.series, Assumptions.of(star.target), own.indicators)
        return Star(star.target, analysis, len(own.series))

    now, fewer, more = map(judged, (0, 0.4 * KEEP, 2 * KEEP))
    queue = settings.queue.model_copy(update={"programme_ends": night_from_number(star.nights[-1])})
    night, seasons = night_from_number(star.nights[first]), Seasons.as_observed([star.nights])
    # Its real visits may be far from those that its mean cadence asks for.
    days_up = seasons.on(np.arange(star.nights[first], star.nights[-1] + 1)).sum()
    cadence_d = float(np.clip(days_up / (KEEP * (~is_past).sum()), 1, 365))
    now = replace(now, target=replace(now.target, cadence_d=cadence_d))
    (now,) = with_prospects([now], night, seasons, replay.INSTRUMENT, queue, settings.analysis)
    found = len(more.analysis.planets) - len(fewer.analysis.planets)
    return [now.prospect.hinted, now.prospect.unknown, more.n_rv - fewer.n_rv, found]


def returns_of(stars: list, settings: Settings, run: int) -> list[list[float]]:
    rng = np.random.default_rng([SEED, run])
    return [one_return(star, settings, rng) for star in replay.with_added_planets(stars, rng)[0]]


def returns(targets: Targets, folder: Path) -> None:
    """What a visit adds.

    In 60 runs of the replay on CARMENES, each star is judged part of the way through, and is then
    finished at 0.4 and at 2 times its pace. The further planets are fitted by least squares against
    those that the priority expected of a visit.
    """
    survey = carmenes_survey(folder)
    stars = stars_of(survey)
    rows = run_all(returns_of, [(stars, survey.settings, run) for run in range(60)], -1, None)
    hinted, unknown, visits, found = np.array([e for run in rows for e in run if e[2]]).T
    terms = np.column_stack([np.ones(len(visits)), hinted, unknown - unknown.mean()])
    terms, found = terms * np.sqrt(visits)[:, None], found / np.sqrt(visits)
    sizes = np.linalg.lstsq(terms, found)[0]
    errors = np.sqrt(np.linalg.inv(terms.T @ terms).diagonal()) * np.std(found - terms @ sizes)
    targets.show("Planets that a visit adds without a hint", sizes[0])
    targets.show("  the usual visit is credited with", np.mean(hinted + unknown))
    targets.show(
        "Those that hints add, over those foretold",
        sizes[1],
        error=errors[1],
        least=0.75,
        most=1.25,
    )
    targets.show(
        "Those that a star's own limits add, over those foretold", sizes[2], error=errors[2]
    )


def speed(targets: Targets, folder: Path) -> None:
    """The cost of a replay.

    Two runs of all four policies are timed on the stars of CARMENES, on one core.
    """
    survey = carmenes_survey(folder)
    with threadpool_limits(1):
        survey.status()  # compiles
        began = time.process_time()
        survey.replay(runs=2, seed=SEED, jobs=1)
    targets.show("CPU of one run (floors)", (time.process_time() - began) / 2 / floor_s(), most=20)
