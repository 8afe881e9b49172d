"""The season's plan, while one is applied. It has an edition for each night that renewed it."""

from datetime import date

from kobesim_sched.ledger.rows import Database, insert
from kobesim_sched.planning.season.applied import Allotment, AppliedPlan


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
