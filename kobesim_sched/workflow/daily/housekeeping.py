"""The files that `daily` looks after: its pages, its backups, and its note of the last run."""

import hashlib
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from importlib.metadata import version
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import staging, write_whole
from kobesim_sched.ledger import connection
from kobesim_sched.workflow.analysis.attention import Attention
from kobesim_sched.workflow.daily.summary import DailyReport

# Neither `backup` nor a migration gives a copy such a name.
_ROTATING = re.compile(r"ledger-\d{4}-\d\d-\d\d-rotating\.db")


def write_if_changed(path: Path, text: str) -> None:
    with suppress(OSError):
        if path.read_bytes() == text.encode():
            return
    with staging(path.parent, path):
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
