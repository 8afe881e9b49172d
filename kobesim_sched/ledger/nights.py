"""The ledger's calendar: assigned nights, how they went, and what the observers' logs have said."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, time

from kobesim_sched.ledger.rows import Database, insert, select
from kobesim_sched.queue import Tick
from kobesim_sched.records import AssignedNight, Outcome

# A star's id, and the time (JD) at which it was observed. A star may have several in a night.
MadeVisit = tuple[int, float]

# The hours that a log gave as lost, and their cause.
StatedLoss = tuple[float | None, str | None]
# A star that a person names as observed is kept as a tick whose id starts with this.
NAMED = "named by hand: "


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


def load_ticks(db: Database, night: date) -> list[Tick]:
    """Undone ones too, each under its star's present name."""
    rows = select(
        db,
        "SELECT k.id, name AS target, kind, revision, visit, start, time, seconds, reason, undone, "
        "version FROM ticks k JOIN targets t ON t.id = target_id WHERE night = ? ORDER BY k.id",
        [str(night)],
    )
    return [Tick(**row) for row in rows]


def save_tick(db: Database, night: date, target_id: int, tick: Tick) -> None:
    """It replaces any earlier version of itself."""
    db.execute("DELETE FROM ticks WHERE night = ? AND id = ?", [str(night), tick.id])
    row = tick.model_dump(mode="json", exclude={"target", "star"})
    insert(db, "ticks", row | {"night": str(night), "target_id": target_id})


def load_losses(db: Database, night: date, *, by_hand: bool = False) -> list[StatedLoss]:
    sql = "SELECT hours_lost, cause FROM stated_losses WHERE night = ? AND by_hand = ? ORDER BY 2"
    return db.execute(sql, [str(night), by_hand]).fetchall()


def save_loss(db: Database, night: date, loss: StatedLoss, *, by_hand: bool = False) -> None:
    """A person's word replaces their earlier one, where those of logs add up."""
    if by_hand:
        db.execute("DELETE FROM stated_losses WHERE night = ? AND by_hand", [str(night)])
    row = {"night": str(night), "hours_lost": loss[0], "cause": loss[1], "by_hand": by_hand}
    insert(db, "stated_losses", row)


def forget_named(db: Database, night: date) -> None:
    db.execute("DELETE FROM ticks WHERE night = ? AND id GLOB ?", [str(night), f"{NAMED}*"])


def forget_logs(db: Database, night: date) -> None:
    for table in ("ticks", "stated_losses"):
        db.execute(f"DELETE FROM {table} WHERE night = ?", [str(night)])
