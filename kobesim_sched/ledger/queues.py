"""The queues that were issued, and what the analyses said at the time."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import UTC, date, datetime

from sqlite_utils import Database

from kobesim_sched.records import Finding


def latest_revisions(db: Database) -> dict[date, int]:
    rows = db.execute("SELECT night, max(revision) FROM queues GROUP BY night ORDER BY night")
    return {date.fromisoformat(night): revision for night, revision in rows}


def save_queue(db: Database, night: date, revision: int, document: str) -> None:
    now = datetime.now(UTC).isoformat(timespec="seconds")
    row = {"night": night.isoformat(), "revision": revision, "issued_at": now, "document": document}
    db.table("queues").insert(row)


def load_queue(db: Database, night: date, revision: int | None = None) -> str | None:
    """The JSON document of one revision, by default the latest."""
    row = db.execute(
        "SELECT document FROM queues WHERE night = :night "
        "AND (:revision IS NULL OR revision = :revision) ORDER BY revision DESC",
        {"night": night.isoformat(), "revision": revision},
    ).fetchone()
    return row and row[0]


def save_findings(db: Database, findings: Mapping[int, Finding]) -> None:
    rows = [
        {**vars(finding), "target_id": number, "night": finding.night.isoformat()}
        for number, finding in findings.items()
    ]
    db.table("findings").insert_all(rows, replace=True)


def load_findings(db: Database, until: date) -> dict[int, list[Finding]]:
    """Each star's history by its id: the first finding made with each number of velocities."""
    history = defaultdict(list)
    for row in db.query(
        "SELECT target_id, min(night) AS night, state, n_rv, period_d, ln_b, n_planets "
        "FROM findings "
        "WHERE night <= ? GROUP BY target_id, n_rv, period_d ORDER BY night",
        [until.isoformat()],
    ):
        number, night = row.pop("target_id"), date.fromisoformat(row.pop("night"))
        history[number].append(Finding(night, **row))
    return dict(history)
