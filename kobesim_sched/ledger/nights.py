"""The ledger's calendar: assigned nights, how they went, and what was observed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, time

from sqlite_utils import Database

from kobesim_sched.records import AssignedNight, Outcome


def load_nights(db: Database) -> dict[date, AssignedNight]:
    nights = [
        AssignedNight(
            date.fromisoformat(row["night"]),
            start=row["start_utc"] and time.fromisoformat(row["start_utc"]),
            end=row["end_utc"] and time.fromisoformat(row["end_utc"]),
            hours=row["hours"],
        )
        for row in db.table("nights").rows_where(order_by="night")
    ]
    return {assigned.night: assigned for assigned in nights}


def save_nights(db: Database, nights: Iterable[AssignedNight]) -> None:
    rows = [
        {
            "night": assigned.night.isoformat(),
            "start_utc": assigned.start and f"{assigned.start:%H:%M:%S}",
            "end_utc": assigned.end and f"{assigned.end:%H:%M:%S}",
            "hours": assigned.hours,
        }
        for assigned in nights
    ]
    db.table("nights").insert_all(rows, replace=True)


def remove_nights(db: Database, first: date, last: date) -> int:
    span = [first.isoformat(), last.isoformat()]
    return db.execute("DELETE FROM nights WHERE night BETWEEN ? AND ?", span).rowcount


def load_outcomes(db: Database) -> dict[date, Outcome]:
    observed = defaultdict(list)
    for row in db.query(
        "SELECT night, name FROM visits JOIN targets ON id = target_id ORDER BY jd"
    ):
        observed[row["night"]].append(row["name"])
    outcomes = {}
    for row in db.table("outcomes").rows_where(order_by="night"):
        night = date.fromisoformat(text := row.pop("night"))
        outcomes[night] = Outcome(night, **row, observed=tuple(observed[text]))
    return outcomes


def save_outcome(db: Database, outcome: Outcome, visits: Mapping[int, float]) -> None:
    """Replaces any earlier record of the night. `visits` gives each star's time by its id."""
    remove_outcome(db, outcome.night)
    night = outcome.night.isoformat()
    fields = ("weather", "hours", "hours_lost", "cause")
    db.table("outcomes").insert({"night": night} | {f: getattr(outcome, f) for f in fields})
    rows = [{"target_id": number, "night": night, "jd": jd} for number, jd in visits.items()]
    db.table("visits").insert_all(rows)


def remove_outcome(db: Database, night: date) -> bool:
    return db.execute("DELETE FROM outcomes WHERE night = ?", [night.isoformat()]).rowcount > 0


def load_visits(db: Database) -> dict[int, list[float]]:
    """The times (JD) of each star's reported visits, in order, by its id."""
    visits = defaultdict(list)
    for number, jd in db.execute("SELECT target_id, jd FROM visits ORDER BY jd"):
        visits[number].append(jd)
    return dict(visits)
