"""A survey's folder: starting one, backing it up and reading its journal.

Every transaction on its ledger is opened through `SurveyFolder`.
"""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import clear_abandoned, real_path, write_whole, writing
from kobesim_sched.ledger import connection, instruments
from kobesim_sched.ledger.journal import Journal, JournalEntry, load_entries
from kobesim_sched.ledger.rows import Database
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.names import star_key
from kobesim_sched.records import Progress, as_night, checked_text
from kobesim_sched.registry import Registry
from kobesim_sched.settings import Settings, load_settings, settings_text, validated
from kobesim_sched.sky.almanac import night_at
from kobesim_sched.sky.site import Site


class SurveyFolder:
    """What every step needs: the settings, the plugins, the clock and the way into the ledger."""

    def __init__(self, path: Path, progress: Progress | None = None) -> None:
        self.path, self.ledger, self.progress = path, path / "ledger.db", progress
        if not (path / "survey.toml").is_file():
            raise KobesimError(
                f"There is no survey in {path.absolute()} (no survey.toml); start one with "
                "`kobesim-sched init`, or point --survey at its folder."
            )
        self.settings = load_settings(path / "survey.toml")

    @cached_property
    def plugins(self) -> Registry:
        plugins = Registry()
        plugins.require(self.settings.plugins.required)
        return plugins

    def night(self, night: date | None = None) -> date:
        """That night, or else tonight."""
        if night is None:
            return night_at(self.settings.site, datetime.now(UTC))
        return as_night(night)

    def reading(self) -> AbstractContextManager[Database]:
        return connection.transaction(self.ledger, write=False)

    @contextmanager
    def changing(
        self, reason: str | None = None, *, night: date | None = None, keep: bool = True
    ) -> Iterator[Journal]:
        """One transaction, with the journal for its changes. Without `keep` it is undone."""
        reason = checked_text(reason, "reason")
        with connection.transaction(self.ledger, write=True, keep=keep) as db:
            yield Journal(db, self.night(night), reason)

    def back_up(self, destination: Path | None) -> Path:
        clear_abandoned(self.path)
        with self.reading():
            return connection.back_up(self.ledger, destination)


def start_survey(folder: Path, site: str | Site) -> None:
    tables: Mapping[str, Any] = (
        Registry().site(site).settings if isinstance(site, str) else {"site": site}
    )
    # A folder's name need not be valid Unicode, but survey.toml must.
    name = real_path(folder).name.encode(errors="replace").decode()
    settings = validated(Settings, {"name": name, **tables}, where="The site")
    if (folder / "survey.toml").exists():
        raise KobesimError(f"{folder} holds a survey already; choose another folder.")
    with writing(folder):
        (folder / "queues").mkdir(parents=True, exist_ok=True)
    # A ledger with no settings is adopted, never replaced.
    if not (folder / "ledger.db").exists():
        connection.create(folder / "ledger.db")
    write_whole(folder / "survey.toml", settings_text(settings))


def chosen_entries(db: Database, name: str | None, since: date | None) -> list[JournalEntry]:
    """Those about a star under any name that it has had, or about any other subject."""
    entries = load_entries(db)
    if name is not None:
        targets = Targets(db)
        star = None if (number := targets.find(name)) is None else targets.by_id[number]
        keys = set(map(star_key, (star.name, *star.aliases) if star else [name]))
        # An entry has no star if it is about something else, or about one that was merged away.
        entries = [
            each
            for each in entries
            if (star and each.star == star.name)
            or (not each.star and star_key(each.subject) in keys)
        ]
        if not (entries or star or keys & set(map(star_key, instruments.instruments_in_use(db)))):
            raise KobesimError(
                f"The journal has nothing on {name!r}, and no star or instrument has that name; "
                "see `targets list`."
            )
    return [each for each in entries if since is None or (each.time or "") >= str(since)]
