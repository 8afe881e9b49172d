"""The ledger's stars."""

import difflib
from collections import defaultdict
from typing import Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger.rows import Database, insert, select
from kobesim_sched.names import star_key
from kobesim_sched.records import MAX_TARGETS, Target
from kobesim_sched.transits import Transit


class Targets:
    """Every star, found by any spelling of its name or aliases. Valid for one transaction."""

    def __init__(self, db: Database) -> None:
        self._db = db
        lists: dict[tuple[int, str], list[Any]] = defaultdict(list)
        for row in select(db, "SELECT * FROM aliases ORDER BY rowid"):
            lists[row["target_id"], "aliases"].append(row["alias"])
        for row in select(db, "SELECT * FROM time_spans ORDER BY rowid"):
            field = "windows" if row["kind"] == "window" else "avoid"
            lists[row["target_id"], field].append((row["start_jd"], row["end_jd"]))
        for field, table in _PERIOD_TABLES.items():
            for row in select(db, f"SELECT * FROM {table} ORDER BY rowid"):
                lists[row["target_id"], field].append(row["period_d"])
        for row in select(db, "SELECT * FROM transits ORDER BY rowid"):
            lists[row.pop("target_id"), "transits"].append(Transit(**row))
        self.by_id: dict[int, Target] = {}
        self._ids: dict[str, int] = {}
        for row in select(db, "SELECT * FROM targets ORDER BY id"):
            number = row.pop("id")
            row |= {flag: bool(row[flag]) for flag in ("paused", "standard")}
            row |= {field: tuple(lists[number, field]) for field in _LISTS}
            self._remember(number, Target(**row))

    def _remember(self, number: int, target: Target) -> None:
        self.by_id[number] = target
        self._ids |= dict.fromkeys(map(star_key, (target.name, *target.aliases)), number)

    def find(self, name: str) -> int | None:
        return self._ids.get(star_key(name))

    def id_of(self, name: str, where: str = "") -> int:
        if (number := self.find(name)) is not None:
            return number
        close = difflib.get_close_matches(star_key(name), self._ids, n=1, cutoff=0.75)
        hint = f" Did you mean {self.by_id[self._ids[close[0]]].name}?" if close else ""
        raise KobesimError(
            f"{where}No star is called {name!r}.{hint} Add it with `targets add`, or give a star "
            "that name with `targets set --alias`."
        )

    def check_free(self, name: str, number: int | None = None) -> None:
        """Refuse a name that belongs to any star but the one with this id."""
        if (owner := self.find(name)) is not None and owner != number:
            raise KobesimError(
                f"{name!r} already names the star {self.by_id[owner].name}; use another name, "
                "or change that star with `targets set`."
            )

    def save(self, target: Target, number: int | None = None) -> int:
        """Add a star, or replace the one with this id. Returns its id."""
        for name in (target.name, *target.aliases):
            self.check_free(name, number)
        row = {field: value for field, value in vars(target).items() if field not in _LISTS}
        if number is None:
            if len(self.by_id) >= MAX_TARGETS:
                raise KobesimError(f"A survey holds at most {MAX_TARGETS} stars; start another.")
            number = insert(self._db, "targets", {"id": self._unused_id(), **row})
        else:
            changes = ", ".join(f"{column} = ?" for column in row)
            self._db.execute(f"UPDATE targets SET {changes} WHERE id = ?", [*row.values(), number])
            for table in ("aliases", "time_spans", "transits", *_PERIOD_TABLES.values()):
                self._db.execute(f"DELETE FROM {table} WHERE target_id = ?", [number])
            for name in (self.by_id[number].name, *self.by_id[number].aliases):
                self._ids.pop(star_key(name), None)
        run = self._db.executemany
        run("INSERT INTO aliases VALUES (?, ?)", [(number, alias) for alias in target.aliases])
        for kind, spans in (("window", target.windows), ("avoid", target.avoid)):
            run("INSERT INTO time_spans VALUES (?, ?, ?, ?)", [(number, kind, *s) for s in spans])
        for field, table in _PERIOD_TABLES.items():
            run(f"INSERT INTO {table} VALUES (?, ?)", [(number, p) for p in getattr(target, field)])
        for transit in target.transits:
            insert(self._db, "transits", {"target_id": number, **vars(transit)})
        self._remember(number, target)
        return number

    def _unused_id(self) -> int:
        """SQLite would give a removed star's id to the next. The journal remembers every one."""
        (removed,) = self._db.execute("SELECT coalesce(max(target_id), 0) FROM journal").fetchone()
        return int(max(removed, max(self.by_id, default=0))) + 1

    def hand_over(self, other: int, keeper: int) -> None:
        """Give all that is recorded of one star to another, and remove it."""
        run, both = self._db.execute, {"keeper": keeper, "other": other}
        # A copy of a row that the keeper has would break a key, so it gets a line of its own.
        run(
            "UPDATE velocities SET line = -id WHERE target_id = :other AND (bjd, instrument_id, "
            "line) IN (SELECT bjd, instrument_id, line FROM velocities WHERE target_id = :keeper)",
            both,
        )
        for table in ("velocities", "visits", "ticks", "queued_targets", "announcements"):
            run(f"UPDATE OR IGNORE {table} SET target_id = :keeper WHERE target_id = :other", both)
        for table in ("visits", "star_zero_points"):
            run(f"DELETE FROM {table} WHERE target_id = :other", both)
        self.remove(other)

    def remove(self, number: int) -> None:
        for table in ("velocities", "visits", "ticks"):
            if self._db.execute(f"SELECT 1 FROM {table} WHERE target_id = ?", [number]).fetchone():
                raise KobesimError(
                    f"{self.by_id[number].name} has {table}, which the ledger never drops; "
                    "pause it with `targets set --pause`."
                )
        self._db.execute("DELETE FROM targets WHERE id = ?", [number])
        del self.by_id[number]
        self._ids = {key: each for key, each in self._ids.items() if each != number}


_PERIOD_TABLES = {"ignored_periods_d": "ignored_periods", "known_periods_d": "known_periods"}
_LISTS = ("aliases", "windows", "avoid", "transits", *_PERIOD_TABLES)
