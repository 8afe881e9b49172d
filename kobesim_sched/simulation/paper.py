"""The paper's tests on one star, over many seeds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.records import Progress
from kobesim_sched.results import Result
from kobesim_sched.simulation.strategies import STARTING_POINTS, STRATEGIES, Setting, Step, follow
from kobesim_sched.simulation.workers import Interval, check_counts, run_all, with_interval
from kobesim_sched.simulation.world import TruePlanet

MASSES_EARTH = (5, 10, 20, 60)
PERIOD_D, TARGETED_D, STAR_MASS_SUN = 59.0, 57.54, 0.5
# Savings in points and in time span, from Table 3 of Balsalobre-Ruza et al. (2023).
PUBLISHED = {5: (0.33, 0.47), 10: (0.29, 0.41), 20: (0.16, 0.38), 60: (0.0, 0.61)}
WRONG_PERIOD_D, TRUE_PERIOD_D, FALSE_AMPLITUDE = 81.47, 107.57, 6.0
_FALSE_PERIOD_POINTS = 60
_FALSE_PERIOD_STRATEGIES = ("paper-beta", "kobesim")


class Savings(Result):
    """What one policy needs to detect one planet, and what it saves over the cadence.

    A field that ends in `_interval` is the 95% interval of the one before it, and None after a
    single run.

    Attributes:
        mass_earth: The planet's mass in Earth masses.
        policy: "cadence", "paper", "paper-beta" or "kobesim".
        detected: The share of the runs that reached a detection.
        median_points: The velocities up to the detection, the ten starting ones included.
        points_saved: The share of the cadence's points that this saves.
        median_span_d: The days from the first velocity to the detection.
        span_saved: The share of the cadence's days that this saves.
        published_points_saved: The paper's own figure, for "paper-beta"; otherwise None.
        published_span_saved: Likewise.
    """

    mass_earth: int
    policy: str
    detected: float
    median_points: float
    median_points_interval: Interval
    points_saved: float
    points_saved_interval: Interval
    median_span_d: float
    median_span_d_interval: Interval
    span_saved: float
    span_saved_interval: Interval
    published_points_saved: float | None
    published_span_saved: float | None


class FalsePeriod(Result):
    """How one policy fares when the starting points show a period that is false.

    Attributes:
        test: "wrong period" or "vanishing signal".
        policy: "paper-beta" or "kobesim".
        ever_claimed_false: The share of the runs in which a false planet was ever claimed.
        let_go: The share that end with the false period no longer followed.
        found_true: The share that end with the true planet detected.
    """

    test: str
    policy: str
    ever_claimed_false: float
    let_go: float
    found_true: float


class PaperTrial(Result):
    """What `simulate paper --json` prints.

    Attributes:
        scenario: "paper".
        runs: How many times each test was run.
        seed: The seed that the runs were drawn from.
        results: The test of efficiency, for each mass and policy.
        false_periods: The two tests of a false period, for each policy.
    """

    scenario: str
    runs: int
    seed: int
    results: list[Savings]
    false_periods: list[FalsePeriod]


def efficiency_run(seed: int, run: int, mass: float) -> list[tuple[int, float, bool]]:
    """For each strategy: the points and the days from the first of them to a detection, and
    whether it came."""
    rng = np.random.default_rng([seed, run, int(mass)])
    faint = mass == min(MASSES_EARTH)
    setting = Setting.drawn(rng, noise=1.5 if faint else 3.0, circumpolar=faint)
    planet = TruePlanet(
        PERIOD_D, semi_amplitude(mass, PERIOD_D, STAR_MASS_SUN), 2_459_000 + PERIOD_D * rng.random()
    )
    results = []
    for strategy in STRATEGIES:
        for step in follow(setting, strategy, planet, planet, TARGETED_D):
            if step.over_threshold:
                break
        results.append((step.points, step.span_d, step.over_threshold))
    return results


def false_period_run(seed: int, run: int, vanishes: bool) -> list[dict[str, bool]]:
    """The starting points show a period that is false: another is true, or the signal then ends.

    The paper's strategy keeps to that period. Ours seeks the peak again after every velocity.
    """
    rng = np.random.default_rng([seed, run, 1000 + vanishes])
    setting = Setting.drawn(rng, noise=3.0, circumpolar=False)
    true = TruePlanet(
        TRUE_PERIOD_D, 0 if vanishes else FALSE_AMPLITUDE, 2_459_000 + TRUE_PERIOD_D * rng.random()
    )
    phases = [
        TruePlanet(WRONG_PERIOD_D, FALSE_AMPLITUDE, 2_459_000 + WRONG_PERIOD_D * x)
        for x in rng.random(100)
    ]
    # The false orbit that is most like the true one at the starting points.
    jd = setting.jd[setting.by_cadence[:STARTING_POINTS]]
    false = (
        phases[0]
        if vanishes
        else min(phases, key=lambda p: np.std(p.velocity(jd) - true.velocity(jd)))
    )
    results = []
    for strategy in _FALSE_PERIOD_STRATEGIES:
        pinned = None if strategy == "kobesim" else WRONG_PERIOD_D
        steps: list[Step] = []
        for step in follow(setting, strategy, false, true, pinned):
            steps.append(step)
            if step.points >= _FALSE_PERIOD_POINTS:
                break
        claims = [step.period_d for step in steps if step.detected and step.period_d]
        last = steps[-1]
        results.append(
            {
                "ever_claimed_false": any(
                    vanishes or not true.matches(period) for period in claims
                ),
                "let_go": not (last.period_d and false.matches(last.period_d)),
                "found_true": bool(
                    not vanishes and last.detected and true.matches(last.period_d or 0)
                ),
            }
        )
    return results


def simulate_paper(
    *,
    runs: int = 100,
    seed: int = 0,
    jobs: int = -1,
    masses: Sequence[int] = MASSES_EARTH,
    progress: Progress | None = None,
) -> PaperTrial:
    """Repeat the tests of Balsalobre-Ruza et al. (2023) on one simulated star.

    Args:
        runs: How many times to run each test.
        seed: With `runs`, it fixes the result.
        jobs: The number of processes, or -1 for one on each core.
        masses: The planets to try, in Earth masses.
        progress: Called with the number of runs done and their total.

    Returns:
        What each policy saves, and how it fares with a false period.

    Raises:
        KobesimError: If there is no run, or the seed is negative.
    """
    check_counts(runs=(runs, 1), seed=(seed, 0))
    cases: list[tuple[Any, ...]] = [
        (efficiency_run, seed, run, mass) for mass in masses for run in range(runs)
    ]
    cases += [
        (false_period_run, seed, run, vanishes) for vanishes in (False, True) for run in range(runs)
    ]
    done = run_all(_call, cases, jobs, progress)
    blocks = [done[start : start + runs] for start in range(0, len(done), runs)]
    results = [
        row
        for mass, block in zip(masses, blocks, strict=False)
        for row in _savings(mass, np.array(block))
    ]
    false_periods = [
        FalsePeriod(
            test=test,
            policy=strategy,
            **{key: float(np.mean([run[i][key] for run in block])) for key in block[0][i]},
        )
        for test, block in zip(("wrong period", "vanishing signal"), blocks[-2:], strict=True)
        for i, strategy in enumerate(_FALSE_PERIOD_STRATEGIES)
    ]
    return PaperTrial(
        scenario="paper", runs=runs, seed=seed, results=results, false_periods=false_periods
    )


def _call(trial: Any, *case: Any) -> Any:
    return trial(*case)


def _savings(mass: int, outcomes: np.ndarray) -> list[Savings]:
    """`outcomes` is (runs, strategies, [points, span, detected]), with the cadence first."""

    def figures(own: np.ndarray, base: np.ndarray, median: str, saving: str) -> dict[str, Any]:
        return with_interval(
            median, lambda pick: float(np.median(own[pick])), len(own)
        ) | with_interval(
            saving, lambda pick: float(1 - np.median(own[pick]) / np.median(base[pick])), len(own)
        )

    published = {"paper-beta": PUBLISHED.get(mass, (None, None))}
    return [
        Savings(
            mass_earth=mass,
            policy=strategy,
            detected=float(outcomes[:, i, 2].mean()),
            **figures(outcomes[:, i, 0], outcomes[:, 0, 0], "median_points", "points_saved"),
            **figures(outcomes[:, i, 1], outcomes[:, 0, 1], "median_span_d", "span_saved"),
            published_points_saved=published.get(strategy, (None, None))[0],
            published_span_saved=published.get(strategy, (None, None))[1],
        )
        for i, strategy in enumerate(STRATEGIES)
    ]
