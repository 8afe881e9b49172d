"""The methods of `Survey` that add, change and list stars."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.ledger.journal import EntryKind
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.names import clean_name
from kobesim_sched.records import Target
from kobesim_sched.sky.almanac import J2000
from kobesim_sched.sky.neighbours import close_neighbours, confusion_warnings
from kobesim_sched.survey.folder import SurveyFolder
from kobesim_sched.workflow.importing import ImportReport
from kobesim_sched.workflow.targets import editing, twins
from kobesim_sched.workflow.targets.importing import ListImport, needs_position


def warnings_of_neighbours(targets: Sequence[Target], names: Collection[str]) -> list[str]:
    """Warn if one of the named stars has no note, and could be taken for another of the targets."""
    unnoted = {each.name for each in targets if each.name in names and not each.note}
    return confusion_warnings(close_neighbours(targets, J2000), unnoted)


class TargetMethods(SurveyFolder):
    def targets(self) -> list[Target]:
        """List the stars.

        Returns:
            Every star, in the order in which they were added.
        """
        with transaction(self._ledger, write=False) as db:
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
        with transaction(self._ledger, write=False) as db:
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
        name = clean_name(name)
        if ("ra_deg" in fields) != ("dec_deg" in fields):
            raise KobesimError(f"{name}: give both ra_deg and dec_deg, or neither.")
        if "ra_deg" not in fields:
            from kobesim_sched.readers import simbad

            with transaction(self._ledger, write=False) as db:
                Targets(db).check_free(name)
            fields = simbad.resolve_names([name])[name] | fields
        target = editing.with_aliases(Target(name, **editing.target_fields(fields)), ())
        with self._changing(reason) as journal:
            editing.save_star(journal, Targets(journal.db), target, None, EntryKind.EDIT)
        return target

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
        with self._changing(reason) as journal:
            targets = Targets(journal.db)
            new = editing.changed_target(targets.by_id[number := targets.id_of(name)], fields)
            editing.save_star(journal, targets, new, number, EntryKind.EDIT)
        return new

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
        with self._changing(reason) as journal:
            merged = twins.merge_stars(journal, keep, other)
        self._keep_zero_points()
        return merged

    def remove_target(self, name: str, *, reason: str | None = None) -> None:
        """Remove a star that has never been observed.

        Args:
            name: The star.
            reason: Why, for the journal.

        Raises:
            KobesimError: If the star is unknown, or has velocities or visits; pause it instead.
        """
        with self._changing(reason) as journal:
            editing.remove_star(journal, name)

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
        from kobesim_sched.readers import simbad
        from kobesim_sched.readers.targets import read_targets

        listed = read_targets(path, encoding, epoch=epoch, time_offset=time_offset)
        report = ImportReport(
            str(path), understood=[*listed.understood], warnings=[*listed.warnings]
        )
        with transaction(self._ledger, write=False) as db:
            known = Targets(db)
        unplaced = [row.name for row in listed.rows if needs_position(row, known)]
        found = simbad.resolve_names(unplaced) if unplaced else {}
        if found:
            report.understood.append(f"Positions of {len(found)} stars from SIMBAD.")
        with self._changing(reason, keep=not dry_run) as journal:
            targets = Targets(journal.db)
            ListImport(journal, targets, Path(path), report, replace).run(listed.rows, found)
        stars = {number: star for number, star in targets.by_id.items() if not star.paused}
        added = {star.name for number, star in stars.items() if number not in known.by_id}
        report.warnings += warnings_of_neighbours(list(stars.values()), added)
        return report
