"""The methods of `Survey` that list and import nightly zero points."""

from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import zero_points
from kobesim_sched.ledger.journal import EntryKind
from kobesim_sched.survey.folder import SurveyFolder
from kobesim_sched.workflow.importing import ImportReport
from kobesim_sched.workflow.zero_points.listing import ZeroPoint, list_zero_points


class ZeroPointMethods(SurveyFolder):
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
            with self._changing(reason) as journal:
                journal.write(
                    EntryKind.EDIT, "zero points", "Every night's zero point is estimated again."
                )
            self._keep_zero_points(refit=True)
        return list_zero_points(self._snapshot(None), everything=True)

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
        from kobesim_sched.readers.zero_points import read_zero_points
        from kobesim_sched.workflow.zero_points.tables import store_table

        table = read_zero_points(path, self.settings.site, encoding)
        report = ImportReport(
            str(path), understood=table.understood, skipped=table.skipped, warnings=table.warnings
        )
        with self._changing(reason) as journal:
            store_table(journal, self.settings.site, table, instrument, report)
        if report.added or report.updated:
            report.warnings += self._keep_zero_points(refit=True)
        return report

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
        from kobesim_sched.workflow.zero_points.tables import instrument_meant

        with self._changing(reason) as journal:
            name = instrument_meant(journal.db, instrument)
            if not (removed := zero_points.remove_given(journal.db, name)):
                raise KobesimError(f"No table of zero points was imported for {name}.")
            journal.write(EntryKind.EDIT, name, f"its table of {removed} zero points is forgotten.")
        self._keep_zero_points(refit=True)
        return removed
