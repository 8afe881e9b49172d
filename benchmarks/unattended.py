"""A simulated year that `daily` runs alone, with mishaps; and a twin year with none."""

import io
import os
import re
import shlex
import signal
import time
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import time_machine
from common import Targets
from joblib import Parallel, delayed
from simulated_pipeline import Pipeline, new_survey

from kobesim_sched import AssignedNight
from kobesim_sched.cli import main
from kobesim_sched.ledger.journal import NEWS, EntryKind, sentence_of

START, DAYS, STARS, SEED = date(2021, 1, 1), 365, 50, 1
ASSIGNED, CLEAR, PARTLY_LOST, HOURS_A_NIGHT = 0.55, 0.7, 0.15, 2.5
ZERO_POINT_M_S, STEP_M_S, KILLED = 2.0, 14.0, 0.1
# The days on which each mishap lasts, and the words by which a mail tells of it.
UNMOUNTED, DROPPED, DROPPED_STAR = range(70, 82), range(120, 150), "S31"
STEP_DAY, PLAN_DAY, LOOK_DAY, NO_CALENDAR = 190, 230, 250, range(310, 325)
WORDS = {"disk": "is empty or gone", "star": f"{DROPPED_STAR} was queued", "step": "stepped by"}
WORDS |= {"calendar": "assigned nights run out"}


@dataclass
class Year:
    """The weather and the calendar are the same with and without the mishaps."""

    folder: Path
    mishaps: bool
    mails: dict[int, str] = field(default_factory=dict)
    began: dict[str, int] = field(default_factory=dict)  # the day on which each mishap did
    killed: int = 0
    look_changed: bool = False

    def __post_init__(self) -> None:
        self.rng, self.fate = np.random.default_rng(SEED), np.random.default_rng([SEED, 1])
        self.assigned = self.rng.random(DAYS + 60) < ASSIGNED
        partly = np.where(self.rng.random(DAYS) < PARTLY_LOST, self.rng.random(DAYS), 1)
        self.usable = partly * (self.rng.random(DAYS) < CLEAR)
        self.zero_point = self.rng.normal(0, ZERO_POINT_M_S, DAYS)
        self.pipeline, self.unreduced = Pipeline(self.folder / "pipeline"), set[str]()
        self.pipeline.folder.mkdir(parents=True)
        self.seconds = 3.0  # that the last whole run took

    def live(self) -> None:
        self.survey = new_survey(self.folder / "survey", STARS)
        self.assign(range(NO_CALENDAR.start if self.mishaps else len(self.assigned)))
        for day in range(DAYS):
            afternoon = datetime.combine(night_of(day), datetime.min.time(), UTC).replace(hour=14)
            with time_machine.travel(afternoon):
                if day == PLAN_DAY:
                    self.survey.outlook(apply=True)
                if self.mishaps:
                    self.go_wrong(day)
                if self.mishaps and day < DAYS - 1 and self.fate.random() < KILLED:
                    self.mails[day] = self.killed_run()
                # After a kill, a second run that afternoon finishes the work, or tomorrow's does.
                if day not in self.mails or self.fate.random() < 0.5:
                    began = time.perf_counter()
                    self.mails[day] = self.mails.get(day, "") + self.daily()
                    self.seconds = time.perf_counter() - began
            self.observe(day)

    def assign(self, days: range) -> None:
        nights = (night_of(day) for day in days if self.assigned[day])
        self.survey.add_nights([AssignedNight(night, hours=HOURS_A_NIGHT) for night in nights])

    def command(self, *words: object, output: io.TextIOBase | None = None) -> str:
        printed = io.StringIO()
        with redirect_stdout(output or printed), redirect_stderr(output or printed):
            main(["--survey", str(self.survey.folder), *map(str, words)], standalone_mode=False)
        return printed.getvalue()

    def daily(self, *flags: object, output: io.TextIOBase | None = None) -> str:
        return self.command("daily", self.pipeline.folder, *flags, output=output)

    def killed_run(self) -> str:
        """What a run has printed when it is killed at a random moment."""
        mail = self.folder / "mail.txt"
        mail.write_text("")
        if (child := os.fork()) == 0:
            with mail.open("w", buffering=1) as output:
                self.daily(output=output)
            os._exit(0)
        time.sleep(self.fate.uniform(0, self.seconds))
        os.kill(child, signal.SIGKILL)
        self.killed += os.waitpid(child, 0)[1] != 0
        return mail.read_text()

    def go_wrong(self, day: int) -> None:
        """Begin or mend whatever mishap falls on this day."""
        disk, away = self.pipeline.folder / "CARM_VIS", self.folder / "unmounted"
        if day == UNMOUNTED.start:
            self.began["disk"] = day
            disk.rename(away)
        elif day == UNMOUNTED.stop:
            away.rename(disk)
        elif day == NO_CALENDAR.start:
            self.began["calendar"] = day
        elif day == NO_CALENDAR.stop:
            self.assign(range(day, len(self.assigned)))
        elif day == LOOK_DAY:
            self.mails[day] = self.daily()
            before = self.what_today_relies_on()
            self.daily("--date", night_of(day + 365))
            self.daily("--date", night_of(day + 7))
            self.look_changed = self.what_today_relies_on() != before
        # The postdoc reads the mail three days late, and runs its remedy for the step.
        for remedy in re.findall(r"`kobesim-sched (rv break [^`]*)`", self.mails.get(day - 3, "")):
            self.command(*shlex.split(remedy))

    def what_today_relies_on(self) -> list[object]:
        files = [*self.survey.folder.glob("pages/*.html"), *self.survey.folder.glob("backups/*")]
        queue = self.survey.tonight(force=True, dry_run=True)
        return [queue, self.survey.outlook().applied_on, [file.read_bytes() for file in files]]

    def observe(self, day: int) -> None:
        """Follow the night's queue until the cloud comes. Every fifth star has a planet."""
        night, stepped = night_of(day), self.mishaps and day >= STEP_DAY
        has_queue = any(self.survey.folder.glob(f"queues/{night}_*"))
        visits = self.survey.queue(night).queue if has_queue else ()
        for visit in visits[: round(self.usable[day] * len(visits))]:
            number = int(visit.target[1:])
            planet = 6 * np.sin(2 * np.pi * day / (7.3 + number)) * (number % 5 == 0)
            self.pipeline.observe(
                visit.target, night, self.zero_point[day] + STEP_M_S * stepped + planet
            )
            self.unreduced.add(visit.target)
            if stepped:
                self.began.setdefault("step", day)
        ready = set(self.unreduced)
        if self.mishaps and day + 1 in UNMOUNTED:
            return
        if self.mishaps and day in DROPPED and DROPPED_STAR in ready:
            self.began.setdefault("star", day)
            ready.remove(DROPPED_STAR)
        if not (self.folder / "unmounted").exists():
            self.pipeline.reduce(*sorted(ready))
            self.unreduced -= ready

    def nights_until_told(self, mishap: str) -> float:
        """The assigned nights that passed between its beginning and the mail that told of it."""
        told = [day for day, mail in self.mails.items() if WORDS[mishap] in mail]
        return float(self.assigned[self.began[mishap] : min(told)].sum()) if told else np.nan

    def figures(self) -> dict[str, float]:
        mailed, journal = "".join(self.mails.values()), self.survey.log()
        events = [each for each in journal if each.kind in (*NEWS, EntryKind.ATTENTION)]
        stars = self.survey.status(night_of(DAYS - 1)).targets
        planets = [(star.name, planet.period) for star in stars for planet in star.planets]
        true = [name for name, p in planets if abs(p / (7.3 + int(name[1:])) - 1) < 0.05]
        untold = [name for name, _ in planets if not re.search(rf"\b{name}: .* planet at", mailed)]
        found = {
            "mails": sum(map(bool, self.mails.values())),
            "attention": mailed.count("Needs attention"),
            "events": len(events),
            "lost": sum(sentence_of(each) not in mailed for each in events) + len(untold),
            "true": len(true),
            "false": len(planets) - len(true),
            "killed": self.killed,
            "look": self.look_changed,
        }
        return found | {each: self.nights_until_told(each) for each in self.began}


def night_of(day: int) -> date:
    return START + timedelta(days=day)


def lived(folder: Path, mishaps: bool) -> dict[str, float]:
    lived_year = Year(folder / ("mishaps" if mishaps else "twin"), mishaps)
    lived_year.live()
    return lived_year.figures()


def year(targets: Targets, folder: Path) -> None:
    """A year with nobody watching.

    `daily` runs 50 stars, as the clock is moved on a day at a time. Whatever it prints is that
    day's mail. In one year the pipeline's disk goes, a star drops out of the reductions, the
    instrument steps, the calendar runs out, and a tenth of the runs are killed. Its twin has the
    same weather and no mishap.
    """
    rough, twin = Parallel(2)(delayed(lived)(folder, mishaps) for mishaps in (True, False))
    targets.show("A year with mishaps: mails", rough["mails"])
    for mishap in WORDS:
        targets.show(f"  assigned nights until told: {mishap}", rough.get(mishap, np.nan), most=7)
    targets.show("  what a look ahead changed of today's", rough["look"], most=0)
    targets.show("  runs killed", rough["killed"], least=10)
    targets.show(f"  news lost, of {rough['events']} events", rough["lost"], most=0)
    targets.show("  planets found, of 10", rough["true"])
    targets.show("  false claims", rough["false"])
    targets.show("Its twin: mails", twin["mails"])
    targets.show("  calls for attention", twin["attention"], most=0)
    targets.show(f"  news lost, of {twin['events']} events", twin["lost"], most=0)
    targets.show("  planets found, of 10", twin["true"])
    targets.show("  false claims", twin["false"])
