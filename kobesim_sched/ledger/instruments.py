"""The ledger's instruments, and the nights on which their zero points changed."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from kobesim_sched.ledger.rows import Database
from kobesim_sched.names import instrument_key


def instrument_ids(db: Database, names: Iterable[str]) -> dict[str, int]:
    """The id of each of these spellings. Those that are new are added."""
    ids = {}
    for name in dict.fromkeys(names):
        db.execute("INSERT OR IGNORE INTO instruments (name) VALUES (?)", [name])
        ids[name] = db.execute("SELECT id FROM instruments WHERE name = ?", [name]).fetchone()[0]
    return ids


def instruments_in_use(db: Database) -> list[str]:
    query = "SELECT name FROM instruments WHERE id IN (SELECT instrument_id FROM velocities)"
    return [name for (name,) in db.execute(f"{query} ORDER BY id")]


def load_breaks(db: Database) -> list[tuple[str, date]]:
    """Each break's instrument and night, in time order."""
    rows = db.execute(
        "SELECT name, night FROM breaks JOIN instruments ON id = instrument_id ORDER BY night, name"
    )
    return [(name, date.fromisoformat(night)) for name, night in rows]


def breaks_by_instrument(db: Database) -> dict[str, list[date]]:
    """The nights of each instrument's breaks, in order, by its `instrument_key`."""
    nights = defaultdict(list)
    for name, night in load_breaks(db):
        nights[instrument_key(name)].append(night)
    return dict(nights)


def add_break(db: Database, name: str, night: date) -> None:
    number = instrument_ids(db, [name])[name]
    db.execute("INSERT INTO breaks VALUES (?, ?)", [number, night.isoformat()])


def remove_break(db: Database, name: str, night: date) -> None:
    number = instrument_ids(db, [name])[name]
    db.execute(
        "DELETE FROM breaks WHERE instrument_id = ? AND night = ?", [number, night.isoformat()]
    )
