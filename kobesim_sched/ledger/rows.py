"""Rows as dictionaries.

Everyday reads and writes use the standard library, because importing sqlite-utils also imports
pandas, which would add half a second to every command.
"""

import sqlite3
from collections.abc import Mapping, Sequence
from typing import Any

Database = sqlite3.Connection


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
