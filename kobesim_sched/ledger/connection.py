"""Opening a ledger: its checks, migrations, backups and transactions."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from importlib import resources
from pathlib import Path

from sqlite_utils import Database

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import staging

_APPLICATION_ID = 0x4B4F4245  # "KOBE"
_WAIT_FOR_LOCK_S = 60
_RESTORE = "Put a copy from backups/ in its place."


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
            _migrate(Database(connection, execute_plugins=False))
        staged.replace(path)


@contextmanager
def transaction(path: Path, *, write: bool, keep: bool = True) -> Iterator[Database]:
    """One consistent view of the ledger. Writers take turns, and an error undoes all.

    Without `keep` it is a dry run: the changes are made, and then undone.
    """
    if not path.is_file():
        raise KobesimError(f"{path} is missing. {_RESTORE}")
    with _explained(path), closing(_connect(path, "rw")) as connection:
        db = Database(connection, execute_plugins=False)
        if _checked_version(db, path) < len(migrations()):
            _migrate(db, backup_of=path)
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
        yield db
        connection.execute("COMMIT" if keep else "ROLLBACK")


def back_up(path: Path, destination: Path | None = None, label: str = "") -> Path:
    """A consistent copy, by default under backups/. No file is ever replaced."""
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
            source.backup(copy)
        staged.replace(destination)
    return destination


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, uri=True, timeout=_WAIT_FOR_LOCK_S)


def _pragma(db: Database, name: str) -> object:
    return db.conn.execute(f"PRAGMA {name}").fetchone()[0]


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
    if _pragma(db, "integrity_check(1)") != "ok":
        raise KobesimError(f"{path} is damaged. {_RESTORE}")
    return version


def _migrate(db: Database, backup_of: Path | None = None) -> None:
    """All pending scripts or none. The version is read under the lock, so each runs once."""
    db.conn.execute("BEGIN IMMEDIATE")
    version, scripts = _version(db), migrations()
    if backup_of is not None and version < len(scripts):
        back_up(backup_of, label=f"-format-{version}")
    for script in scripts[version:]:
        db.executescript(script)
    db.conn.execute(f"PRAGMA user_version = {len(scripts)}")
    db.conn.execute("COMMIT")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.IntegrityError as error:
        raise KobesimError(
            f"The ledger refused the change ({error}); check the values given."
        ) from error
    except sqlite3.DatabaseError as error:
        kind = getattr(error, "sqlite_errorname", "")
        if kind.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            remedy = "Another command is using it; try again when that has ended."
        elif kind.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            remedy = "Nothing was changed. Free some disk space and try again."
        elif kind.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
            remedy = "Nothing was changed. Check the permissions of the file and its folder."
        else:
            remedy = f"It is damaged. {_RESTORE}"
        raise KobesimError(f"{path}: {error}. {remedy}") from error
