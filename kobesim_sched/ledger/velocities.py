"""The ledger's velocities. A point is never deleted: it is superseded or rejected."""

from collections.abc import Iterable
from datetime import UTC, datetime

import pandas as pd
from sqlite_utils import Database

INDICATORS = ["s_index", "h_alpha", "fwhm", "bisector"]
MEASURED = ["instrument", "bjd", "rv", "rv_err", *INDICATORS]
_STORED = [*MEASURED, "source_id", "line"]


def load_velocities(db: Database, target_id: int | None = None) -> pd.DataFrame:
    """In time order, rejected points included, each with its source's name and checksum."""
    cursor = db.execute(
        "SELECT v.*, s.file_name, s.sha256 FROM velocities v JOIN sources s ON s.id = source_id "
        "WHERE :target IS NULL OR target_id = :target ORDER BY bjd, instrument",
        {"target": target_id},
    )
    frame = pd.DataFrame(cursor.fetchall(), columns=[column[0] for column in cursor.description])
    return frame.astype(dict.fromkeys(MEASURED[1:], float))


def load_superseded(db: Database, target_id: int) -> list[dict[str, object]]:
    return list(
        db.query(
            "SELECT old.velocity_id, old.bjd, old.rv, old.rv_err, old.instrument, "
            "s.file_name AS source FROM superseded_velocities old "
            "JOIN velocities v ON v.id = velocity_id JOIN sources s ON s.id = old.source_id "
            "WHERE v.target_id = ? ORDER BY old.id",
            [target_id],
        )
    )


def add_source(db: Database, file_name: str, sha256: str) -> int:
    now = datetime.now(UTC).isoformat(timespec="seconds")
    row = {"file_name": file_name, "sha256": sha256, "imported_at": now}
    number = db.table("sources").insert(row).last_rowid
    assert number is not None
    return number


def add_velocities(db: Database, rows: pd.DataFrame) -> None:
    columns = ["target_id", *_STORED]
    db.conn.executemany(
        f"INSERT INTO velocities ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})",
        _plain(rows, columns),
    )


def supersede_velocities(db: Database, rows: pd.DataFrame) -> None:
    """Give the velocities with these ids new values, and keep the old ones."""
    names = ", ".join(_STORED)
    db.conn.executemany(
        f"INSERT INTO superseded_velocities (velocity_id, {names}) "
        f"SELECT id, {names} FROM velocities WHERE id = ?",
        _plain(rows, ["id"]),
    )
    db.conn.executemany(
        f"UPDATE velocities SET ({names}) = ({', '.join('?' * len(_STORED))}) WHERE id = ?",
        _plain(rows, [*_STORED, "id"]),
    )


def set_rejected(db: Database, ids: Iterable[int], reason: str | None) -> None:
    rows = [(reason, int(number)) for number in ids]
    db.conn.executemany("UPDATE velocities SET rejected = ? WHERE id = ?", rows)


def _plain(rows: pd.DataFrame, columns: list[str]) -> Iterable[tuple[object, ...]]:
    """Python's own types: SQLite takes a numpy integer for a blob, which matches nothing."""
    return zip(*(rows[column].tolist() for column in columns), strict=True)
