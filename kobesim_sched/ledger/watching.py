"""What `daily` remembers between runs: the series that it has read, and the news that it gave."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal

from kobesim_sched.ledger.rows import Database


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

    kind: Literal["planet", "candidate", "wild point", "goal"]
    value: float
    night: date


@dataclass(frozen=True)
class Untold:
    """Something that waits to be told. Its `subject` is a file or a night, or is empty."""

    kind: Literal["news", "warning", "set aside", "closed"]
    subject: str
    text: str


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
    """These series were imported by hand, so they are no longer set aside."""
    db.executemany(
        "UPDATE watched_series SET problem = NULL WHERE path = ? AND problem IS NOT NULL",
        [(place,) for place in places],
    )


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


def add_untold(db: Database, items: Iterable[Untold]) -> None:
    db.executemany(
        "INSERT INTO untold (kind, subject, text) VALUES (:kind, :subject, :text)", map(vars, items)
    )


def take_untold(db: Database) -> list[Untold]:
    """Everything that is waiting, oldest first. It is then no longer kept."""
    items = [
        Untold(*row) for row in db.execute("SELECT kind, subject, text FROM untold ORDER BY id")
    ]
    if items:
        db.execute("DELETE FROM untold")
    return items
