"""`daily` on simulated SERVAL folders: its speed, its scaling, and sixty days with nobody there."""

import signal
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from common import Targets, run, timed
from night import in_floors
from simulated_pipeline import Pipeline, differences_from_one_import, live_through, new_survey

from kobesim_sched import AssignedNight, Survey
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.ledger.queues import Revision, save_queue
from kobesim_sched.workflow.daily.intake import Intake
from kobesim_sched.workflow.velocities.folders import search

NIGHT = date(2020, 12, 20)
STARS, STARS_A_NIGHT, PAST_NIGHTS = 50, 15, 150
NIGHTS_IN_THREE_YEARS = 600  # KOBE's 55%, as if all were clear
# The program kills itself in the import's transaction, after the first series has been written.
KILLED_MIDWAY = """
import os, signal
from kobesim_sched.cli import main
from kobesim_sched.workflow.velocities.merging import Merger

Merger.finish = lambda self: os.kill(os.getpid(), signal.SIGKILL)
main()
"""


def observe_a_night(pipeline: Pipeline, night: date) -> list[str]:
    """Every fifth star has a planet, and the night has a zero point."""
    rng = pipeline.rng
    zero_point, chosen = rng.normal(0, 2.5), rng.choice(STARS, STARS_A_NIGHT, replace=False)
    for n in chosen:
        planet = 6 * np.sin(2 * np.pi * night.toordinal() / (7.3 + n)) if n % 5 == 0 else 0
        pipeline.observe(f"S{n}", night, zero_point + planet)
    return [f"S{n}" for n in chosen]


def speed(targets: Targets, folder: Path) -> None:
    """The daily run.

    `daily` reads simulated SERVAL folders of 50 stars, which have 150 nights behind them.
    """
    survey, pipeline = new_survey(folder / "survey", STARS), Pipeline(folder / "pipeline")
    for ago in range(PAST_NIGHTS, 0, -1):
        observe_a_night(pipeline, NIGHT - timedelta(days=2 * ago))
    pipeline.reduce(*pipeline.exposures)
    time_daily(targets, survey, pipeline)


def years(targets: Targets, folder: Path) -> None:
    """The daily run after three years.

    Each of 600 nights' stars were all reduced again, and imported. One queue is stored for each
    night.
    """
    survey, pipeline = new_survey(folder / "survey", STARS), Pipeline(folder / "pipeline")
    ledger, nights = survey.folder / "ledger.db", NIGHTS_IN_THREE_YEARS
    document = survey.tonight(NIGHT, dry_run=True).model_dump_json()
    for ago in sorted(pipeline.rng.choice(range(1, 1096), nights, replace=False), reverse=True):
        night = NIGHT - timedelta(days=int(ago))
        pipeline.reduce(*(observed := observe_a_night(pipeline, night)))
        ids = {name: int(name[1:]) + 1 for name in observed}
        with transaction(ledger, write=True) as db:
            save_queue(db, night, 1, Revision(document, ids), dict.fromkeys(ids, 700))
        seen = search([pipeline.folder], survey.folder, survey.settings.daily)
        Intake(survey._folder, seen, None, night).run()
    with transaction(ledger, write=False) as db:
        (rows,) = db.execute("SELECT count(*) FROM superseded_velocities").fetchone()
    targets.show("After three years: superseded velocities", rows, least=768_000)
    targets.show("  the ledger's size (MB)", ledger.stat().st_size / 1e6)
    targets.show("  listing the stars (s)", timed(survey.targets)[0], most=0.1)
    time_daily(targets, survey, pipeline)


def time_daily(targets: Targets, survey: Survey, pipeline: Pipeline) -> None:
    def daily(day: int) -> tuple[object, ...]:
        night = NIGHT + timedelta(days=day)
        return "--survey", survey.folder, "daily", pipeline.folder, "--date", night

    run(*daily(0))
    targets.show("daily, nothing new (floors)", in_floors(*daily(0), repeats=3), most=1.5)
    times = []
    for day in range(3):
        pipeline.reduce(*observe_a_night(pipeline, NIGHT + timedelta(days=day)))
        times.append(in_floors(*daily(day + 1), repeats=1))
    targets.show("daily, 15 series rewritten, both pages (floors)", np.median(times), most=7)


def scaling(targets: Targets, folder: Path) -> None:
    """The daily run on ten times the stars.

    500 stars are timed beside 50. Their series are too short to be searched for planets, which
    would hide the import's time.
    """
    seconds = []
    for stars in (STARS, 10 * STARS):
        survey = new_survey(folder / f"survey{stars}", stars)
        pipeline = Pipeline(folder / f"pipeline{stars}")
        for n in range(stars):
            for ago in pipeline.rng.choice(100, 8, replace=False).tolist():
                pipeline.observe(f"S{n}", NIGHT - timedelta(days=ago + 1))
        pipeline.reduce(*pipeline.exposures)
        words = ("--survey", survey.folder, "daily", pipeline.folder, "--date", NIGHT)
        seconds.append([run(*words)[0], run(*words)[0]])
    first, again = np.divide(seconds[1], seconds[0])
    targets.show("ten times the folders, all new (ratio)", first, most=11)
    targets.show("ten times the folders, nothing new (ratio)", again, most=11)


def days(targets: Targets, folder: Path) -> None:
    """Sixty days of a pipeline that misbehaves.

    `daily` follows 12 stars, and one of its runs is killed in the middle of an import. At the end,
    the ledger is compared with one import of the pipeline's last files.
    """
    survey, pipeline = new_survey(folder / "survey", 12), Pipeline(folder / "pipeline")
    nights = [NIGHT + timedelta(days=day) for day in range(60)]
    survey.add_nights([AssignedNight(night, hours=1.5) for night in nights])

    def kill_a_run(night: date) -> None:
        words = ["--survey", str(survey.folder), "daily", str(pipeline.folder), f"--date={night}"]
        ended = subprocess.run([sys.executable, "-c", KILLED_MIDWAY, *words], check=False)
        targets.show("runs killed midway", ended.returncode == -signal.SIGKILL, least=1)

    live_through(survey, pipeline, nights, interrupt=kill_a_run, interrupted_on=nights[32])
    differing = differences_from_one_import(survey, pipeline, folder / "fresh")
    targets.show("velocities after sixty days", sum(map(len, pipeline.exposures.values())))
    targets.show("  retired on the way", retired_points(survey), least=1)
    targets.show("  stars that differ from one import", len(differing), most=0)
    left_open = survey.status(nights[-1]).open_nights
    targets.show("  nights left open", len(left_open), most=0)


def retired_points(survey: Survey) -> int:
    rows = (row for each in survey.targets() for row in survey.velocities(each.name, rejected=True))
    return sum(row.rejected is not None for row in rows)
