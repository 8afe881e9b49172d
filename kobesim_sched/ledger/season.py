"""The season's plan, while one is applied."""

from datetime import date

from kobesim_sched.ledger.rows import Database
from kobesim_sched.planning.season.applied import Allotment, AppliedPlan


def load_plan(db: Database) -> AppliedPlan | None:
    row = db.execute("SELECT made_on, until, aim, hours FROM season_plan").fetchone()
    if row is None:
        return None
    made_on, until, aim, hours = row
    rows = db.execute("SELECT target_id, cadence_d, exposure_s FROM planned_targets")
    return AppliedPlan(
        date.fromisoformat(made_on),
        until and date.fromisoformat(until),
        aim,
        hours,
        {number: Allotment(cadence_d, exposure_s) for number, cadence_d, exposure_s in rows},
    )


def save_plan(db: Database, plan: AppliedPlan) -> None:
    """It replaces any other. A star that was removed while it was being made is left out."""
    clear_plan(db)
    db.execute(
        "INSERT INTO season_plan VALUES (1, ?, ?, ?, ?)",
        [plan.made_on.isoformat(), plan.until and plan.until.isoformat(), plan.aim, plan.hours],
    )
    db.executemany(
        "INSERT INTO planned_targets SELECT id, ?, ? FROM targets WHERE id = ?",
        [(each.cadence_d, each.exposure_s, number) for number, each in plan.allotments.items()],
    )


def clear_plan(db: Database) -> bool:
    """Return whether there was one."""
    db.execute("DELETE FROM planned_targets")
    return db.execute("DELETE FROM season_plan").rowcount > 0


def load_queued_exposures(db: Database) -> dict[tuple[int, date], float]:
    """The exposure under a clear sky, in seconds, that the queues gave each star on each night, by
    the star's id and the night. A later revision overrules an earlier one."""
    found: dict[tuple[int, date], float] = {}
    for part in ("$.backups", "$.queue"):
        rows = db.execute(
            "SELECT target_id, q.night, coalesce(json_extract(value, '$.clear_exposure_s'), "
            "json_extract(value, '$.exposure_s')) FROM queues q, json_each(q.document, ?) "
            "JOIN queued_targets t ON t.night = q.night AND t.revision = q.revision "
            "AND t.name = json_extract(value, '$.target') "
            "WHERE json_valid(q.document) ORDER BY q.revision",
            [part],
        )
        found |= {(n, date.fromisoformat(night)): float(s) for n, night, s in rows if s}
    return found
