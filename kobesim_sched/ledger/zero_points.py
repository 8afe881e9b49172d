"""The ledger's nightly zero points: our estimates, and a programme's own table."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from kobesim_sched.ledger.instruments import instrument_ids
from kobesim_sched.ledger.rows import Database
from kobesim_sched.names import instrument_key

STATES = ("not applied", "applied", "bad", "discordant")  # in the order of `NightState`
_METHOD = 2  # counts the ways of estimating that there have been; an older estimate is made again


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
