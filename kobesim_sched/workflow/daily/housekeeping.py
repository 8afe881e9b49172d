"""What a run of `daily` leaves: its report, its pages, its backups and a note for the next."""

import hashlib
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from importlib.metadata import version
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import staging, write_whole, writing
from kobesim_sched.ledger import connection
from kobesim_sched.ledger.journal import NEWS, EntryKind, JournalEntry, sentence_of
from kobesim_sched.results import Result
from kobesim_sched.workflow.status.attention import Attention
from kobesim_sched.workflow.velocities.folders import SetAside

# Neither `backup` nor a migration gives a copy such a name.
_ROTATING = re.compile(r"ledger-\d{4}-\d\d-\d\d-rotating\.db")


class ClosedNight(Result):
    """A night whose outcome was inferred from its velocities, or was corrected by later ones.

    Attributes:
        night: The local date of its evening.
        weather: "clear", "partial" or "lost".
    """

    night: str
    weather: str


class DailyReport(Result):
    """What has changed since the last run of `daily`.

    Attributes:
        night: The night that was planned, such as "2026-12-20".
        revision: That of the queue in force; None if the night is not assigned, or has no queue.
        issued: The file of the queue, within the survey's folder, if this run issued it; else None.
        added: How many velocities were new.
        updated: How many stored ones were given new values.
        retired: How many are no longer used, because a rerun has dropped them.
        set_aside: The files that are newly set aside, or for a new reason. `status` lists them all.
        closed: The nights that were closed or corrected.
        news: New and faded signals, wild points, bad nights and goals reached, in sentences.
        warnings: What else is new and deserves a look, in the files or the queue.
        attention: All the problems that still stand.
        reminders: Those that have begun, have lasted another week or have ended, in sentences.
        pages: The folder of the two pages, within the survey's. It is "pages", unless the run was
            only a look at another night.
        first: Whether this is the survey's first run.
    """

    night: str
    revision: int | None
    issued: str | None
    added: int
    updated: int
    retired: int
    set_aside: list[SetAside]
    closed: list[ClosedNight]
    news: list[str]
    warnings: list[str]
    attention: list[Attention]
    reminders: list[str]
    pages: str
    first: bool


def summarise(
    night: date,
    revision: int | None,
    attention: Sequence[Attention],
    pages: str,
    untold: Sequence[JournalEntry] = (),
    set_aside: Sequence[SetAside] = (),
    *,
    issued: str | None = None,
    first: bool = False,
) -> DailyReport:
    """`untold` are the journal's entries since the last run. `set_aside` holds every file that is
    so, of which only the untold ones are reported."""

    def of_kind(*kinds: EntryKind) -> list[JournalEntry]:
        return [each for each in untold if each.kind in kinds]

    newly_aside = {each.subject for each in of_kind(EntryKind.SET_ASIDE)}
    closed = {each.subject: each.new for each in of_kind(EntryKind.CLOSED)}
    counts = [each.new for each in of_kind(EntryKind.INTAKE)]
    return DailyReport(
        night=str(night),
        revision=revision,
        issued=issued,
        **{key: sum(each[key] for each in counts) for key in ("added", "updated", "retired")},
        set_aside=[each for each in set_aside if each.file in newly_aside],
        closed=[ClosedNight(night=each, weather=closed[each]) for each in sorted(closed)],
        news=[
            sentence_of(each) for each in sorted(of_kind(*NEWS), key=lambda e: NEWS.index(e.kind))
        ],
        warnings=[
            f"{each.subject}: {each.text}" if each.subject else each.text
            for each in of_kind(EntryKind.WARNING)
        ],
        attention=list(attention),
        reminders=[each.text for each in of_kind(EntryKind.ATTENTION)],
        pages=pages,
        first=first,
    )


def write_if_changed(path: Path, text: str) -> None:
    with suppress(OSError):
        if path.read_bytes() == text.encode():
            return
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, text)


def rotate_backups(ledger: Path, night: date, copies: int) -> None:
    """Copy the ledger if its facts have changed, and keep one copy for each of the last few nights.

    The files' times are not trusted, since a clock may have been wrong.
    """
    folder = ledger.parent / "backups"
    newest = folder / f"ledger-{night}-rotating.db"
    with staging(folder, newest) as staged:
        own = sorted(path for path in folder.glob("ledger-*") if _ROTATING.fullmatch(path.name))
        if copies == 0 or connection.last_entry_in(ledger) in map(connection.last_entry_in, own):
            return
        connection.back_up(ledger, staged).replace(newest)
        # One that is named for a later night was made by a run for a night that has not come.
        spare = sorted((path for path in own if path != newest), key=lambda path: path < newest)
        for path in spare[: max(len(spare) + 1 - copies, 0)]:
            path.unlink()


class Shortcut:
    """A note in the cache by which a run knows at once that there is nothing to do.

    It only saves time. Without it, each step finds for itself that nothing has changed.
    """

    def __init__(self, ledger: Path, *inputs: object) -> None:
        self._ledger, self._path = ledger, ledger.parent / "cache" / "daily.json"
        self._inputs = version("kobesim-sched"), inputs

    def _fingerprint(self, outputs: Sequence[str]) -> str:
        ledger = connection.signature(self._ledger), connection.last_entry_in(self._ledger)
        sizes = [(self._ledger.parent / name).stat().st_size for name in outputs]
        return hashlib.sha256(ascii((self._inputs, ledger, sizes)).encode()).hexdigest()

    def standing(self) -> tuple[int | None, list[Attention]] | None:
        """If all is as the last run left it, the revision in force and the problems that stand."""
        with suppress(OSError, ValueError, TypeError):
            fingerprint, outputs, revision, attention = json.loads(self._path.read_bytes())
            if fingerprint == self._fingerprint(outputs):
                return revision, [Attention(**each) for each in attention]
        return None

    def record(self, outputs: Sequence[str], report: DailyReport) -> None:
        """`outputs` are the files that the run has left, within the survey's folder."""
        with suppress(OSError, KobesimError):
            note = [self._fingerprint(outputs), outputs, report.revision, report.attention]
            write_if_changed(self._path, json.dumps(note))
