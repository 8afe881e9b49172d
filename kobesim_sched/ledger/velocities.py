"""The ledger's velocities. A point is never deleted: it is superseded or rejected."""

from collections.abc import Iterable
from datetime import UTC, datetime

import numpy as np
import pandas as pd
from sqlite_utils import Database

INDICATORS = ["s_index", "h_alpha", "fwhm", "bisector"]
MEASURED = ["instrument", "bjd", "rv", "rv_err", *INDICATORS]
_WHOLE_NUMBERS = ("id", "target_id", "source_id", "line")
_FROM_FILE = [*MEASURED, "line"]


def load_velocities(db: Database, target_id: int | None = None) -> pd.DataFrame:
    """In time order, rejected points included, each with its source's name and checksum."""
    cursor = db.execute(
        "SELECT v.*, s.file_name, s.sha256 FROM velocities v JOIN sources s ON s.id = source_id "
        f"{'' if target_id is None else 'WHERE target_id = :target'} ORDER BY bjd, "
        "instrument, line",
        {"target": target_id},
    )
    names = [column[0] for column in cursor.description]
    values = list(zip(*cursor.fetchall(), strict=True)) or [()] * len(names)
    kinds = dict.fromkeys(MEASURED[1:], float) | dict.fromkeys(_WHOLE_NUMBERS, np.int64)
    columns = {
        n: np.array(v, dtype=kinds.get(n, object)) for n, v in zip(names, values, strict=True)
    }
    return pd.DataFrame(columns, copy=False)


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


def holders_of(db: Database, sha256: str) -> set[int]:
    """The ids of the stars that use points from the file with this checksum."""
    sources = [row[0] for row in db.execute("SELECT id FROM sources WHERE sha256 = ?", [sha256])]
    query = "SELECT DISTINCT target_id FROM velocities WHERE source_id = ? AND rejected IS NULL"
    return {row[0] for source in sources for row in db.execute(query, [source])}


def add_velocities(db: Database, rows: pd.DataFrame, source_id: int) -> None:
    columns = ["target_id", *_FROM_FILE]
    db.conn.executemany(
        "INSERT INTO velocities (source_id, "
        f"{', '.join(columns)}) VALUES (?{', ?' * len(columns)})",
        [(source_id, *row) for row in _plain(rows, columns)],
    )


def supersede_velocities(db: Database, rows: pd.DataFrame, source_id: int) -> None:
    """Give the velocities with these ids new values, and keep the old ones."""
    names = ", ".join(["source_id", *_FROM_FILE])
    db.conn.executemany(
        f"INSERT INTO superseded_velocities (velocity_id, {names}) "
        f"SELECT id, {names} FROM velocities WHERE id = ?",
        _plain(rows, ["id"]),
    )
    db.conn.executemany(
        f"UPDATE velocities SET ({names}) = (?{', ?' * len(_FROM_FILE)}) WHERE id = ?",
        [(source_id, *row) for row in _plain(rows, [*_FROM_FILE, "id"])],
    )


def set_rejected(db: Database, ids: Iterable[int], reason: str | None) -> None:
    rows = [(reason, int(number)) for number in ids]
    db.conn.executemany("UPDATE velocities SET rejected = ? WHERE id = ?", rows)


def _plain(rows: pd.DataFrame, columns: list[str]) -> Iterable[tuple[object, ...]]:
    """Python's own types: SQLite takes a numpy integer for a blob, which matches nothing."""
    return zip(*(rows[column].tolist() for column in columns), strict=True)
