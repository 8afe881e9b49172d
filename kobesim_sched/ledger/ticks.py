"""What the observers' logs have said of each night: their ticks, and the time that was lost."""

from datetime import date

from kobesim_sched.ledger.rows import Database, insert, select
from kobesim_sched.queue import Tick

# The hours that a log gave as lost, and their cause.
StatedLoss = tuple[float | None, str | None]
# A star that a person names as observed is kept as a tick whose id starts with this.
NAMED = "named by hand: "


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
