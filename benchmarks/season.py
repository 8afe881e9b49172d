"""The season's plan: its speed on the real survey, and its gains in the mixed world."""

from datetime import date
from pathlib import Path

import numpy as np
from common import Targets, real_survey
from night import in_floors
from season_trial import FORECAST_DAYS, Run, one_run

from kobesim_sched.simulation.kobe import compare
from kobesim_sched.simulation.surveys import DAYS
from kobesim_sched.simulation.workers import run_all, with_interval

RUNS, SEED = 20, 1  # the plan was tuned on others
_RELEASED_GAIN = 0.13  # of release 0.3.0 on this seed; three quarters of it must be kept
NIGHT = date(2014, 12, 20)
POLICIES = ("cadence", "kobesim", "planned", "late", "habitable")


def speed(targets: Targets, folder: Path) -> None:
    """The season's plan.

    `outlook` plans the season of the 113 real Keck stars, from 2014-12-20.
    """
    plan = real_survey(folder).outlook(NIGHT)
    planned = sum(star.hours for star in plan.targets)
    targets.show("real survey: usable hours", plan.hours)
    targets.show("  the stars' hours over those", planned / plan.hours, least=0.999, most=1.0001)
    floors = in_floors("--survey", folder, "outlook", "--date", NIGHT, repeats=2)
    targets.show("  outlook with a full cache (floors)", floors, most=12)


def show_gains(targets: Targets, runs: dict[str, list[Run]]) -> None:
    scores = {name: [run.score for run in own] for name, own in runs.items()}

    def show_ratio(name: str, other: str, least: float) -> None:
        figures = compare(scores[name], scores[other], DAYS)
        targets.show(
            f"  planets of {name} over those of {other}",
            figures["detections_ratio"],
            interval=figures["detections_ratio_interval"],
            least=least,
        )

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
        targets.show("  more with the habitable aim", more["more"], interval=more["more_interval"])


def mixed(targets: Targets, folder: Path) -> None:
    """The mixed world.

    The figures are means of 20 [simulated surveys](simulations.md#the-mixed-world) with about 50
    planets each, and 95% intervals from resampling whole surveys. `planned` is the queue with the
    season's plan, and `late` the queue with velocities that come a week late. The forecasts are
    those of `outlook`.
    """
    cases = [(SEED, run, policy) for run in range(RUNS) for policy in POLICIES]
    results = run_all(one_run, cases, -1, None)
    by_policy = {name: results[place :: len(POLICIES)] for place, name in enumerate(POLICIES)}
    show_gains(targets, by_policy)
    show_forecasts(targets, by_policy["planned"])
    show_habitable_aim(targets, by_policy["planned"], by_policy["habitable"])
