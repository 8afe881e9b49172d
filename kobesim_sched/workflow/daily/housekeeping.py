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

# Neither `backup` nor a migration gives a copy such a name.
_ROTATING = re.compile(r"ledger-\d{4}-\d\d-\d\d-rotating\.db")


def write_if_changed(path: Path, text: str) -> None:
    with suppress(OSError):
        if path.read_bytes() == text.encode():
            return
    with staging(path.parent, path):
        path.parent.mkdir(exist_ok=True)
    write_whole(path, text)


def rotate_backups(ledger: Path, night: date, copies: int) -> None:
    """Copy the ledger if it has changed, and keep one copy for each of the last few nights."""
    folder = ledger.parent / "backups"
    newest = folder / f"ledger-{night}-rotating.db"
    with staging(folder, newest) as staged:
        own = sorted(path for path in folder.glob("ledger-*") if _ROTATING.fullmatch(path.name))
        if copies == 0 or any(p.stat().st_mtime_ns > ledger.stat().st_mtime_ns for p in own):
            return
        connection.back_up(ledger, staged).replace(newest)
        older = [path for path in own if path != newest]
        for path in older[: max(len(older) + 1 - copies, 0)]:
            path.unlink()


class LastRun:
    """A note in the cache by which a run knows at once that there is nothing to do.

    It only saves time. Without it, each step finds for itself that nothing has changed.
    """

    def __init__(self, ledger: Path, *inputs: object) -> None:
        self._ledger, self._path = ledger, ledger.parent / "cache" / "daily.json"
        self._inputs = ascii((version("kobesim-sched"), inputs)).encode()

    def _fingerprint(self, outputs: Sequence[str]) -> str:
        with self._ledger.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
        sizes = [(self._ledger.parent / name).stat().st_size for name in outputs]
        digest.update(self._inputs + repr(sizes).encode())
        return digest.hexdigest()

    def still_holds(self) -> tuple[bool, int | None]:
        """Whether all is as the last run left it, and if so the revision that was then in force."""
        with suppress(OSError, ValueError, TypeError):
            fingerprint, outputs, revision = json.loads(self._path.read_bytes())
            return fingerprint == self._fingerprint(outputs), revision
        return False, None

    def record(self, outputs: Sequence[str], revision: int | None) -> None:
        """`outputs` are the files that the run has left, within the survey's folder."""
        with suppress(OSError, KobesimError):
            write_if_changed(
                self._path, json.dumps([self._fingerprint(outputs), outputs, revision])
            )
