"""The ledger's instruments: their breaks, and nightly zero points, ours and a programme's."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from kobesim_sched.ledger.rows import Database
from kobesim_sched.names import instrument_key

STATES = ("not applied", "applied", "bad", "discordant")  # in the order of `NightState`
_METHOD = 2  # counts the ways of estimating that there have been; an older estimate is made again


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


class Estimate(NamedTuple):
    """A night's zero point in m/s, and the one that is taken off one of its stars."""

    instrument: str
    night: str
    target_id: int
    data_until: str  # the last night whose velocities went into it
    state: str
    rv: float  # the star's mean velocity that night, when the estimate was made
    night_offset: float
    night_err: float
    own_offset: float
    own_err: float
    step: float  # of the level, just before that night; zero if there is none
    step_err: float


class GivenZeroPoint(NamedTuple):
    """One night of a programme's own table, in m/s."""

    night: date
    offset: float
    offset_err: float
    stars: int | None


def load_estimates(db: Database) -> list[Estimate]:
    rows = db.execute(
        "SELECT name, night, target_id, data_until, state, rv, n.offset, n.offset_err, s.offset, "
        "s.offset_err, step, step_err FROM star_zero_points s JOIN zero_points n "
        "USING (instrument_id, night) JOIN instruments ON id = instrument_id WHERE method = ?",
        [_METHOD],
    )
    return list(map(Estimate._make, rows))


def replace_estimates(db: Database, old: Iterable[Estimate], new: Iterable[Estimate]) -> None:
    """Remove the nights of the `old` estimates, and store the `new` ones."""
    old, new = list(old), list(new)
    ids = instrument_ids(db, (each.instrument for each in (*old, *new)))
    db.execute("DELETE FROM zero_points WHERE method != ?", [_METHOD])
    db.executemany(
        "DELETE FROM zero_points WHERE instrument_id = ? AND night = ?",
        {(ids[each.instrument], each.night) for each in (*old, *new)},
    )
    db.executemany(
        "INSERT OR IGNORE INTO zero_points VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [
            (
                *(ids[e.instrument], e.night, e.data_until, e.night_offset, e.night_err),
                *(e.state, _METHOD, e.step, e.step_err),
            )
            for e in new
        ],
    )
    db.executemany(
        "INSERT INTO star_zero_points VALUES (?, ?, ?, ?, ?, ?)",
        [(ids[e.instrument], e.night, e.target_id, e.rv, e.own_offset, e.own_err) for e in new],
    )


def load_given(db: Database) -> dict[tuple[str, date], GivenZeroPoint]:
    """The programme's own zero points, by their instrument's `instrument_key` and their night."""
    rows = db.execute(
        "SELECT name, night, offset, offset_err, stars FROM given_zero_points "
        "JOIN instruments ON id = instrument_id"
    )
    nights = (
        (name, GivenZeroPoint(date.fromisoformat(night), *rest)) for name, night, *rest in rows
    )
    return {(instrument_key(name), given.night): given for name, given in nights}


def save_given(db: Database, instrument: str, table: Iterable[GivenZeroPoint]) -> None:
    """Each replaces what the instrument's table had for its night."""
    number = instrument_ids(db, [instrument])[instrument]
    db.executemany(
        "INSERT OR REPLACE INTO given_zero_points VALUES (?, ?, ?, ?, ?)",
        [(number, night.isoformat(), *rest) for night, *rest in table],
    )


def remove_given(db: Database, instrument: str) -> int:
    """Forget the instrument's table, and return how many nights it had."""
    number = instrument_ids(db, [instrument])[instrument]
    return db.execute("DELETE FROM given_zero_points WHERE instrument_id = ?", [number]).rowcount
