"""The queue against the cadence on real velocities: 318 stars of the California Legacy Survey.

The survey is replayed night by night. A policy may keep half of the stars that Keck really observed
on a night, and sees only the velocities that it kept. It knows nothing of later nights but when
each star is up. It expects a star to be on offer as often as it was in the past year.
"""

import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, Targets

from kobesim_sched import AssignedNight, Limits, ReadOptions, Settings, Survey
from kobesim_sched.planning.options import QueueSettings
from kobesim_sched.planning.priority import Chances, Policy
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import night_from_number, night_number
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.assessor import Assessor
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.simulation.surveys import POLICIES
from kobesim_sched.simulation.workers import run_all
from kobesim_sched.sky.outlook import make_outlook
from kobesim_sched.workflow.snapshot import Snapshot

LEGACY, BREAK, END = DATA / "legacy", date(2004, 8, 19), date(2015, 1, 31)
YEAR_D = 365.2422
# To save time, a star is analysed again when its visits have grown by this fraction, or when a
# signal is within this much of the threshold in ln B. Both policies follow the same rule.
REFIT_FRACTION, NEAR_THRESHOLD = 0.15, 3.0


@dataclass
class History:
    """What a policy has kept of one star, and what it made of that."""

    star: Star
    rows: list[int] = field(default_factory=list)  # among the survey's velocities
    offered: list[int] = field(default_factory=list)  # the nights, whether it was kept or not
    visits: int = 0
    visits_analysed: int = 0
    claims: list[tuple[int, list[float]]] = field(default_factory=list)  # a night, and the periods


class Replay:
    """One policy's way through the real nights."""

    def __init__(self, survey: Snapshot, settings: Settings, queue: QueueSettings) -> None:
        self.survey = survey
        self.assessor = Assessor(settings.analysis, settings.priors)
        self.policy = Policy(queue, settings.forecast, settings.analysis.detection_ln_b)
        targets = survey.targets.by_id
        self.histories = {n: History(Star(each, Assessment(0))) for n, each in targets.items()}
        # Without the Moon, one year's visibility serves for every year.
        year = [AssignedNight(END + timedelta(days=n)) for n in range(366)]
        limits, exposures = Limits(min_altitude_deg=20, moon_separation_deg=0), [300] * len(targets)
        sky = make_outlook(survey.site, limits, year, [*targets.values()], np.array(exposures), 600)
        self.times_of_night = dict(zip(targets, sky.best_jd - sky.nights, strict=True))

    def run(self) -> dict[str, History]:
        points = pd.DataFrame(self.survey.velocities[["target_id", "bjd"]])
        points["night"] = self.survey.site.night_numbers(points["bjd"].to_numpy())
        allowed = 0.0
        for night, tonight in points.groupby("night"):
            offers = dict(list(tonight.groupby("target_id")))
            worth = {n: self.priority(n, night, own["bjd"].mean()) for n, own in offers.items()}
            allowed += len(offers) / 2  # an odd half is carried to the next night
            for number in sorted(worth, key=worth.get, reverse=True)[: int(allowed)]:
                history = self.histories[number]
                history.rows += offers[number].index.tolist()
                history.visits += 1
                self.update(number, night, analyse=self.worth_analysing(history))
            allowed %= 1
        for number, history in self.histories.items():
            if history.visits > history.visits_analysed:
                self.update(number, night_number(END), analyse=True)
        return {history.star.target.name: history for history in self.histories.values()}

    def priority(self, number: int, night: int, jd: float) -> float:
        history, horizon = self.histories[number], self.policy.forecast.look_ahead_d
        history.offered.append(night)
        year, ahead = self.times_of_night[number], night + np.arange(1, horizon + 1)
        times = ahead + year[((ahead - night_number(END)) % YEAR_D).astype(int)]
        times = np.append(jd, times[np.isfinite(times)])
        lately = sum(night - each < YEAR_D for each in history.offered)
        chance = min(lately / max(np.isfinite(year).sum(), 1), 1)
        last = history.star.last_visit_jd
        moved = last and self.survey.breaks.any_between("HIRES", last, night_from_number(night))
        star = replace(history.star, new_zero_point=bool(moved))
        return self.policy.priority(
            star, Chances(times, np.full(len(times), chance), horizon)
        ).value

    def worth_analysing(self, history: History) -> bool:
        threshold, analysis = self.policy.detection_ln_b, history.star.analysis
        options = [option for lead in analysis.open_signals for option in lead.aliases]
        return (
            any(abs(option.ln_b - threshold) < NEAR_THRESHOLD for option in options)
            or history.visits >= (1 + REFIT_FRACTION) * history.visits_analysed
        )

    def update(self, number: int, night: int, *, analyse: bool) -> None:
        history = self.histories[number]
        kept = replace(self.survey, velocities=self.survey.velocities[history.rows])
        record, target, analysis = kept.record(number), history.star.target, history.star.analysis
        if analyse:
            analysis = self.assessor.assess(
                record.series, Assumptions.of(target), record.indicators
            )
            history.visits_analysed = history.visits
            history.claims.append((night, [planet.period_d for planet in analysis.planets]))
        history.star = Star(target, analysis, len(record.series), record.last_visit_jd)


def replay(survey: Snapshot, settings: Settings, queue: QueueSettings) -> dict[str, History]:
    return Replay(survey, settings, queue).run()


@dataclass
class Score:
    found: dict[int, int] = field(default_factory=dict)  # a published row, and its first night
    standing: set[int] = field(default_factory=set)  # those that are still claimed at the end
    wrong: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    wrong_standing: int = 0


def mismatch(period_d: float, other_d: float, baseline_d: float) -> float:
    """Under 1 for the same period: within 2%, or closer than the whole baseline can resolve."""
    return abs(1 / period_d - 1 / other_d) / max(1 / baseline_d, 0.02 / other_d)


def scored(histories: dict[str, History], published: pd.DataFrame, baselines: pd.Series) -> Score:
    """A claim is right if the nearest published signal that is still unclaimed is a planet."""
    score = Score()
    for name, history in histories.items():
        listed, baseline = published[published["name"] == name], baselines[name]
        right, wrong = [], []
        for night, periods in history.claims:
            left, right, wrong = listed["period_d"].to_dict(), [], []
            for period in periods:
                apart = {row: mismatch(period, other, baseline) for row, other in left.items()}
                row = min((row for row in apart if apart[row] < 1), key=apart.get, default=None)
                left.pop(row, None)
                if row is not None and listed["kind"][row].startswith("planet"):
                    right.append(row)
                    score.found.setdefault(row, night)
                else:
                    wrong.append(period)
                    if all(mismatch(period, old, baseline) >= 1 for old in score.wrong[name]):
                        score.wrong[name].append(period)
        score.standing.update(right)
        score.wrong_standing += len(wrong)
    return score


def legacy_survey() -> tuple[Snapshot, Settings]:
    with tempfile.TemporaryDirectory() as folder:
        survey = Survey.create(folder, "Keck")
        survey.import_targets(LEGACY / "targets.csv")
        survey.import_velocities(sorted((LEGACY / "rv").iterdir()), ReadOptions(instrument="HIRES"))
        survey.add_break("HIRES", BREAK)
        return Snapshot.read(Path(folder) / "ledger.db", survey.settings, END), survey.settings


def report(targets: Targets, survey: Snapshot, runs: dict[str, dict[str, History]]) -> None:
    published = pd.read_csv(LEGACY / "published.csv")
    in_reach = set(published.index[(published["kind"] == "planet") & published["in_reach"]])
    names = [survey.targets.by_id[number].name for number in survey.velocities["target_id"]]
    baselines = pd.Series(survey.velocities["bjd"]).groupby(names).agg(np.ptp)
    scores = {name: scored(run, published, baselines) for name, run in runs.items()}
    for name, score in scores.items():
        print(name)
        targets.show("  visits kept", sum(each.visits for each in runs[name].values()))
        targets.show("  published planets ever found", len(score.found))
        targets.show("  still claimed at the end", len(score.standing))
        label = f"    of the {len(in_reach)} that all the velocities can reach"
        targets.show(label, len(score.standing & in_reach))
        targets.show("  wrong claims ever made", sum(map(len, score.wrong.values())))
        targets.show("  still made at the end", score.wrong_standing)
    queue, cadence = scores["kobesim"].found, scores["cadence"].found
    sooner = np.array([cadence[row] - queue[row] for row in queue.keys() & cadence.keys()])
    targets.show("planets that only the queue finds", len(queue.keys() - cadence.keys()))
    targets.show("planets that only the cadence finds", len(cadence.keys() - queue.keys()))
    targets.show("planets that both find", len(sooner))
    targets.show("  the queue first", (sooner > 0).sum())
    targets.show("  the cadence first", (sooner < 0).sum())
    targets.show("  median days by which the queue is sooner", np.median(sooner))


def main() -> bool:
    targets = Targets()
    survey, settings = legacy_survey()
    # In this process, since a snapshot cannot be sent to another.
    runs = run_all(replay, [(survey, settings, queue) for queue in POLICIES.values()], 1, None)
    report(targets, survey, dict(zip(POLICIES, runs, strict=True)))
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
