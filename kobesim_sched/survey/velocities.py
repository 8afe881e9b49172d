"""The methods of `Survey` that import, list and mark velocities."""

import dataclasses
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from kobesim_sched.ledger import watching
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.records import as_night
from kobesim_sched.survey.folder import SurveyFolder
from kobesim_sched.workflow.analysis import suspects
from kobesim_sched.workflow.daily.searching import dismiss_series
from kobesim_sched.workflow.importing import ImportReport
from kobesim_sched.workflow.velocities import breaks, listing
from kobesim_sched.workflow.velocities.listing import Break, Velocity
from kobesim_sched.workflow.velocities.marking import Marker, mark_night
from kobesim_sched.workflow.velocities.sources import place_of

if TYPE_CHECKING:
    from kobesim_sched.readers.velocities import ReadOptions

_NO_REASON = "rejected"


class VelocityMethods(SurveyFolder):
    def import_velocities(
        self,
        paths: str | Path | Iterable[str | Path],
        options: "ReadOptions | None" = None,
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
        # The readers load pandas, which planning a night can do without.
        from kobesim_sched.readers.velocities import ReadOptions, read_velocities
        from kobesim_sched.workflow.velocities.folders import files_to_import
        from kobesim_sched.workflow.velocities.merging import Choices, merge_files

        given = map(Path, [paths] if isinstance(paths, str | Path) else paths)
        chosen, in_folders = files_to_import(given, self.folder, self.settings.daily.ignore)
        options = dataclasses.replace(options or ReadOptions(), any_time_zero=False)
        files = [read_velocities(path, options, self._plugins.read_velocities) for path in chosen]
        choices = Choices(target, replace, force_target, in_folders, options.instrument)
        with self._changing(reason, keep=not dry_run) as journal:
            reports = merge_files(journal, files, self.folder, self.settings, choices)
            watching.clear_problems(journal.db, (place_of(path, self.folder) for path in chosen))
        for report in reports[:1]:
            report.warnings += self._plugins.warnings
        pairs = zip(reports, files, strict=True)
        changed = [(r, file) for r, file in pairs if r.added or r.updated or r.retired]
        if changed and not dry_run:
            changed[-1][0].warnings += self._keep_zero_points()
            snapshot, cache = self._snapshot(None), self.folder / "cache"
            names = suspects.quick_to_screen(snapshot, {n for r, _ in changed for n in r.targets})
            found = suspects.suspects_of(snapshot, names, self.settings, cache, self._progress)
            for report, file in changed:
                rows = list(zip(file.rows["bjd"], file.rows["instrument"], strict=True))
                suspects.report_suspects(report, rows, found, snapshot)
        return reports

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
        with self._changing(reason) as journal:
            return dismiss_series(journal, self.folder, path)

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
        snapshot, cache = self._snapshot(None), self.folder / "cache"
        star, taken_off = snapshot.targets.id_of(name), snapshot.zero_point_of
        with transaction(self._ledger, write=False) as db:
            rows = listing.list_velocities(db, star, taken_off, rejected=rejected)
        found = suspects.suspects_of(snapshot, [name], self.settings, cache)
        suspects.mark_suspects(rows, found[name])
        return rows

    def reject_velocities(
        self,
        name: str,
        bjd: Sequence[float] = (),
        *,
        source: str | Path | None = None,
        reason: str = _NO_REASON,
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
        with self._changing(None if reason == _NO_REASON else reason) as journal:
            marker = Marker(journal, self.folder, name, instrument)
            count = marker.restore(bjd, source) if undo else marker.reject(bjd, source, reason)
        self._keep_zero_points()
        return count

    def reject_night(
        self,
        night: date,
        *,
        reason: str = _NO_REASON,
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
        with self._changing(None if reason == _NO_REASON else reason) as journal:
            count = mark_night(
                journal, self.settings.site, night, instrument, None if undo else reason
            )
        self._keep_zero_points()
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
        with self._changing(reason) as journal:
            return Marker(journal, self.folder, name, instrument).accept(bjd, undo=undo)

    def breaks(self) -> list[Break]:
        """List the changes of zero point that have been declared.

        Returns:
            Each break's instrument and night, in time order.
        """
        with transaction(self._ledger, write=False) as db:
            return listing.list_breaks(db)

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
        with self._changing(reason) as journal:
            name = breaks.declare_break(journal, instrument, night, self.settings.instrument.name)
        self._keep_zero_points(refit=True)
        return Break(instrument=name, night=str(night))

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
        with self._changing(reason) as journal:
            name = breaks.withdraw_break(journal, instrument, night)
        self._keep_zero_points(refit=True)
        return Break(instrument=name, night=str(night))
