"""The survey's folder: starting it, opening it and backing it up."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import clear_abandoned, staging, write_whole
from kobesim_sched.ledger import connection
from kobesim_sched.ledger.journal import Journal, JournalEntry
from kobesim_sched.planning.stars import Star
from kobesim_sched.records import as_night, checked_text
from kobesim_sched.registry import Registry
from kobesim_sched.settings import Settings, load_settings, settings_text, validated
from kobesim_sched.sky.almanac import night_at
from kobesim_sched.sky.site import Site
from kobesim_sched.workflow.analysis.stars import Progress, analyse_stars
from kobesim_sched.workflow.journal import chosen_entries
from kobesim_sched.workflow.snapshot import Snapshot
from kobesim_sched.workflow.velocities.sources import real_path
from kobesim_sched.workflow.zero_points.keeping import keep_zero_points


class SurveyFolder:
    """What all the methods of `Survey` share."""

    def __init__(self, folder: str | Path = ".", *, progress: Progress | None = None) -> None:
        self.folder, self._progress = Path(folder), progress
        self._ledger = self.folder / "ledger.db"
        if not (self.folder / "survey.toml").is_file():
            raise KobesimError(
                f"There is no survey in {self.folder.absolute()} (no survey.toml); start one with "
                "`kobesim-sched init`, or point --survey at its folder."
            )
        self.settings = load_settings(self.folder / "survey.toml")

    @classmethod
    def create(cls, folder: str | Path, site: str | Site = "Calar Alto") -> Self:
        """Start a survey, with default settings and an empty ledger.

        Args:
            folder: Where to keep it. The folder is made if it does not exist.
            site: The name of an observatory that a plugin knows, or a `Site`.

        Returns:
            The new survey.

        Raises:
            KobesimError: If the site is unknown, or the folder holds a survey or is not writable.
        """
        folder = Path(folder)
        tables: Mapping[str, Any] = (
            Registry().site(site).settings if isinstance(site, str) else {"site": site}
        )
        # A folder's name need not be valid Unicode, but survey.toml must.
        name = real_path(folder).name.encode(errors="replace").decode()
        settings = validated(Settings, {"name": name, **tables}, where="The site")
        if (folder / "survey.toml").exists():
            raise KobesimError(f"{folder} holds a survey already; choose another folder.")
        with staging(folder, folder):
            (folder / "queues").mkdir(parents=True, exist_ok=True)
        # A ledger with no settings is adopted, never replaced.
        if not (folder / "ledger.db").exists():
            connection.create(folder / "ledger.db")
        write_whole(folder / "survey.toml", settings_text(settings))
        return cls(folder)

    def current_night(self) -> date:
        """Say which night "tonight" is. Until sunrise, it is still the one that began yesterday.

        Returns:
            The local date of that night's evening.
        """
        return night_at(self.settings.site, datetime.now(UTC))

    def log(self, name: str | None = None, *, since: date | None = None) -> list[JournalEntry]:
        """Read the journal, which has every change that was made and every event that was seen.

        Args:
            name: Only the entries about this star, instrument, night or file.
            since: Only those that were written on this date (UTC) or later.

        Returns:
            The entries, the newest last.

        Raises:
            KobesimError: If nothing has that name.
        """
        with connection.transaction(self._ledger, write=False) as db:
            return chosen_entries(db, name, since and as_night(since))

    def backup(self, destination: str | Path | None = None) -> Path:
        """Copy the ledger.

        Args:
            destination: A new file, or a folder to put one in; by default the survey's backups/.

        Returns:
            The path of the copy.

        Raises:
            KobesimError: If the ledger is damaged, or the file exists or cannot be written.
        """
        clear_abandoned(self.folder)
        with connection.transaction(self._ledger, write=False):
            return connection.back_up(
                self._ledger, None if destination is None else Path(destination)
            )

    @cached_property
    def _plugins(self) -> Registry:
        plugins = Registry()
        plugins.require(self.settings.plugins.required)
        return plugins

    def _night(self, night: date | None) -> date:
        return self.current_night() if night is None else as_night(night)

    def _snapshot(self, night: date | None) -> Snapshot:
        return Snapshot.read(self._ledger, self.settings, self._night(night))

    @contextmanager
    def _changing(
        self, reason: str | None = None, *, night: date | None = None, keep: bool = True
    ) -> Iterator[Journal]:
        """One transaction, with the journal for its changes. Without `keep` it is undone."""
        reason = checked_text(reason, "reason")
        with connection.transaction(self._ledger, write=True, keep=keep) as db:
            yield Journal(db, self._night(night), reason)

    def _keep_zero_points(self, *, refit: bool = False, night: date | None = None) -> list[str]:
        """Call this after any change to the velocities. It names the nights that prove bad."""
        return keep_zero_points(self._ledger, self.settings, self._night(night), refit=refit)

    def _stars(self, snapshot: Snapshot) -> list[Star]:
        clear_abandoned(self.folder)
        return analyse_stars(snapshot, self.settings, self.folder / "cache", self._progress)
