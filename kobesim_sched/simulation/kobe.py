"""What the queue achieves beside a plain cadence, over many simulated surveys like KOBE."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.inference.arrays import Floats, Indices
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.planning.season.options import SeasonSettings
from kobesim_sched.records import Progress
from kobesim_sched.results import Result
from kobesim_sched.simulation.campaign import Score
from kobesim_sched.simulation.surveys import DAYS, POLICIES, STARS, WorldName, one_survey
from kobesim_sched.simulation.workers import Interval, check_counts, run_all, with_interval

_CURVE_POINTS = 62


class DetectionCurve(Result):
    """How the count of true planets grows during a survey.

    Attributes:
        days: Days since the survey began.
        mean: The mean number of planets found by each of those days.
        error: The standard error of that mean.
    """

    days: list[float]
    mean: list[float]
    error: list[float]


class PolicyFigures(Result):
    """What one policy achieves, as means for one survey.

    A field that ends in `_interval` is the 95% interval of the one before it, and None after a
    single run. A ratio is None if there is nothing to divide by.

    Attributes:
        policy: "cadence", "kobesim", or "planned" for the queue with the season's plan.
        detections: The true planets that were claimed.
        first_year: Those of them that were claimed in the first 365 days.
        false_detections: The false claims, those that were later withdrawn included.
        time_ratio: The time to a detection over the cadence's; the median of the planets that both
            policies find.
        detections_ratio: `detections` over the cadence's.
        first_year_ratio: `first_year` over the cadence's.
        extra_false_detections: `false_detections` less the cadence's.
        visits: The number of velocities taken.
        least_visit_share: The smallest share of its visits under the cadence that any star without
            a claim got, in any run.
        curve: The planets found, against time.
    """

    policy: str
    detections: float
    detections_interval: Interval
    first_year: float
    first_year_interval: Interval
    false_detections: float
    false_detections_interval: Interval
    time_ratio: float | None
    time_ratio_interval: Interval
    detections_ratio: float | None
    detections_ratio_interval: Interval
    first_year_ratio: float | None
    first_year_ratio_interval: Interval
    extra_false_detections: float
    extra_false_detections_interval: Interval
    visits: float
    least_visit_share: float | None
    curve: DetectionCurve


def compare(scores: Sequence[Score], baseline: Sequence[Score], days: int) -> dict[str, Any]:
    """The fields of `PolicyFigures`: means for one survey, and ratios to the baseline's."""
    pairs = list(zip(scores, baseline, strict=True))
    ratios = [_time_ratios(own, base) for own, base in pairs]

    def time_ratio(pick: Indices) -> float:
        pooled = np.concatenate([ratios[run] for run in pick])
        return float(np.median(pooled)) if len(pooled) else np.nan

    total, early = _found(scores, days), _found(scores, 365)
    base_total, base_early = _found(baseline, days), _found(baseline, 365)
    false, base_false = (
        np.array([score.false_detections for score in runs]) for runs in (scores, baseline)
    )
    figures = {
        "detections": lambda pick: total[pick].mean(),
        "first_year": lambda pick: early[pick].mean(),
        "false_detections": lambda pick: false[pick].mean(),
        "time_ratio": time_ratio,
        "detections_ratio": lambda pick: total[pick].sum() / base_total[pick].sum(),
        "first_year_ratio": lambda pick: early[pick].sum() / base_early[pick].sum(),
        "extra_false_detections": lambda pick: (false - base_false)[pick].mean(),
    }
    summary: dict[str, Any] = {}
    for name, statistic in figures.items():
        summary |= with_interval(name, statistic, len(scores))
    shares = np.concatenate(
        [
            (own.visits / np.maximum(base.visits, 1))[own.undetected & (base.visits > 0)]
            for own, base in pairs
        ]
    )
    marks = np.linspace(0, days, _CURVE_POINTS)
    curve = np.array([_found(scores, day) for day in marks])
    return summary | {
        "visits": float(np.mean([score.visits.sum() for score in scores])),
        "least_visit_share": float(shares.min()) if len(shares) else None,
        "curve": DetectionCurve(
            days=marks.tolist(),
            mean=curve.mean(1).tolist(),
            error=(curve.std(1) / len(scores) ** 0.5).tolist(),
        ),
    }


def _found(scores: Sequence[Score], by_day: float) -> Floats:
    return np.array([(score.found_after_d < by_day).sum() for score in scores], dtype=float)


def _time_ratios(own: Score, base: Score) -> Floats:
    both = np.isfinite(own.found_after_d + base.found_after_d)
    return own.found_after_d[both] / base.found_after_d[both]


class KobeTrial(Result):
    """What `simulate kobe --json` prints.

    Attributes:
        scenario: "kobe".
        world: "quiet", "rough" or "mixed".
        runs: How many surveys each policy ran.
        seed: The seed that they were drawn from.
        planets: The mean number of planets in a survey, not counting distant giants.
        results: The cadence's figures, then the queue's. In the mixed world, those of the queue
            with the season's plan follow.
    """

    scenario: str
    world: WorldName
    runs: int
    seed: int
    planets: float
    results: list[PolicyFigures]


def simulate_kobe(
    *,
    runs: int = 20,
    seed: int = 0,
    jobs: int = -1,
    stars: int = STARS,
    days: int = DAYS,
    progress: Progress | None = None,
    world: WorldName = "quiet",
) -> KobeTrial:
    """Run simulated surveys like KOBE, each under a plain cadence and under the queue.

    Args:
        runs: The number of surveys.
        seed: With `runs`, it fixes the result.
        jobs: The number of processes, or -1 for one on each core.
        stars: The number of stars. The visits of a night are scaled with it.
        days: The length of a survey in days.
        progress: Called with the number of surveys done and their total.
        world: "quiet" stars have white noise. "rough" ones add spots, wild points and further
            planets. "mixed" ones also differ widely in brightness and noise, and there the
            queue runs a second time, with the season's plan.

    Returns:
        Each policy's figures.

    Raises:
        KobesimError: If the world is unknown, the seed negative, or there is no run, star or day.
    """
    if world not in get_args(WorldName):
        raise KobesimError(f'There is no world {world!r}; choose "quiet", "rough" or "mixed".')
    check_counts(runs=(runs, 1), stars=(stars, 1), days=(days, 1), seed=(seed, 0))
    policies: dict[str, tuple[QueueSettings, SeasonSettings | None]] = {
        name: (queue, None) for name, queue in POLICIES.items()
    }
    if world == "mixed":
        policies["planned"] = POLICIES["kobesim"], SeasonSettings()
    cases = [
        (seed, run, queue, stars, days, world, season)
        for run in range(runs)
        for queue, season in policies.values()
    ]
    scores = run_all(one_survey, cases, jobs, progress)
    by_policy = {name: scores[i :: len(policies)] for i, name in enumerate(policies)}
    return KobeTrial(
        scenario="kobe",
        world=world,
        runs=runs,
        seed=seed,
        planets=float(np.mean([len(score.found_after_d) for score in scores])),
        results=[
            PolicyFigures(policy=name, **compare(own, by_policy["cadence"], days))
            for name, own in by_policy.items()
        ],
    )
