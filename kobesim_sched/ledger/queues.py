"""The queues that were issued, and the season's plan that steers them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime

from kobesim_sched.ledger.rows import Database, insert, select
from kobesim_sched.planning.season.options import Allotment, AppliedPlan


@dataclass(frozen=True)
class Revision:
    """A queue's JSON document, and the id of the star that each of its names meant then."""

    document: str
    target_ids: dict[str, int]


def latest_revisions(db: Database) -> dict[date, int]:
    rows = db.execute("SELECT night, max(revision) FROM queues GROUP BY night ORDER BY night")
    return {date.fromisoformat(night): revision for night, revision in rows}


def save_queue(
    db: Database, night: date, number: int, revision: Revision, exposures_s: Mapping[str, float]
) -> None:
    """`exposures_s` are those of its visits under a clear sky, by the star's name."""
    key = {"night": night.isoformat(), "revision": number}
    now = datetime.now(UTC).isoformat(timespec="seconds")
    insert(db, "queues", key | {"issued_at": now, "document": revision.document})
    for name, target_id in revision.target_ids.items():
        insert(
            db,
            "queued_targets",
            key | {"name": name, "target_id": target_id, "exposure_s": exposures_s.get(name)},
        )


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


def load_queued_stars(db: Database) -> dict[date, set[int]]:
    """The ids of the stars that each night's last queue had done or to do."""
    rows = db.execute(
        "SELECT night, target_id FROM queued_targets WHERE (night, revision) IN "
        "(SELECT night, max(revision) FROM queues GROUP BY night) ORDER BY night"
    )
    queued = defaultdict(set)
    for night, number in rows:
        queued[date.fromisoformat(night)].add(number)
    return dict(queued)


def load_queued_exposures(db: Database) -> dict[tuple[int, date], float]:
    """The exposure under a clear sky, in seconds, that the queues gave each star on each night, by
    the star's id and the night. A later revision overrules an earlier one."""
    rows = db.execute(
        "SELECT target_id, night, exposure_s FROM queued_targets WHERE exposure_s ORDER BY revision"
    )
    return {(number, date.fromisoformat(night)): seconds for number, night, seconds in rows}


def load_plan(db: Database, night: date) -> AppliedPlan | None:
    """The latest edition that was made by this night, or else the first."""
    columns = "SELECT id, made_on, until, aim, hours FROM season_plan"
    row = db.execute(f"{columns} WHERE made_on <= ? ORDER BY made_on DESC", [str(night)]).fetchone()
    row = row or db.execute(f"{columns} ORDER BY made_on").fetchone()
    if row is None:
        return None
    edition, made_on, until, aim, hours = row
    rows = db.execute(
        "SELECT target_id, cadence_d, exposure_s FROM planned_targets WHERE plan_id = ?", [edition]
    )
    return AppliedPlan(
        date.fromisoformat(made_on),
        until and date.fromisoformat(until),
        aim,
        hours,
        {number: Allotment(cadence_d, exposure_s) for number, cadence_d, exposure_s in rows},
    )


def save_edition(db: Database, plan: AppliedPlan) -> None:
    """It replaces those of its own night and later ones. A star that was removed while it was being
    made is left out."""
    db.execute("DELETE FROM season_plan WHERE made_on >= ?", [str(plan.made_on)])
    nights = {"made_on": str(plan.made_on), "until": plan.until and str(plan.until)}
    edition = insert(db, "season_plan", nights | {"aim": plan.aim, "hours": plan.hours})
    db.executemany(
        "INSERT INTO planned_targets SELECT ?, id, ?, ? FROM targets WHERE id = ?",
        [(edition, each.cadence_d, each.exposure_s, n) for n, each in plan.allotments.items()],
    )


def clear_plan(db: Database) -> bool:
    """Remove every edition, and return whether there was one."""
    return db.execute("DELETE FROM season_plan").rowcount > 0
