"""The methods of `Survey` that assign nights and record how they went."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import nights
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.ledger.journal import EntryKind
from kobesim_sched.records import AssignedNight, Outcome, as_night, checked_text
from kobesim_sched.survey.folder import SurveyFolder
from kobesim_sched.workflow import importing
from kobesim_sched.workflow.importing import ImportReport
from kobesim_sched.workflow.night import closing
from kobesim_sched.workflow.night.listing import ListedNight, list_nights
from kobesim_sched.workflow.night.observer_log import LogFiles


class NightMethods(SurveyFolder):
    def nights(self) -> list[ListedNight]:
        """List every night that was assigned, planned or closed.

        Returns:
            The nights in order, with one row for each part of a split night.
        """
        with transaction(self._ledger, write=False) as db:
            return list_nights(db)

    def add_nights(
        self, assigned: Iterable[AssignedNight], *, reason: str | None = None
    ) -> ImportReport:
        """Assign nights to the programme. What is given for a date replaces what it had.

        Args:
            assigned: Whole nights or parts. Several parts of one date make a split night.
            reason: Why, for the journal.

        Returns:
            How many were added, updated and unchanged, and any warnings.

        Raises:
            KobesimError: If a part ends before it starts, two parts overlap, or only some parts
                of a night have a budget of hours.
        """
        report = ImportReport("Nights")
        with self._changing(reason) as journal:
            importing.store_nights(journal, EntryKind.EDIT, self.settings, assigned, report)
        return report

    def import_nights(
        self,
        path: str | Path,
        *,
        encoding: str | None = None,
        dry_run: bool = False,
        reason: str | None = None,
    ) -> ImportReport:
        """Assign the nights in a file, as `add_nights` does.

        Args:
            path: A list or table of dates or Julian dates, with times in UTC for parts.
            encoding: The file's text encoding, if it is misjudged.
            dry_run: Report what would happen, and store nothing.
            reason: Why, for the journal.

        Returns:
            How the file was read, and how many nights were added, updated and unchanged.

        Raises:
            KobesimError: If the file cannot be read, or its times contradict each other.
        """
        from kobesim_sched.readers.nights import read_nights

        listed = read_nights(
            path,
            encoding,
            self.settings.site,
            sun_altitude_deg=self.settings.limits.sun_altitude_deg,
        )
        report = ImportReport(str(path), understood=listed.understood, warnings=listed.warnings)
        with self._changing(reason, keep=not dry_run) as journal:
            importing.store_nights(journal, EntryKind.IMPORT, self.settings, listed.nights, report)
        return report

    def remove_nights(
        self, first: date, last: date | None = None, *, reason: str | None = None
    ) -> int:
        """Give nights back. With none left, every night counts.

        Their queues and outcomes stay, but such a night is never inferred to have been lost.

        Args:
            first: The first night to remove.
            last: The last; by default only `first` is removed.
            reason: Why, for the journal.

        Returns:
            How many nights were removed.

        Raises:
            KobesimError: If none of those nights is assigned.
        """
        first, last = as_night(first), as_night(last or first)
        with self._changing(reason) as journal:
            calendar = nights.load_nights(journal.db)
            if not (old := [each for night, each in calendar.items() if first <= night <= last]):
                raise KobesimError(
                    f"No night from {first} to {last} is assigned; see `nights list`."
                )
            nights.give_back(journal.db, first, last)
            importing.write_calendar_change(journal, EntryKind.EDIT, "given back", old, [])
        return len(old)

    def close_night(
        self,
        night: date,
        weather: closing.Weather | None = None,
        *,
        observed: Sequence[str] | None = None,
        hours_lost: float | None = None,
        cause: str | None = None,
        log: LogFiles | None = None,
        reason: str | None = None,
    ) -> Outcome:
        """Record how a night went. Closing it again corrects the record, but logs add up.

        Args:
            night: The night.
            weather: "clear", "partial" or "lost". Without it the log or `observed` decides, or
                else the night's velocities. If nothing but the night is given, the entry is marked
                as inferred, and `daily` corrects it when more velocities come.
            observed: The stars that were observed. By default they are the whole queue on a clear
                night, with the stars done before a replan, and none on any other.
            hours_lost: In hours. By default it is none of a clear night, all of a lost one, and
                of a partial one the share of the queue that was missed, or else half.
            cause: What the time was lost to, such as cloud.
            log: A file that the night's page saved, or several. The visits are those of all the
                night's logs, earlier ones included, and the hours lost are the most that any gives.
                `observed` adds to them, and the other arguments overrule them.
            reason: Why, for the journal.

        Returns:
            The outcome as it was stored.

        Raises:
            KobesimError: If the night was neither assigned nor planned, a star is unknown, a lost
                night has observations, or more hours were lost than the night had. Also if the
                velocities are to decide, and they have not come or a person has closed the night,
                or if the log is damaged or is of another night or survey.
        """
        observed = [observed] if isinstance(observed, str) else observed
        with self._changing(reason) as journal:
            return closing.close_night(
                journal,
                self.settings,
                as_night(night),
                weather,
                observed,
                hours_lost,
                checked_text(cause, "cause"),
                log or (),
            )

    def reopen_night(self, night: date, *, reason: str | None = None) -> None:
        """Forget the outcome of a night, and the visits and logs that were reported for it.

        Args:
            night: The night.
            reason: Why, for the journal.

        Raises:
            KobesimError: If it is not closed, and has no ticks.
        """
        with self._changing(reason) as journal:
            closing.reopen_night(journal, as_night(night))
