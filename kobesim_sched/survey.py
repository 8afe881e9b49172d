"""`Survey`, with one method for each thing that a user does to a survey.

Each says what it takes and gives. The steps behind it are in `workflow`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from datetime import date, time
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from kobesim_sched import workflow
from kobesim_sched.ledger.journal import EntryKind, JournalEntry
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.records import (
    AssignedNight,
    Outcome,
    Progress,
    Target,
    Weather,
    as_night,
    checked_text,
)

if TYPE_CHECKING:
    from kobesim_sched import (
        AstroplanNight,
        Break,
        DailyReport,
        DetectionLimits,
        ImportReport,
        ListedNight,
        Occurrence,
        PlanetTable,
        Queue,
        ReadOptions,
        ReplayTrial,
        SeasonPlan,
        Settings,
        Site,
        Status,
        Study,
        SurveyTrial,
        Velocity,
        ZeroPoint,
    )
    from kobesim_sched.workflow.night.observer_log import LogFiles

_NO_REASON = "rejected"


class Survey:
    """An existing survey. `Survey.create` starts a new one.

    Each method but `daily` makes its change in one transaction, together with an entry in the
    journal: if it is refused, nothing was changed. Any method raises KobesimError if the ledger is
    missing, damaged, from a newer release, or kept busy by another command for over a minute. A
    star can be named by any spelling of its name or of an alias. A night is named by the local date
    of its evening, as a `date` or as text such as "2026-12-20".

    Args:
        folder: The folder that holds survey.toml and ledger.db.
        progress: Called during long work with the number of steps done so far, and their total.

    Attributes:
        folder: The survey's folder.
        settings: What survey.toml said when the survey was opened.

    Raises:
        KobesimError: If the folder holds no survey, or its survey.toml has a mistake.
    """

    def __init__(self, folder: str | Path = ".", *, progress: Progress | None = None) -> None:
        self._folder = workflow.SurveyFolder(Path(folder), progress)
        self.folder = self._folder.path

    @property
    def settings(self) -> Settings:
        """The settings, as survey.toml had them when the survey was opened."""
        return self._folder.settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._folder.settings = settings

    # The folder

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
        workflow.start_survey(Path(folder), site)
        return cls(folder)

    def current_night(self) -> date:
        """Say which night "tonight" is. Until sunrise, it is still the one that began yesterday.

        Returns:
            The local date of that night's evening.
        """
        return self._folder.night()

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
        with self._folder.reading() as db:
            return workflow.chosen_entries(db, name, since and as_night(since))

    def backup(self, destination: str | Path | None = None) -> Path:
        """Copy the ledger.

        Args:
            destination: A new file, or a folder to put one in; by default the survey's backups/.

        Returns:
            The path of the copy.

        Raises:
            KobesimError: If the ledger is damaged, or the file exists or cannot be written.
        """
        return self._folder.back_up(None if destination is None else Path(destination))

    # Stars

    def targets(self) -> list[Target]:
        """List the stars.

        Returns:
            Every star, in the order in which they were added.
        """
        with self._folder.reading() as db:
            return list(Targets(db).by_id.values())

    def target(self, name: str) -> Target:
        """Find one star.

        Args:
            name: Any spelling of its name or of an alias.

        Returns:
            The star as the ledger has it.

        Raises:
            KobesimError: If no star has that name.
        """
        with self._folder.reading() as db:
            targets = Targets(db)
            return targets.by_id[targets.id_of(name)]

    def add_target(self, name: str, *, reason: str | None = None, **fields: Any) -> Target:
        """Add a star. If it is given no position, SIMBAD is asked for one.

        Args:
            name: The star's name.
            reason: Why, for the journal.
            **fields: Any fields of `Target`, which gives their units. Where a field is a list,
                such as `aliases`, a single value is a list of one.

        Returns:
            The star as it was stored.

        Raises:
            KobesimError: If a name is taken, a value is out of range, or SIMBAD cannot place it.
        """
        return workflow.add_target(self._folder, name, fields, reason)

    def update_target(self, name: str, /, *, reason: str | None = None, **fields: Any) -> Target:
        """Change a star. A new `name` keeps the old one as an alias, and the star's history.

        Args:
            name: The star.
            reason: Why, for the journal.
            **fields: New values for fields of `Target`, which gives their units. None restores
                a field's default. A function is called with the old value and returns the new.

        Returns:
            The star as it now is.

        Raises:
            KobesimError: If the star is unknown, a name is taken, or a value is out of range.
        """
        with self._folder.changing(reason) as journal:
            return workflow.update_target(journal, name, fields)

    def merge_targets(self, keep: str, other: str, *, reason: str | None = None) -> Target:
        """Make one star of two that are the same.

        The other's velocities, visits and names go to the one that is kept, and so does any value
        that this one lacks. An exposure that both have is used once.

        Args:
            keep: The star that stays, with its name and its position.
            other: The star that becomes a part of it.
            reason: Why, for the journal, which also keeps all that the other star was.

        Returns:
            The star as it now is.

        Raises:
            KobesimError: If a star is unknown, or the two are over 0.1 degrees apart.
        """
        with self._folder.changing(reason) as journal:
            merged = workflow.merge_stars(journal, keep, other)
        workflow.keep_zero_points(self._folder)
        return merged

    def remove_target(self, name: str, *, reason: str | None = None) -> None:
        """Remove a star that has never been observed.

        Args:
            name: The star.
            reason: Why, for the journal.

        Raises:
            KobesimError: If the star is unknown, or has velocities or visits; pause it instead.
        """
        with self._folder.changing(reason) as journal:
            workflow.remove_star(journal, name)

    def export_targets(self) -> str:
        """Write the stars as a list that `import_targets` reads back into the same stars.

        Returns:
            The text of a CSV file.
        """
        from kobesim_sched.readers.targets.own_list import own_list_text

        return own_list_text(self.targets())

    def import_targets(
        self,
        path: str | Path,
        *,
        encoding: str | None = None,
        epoch: float | None = None,
        time_offset: float | None = None,
        dry_run: bool = False,
        replace: bool = False,
        reason: str | None = None,
    ) -> ImportReport:
        """Add or update stars from a table. A known star keeps whatever its row leaves blank.

        New stars with no position are looked up in SIMBAD, in one batch. A value that a person
        has edited is not put back to what it was, and a new star at the position of a known one
        is paused until the two are merged or told apart.

        Args:
            path: The table.
            encoding: The file's text encoding, if it is misjudged.
            epoch: The year of the positions, such as 2016.0, whatever the list says or implies.
            time_offset: The days to add to short times of transit, such as 2457000.
            dry_run: Report what would happen, and store nothing.
            replace: Take the list's values even where they undo an edit.
            reason: Why, for the journal.

        Returns:
            How the file was read, and how many stars were added, updated and unchanged.

        Raises:
            KobesimError: If the file cannot be read, a row names two stars, or SIMBAD fails.
        """
        from kobesim_sched.readers.targets import read_targets

        listed = read_targets(path, encoding, epoch=epoch, time_offset=time_offset)
        return workflow.import_targets(
            self._folder, Path(path), listed, dry_run=dry_run, replace=replace, reason=reason
        )

    # Velocities

    def import_velocities(
        self,
        paths: str | Path | Iterable[str | Path],
        options: ReadOptions | None = None,
        *,
        target: str | None = None,
        dry_run: bool = False,
        replace: bool = False,
        force_target: bool = False,
        reason: str | None = None,
    ) -> list[ImportReport]:
        """Import velocity files in one transaction: if any file is refused, nothing is stored.

        A new exposure is added. One that the ledger has is updated if its values differ, and its
        old values are kept. One that a rerun has dropped is retired: it is kept, and not used. A
        file that a later reduction has superseded changes nothing. New points that screening sets
        aside as wild are stored too, and named in the warnings, as are nights that prove bad.

        Args:
            paths: Files, or folders whose every series is wanted, at any depth.
            options: How to read them, where the files do not say: instrument, unit, time offset.
            target: The star. By default it comes from a column, the file's name or its header.
            dry_run: Report what would happen, and store nothing.
            replace: Take the rows as the reduction to use, even if they look like a second arm,
                move only part of an instrument's points, were superseded before, are from another
                pipeline, or are few of those that their file had.
            force_target: Follow `target` even if the file's star column names another star.
            reason: Why, for the journal.

        Returns:
            A report for each file: how it was read, what became of its rows, and any warnings.

        Raises:
            AmbiguousImportError: If rows could mean two things. It is a KobesimError that says
                what would settle them, and its `reports` hold the whole plan.
            KobesimError: If a file cannot be read, or its star is not in the survey.
        """
        choices = workflow.Choices(target, replace, force_target)
        return workflow.import_velocities(
            self._folder, paths, options, choices, dry_run=dry_run, reason=reason
        )

    def dismiss(self, path: str | Path, *, reason: str | None = None) -> int:
        """Have `daily` stop calling attention to series that are set aside or gone.

        One that is set aside is passed over until it changes, and one that is gone is read again
        if it comes back. No velocity is changed.

        Args:
            path: The file, or a folder for all such series in it.
            reason: Why, for the journal.

        Returns:
            How many series were dismissed.

        Raises:
            KobesimError: If nothing there is set aside or gone.
        """
        with self._folder.changing(reason) as journal:
            return workflow.dismiss_series(journal, self.folder, path)

    def velocities(self, name: str, *, rejected: bool = False) -> list[Velocity]:
        """List a star's velocities.

        Args:
            name: The star.
            rejected: Include the points that were rejected or retired.

        Returns:
            Its exposures in time order, in m/s, each with its earlier reductions. One that
            screening sets aside says why in `suspect`.

        Raises:
            KobesimError: If the star is unknown.
        """
        return workflow.star_velocities(workflow.Snapshot(self._folder), name, rejected=rejected)

    def reject_velocities(
        self,
        name: str,
        bjd: Sequence[float] = (),
        *,
        source: str | Path | None = None,
        reason: str | None = _NO_REASON,
        undo: bool = False,
        instrument: str | None = None,
    ) -> int:
        """Set points aside. They stay in the ledger, and no analysis uses them.

        A point that was rejected by its time keeps that rejection and its reason when its file is
        rejected, and when the file is brought back.

        Args:
            name: The star.
            bjd: The times of single points, as full BJD, each to within 0.001 d.
            source: A file, for all the star's points from it. Its bare name will do unless two
                files share it.
            reason: Kept with the points, and in the journal.
            undo: Use the points again.
            instrument: Choose only among this instrument's points.

        Returns:
            How many points were set aside; with `undo`, how many of those chosen are now in use.

        Raises:
            KobesimError: If no point fits, a time fits two instruments, or a name fits two files.
        """
        why = reason or _NO_REASON
        with self._folder.changing(None if why == _NO_REASON else why) as journal:
            marker = workflow.Marker(journal, self.folder, name, instrument)
            count = marker.restore(bjd, source) if undo else marker.reject(bjd, source, why)
        workflow.keep_zero_points(self._folder)
        return count

    def reject_night(
        self,
        night: date,
        *,
        reason: str | None = _NO_REASON,
        undo: bool = False,
        instrument: str | None = None,
    ) -> int:
        """Set aside every star's velocities of one night, and any more of them that come later.

        Args:
            night: The night.
            reason: Kept with the points, and in the journal.
            undo: Use them again, except those that were also rejected in another way.
            instrument: Choose only this instrument's points.

        Returns:
            How many points were set aside; with `undo`, how many of the night's are now in use.

        Raises:
            KobesimError: If the night has no such velocities.
        """
        why = reason or _NO_REASON
        with self._folder.changing(None if why == _NO_REASON else why) as journal:
            count = workflow.mark_night(
                journal, self.settings.site, night, instrument, None if undo else why
            )
        workflow.keep_zero_points(self._folder)
        return count

    def accept_velocities(
        self,
        name: str,
        bjd: Sequence[float],
        *,
        instrument: str | None = None,
        undo: bool = False,
        reason: str | None = None,
    ) -> int:
        """Have points used even if screening finds them suspect.

        Args:
            name: The star.
            bjd: The times of the points, as full BJD, each to within 0.001 d.
            instrument: Choose only among this instrument's points.
            undo: Leave the points to screening again.
            reason: Why, for the journal.

        Returns:
            How many points were chosen.

        Raises:
            KobesimError: If no point fits, a time fits two instruments, or a point is rejected.
        """
        with self._folder.changing(reason) as journal:
            return workflow.Marker(journal, self.folder, name, instrument).accept(bjd, undo=undo)

    def breaks(self) -> list[Break]:
        """List the changes of zero point that have been declared.

        Returns:
            Each break's instrument and night, in time order.
        """
        with self._folder.reading() as db:
            return workflow.list_breaks(db)

    def add_break(self, instrument: str, night: date, *, reason: str | None = None) -> Break:
        """Declare that an instrument has a new zero point, for every star, from a night on.

        The analysis gives the later points their own offset and jitter. Declaring a break twice
        changes nothing.

        Args:
            instrument: An instrument that the ledger has velocities from, or the survey's own.
            night: The first night with the new zero point.
            reason: Why, for the journal.

        Returns:
            The break as it is stored.

        Raises:
            KobesimError: If the instrument is unknown, or the night is outside 1950 to 2099.
        """
        night = as_night(night)
        with self._folder.changing(reason) as journal:
            name = workflow.declare_break(journal, instrument, night, self.settings.instrument.name)
        workflow.keep_zero_points(self._folder, refit=True)
        return workflow.Break(instrument=name, night=str(night))

    def remove_break(self, instrument: str, night: date, *, reason: str | None = None) -> Break:
        """Take a break back.

        Args:
            instrument: The break's instrument.
            night: The break's night.
            reason: Why, for the journal.

        Returns:
            The break that was removed.

        Raises:
            KobesimError: If there is no such break.
        """
        night = as_night(night)
        with self._folder.changing(reason) as journal:
            name = workflow.withdraw_break(journal, instrument, night)
        workflow.keep_zero_points(self._folder, refit=True)
        return workflow.Break(instrument=name, night=str(night))

    # Zero points

    def zero_points(self, *, refit: bool = False, reason: str | None = None) -> list[ZeroPoint]:
        """List how far each instrument's velocities were off on each night.

        Args:
            refit: First estimate every night again. Otherwise a night keeps its stored value
                until its velocities change or later data clearly move it.
            reason: Why they are estimated again, for the journal.

        Returns:
            The nights in order, with their zero points in m/s.
        """
        if refit:
            with self._folder.changing(reason) as journal:
                journal.write(
                    EntryKind.EDIT, "zero points", "Every night's zero point is estimated again."
                )
            workflow.keep_zero_points(self._folder, refit=True)
        return workflow.list_zero_points(workflow.Snapshot(self._folder), everything=True)

    def import_zero_points(
        self,
        path: str | Path,
        *,
        instrument: str | None = None,
        encoding: str | None = None,
        reason: str | None = None,
    ) -> ImportReport:
        """Use a programme's own table of zero points in place of ours, on the nights that it has.

        It is never taken off velocities that came from their pipeline corrected.

        Args:
            path: A table of nights, zero points in m/s and their errors.
            instrument: The instrument that it is for; needed if the survey has several, and the
                table names none.
            encoding: The file's text encoding, if it is misjudged.
            reason: Why, for the journal.

        Returns:
            How the file was read, and how many nights were added, updated and unchanged.

        Raises:
            KobesimError: If the file cannot be read, or the instrument is unknown, is in doubt, or
                is not the one that the table names.
        """
        return workflow.import_zero_points(self._folder, path, instrument, encoding, reason)

    def remove_zero_points(
        self, instrument: str | None = None, *, reason: str | None = None
    ) -> int:
        """Forget a table of zero points that was imported, and go back to our estimates.

        Args:
            instrument: The table's instrument; needed if the survey has several.
            reason: Why, for the journal.

        Returns:
            How many nights the table had.

        Raises:
            KobesimError: If the instrument is unknown or in doubt, or has no table.
        """
        return workflow.remove_zero_points(self._folder, instrument, reason)

    # The calendar

    def nights(self) -> list[ListedNight]:
        """List every night that was assigned, planned or closed.

        Returns:
            The nights in order, with one row for each part of a split night.
        """
        with self._folder.reading() as db:
            return workflow.list_nights(db)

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
        return workflow.add_nights(self._folder, assigned, reason)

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
        return workflow.import_nights(self._folder, path, encoding, reason, dry_run=dry_run)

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
        with self._folder.changing(reason) as journal:
            return workflow.remove_nights(journal, as_night(first), as_night(last or first))

    def close_night(
        self,
        night: date,
        weather: Weather | None = None,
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
            weather: clear, "partial" or "lost". Without it the log or `observed` decides, or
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
        with self._folder.changing(reason) as journal:
            return workflow.close_night(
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
        with self._folder.changing(reason) as journal:
            workflow.reopen_night(journal, as_night(night))

    # Queues

    def tonight(
        self,
        night: date | None = None,
        *,
        start: time | None = None,
        done: Sequence[str] | None = None,
        dry_run: bool = False,
        force: bool = False,
        bound: bool = False,
        slowdown: float = 1.0,
        avoid_azimuth: tuple[float, float] | None = None,
        lost: Sequence[tuple[time, time]] = (),
        log: LogFiles = (),
        reason: str | None = None,
    ) -> Queue:
        """Plan a night, record the queue as a new revision, and write its file in queues/.

        Args:
            night: The night; by default tonight.
            start: Plan only the rest of the night, from this time (UTC). A night's first queue
                that is made after dark starts then by itself, unless `done` is given.
            done: The stars that were observed already. With `start`, and neither this nor `log`,
                the visits that the night's queues had finished by then are assumed. A star with a
                tick or a velocity from earlier in the night is done in any case.
            dry_run: Plan it, but record and write nothing.
            force: Plan it even if it is not assigned.
            bound: Also find the most that any sequence could be worth.
            slowdown: The factor, from 1 to 20, by which cloud or seeing lengthens each exposure.
            avoid_azimuth: Keep out of the azimuths from the first eastwards to the second, in
                degrees east of north. They may wrap, as in (315, 45).
            lost: The start and end (UTC) of each span that is lost. Nothing is planned in one, and
                no visit that was planned in one counts as done. A later replan remembers them.
            log: A file that the night's page saved, or several. Their ticks are added to the
                ledger's, and say what is done and what is given up. Nothing is then assumed.
            reason: Why it is planned again, for the journal.

        Returns:
            The queue. For a night that is not assigned it is empty, and names the next that is.

        Raises:
            KobesimError: If a star in `done` is unknown, a condition is out of range, a plugin that
                the survey needs is missing or fails, or the file cannot be written. Also if a log
                is damaged or of another night or survey, or is given by day with no `start`.
        """
        snapshot = workflow.Snapshot(self._folder, night)
        weather = workflow.stated_conditions(
            snapshot.site, snapshot.night, slowdown, avoid_azimuth, lost
        )
        return workflow.plan_tonight(
            snapshot,
            start=start,
            done=done,
            dry_run=dry_run,
            force=force,
            bound=bound,
            conditions=weather,
            log=log,
            reason=reason,
        )

    def plan_nights(
        self,
        count: int,
        night: date | None = None,
        *,
        dry_run: bool = False,
        bound: bool = False,
        reason: str | None = None,
    ) -> list[Queue]:
        """Plan and issue the next assigned nights at once, as for a weekend.

        Each is planned as if those before it go to plan, and lists the visits to take first if the
        night before was lost. `daily` leaves such a queue in force while an earlier night is open.

        Args:
            count: How many assigned nights, from 1 to 31.
            night: The first night that may be among them; by default tonight.
            dry_run: Plan them, but record and write nothing.
            bound: Also find the most that any sequence of the first could be worth.
            reason: Why they are planned, for the journal.

        Returns:
            The queues in order. They are fewer than `count` if the calendar ends sooner.

        Raises:
            KobesimError: If `count` is out of range, no night is left in the calendar, a plugin
                that the survey needs is missing or fails, or a file cannot be written.
        """
        snapshot = workflow.Snapshot(self._folder, night)
        return workflow.plan_nights(snapshot, count, dry_run=dry_run, bound=bound, reason=reason)

    def queue(self, night: date | None = None, revision: int | None = None) -> Queue:
        """Fetch a queue as it was issued, with the names that its stars had then.

        Args:
            night: The night; by default tonight.
            revision: Which of its queues, counted from 1; by default the last.

        Returns:
            The queue.

        Raises:
            KobesimError: If no such queue was issued.
        """
        return workflow.issued_queue(self._folder, self._folder.night(night), revision)

    def export(self, queue: Queue, format: str | None = None) -> str:
        """Write a queue as text.

        Args:
            queue: A queue from `tonight` or `queue`.
            format: caha, "csv", "ecsv", "json", "html" or a plugin's; by default the survey's.

        Returns:
            The text of the file.

        Raises:
            KobesimError: If the format is unknown, or cannot hold this queue.
        """
        return workflow.queue_text(self._folder, queue, format)

    def astroplan_night(self, night: date | None = None) -> AstroplanNight:
        """Describe a night in astroplan's terms, for any astroplan scheduler.

        Args:
            night: The night; by default tonight.

        Returns:
            Its observer, blocks, constraints and transitioner.

        Raises:
            KobesimError: If the programme has no dark time that night.
        """
        return workflow.astroplan_night(workflow.Snapshot(self._folder, night))

    # Every day

    def daily(
        self,
        folders: str | Path | Iterable[str | Path] = (),
        night: date | None = None,
        *,
        instrument: str | None = None,
        tell: Callable[[DailyReport], None] | None = None,
    ) -> DailyReport:
        """Do the afternoon's whole work, from the pipeline's folders to the queue and both pages.

        It imports what has changed, closes earlier nights from their velocities, brings an applied
        season's plan up to date, plans the night, writes pages/tonight.html and pages/report.html,
        and backs the ledger up. A file that cannot be imported is set aside, and the rest goes on.
        With nothing new, nothing changes. Each step is a transaction of its own, and the next run
        finishes the work of one that was stopped.

        A run for another night than the programme has reached is only a look ahead or back. It
        writes its pages into a folder of their own, and leaves the news for the next ordinary run.

        Args:
            folders: Folders to search, as well as those that survey.toml lists.
            night: The night to plan; by default tonight.
            instrument: The instrument of the files; by default survey.toml's, else their own.
            tell: Called with the report, to print it or send it. The news counts as told only once
                this has returned, so if it fails, the next run reports the same news again.

        Returns:
            What has changed since the last run, as `daily --json` prints it.

        Raises:
            KobesimError: If the night is outside 1950 to 2099, a plugin that the survey needs is
                missing, a file cannot be written, or another run goes on for half an hour.
        """
        return workflow.run_daily(self._folder, folders, night, instrument, tell)

    # Results

    def study(self, name: str, before: date | None = None) -> Study:
        """Take one star out of the ledger, to fit it and forecast it.

        Args:
            name: The star.
            before: Use only the velocities taken before this night; by default all of them.

        Returns:
            The star's velocities with the survey's settings and nights.

        Raises:
            KobesimError: If the star is unknown.
        """
        from kobesim_sched.study.star import study_of

        return study_of(workflow.Snapshot(self._folder, before), name, everything=before is None)

    def status(self, night: date | None = None) -> Status:
        """Say where the survey stands on the afternoon of a night, from earlier velocities alone.

        Args:
            night: The night; by default tonight.

        Returns:
            What needs attention, the news, every star's state and the hours used, as
            `status --json` prints them.

        Raises:
            KobesimError: If the night is outside 1950 to 2099.
        """
        snapshot = workflow.Snapshot(self._folder, night)
        return workflow.survey_status(snapshot, workflow.analyse_stars(snapshot))

    def planets(self, night: date | None = None) -> PlanetTable:
        """List every planet and candidate, with its orbit and its minimum mass.

        Args:
            night: Use the velocities taken before this night; by default tonight.

        Returns:
            The table, as `planets --json` prints it. Its `render` gives CSV, ECSV or LaTeX.

        Raises:
            KobesimError: If the night is outside 1950 to 2099.
        """
        snapshot = workflow.Snapshot(self._folder, night)
        return workflow.planet_table(snapshot.night, workflow.analyse_stars(snapshot))

    def limits(self, name: str | None = None, night: date | None = None) -> DetectionLimits:
        """Say which planets would have been found, had they been in the stars' velocities.

        Args:
            name: One star; by default all of them.
            night: Use the velocities taken before this night; by default tonight.

        Returns:
            The limits against period, as `limits --json` prints them. Their `render` gives a
            table, and their `plot` draws the figure.

        Raises:
            KobesimError: If the star is unknown, or the night is outside 1950 to 2099.
        """
        if name is not None:
            return self.study(name, self._folder.night(night)).limits()
        return workflow.survey_limits(workflow.Snapshot(self._folder, night))

    def occurrence(
        self,
        period: tuple[float, float] | None = None,
        mass: tuple[float, float] = (3, 30),
        *,
        habitable: bool = False,
        night: date | None = None,
    ) -> Occurrence:
        """Say how many planets a star has, from the detections and each star's completeness.

        Args:
            period: The shortest and the longest period in days; by default 2 and 100.
            mass: The least and the greatest minimum mass, in Earth masses.
            habitable: Use each star's conservative habitable zone in place of `period`.
            night: Use the velocities taken before this night; by default tonight.

        Returns:
            The rate and its interval, as `occurrence --json` prints them. Its `plot` draws the map.

        Raises:
            KobesimError: If the box is out of range or no planet in it could have been found, if
                both `period` and `habitable` are given, or if no star has a mass and enough epochs.
        """
        snapshot = workflow.Snapshot(self._folder, night)
        return workflow.survey_occurrence(snapshot, period, mass, habitable=habitable)

    def report(self, night: date | None = None) -> str:
        """Make the survey's page as of the afternoon of a night.

        Args:
            night: The night; by default tonight.

        Returns:
            The page, as self-contained HTML.

        Raises:
            KobesimError: If the night is outside 1950 to 2099.
        """
        return workflow.survey_report(workflow.Snapshot(self._folder, night))

    def simulate(
        self,
        night: date | None = None,
        *,
        days: int = 365,
        runs: int = 10,
        seed: int = 0,
        jobs: int = -1,
        plan: bool | None = None,
    ) -> SurveyTrial:
        """Carry the survey forward in simulation, over its assigned nights.

        Args:
            night: The first night; by default tonight.
            days: How many days to run for.
            runs: How many simulated futures to draw.
            seed: The seed of the random numbers.
            jobs: How many processes to use; -1 is one for each core.
            plan: Whether a season's plan steers the queue; by default, whether one is in force.

        Returns:
            What the survey may expect to find, as `simulate survey --json` prints it.

        Raises:
            KobesimError: If the survey has no stars or no nights to simulate, or a number is out
                of range.
        """
        snapshot = workflow.Snapshot(self._folder, night)
        return workflow.carry_forward(
            snapshot, days=days, runs=runs, seed=seed, jobs=jobs, plan=plan
        )

    def replay(
        self,
        *,
        keep: float = 0.4,
        least_nights: int = 50,
        runs: int = 20,
        seed: int = 0,
        jobs: int = -1,
    ) -> ReplayTrial:
        """Add planets to the survey's own velocities, and play its nights again under each policy.

        This tells what the queue would have gained over a cadence, on these stars' real noise.
        Nothing in the ledger changes.

        Args:
            keep: The share of each night's visits that a policy may keep, over 0 and up to 1.
            least_nights: A star with velocities on fewer nights is left out, as is one that
                scatters by 7 m/s or more.
            runs: How many sets of planets to add.
            seed: The seed of the random numbers.
            jobs: How many processes to use; -1 is one for each core.

        Returns:
            What each policy finds, as `simulate replay --json` prints it.

        Raises:
            KobesimError: If fewer than two stars can be replayed, or a number is out of range.
        """
        snapshot = workflow.Snapshot(self._folder)
        return workflow.replay_survey(
            snapshot, keep=keep, least_nights=least_nights, runs=runs, seed=seed, jobs=jobs
        )

    # The season

    def outlook(
        self,
        night: date | None = None,
        *,
        until: date | None = None,
        hours: float | None = None,
        aim: Literal["any", "habitable"] | None = None,
        apply: bool = False,
        reason: str | None = None,
    ) -> SeasonPlan:
        """Plan the season: each star's visits and exposure, and what they are expected to find.

        Args:
            night: The plan's first night; by default tonight. Only earlier velocities are used.
            until: Its last night; by default the last that is assigned, or a year on in a survey
                without a calendar.
            hours: Plan this many usable hours, overheads included, on the same nights.
            aim: any planets, or those in the "habitable" zone; by default as in survey.toml.
            apply: Let the plan steer the queue's cadences and exposures, in place of any earlier
                one. Without this, nothing is changed.
            reason: Why it is applied, for the journal.

        Returns:
            The plan, as `outlook --json` prints it. Its `plot` draws the figure.

        Raises:
            KobesimError: If the survey has no stars, the span has no assigned night or is over ten
                years long, or `hours` or `aim` is not a possible value.
        """
        request, snapshot = (
            workflow.Request(until and as_night(until), hours, aim),
            workflow.Snapshot(self._folder, night),
        )
        return workflow.season_outlook(snapshot, request, reason, apply=apply)

    def clear_outlook(self, *, reason: str | None = None) -> bool:
        """Remove the applied plan, so that every star has its usual cadence and exposure again.

        Args:
            reason: Why, for the journal.

        Returns:
            Whether there was one.
        """
        with self._folder.changing(reason) as journal:
            return workflow.clear_plan(journal)
