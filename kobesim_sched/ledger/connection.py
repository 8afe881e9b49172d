"""Opening a ledger: its checks, migrations, backups and transactions."""

import logging
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from functools import partial
from importlib import resources
from pathlib import Path, PurePath

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import staging
from kobesim_sched.ledger.rows import SHORT_WAIT_S, Database
from kobesim_sched.names import star_key

_APPLICATION_ID = 0x4B4F4245  # "KOBE"
_OLDEST_SQLITE = (3, 37)  # the first with STRICT tables
_FORMAT_WITH_TRANSITS = 3
_RESTORE = "Put a copy from backups/ in its place."
NOTHING_CHANGED = "Nothing was changed."
# Looking for damage reads the whole ledger, which years of reruns make slow. So a ledger past this
# size is checked whole only when it is backed up.
_MOST_BYTES_CHECKED = 4_000_000
_found_sound: ContextVar[Path | None] = ContextVar("found_sound", default=None)


def migrations() -> list[str]:
    """The schema's scripts in order. A ledger's `user_version` counts those it has had."""
    files = [
        file for file in resources.files("kobesim_sched.db").iterdir() if file.name.endswith(".sql")
    ]
    return [file.read_text(encoding="utf-8") for file in sorted(files, key=lambda file: file.name)]


def create(path: Path) -> None:
    with staging(path.parent, path) as staged:
        with _explained(path), closing(_connect(staged, "rwc")) as connection:
            connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            _migrate(connection)
        staged.replace(path)


@contextmanager
def transaction(path: Path, *, write: bool, keep: bool = True) -> Iterator[Database]:
    """One consistent view of the ledger. Writers take turns, and an error undoes all.

    Without `keep` it is a dry run: the changes are made, and then undone.
    """
    if not path.is_file():
        raise KobesimError(f"{path} is missing. {_RESTORE}")
    with _explained(path), closing(_connect(path, "rw")) as db:
        if _checked_version(db, path) < len(migrations()):
            if not write and not _may_migrate(path):
                with closing(sqlite3.connect(":memory:", factory=Database)) as copy:
                    db.backup(copy)
                    _migrate(copy)
                    yield copy
                return
            _migrate(db, backup_of=path)
        db.execute("PRAGMA foreign_keys = ON")
        db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
        yield db
        db.execute("COMMIT" if keep else "ROLLBACK")


@contextmanager
def checked_once(path: Path) -> Iterator[None]:
    """Look for damage now, and not again in each transaction."""
    with transaction(path, write=False):
        token = _found_sound.set(path)
    try:
        yield
    finally:
        _found_sound.reset(token)


@contextmanager
def savepoint(db: Database) -> Iterator[None]:
    """A part of a transaction that an error undoes, while the rest stands."""
    db.execute("SAVEPOINT part")
    try:
        yield
    except Exception as error:
        # After a full disk, SQLite has already undone the whole transaction.
        if db.in_transaction:
            db.execute("ROLLBACK TO part")
            db.execute("RELEASE part")
        if isinstance(error, sqlite3.IntegrityError):
            raise _refused(error) from error
        raise
    db.execute("RELEASE part")


@contextmanager
def taking_turns(path: Path, wait_s: float) -> Iterator[None]:
    """Hold a lock on an empty file, which is made if need be.

    SQLite's locks work on every system and between threads, and end with a process that is killed.
    """
    with _explained(path):
        lock = _connect(path, "rwc")
    with closing(lock):
        with _explained(path):
            lock.wait_s = wait_s
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN IMMEDIATE")
        yield


def _may_migrate(path: Path) -> bool:
    """An archived survey may be read-only. It is then read through a copy in memory."""
    needed = (path, path.parent, path.parent / "backups")
    return all(os.access(each, os.W_OK) for each in needed if each.exists())


def back_up(path: Path, destination: Path | None = None, label: str = "") -> Path:
    """A consistent copy, by default under backups/. No file is ever replaced.

    Raises:
        KobesimError: If the ledger is damaged, or the copy exists or cannot be written.
    """
    if destination is None or destination.is_dir():
        stamp = f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}"
        destination = (destination or path.parent / "backups") / f"ledger-{stamp}{label}.db"
    if destination.exists():
        raise KobesimError(f"{destination} exists; give the backup another name.")
    with staging(destination.parent, destination) as staged:
        destination.parent.mkdir(exist_ok=True)
        with (
            _explained(destination),
            closing(_connect(path, "rw")) as source,
            closing(_connect(staged, "rwc")) as copy,
        ):
            _refuse_if_damaged(source, path, "quick_check")
            source.backup(copy)
        staged.replace(destination)
    return destination


def signature(path: Path) -> tuple[int, ...]:
    """Numbers that change when the file does.

    The ledger must never be opened as a plain file: closing that drops this process's locks on it.
    """
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def last_entry_in(path: Path) -> object:
    """What tells a ledger or a backup from one with other facts: the last entry of its journal.
    None if it cannot be read."""
    with suppress(sqlite3.Error), closing(_connect(path, "ro")) as db:
        return db.execute("SELECT max(id), time, text FROM journal").fetchone()
    return None


def sqlite_uri(path: PurePath) -> str:
    """An absolute path for SQLite, which takes a Windows share as part of the path, not a host."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _connect(path: Path, mode: str) -> Database:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise KobesimError(
            f"This Python has SQLite {'.'.join(map(str, sqlite3.sqlite_version_info))}, and the "
            f"ledger needs {'.'.join(map(str, _OLDEST_SQLITE))} or later. Use a Python with a "
            "newer SQLite, such as one from conda or uv."
        )
    if mode == "rwc":
        # SQLite would make a file that a team's group cannot write, whatever the umask allows.
        with suppress(OSError):
            path.touch(exist_ok=False)
    uri = f"{sqlite_uri(path.absolute())}?mode={mode}"
    return sqlite3.connect(uri, uri=True, timeout=SHORT_WAIT_S, factory=Database)


def _pragma(db: Database, name: str) -> object:
    return db.execute(f"PRAGMA {name}").fetchone()[0]


def _version(db: Database) -> int:
    return int(str(_pragma(db, "user_version")))


def _checked_version(db: Database, path: Path) -> int:
    if _pragma(db, "application_id") != _APPLICATION_ID:
        raise KobesimError(f"{path} is damaged, or is not a kobesim-sched ledger. {_RESTORE}")
    if (version := _version(db)) > len(migrations()):
        raise KobesimError(
            f"{path} is from a newer release (format {version}; this one reads up to "
            f"{len(migrations())}). Upgrade kobesim-sched."
        )
    if path != _found_sound.get() and path.stat().st_size <= _MOST_BYTES_CHECKED:
        _refuse_if_damaged(db, path, "integrity_check")
    return version


def _refuse_if_damaged(db: Database, path: Path, check: str) -> None:
    with _explained(path):
        if _pragma(db, f"{check}(1)") != "ok":
            raise KobesimError(f"{path} is damaged. {_RESTORE}")


def _migrate(db: Database, backup_of: Path | None = None) -> None:
    """All pending scripts or none. The version is read under the lock, so each runs once."""
    db.execute("BEGIN IMMEDIATE")
    version, scripts = _version(db), migrations()
    if version < len(scripts):
        if backup_of is not None:
            back_up(backup_of, label=f"-format-{version}")
        _apply_scripts(db, scripts, version)
    db.execute("COMMIT")
    if backup_of is not None and version < _FORMAT_WITH_TRANSITS:
        _tell_of_transits(db)


def _apply_scripts(db: Database, scripts: Sequence[str], version: int) -> None:
    """Run the scripts that a ledger of this format has not had, in the caller's transaction.

    sqlite-utils runs and records each step. Alone it would commit them one at a time, and would
    accept a ledger from a newer release. So the caller holds one transaction round them all, and
    the format is also kept in `user_version`, which every release checks.
    """
    import sqlite_utils

    def run(script: str, target: sqlite_utils.Database) -> None:
        target.executescript(script)

    db.create_function("star_key", 1, star_key, deterministic=True)
    steps = sqlite_utils.Migrations("kobesim-sched")
    for number, script in enumerate(scripts[version:], start=version + 1):
        steps(name=f"format {number}")(partial(run, script))  # type: ignore[type-var]
    steps.apply(sqlite_utils.Database(db, execute_plugins=False))
    db.execute(f"PRAGMA user_version = {len(scripts)}")


def _tell_of_transits(db: Database) -> None:
    """A ledger is brought to the format with transits once, so this is said once."""
    rows = db.execute("SELECT name FROM targets WHERE period_d IS NOT NULL AND t0 IS NOT NULL")
    if names := [name for (name,) in rows]:
        logging.getLogger(__name__).warning(
            "A star with both a period and a t0 now has a transit, and its K is measured at that "
            "ephemeris: %s. Each value is taken to be no better than its last digit. Give the "
            "errors with `targets set NAME --transit`, or use `--unset t0` if it does not transit.",
            ", ".join(names),
        )


def _refused(error: sqlite3.IntegrityError) -> KobesimError:
    return KobesimError(f"The ledger refused the change ({error}); check the values given.")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.IntegrityError as error:
        raise _refused(error) from error
    except sqlite3.DatabaseError as error:
        kind = getattr(error, "sqlite_errorname", "")
        if kind.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            remedy = "Another command is using it; try again when that has ended."
        elif kind.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            remedy = f"{NOTHING_CHANGED} Free some disk space and try again."
        elif kind.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
            remedy = (
                f"{NOTHING_CHANGED} Check the permissions of the file and its folder. To share a "
                "survey, its owner runs `chmod -R g+w` on the folder."
            )
        elif kind.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            remedy = f"It is damaged. {_RESTORE}"
        else:
            remedy = f"{NOTHING_CHANGED} The ledger shows no damage; check the values given."
        raise KobesimError(f"{path}: {error}. {remedy}") from error
