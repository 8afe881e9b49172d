"""The ledger's velocities. A point is never deleted: it is superseded, rejected or retired."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kobesim_sched.ledger.instruments import instrument_ids
from kobesim_sched.ledger.rows import Database, insert
from kobesim_sched.records import INDICATORS

MEASURED = ["bjd", "rv", "rv_err", *INDICATORS, "exposure_s"]

# A structured array of the type POINT. A missing indicator or exposure is NaN.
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
        ("retired", bool),  # a later edition of its file no longer has it
        ("used", bool),  # neither rejected nor retired
    ]
)
_FROM_FILE = ", ".join(["source_id", "instrument_id", *MEASURED, "line", "corrected"])
_SLOTS = ", ".join("?" * (len(MEASURED) + 4))
_IS_USED = (
    "retired IS NULL AND rejected_with_night IS NULL "
    "AND v.id NOT IN (SELECT velocity_id FROM rejections)"
)
EVERY_INSTRUMENT = ""


@dataclass(frozen=True)
class Source:
    """A file as it was when it was imported. A ledger of format 1 did not record its `path`.

    `edition_of` is the id of the first import of which this one is a later edition.
    """

    file_name: str
    sha256: str
    path: str | None
    pipeline: str | None = None
    edition_of: int | None = None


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
        f"accepted, retired IS NOT NULL, {_IS_USED} "
        "FROM velocities v JOIN instruments i ON i.id = instrument_id "
        f"{'' if target_id is None else 'WHERE target_id = :target'} ORDER BY bjd, name, line",
        {"target": target_id},
    )
    return np.array(rows.fetchall(), dtype=POINT)


def load_superseded(db: Database, target_id: int) -> Points:
    """A star's earlier values, oldest first, each with the id of the point that it was."""
    return _superseded(db, "target_id = ?", [target_id])


def load_superseded_like(db: Database, target_id: int, rows: Points, sha256: str) -> Points:
    """Only those that a file could bring back: they have the velocity of one of its rows, or are
    from a file with its checksum. Years of reruns leave too many to read them all."""
    db.create_function("is_in_file", 1, set(rows["rv"].tolist()).__contains__, deterministic=True)
    condition = "is_in_file(old.rv) OR old.source_id IN (SELECT id FROM sources WHERE sha256 = ?)"
    return _superseded(db, f"target_id = ? AND ({condition})", [target_id, sha256])


def _superseded(db: Database, condition: str, values: list[object]) -> Points:
    rows = db.execute(
        f"SELECT v.id, target_id, name, old.{', old.'.join(MEASURED)}, old.source_id, old.line, "
        "old.corrected, 0, 0, 0 "
        "FROM velocities v CROSS JOIN superseded_velocities old ON v.id = velocity_id "
        f"JOIN instruments i ON i.id = old.instrument_id WHERE {condition} ORDER BY old.id",
        values,
    )
    return np.array(rows.fetchall(), dtype=POINT)


def load_sources(db: Database) -> dict[int, Source]:
    rows = db.execute("SELECT id, file_name, sha256, path, pipeline, edition_of FROM sources")
    return {number: Source(*fields) for number, *fields in rows}


def add_source(db: Database, source: Source) -> int:
    now = datetime.now(UTC).isoformat(timespec="seconds")
    return insert(db, "sources", vars(source) | {"imported_at": now})


def holders_of(db: Database, sha256: str) -> set[int]:
    """The ids of the stars that use points from the file with this checksum."""
    rows = db.execute(
        "SELECT target_id FROM sources s CROSS JOIN velocities v ON source_id = s.id "
        f"WHERE sha256 = ? AND {_IS_USED}",
        [sha256],
    )
    return {number for (number,) in rows}


def stars_with_points_from(db: Database, source: Source) -> set[int]:
    """The ids of the stars that have points from a file in the same place."""
    rows = db.execute(
        "SELECT DISTINCT target_id FROM sources s CROSS JOIN velocities ON source_id = s.id "
        "WHERE path = ?",
        [source.path],
    )
    return {number for (number,) in rows}


def places_of_star(db: Database, target_id: int) -> list[str]:
    """Where the files of its velocities were, as far as that was recorded."""
    rows = db.execute(
        "SELECT DISTINCT path FROM velocities JOIN sources s ON source_id = s.id "
        "WHERE target_id = ? AND path IS NOT NULL",
        [target_id],
    )
    return [path for (path,) in rows]


def places_in_use(db: Database) -> set[str]:
    """Where the files were that have given the velocities their present values."""
    rows = db.execute(
        "SELECT DISTINCT path FROM sources WHERE path IS NOT NULL "
        "AND id IN (SELECT source_id FROM velocities WHERE retired IS NULL)"
    )
    return {path for (path,) in rows}


def add_velocities(db: Database, points: Points, source_id: int) -> None:
    db.executemany(
        f"INSERT INTO velocities ({_FROM_FILE}, target_id) VALUES ({_SLOTS}, ?)",
        _from_file(db, points, source_id, "target_id"),
    )


def supersede_velocities(db: Database, points: Points, source_id: int) -> None:
    """Give the velocities with these ids new values, and keep the old ones. None stays retired."""
    db.executemany(
        f"INSERT INTO superseded_velocities (velocity_id, {_FROM_FILE}) "
        f"SELECT id, {_FROM_FILE} FROM velocities WHERE id = ?",
        points[["id"]].tolist(),
    )
    db.executemany(
        f"UPDATE velocities SET ({_FROM_FILE}) = ({_SLOTS}), retired = NULL WHERE id = ?",
        _from_file(db, points, source_id, "id"),
    )


def absorb_copies(db: Database, copies: Mapping[int, int]) -> None:
    """Make each velocity an earlier value of the one, by its id, that is the same exposure."""
    pairs = [{"copy": copy, "kept": kept} for copy, kept in copies.items()]
    for sql in (
        "UPDATE superseded_velocities SET velocity_id = :kept WHERE velocity_id = :copy",
        f"INSERT INTO superseded_velocities (velocity_id, {_FROM_FILE}) "
        f"SELECT :kept, {_FROM_FILE} FROM velocities WHERE id = :copy",
        # A fault of the exposure is the other's too, and a fault of the file is not.
        "UPDATE OR IGNORE rejections SET velocity_id = :kept "
        "WHERE velocity_id = :copy AND source_id IS NULL",
        "DELETE FROM rejections WHERE velocity_id = :copy",
        "DELETE FROM velocities WHERE id = :copy",
    ):
        db.executemany(sql, pairs)


def _from_file(db: Database, points: Points, source_id: int, last: str) -> list[tuple[object, ...]]:
    """In Python's own types: SQLite takes a numpy integer for a blob, which matches nothing."""
    ids = instrument_ids(db, points["instrument"])
    rows = points[["instrument", *MEASURED, "line", "corrected", last]].tolist()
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


def load_reasons(db: Database, target_id: int) -> dict[int, str]:
    """Why each of a star's unused points is not used, by its id. Its own reason comes first."""
    rows = db.execute(
        "SELECT id, coalesce(rejected_with_night, retired) AS reason FROM velocities "
        "WHERE target_id = ? AND reason IS NOT NULL",
        [target_id],
    )
    return dict(rows) | {each.velocity_id: each.reason for each in load_rejections(db, target_id)}


def set_retired(db: Database, reasons: Mapping[int, str | None]) -> None:
    """Retire the points with these ids, or bring back those whose reason is None."""
    db.executemany(
        "UPDATE velocities SET retired = ? WHERE id = ?", [(why, n) for n, why in reasons.items()]
    )


def set_rejected_with_night(db: Database, ids: Iterable[int], reason: str | None) -> None:
    db.executemany(
        "UPDATE velocities SET rejected_with_night = ? WHERE id = ?", [(reason, n) for n in ids]
    )


def load_rejected_nights(db: Database) -> dict[date, dict[str, str]]:
    """The reasons for each night, by the key of the instrument or by `EVERY_INSTRUMENT`."""
    nights: dict[date, dict[str, str]] = {}
    for night, instrument, reason in db.execute("SELECT * FROM rejected_nights"):
        nights.setdefault(date.fromisoformat(night), {})[instrument] = reason
    return nights


def save_rejected_night(db: Database, night: date, reasons: Mapping[str, str]) -> None:
    """These reasons replace those that the night had."""
    db.execute("DELETE FROM rejected_nights WHERE night = ?", [night.isoformat()])
    db.executemany(
        "INSERT INTO rejected_nights VALUES (?, ?, ?)",
        [(night.isoformat(), *pair) for pair in reasons.items()],
    )


def set_accepted(db: Database, ids: Iterable[int], accepted: bool) -> None:
    db.executemany("UPDATE velocities SET accepted = ? WHERE id = ?", [(accepted, n) for n in ids])
