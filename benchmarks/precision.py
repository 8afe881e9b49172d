"""Visits to a precision goal, under the queue and at a fixed cadence, on simulated spotted stars.

python benchmarks/precision.py [SURVEYS]    # of ten known planets each; 4 by default
"""

import sys
from dataclasses import asdict

import pandas as pd
from common import Targets
from precision_trial import GOAL, POLICIES, weigh_planets

from kobesim_sched.simulation.workers import run_all


def main(surveys: int = 4) -> bool:
    targets, tables = Targets(), {}
    for name, queue in POLICIES.items():
        done = run_all(weigh_planets, [(seed, queue) for seed in range(surveys)], -1, None)
        tables[name] = table = pd.DataFrame(asdict(each) for survey in done for each in survey)
        print(f"{name}: {len(table)} planets, each to be weighed to {GOAL:.0%}")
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
    return targets.missed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
