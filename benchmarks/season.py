"""The season's plan: its speed on the real survey, and its gains and forecasts in the mixed world.

python benchmarks/season.py quick            # the real survey alone
python benchmarks/season.py [RUNS [FOLDER]]  # and 20 simulated surveys under each of five policies

A simulated survey takes about a minute. With FOLDER, each is kept there as it ends, and a later
call runs only those that are missing.
"""

import pickle
import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
from common import Targets, real_survey
from night import in_floors
from season_trial import FORECAST_DAYS, Run, one_run

from kobesim_sched.simulation.kobe import compare
from kobesim_sched.simulation.surveys import DAYS
from kobesim_sched.simulation.workers import run_all, with_interval

SEED = 1  # the plan was tuned on others
_RELEASED_GAIN = 0.13  # of release 0.3.0 on this seed; three quarters of it must be kept
NIGHT = date(2014, 12, 20)
POLICIES = ("cadence", "kobesim", "planned", "late", "habitable")


def show_real_survey(targets: Targets, folder: Path) -> None:
    plan = real_survey(folder).outlook(NIGHT)
    planned = sum(star.hours for star in plan.targets)
    targets.show("real survey: usable hours", plan.hours)
    targets.show("  the stars' hours over those", planned / plan.hours, least=0.999, most=1.0001)
    floors = in_floors("--survey", folder, "outlook", "--date", NIGHT, repeats=2)
    targets.show("  outlook with a full cache (floors)", floors, most=12)


def kept_run(folder: Path, policy: str, run: int) -> Run:
    path = folder / f"{policy}-{run}.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps(one_run(SEED, run, policy)))
    return pickle.loads(path.read_bytes())


def show_gains(targets: Targets, runs: dict[str, list[Run]]) -> None:
    scores = {name: [run.score for run in own] for name, own in runs.items()}

    def show_ratio(name: str, other: str, least: float) -> None:
        figures = compare(scores[name], scores[other], DAYS)
        targets.show(f"  over those of {other}", figures["detections_ratio"], least=least)
        for side, bound in zip(
            ("from", "to"), figures["detections_ratio_interval"] or (), strict=False
        ):
            targets.show(f"    its 95% interval, {side}", bound)

    for name in ("cadence", "kobesim", "planned", "late"):
        figures = compare(scores[name], scores["cadence"], DAYS)
        targets.show(f"{name}: true planets a survey", figures["detections"])
        targets.show("  false claims a survey", figures["false_detections"], most=0.5)
        if name != "cadence":
            show_ratio(name, "cadence", 1 + 0.75 * _RELEASED_GAIN)
            label = "  least share of its cadence visits, undetected star"
            targets.show(label, figures["least_visit_share"] or np.nan, least=0.5)
        if name in ("planned", "late"):
            show_ratio(name, "kobesim", 1 if name == "planned" else 0.95)


def show_forecasts(targets: Targets, planned: list[Run]) -> None:
    for place, day in enumerate(FORECAST_DAYS):
        forecasts = [run.forecasts[place] for run in planned]
        expected = np.mean([each.harvest.planets.sum() for each in forecasts])
        found = np.mean([each.found for each in forecasts])
        targets.show(f"forecast on day {day}: further planets expected", expected)
        targets.show("  over those found", expected / found, least=0.75, most=1.25)
        foretold = np.concatenate([each.harvest.msini_end for each in forecasts])
        ratios = foretold / np.concatenate([run.msini_end for run in planned])
        label = "  limit foretold over that reached, median star"
        targets.show(label, np.nanmedian(ratios), least=0.8, most=1.2)
        # Before any velocities, no star's own noise is known.
        miss, most = np.nanmedian(np.abs(ratios - 1)), 0.2 if day else None
        targets.show("  the median star's miss", miss, most=most)


def show_habitable_aim(targets: Targets, planned: list[Run], aimed: list[Run]) -> None:
    for where, inside in (("in", True), ("outside", False)):
        usual, own = (
            np.array([np.isfinite(r.score.found_after_d[r.in_zone == inside]).sum() for r in runs])
            for runs in (planned[: len(aimed)], aimed)
        )
        more = with_interval("more", lambda pick, gain=own - usual: gain[pick].mean(), len(own))
        targets.show(f"planets found {where} the habitable zone", usual.mean())
        targets.show("  more with the habitable aim", more["more"])
        for side, bound in zip(("from", "to"), more["more_interval"] or (), strict=False):
            targets.show(f"    its 95% interval, {side}", bound)


def main(runs: str = "20", kept: str | None = None) -> bool:
    targets = Targets()
    with tempfile.TemporaryDirectory() as scratch:
        show_real_survey(targets, Path(scratch) / "survey")
        if runs == "quick":
            return targets.missed
        folder = Path(kept or scratch)
        folder.mkdir(exist_ok=True)
        cases = [(folder, policy, run) for run in range(int(runs)) for policy in POLICIES]
        results = run_all(kept_run, cases, -1, None)
    by_policy = {name: results[place :: len(POLICIES)] for place, name in enumerate(POLICIES)}
    show_gains(targets, by_policy)
    show_forecasts(targets, by_policy["planned"])
    show_habitable_aim(targets, by_policy["planned"], by_policy["habitable"])
    return targets.missed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
