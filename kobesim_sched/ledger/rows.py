"""A connection to the ledger, and rows as dictionaries.

Everyday reads and writes use the standard library, because importing sqlite-utils also imports
pandas, which would add half a second to every command.
"""

import sqlite3
import time
from collections.abc import Mapping, Sequence
from typing import Any

from kobesim_sched.records import plain_value

# SQLite does not heed Ctrl-C while it waits for a lock, so it waits this long at a time.
SHORT_WAIT_S = 0.2


class Database(sqlite3.Connection):
    """A connection that waits its turn, and takes numbers of any type."""

    wait_s = 60.0

    def execute(self, sql: str, values: Any = (), /) -> sqlite3.Cursor:
        # SQLite would take one of numpy's numbers for a blob, which matches nothing.
        if isinstance(values, Mapping):
            values = {key: plain_value(value) for key, value in values.items()}
        else:
            values = [plain_value(value) for value in values]
        give_up = time.monotonic() + self.wait_s
        while True:
            try:
                return super().execute(sql, values)
            except sqlite3.OperationalError as error:
                is_busy = getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY"
                if not is_busy or time.monotonic() > give_up:
                    raise


def select(db: Database, sql: str, values: Sequence[object] = ()) -> list[dict[str, Any]]:
    cursor = db.execute(sql, values)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor]


def insert(db: Database, table: str, row: Mapping[str, object]) -> int:
    """Returns the new row's id. The table and the keys are ours, never a user's text."""
    sql = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
    number = db.execute(sql, list(row.values())).lastrowid
    assert number is not None
    return number
