"""The paper's tests on one star, over many seeds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.simulation.intervals import with_interval
from kobesim_sched.simulation.one_star import STARTING_POINTS, STRATEGIES, Setting, Step, follow
from kobesim_sched.simulation.workers import Progress, run_all
from kobesim_sched.simulation.world import TruePlanet

MASSES_EARTH = (5, 10, 20, 60)
PERIOD_D, TARGETED_D, STAR_MASS_SUN = 59.0, 57.54, 0.5
# Savings in points and in time span, from Table 3 of Balsalobre-Ruza et al. (2023).
PUBLISHED = {5: (0.33, 0.47), 10: (0.29, 0.41), 20: (0.16, 0.38), 60: (0.0, 0.61)}
WRONG_PERIOD_D, TRUE_PERIOD_D, FALSE_AMPLITUDE = 81.47, 107.57, 6.0
_FALSE_PERIOD_POINTS = 60
_FALSE_PERIOD_STRATEGIES = ("paper-beta", "kobesim")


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
) -> dict[str, Any]:
    """What `simulate paper --json` prints."""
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
        {"test": test, "policy": strategy}
        | {key: float(np.mean([run[i][key] for run in block])) for key in block[0][i]}
        for test, block in zip(("wrong period", "vanishing signal"), blocks[-2:], strict=True)
        for i, strategy in enumerate(_FALSE_PERIOD_STRATEGIES)
    ]
    return {
        "scenario": "paper",
        "runs": runs,
        "seed": seed,
        "results": results,
        "false_periods": false_periods,
    }


def _call(trial: Any, *case: Any) -> Any:
    return trial(*case)


def _savings(mass: int, outcomes: np.ndarray) -> list[dict[str, Any]]:
    """`outcomes` is (runs, strategies, [points, span, detected]), with the cadence first."""

    def figures(own: np.ndarray, base: np.ndarray, median: str, saving: str) -> dict[str, Any]:
        return with_interval(
            median, lambda pick: float(np.median(own[pick])), len(own)
        ) | with_interval(
            saving, lambda pick: float(1 - np.median(own[pick]) / np.median(base[pick])), len(own)
        )

    return [
        {"mass_earth": mass, "policy": strategy, "detected": float(outcomes[:, i, 2].mean())}
        | figures(outcomes[:, i, 0], outcomes[:, 0, 0], "median_points", "points_saved")
        | figures(outcomes[:, i, 1], outcomes[:, 0, 1], "median_span_d", "span_saved")
        | dict(
            zip(
                ("published_points_saved", "published_span_saved"),
                PUBLISHED.get(mass, (None, None)) if strategy == "paper-beta" else (None, None),
                strict=True,
            )
        )
        for i, strategy in enumerate(STRATEGIES)
    ]
