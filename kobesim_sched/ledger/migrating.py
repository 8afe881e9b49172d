"""Bringing a ledger to the present format."""

import sqlite3
from collections.abc import Sequence
from functools import partial

from sqlite_utils import Database, Migrations

from kobesim_sched.names import star_key


def apply_scripts(connection: sqlite3.Connection, scripts: Sequence[str], version: int) -> None:
    """Run the scripts that a ledger of this format has not had, in the caller's transaction.

    sqlite-utils runs and records each step. Alone it would commit them one at a time, and would
    accept a ledger from a newer release. So the caller holds one transaction round them all, and
    the format is also kept in `user_version`, which every release checks.
    """
    connection.create_function("star_key", 1, star_key, deterministic=True)
    steps = Migrations("kobesim-sched")
    for number, script in enumerate(scripts[version:], start=version + 1):
        steps(name=f"format {number}")(partial(_run, script))  # type: ignore[type-var]
    steps.apply(Database(connection, execute_plugins=False))
    connection.execute(f"PRAGMA user_version = {len(scripts)}")


def _run(script: str, db: Database) -> None:
    db.executescript(script)
