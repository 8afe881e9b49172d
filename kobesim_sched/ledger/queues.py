"""The queues that were issued, and what the analyses said at the time."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime

from kobesim_sched.ledger.rows import Database, insert, select
from kobesim_sched.records import Finding


@dataclass(frozen=True)
class Revision:
    """A queue's JSON document, and the id of the star that each of its names meant then."""

    document: str
    target_ids: dict[str, int]


def latest_revisions(db: Database) -> dict[date, int]:
    rows = db.execute("SELECT night, max(revision) FROM queues GROUP BY night ORDER BY night")
    return {date.fromisoformat(night): revision for night, revision in rows}


def save_queue(db: Database, night: date, number: int, revision: Revision) -> None:
    key = {"night": night.isoformat(), "revision": number}
    now = datetime.now(UTC).isoformat(timespec="seconds")
    insert(db, "queues", key | {"issued_at": now, "document": revision.document})
    for name, target_id in revision.target_ids.items():
        insert(db, "queued_targets", key | {"name": name, "target_id": target_id})


def load_revisions(db: Database, night: date) -> list[Revision]:
    """Every queue of a night, oldest first. Stars that were since removed have no id."""
    key = [night.isoformat()]
    ids: dict[int, dict[str, int]] = defaultdict(dict)
    for row in select(db, "SELECT * FROM queued_targets WHERE night = ?", key):
        ids[row["revision"]][row["name"]] = row["target_id"]
    rows = select(db, "SELECT * FROM queues WHERE night = ? ORDER BY revision", key)
    return [Revision(row["document"], ids[row["revision"]]) for row in rows]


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
    db.executemany(
        "INSERT OR REPLACE INTO findings "
        "VALUES (:target_id, :night, :state, :n_rv, :period_d, :ln_b, :n_planets)",
        rows,
    )


def load_findings(db: Database, until: date) -> dict[int, list[Finding]]:
    """Each star's history by its id: the first finding made with each number of velocities."""
    history = defaultdict(list)
    for row in select(
        db,
        "SELECT target_id, min(night) AS night, state, n_rv, period_d, ln_b, n_planets "
        "FROM findings "
        "WHERE night <= ? GROUP BY target_id, n_rv, period_d ORDER BY night",
        [until.isoformat()],
    ):
        number, night = row.pop("target_id"), date.fromisoformat(row.pop("night"))
        history[number].append(Finding(night, **row))
    return dict(history)
