"""The ledger's calendar: assigned nights, how they went, and what was observed."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, time

from kobesim_sched.ledger.rows import Database, insert, select
from kobesim_sched.records import AssignedNight, Outcome

# A star's id, and the time (JD) at which it was observed. A star may have several in a night.
MadeVisit = tuple[int, float]


def load_nights(db: Database) -> dict[date, AssignedNight]:
    gaps = defaultdict(list)
    for night, start, end in db.execute("SELECT * FROM night_gaps ORDER BY rowid"):
        gaps[night].append((time.fromisoformat(start), time.fromisoformat(end)))
    nights = [
        AssignedNight(
            date.fromisoformat(row["night"]),
            start=row["start_utc"] and time.fromisoformat(row["start_utc"]),
            end=row["end_utc"] and time.fromisoformat(row["end_utc"]),
            hours=row["hours"],
            gaps=tuple(gaps[row["night"]]),
        )
        for row in select(db, "SELECT * FROM nights ORDER BY night")
    ]
    return {assigned.night: assigned for assigned in nights}


def save_nights(db: Database, nights: Iterable[AssignedNight]) -> None:
    """Each replaces whatever was assigned on its date."""
    for assigned in nights:
        remove_nights(db, assigned.night, assigned.night)
        night = assigned.night.isoformat()
        insert(db, "nights", _span(night, assigned.start, assigned.end) | {"hours": assigned.hours})
        for start, end in assigned.gaps:
            insert(db, "night_gaps", _span(night, start, end))


def _span(night: str, start: time | None, end: time | None) -> dict[str, object]:
    return {
        "night": night,
        "start_utc": start and f"{start:%H:%M:%S}",
        "end_utc": end and f"{end:%H:%M:%S}",
    }


def remove_nights(db: Database, first: date, last: date) -> None:
    span = [first.isoformat(), last.isoformat()]
    db.execute("DELETE FROM nights WHERE night BETWEEN ? AND ?", span)


def give_back(db: Database, first: date, last: date) -> None:
    """Remove these nights, and any inference that one of them was lost."""
    remove_nights(db, first, last)
    db.execute(
        "DELETE FROM outcomes WHERE night BETWEEN ? AND ? AND inferred AND weather = 'lost'",
        [first.isoformat(), last.isoformat()],
    )


def load_outcomes(db: Database) -> dict[date, Outcome]:
    observed = defaultdict(list)
    for row in select(
        db, "SELECT night, name FROM visits JOIN targets ON id = target_id ORDER BY jd"
    ):
        observed[row["night"]].append(row["name"])
    outcomes = {}
    for row in select(db, "SELECT * FROM outcomes ORDER BY night"):
        night = date.fromisoformat(text := row.pop("night"))
        row["inferred"] = bool(row["inferred"])
        outcomes[night] = Outcome(night, **row, observed=tuple(observed[text]))
    return outcomes


def weather_of(db: Database, night: date) -> str | None:
    row = db.execute("SELECT weather FROM outcomes WHERE night = ?", [night.isoformat()]).fetchone()
    return row and row[0]


def save_outcome(db: Database, outcome: Outcome, visits: Iterable[MadeVisit]) -> None:
    """Store a night's outcome and its visits, in place of any earlier record of it."""
    remove_outcome(db, outcome.night)
    night = outcome.night.isoformat()
    fields = ("weather", "hours", "hours_lost", "cause", "inferred")
    insert(db, "outcomes", {"night": night} | {field: getattr(outcome, field) for field in fields})
    for number, jd in visits:
        insert(db, "visits", {"target_id": number, "night": night, "jd": jd})


def remove_outcome(db: Database, night: date) -> None:
    db.execute("DELETE FROM outcomes WHERE night = ?", [night.isoformat()])


def load_visits(db: Database) -> dict[int, list[float]]:
    """The times (JD) of each star's reported visits, in order, by its id."""
    visits = defaultdict(list)
    for number, jd in db.execute("SELECT target_id, jd FROM visits ORDER BY jd"):
        visits[number].append(jd)
    return dict(visits)
