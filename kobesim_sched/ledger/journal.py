"""The journal: every change that a person or an import made, and every event. It only grows."""

import getpass
import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from enum import StrEnum
from typing import Any

from kobesim_sched.ledger.rows import Database, insert, select
from kobesim_sched.names import storable
from kobesim_sched.results import Result


class EntryKind(StrEnum):
    # Changes.
    EDIT = "edit"
    IMPORT = "import"
    INTAKE = "intake"  # an import by `daily`
    QUEUE = "queue"
    # Events that are news.
    PLANET = "planet"
    CANDIDATE = "candidate"
    FADED = "faded"
    MASS = "mass"
    GOAL = "goal"
    WILD_POINT = "wild point"
    BAD_NIGHT = "bad night"
    CORRECTION = "correction"
    NEWS = "news"  # of any other sort
    # Other events.
    CLOSED = "closed"
    SET_ASIDE = "set aside"
    WARNING = "warning"
    ATTENTION = "attention"


# The news that comes of analysing a star, and all that is news, the weightiest first.
FINDINGS = (
    *(EntryKind.PLANET, EntryKind.MASS, EntryKind.CANDIDATE),
    *(EntryKind.FADED, EntryKind.WILD_POINT, EntryKind.GOAL),
)
NEWS = (*FINDINGS, EntryKind.BAD_NIGHT, EntryKind.CORRECTION, EntryKind.NEWS)


class JournalEntry(Result):
    """A change that a person or an import made, or an event that the survey saw.

    Attributes:
        time: When it was written (UTC), such as "2026-12-20T15:00:04Z". It is None for news that
            `status` has found and that no run of `daily` or `tonight` has recorded yet.
        night: The night that was "tonight" then, such as "2026-12-20".
        who: The login name of whoever made the change; None for an event.
        kind: A change is an "edit", an "import", an "intake" by `daily`, or a "queue" that was
            issued. An event is a "planet", a "candidate", a signal that "faded", a first "mass", a
            "goal", a "wild point", a "bad night", a "correction" of zero points, other "news", a
            night that was "closed", a file "set aside", a "warning", or a call for "attention".
        subject: The star, instrument, night or file that it is about, as that was called then.
        star: The present name of that star; None if it is about no star that the survey has.
        text: What happened, in a sentence.
        reason: The reason that was given for a change.
        field: What was changed, such as "rotation".
        old: The value that it had.
        new: The value that it was given.
    """

    time: str | None
    night: str
    who: str | None
    kind: str
    subject: str
    star: str | None
    text: str
    reason: str | None
    field: str | None
    old: Any
    new: Any


def sentence_of(entry: JournalEntry) -> str:
    """The entry on one line. A text that opens with a capital names its own subject."""
    stands_alone = entry.text[:1].isupper() or not entry.subject
    return entry.text if stands_alone else f"{entry.subject}: {entry.text}"


@dataclass(frozen=True)
class Journal:
    """Writes entries in an open transaction, so that each stands or falls with its fact."""

    db: Database
    night: date
    reason: str | None = None

    def write(
        self,
        kind: EntryKind,
        subject: object,
        text: str,
        *,
        star: int | None = None,
        field: str | None = None,
        old: object = None,
        new: object = None,
    ) -> None:
        """Add an entry. `star` is the id of the star that it is about."""
        is_change = kind in (EntryKind.EDIT, EntryKind.IMPORT, EntryKind.INTAKE, EntryKind.QUEUE)
        row = {
            "time": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
            "night": str(self.night),
            "who": _login_name() if is_change else None,
            "kind": str(kind),
            "subject": storable(str(subject)),
            "target_id": star,
            "text": _one_line(text),
            "reason": self.reason if is_change else None,
            "field": field,
            "old": None if old is None else json.dumps(old, default=str),
            "new": None if new is None else json.dumps(new, default=str),
        }
        insert(self.db, "journal", row)

    def write_once(self, kind: EntryKind, subject: object, text: str, *, since: date) -> None:
        """Add an event, unless the journal has had the same from the night `since` to this one."""
        same = "night BETWEEN ? AND ? AND kind = ? AND subject = ? AND text = ?"
        values = [str(since), str(self.night), str(kind), storable(str(subject)), _one_line(text)]
        if not _entries(self.db, same, values):
            self.write(kind, subject, text)


def _one_line(text: str) -> str:
    return storable(" ".join(text.splitlines()))


def _login_name() -> str:
    try:
        return storable(getpass.getuser())
    except (KeyError, OSError, ImportError):  # in a container, a user may have no name
        return "unknown"


def last_id(db: Database) -> int:
    """That of the latest entry. Every change of a fact adds one, so this shows if any was made."""
    return int(db.execute("SELECT coalesce(max(id), 0) FROM journal").fetchone()[0])


def load_entries(
    db: Database, *, after: int = 0, kinds: Collection[str] = (), from_night: date = date.min
) -> list[JournalEntry]:
    """The entries after the one with this id, oldest first. With no `kinds`, those of any kind."""
    among = f" AND kind IN ({', '.join('?' * len(kinds))})" if kinds else ""
    return _entries(db, f"j.id > ? AND night >= ?{among}", [after, str(from_night), *kinds])


def load_changes_of(db: Database, star: int) -> list[JournalEntry]:
    """The edits of the star with this id, and what lists have changed in it, oldest first."""
    return _entries(db, "target_id = ? AND kind IN ('edit', 'import')", [star])


def _entries(db: Database, condition: str, values: Sequence[object]) -> list[JournalEntry]:
    rows = select(
        db,
        "SELECT time, night, who, kind, subject, name AS star, text, reason, field, old, new "
        f"FROM journal j LEFT JOIN targets t ON t.id = target_id WHERE {condition} ORDER BY j.id",
        values,
    )
    for row in rows:
        row |= {key: json.loads(row[key]) for key in ("old", "new") if row[key] is not None}
    return [JournalEntry(**row) for row in rows]
