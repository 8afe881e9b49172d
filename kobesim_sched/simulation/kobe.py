"""The queue against a plain cadence, over many simulated surveys like KOBE."""

from typing import get_args

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.planning.season.options import SeasonSettings
from kobesim_sched.results import Result
from kobesim_sched.simulation.comparison import PolicyFigures, compare
from kobesim_sched.simulation.surveys import DAYS, POLICIES, STARS, WorldName, one_survey
from kobesim_sched.simulation.workers import Progress, run_all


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
        KobesimError: If the world is unknown, or there is no run, star or day.
    """
    if world not in get_args(WorldName):
        raise KobesimError(f'There is no world {world!r}; choose "quiet", "rough" or "mixed".')
    if min(runs, stars, days) < 1:
        raise KobesimError("runs, stars and days must each be 1 or more.")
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
