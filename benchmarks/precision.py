"""Visits to a precision goal, under the queue and at a fixed cadence."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd
from common import Targets
from precision_trial import GOAL, POLICIES, weigh_planets

from kobesim_sched.simulation.workers import run_all


def visits(targets: Targets, folder: Path, surveys: int = 4) -> None:
    """Weighing a known planet.

    Forty stars of the rough world each have one known planet, of 4 to 7 m/s at 5 to 60 d, and start
    with 20 velocities. Each competes for time with three other stars, which keep to their cadence
    of 8 d. The trial ends after 1,300 days. K comes out a little high, as is expected when
    observing stops as soon as K is large enough beside its error.
    """
    tables = {}
    for name, queue in POLICIES.items():
        done = run_all(weigh_planets, [(seed, queue) for seed in range(surveys)], -1, None)
        tables[name] = table = pd.DataFrame(asdict(each) for survey in done for each in survey)
        targets.heading(f"{name}: {len(table)} planets, each to be weighed to {GOAL:.0%}")
        targets.show("  share that reach the goal", table["reached"].mean())
        targets.show("  mean visits, after the starting 20", table["visits"].mean())
        targets.show("  median days", table["days"].median())
        # Two standard errors of a share of 68% among this many planets.
        within, margin = (table["sigmas_off"].abs() < 1).mean(), 0.93 / len(table) ** 0.5
        bounds = {"least": round(0.68 - margin, 2), "most": round(0.68 + margin, 2)}
        targets.show("  share with the true K in the 68% interval", within, **bounds)
        targets.show("  mean of (K - true K) / error", table["sigmas_off"].mean())

    queue, cadence = tables["kobesim"], tables["cadence"]
    saved = 1 - queue["visits"].sum() / cadence["visits"].sum()
    targets.show("share of the visits that the queue saves", saved, least=0.2)
    ratio = queue["visits"] / queue["visits_foretold"].clip(lower=1)
    label = "the queue's visits over status's visits_left: median"
    targets.show(label, ratio.median(), least=0.67, most=1.5)
    targets.show("  share within a factor of two", ratio.between(0.5, 2).mean())
