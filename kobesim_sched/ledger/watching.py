"""What `daily` remembers between runs: the series that it has read, and what it has told."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal

from kobesim_sched.ledger.rows import Database

AnnouncedKind = Literal["planet", "candidate", "mass", "wild point", "goal"]


@dataclass(frozen=True)
class Watched:
    """A series in a pipeline's folder, as it was last read. With a `problem`, it is set aside."""

    folder: str  # the place of the folder that was searched
    digest: str
    instrument: str | None = None
    problem: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Announcement:
    """Something that was told of a star. `value` is a period, a wild point's BJD or a goal."""

    kind: AnnouncedKind
    value: float
    night: date


@dataclass(frozen=True)
class LastRun:
    """The last run that finished, and was not a look at another night."""

    night: date
    on_its_day: bool  # the clock agreed that this was tonight
    told_up_to: int  # the id of the last entry of the journal that it told


@dataclass(frozen=True)
class Standing:
    """A problem that has been told of, and has not ended."""

    subject: str
    summary: str
    first_told: date
    last_told: date


def load_watched(db: Database) -> dict[str, Watched]:
    """By each series' place, which is written as a `Source.path` is."""
    rows = db.execute("SELECT * FROM watched_series ORDER BY path")
    return {
        place: Watched(folder, digest, instrument, problem, tuple(warnings.splitlines()))
        for place, folder, digest, instrument, problem, warnings in rows
    }


def save_watched(db: Database, series: Mapping[str, Watched]) -> None:
    db.executemany(
        "INSERT OR REPLACE INTO watched_series VALUES (?, ?, ?, ?, ?, ?)",
        [
            (place, s.folder, s.digest, s.instrument, s.problem, "\n".join(s.warnings))
            for place, s in series.items()
        ],
    )


def forget_watched(db: Database, places: Iterable[str]) -> None:
    db.executemany("DELETE FROM watched_series WHERE path = ?", [(place,) for place in places])


def clear_problems(db: Database, places: Iterable[str]) -> None:
    """These series were imported by hand or dismissed, so they are no longer set aside."""
    db.executemany(
        "UPDATE watched_series SET problem = NULL WHERE path = ? AND problem IS NOT NULL",
        [(place,) for place in places],
    )


def read_again(db: Database, places: Iterable[str]) -> None:
    """Have the next run read these series, although their files have not changed."""
    db.executemany("UPDATE watched_series SET digest = '' WHERE path = ?", [(p,) for p in places])


def load_announcements(db: Database) -> dict[int, list[Announcement]]:
    """By the id of the star."""
    found = defaultdict(list)
    for star, kind, value, night in db.execute("SELECT * FROM announcements ORDER BY rowid"):
        found[star].append(Announcement(kind, value, date.fromisoformat(night)))
    return dict(found)


def save_announcements(db: Database, star: int, announcements: Iterable[Announcement]) -> None:
    """These replace the star's earlier ones. Nothing is saved if it has been removed meanwhile."""
    db.execute("DELETE FROM announcements WHERE target_id = ?", [star])
    db.executemany(
        "INSERT INTO announcements SELECT id, ?, ?, ? FROM targets WHERE id = ?",
        [(each.kind, each.value, each.night.isoformat(), star) for each in announcements],
    )


def load_last_run(db: Database) -> LastRun | None:
    row = db.execute("SELECT night, on_its_day, told_up_to FROM last_run").fetchone()
    return row and LastRun(date.fromisoformat(row[0]), bool(row[1]), row[2])


def save_last_run(db: Database, run: LastRun) -> None:
    values = [str(run.night), run.on_its_day, run.told_up_to]
    db.execute("INSERT OR REPLACE INTO last_run VALUES (1, ?, ?, ?)", values)


def load_standing(db: Database) -> dict[str, Standing]:
    """By each problem's key."""
    rows = db.execute("SELECT * FROM standing_problems ORDER BY rowid")
    return {
        key: Standing(subject, summary, date.fromisoformat(first), date.fromisoformat(last))
        for key, subject, summary, first, last in rows
    }


def save_standing(db: Database, problems: Mapping[str, Standing]) -> None:
    """These replace all that stood before."""
    db.execute("DELETE FROM standing_problems")
    db.executemany(
        "INSERT INTO standing_problems VALUES (?, ?, ?, ?, ?)",
        [(key, *map(str, vars(each).values())) for key, each in problems.items()],
    )
