"""The ledger's velocities. A point is never deleted: it is superseded or rejected."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kobesim_sched.indicators import INDICATORS
from kobesim_sched.ledger.instruments import instrument_ids
from kobesim_sched.ledger.rows import Database, insert

MEASURED = ["bjd", "rv", "rv_err", *INDICATORS]

# A structured array of the type POINT. A missing indicator is NaN.
Points = NDArray[Any]
POINT = np.dtype(
    [
        ("id", np.int64),
        ("target_id", np.int64),
        ("instrument", object),
        *((name, float) for name in MEASURED),
        ("source_id", np.int64),
        ("line", np.int64),
        ("corrected", bool),  # its pipeline has taken the nightly zero point off
        ("accepted", bool),
        ("used", bool),  # not rejected
    ]
)
_FROM_FILE = ", ".join(["source_id", "instrument_id", *MEASURED, "line"])
_SLOTS = ", ".join("?" * (len(MEASURED) + 3))


@dataclass(frozen=True)
class Source:
    """A file as it was when it was imported. A ledger of format 1 did not record its `path`."""

    file_name: str
    sha256: str
    path: str | None


@dataclass(frozen=True)
class Rejection:
    """`source_id` is the file that the point was rejected with; None if it was on its own."""

    velocity_id: int
    source_id: int | None
    reason: str


def load_velocities(db: Database, target_id: int | None = None) -> Points:
    """One star's points or all, in time order, rejected ones included."""
    rows = db.execute(
        f"SELECT v.id, target_id, name, {', '.join(MEASURED)}, source_id, line, corrected, "
        "accepted, v.id NOT IN (SELECT velocity_id FROM rejections) "
        "FROM velocities v JOIN instruments i ON i.id = instrument_id "
        f"{'' if target_id is None else 'WHERE target_id = :target'} ORDER BY bjd, name, line",
        {"target": target_id},
    )
    return np.array(rows.fetchall(), dtype=POINT)


def load_superseded(db: Database, target_id: int) -> Points:
    """A star's earlier values, oldest first, each with the id of the point that it was."""
    rows = db.execute(
        f"SELECT v.id, target_id, name, old.{', old.'.join(MEASURED)}, old.source_id, old.line, "
        "old.corrected, 0, 0 "
        "FROM superseded_velocities old JOIN velocities v ON v.id = velocity_id "
        "JOIN instruments i ON i.id = old.instrument_id WHERE target_id = ? ORDER BY old.id",
        [target_id],
    )
    return np.array(rows.fetchall(), dtype=POINT)


def load_sources(db: Database) -> dict[int, Source]:
    rows = db.execute("SELECT id, file_name, sha256, path FROM sources")
    return {number: Source(*fields) for number, *fields in rows}


def add_source(db: Database, source: Source) -> int:
    now = datetime.now(UTC).isoformat(timespec="seconds")
    return insert(db, "sources", vars(source) | {"imported_at": now})


def holders_of(db: Database, sha256: str) -> set[int]:
    """The ids of the stars that use points from the file with this checksum."""
    rows = db.execute(
        "SELECT target_id FROM sources s CROSS JOIN velocities v ON source_id = s.id "
        "WHERE sha256 = ? AND v.id NOT IN (SELECT velocity_id FROM rejections)",
        [sha256],
    )
    return {number for (number,) in rows}


def add_velocities(db: Database, points: Points, source_id: int) -> None:
    db.executemany(
        f"INSERT INTO velocities ({_FROM_FILE}, target_id) VALUES ({_SLOTS}, ?)",
        _from_file(db, points, source_id, "target_id"),
    )


def supersede_velocities(db: Database, points: Points, source_id: int) -> None:
    """Give the velocities with these ids new values, and keep the old ones."""
    db.executemany(
        f"INSERT INTO superseded_velocities (velocity_id, {_FROM_FILE}) "
        f"SELECT id, {_FROM_FILE} FROM velocities WHERE id = ?",
        points[["id"]].tolist(),
    )
    db.executemany(
        f"UPDATE velocities SET ({_FROM_FILE}) = ({_SLOTS}) WHERE id = ?",
        _from_file(db, points, source_id, "id"),
    )


def _from_file(db: Database, points: Points, source_id: int, last: str) -> list[tuple[object, ...]]:
    """In Python's own types: SQLite takes a numpy integer for a blob, which matches nothing."""
    ids = instrument_ids(db, points["instrument"])
    rows = points[["instrument", *MEASURED, "line", last]].tolist()
    return [(source_id, ids[name], *values) for name, *values in rows]


def load_rejections(db: Database, target_id: int) -> list[Rejection]:
    """Those made with a file come first, and then the points' own."""
    rows = db.execute(
        "SELECT r.* FROM rejections r JOIN velocities v ON v.id = velocity_id "
        "WHERE target_id = ? ORDER BY r.source_id IS NULL",
        [target_id],
    )
    return [Rejection(*row) for row in rows]


def add_rejections(db: Database, rejections: Iterable[Rejection]) -> None:
    """Each replaces only the point's earlier rejection of the same kind."""
    db.executemany(
        "INSERT OR REPLACE INTO rejections VALUES (:velocity_id, :source_id, :reason)",
        map(vars, rejections),
    )


def remove_rejections(db: Database, rejections: Iterable[Rejection]) -> None:
    db.executemany(
        "DELETE FROM rejections WHERE velocity_id = :velocity_id AND source_id IS :source_id",
        map(vars, rejections),
    )


def set_accepted(db: Database, ids: Iterable[int], accepted: bool) -> None:
    db.executemany("UPDATE velocities SET accepted = ? WHERE id = ?", [(accepted, n) for n in ids])
