"""The methods of `Survey` that add, change and list stars."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.names import clean_name
from kobesim_sched.records import Target
from kobesim_sched.sky.almanac import J2000
from kobesim_sched.sky.neighbours import close_neighbours, confusion_warnings
from kobesim_sched.survey.folder import SurveyFolder
from kobesim_sched.workflow import importing
from kobesim_sched.workflow.importing import ImportReport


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

    def add_target(self, name: str, **fields: Any) -> Target:
        """Add a star. If it is given no position, SIMBAD is asked for one.

        Args:
            name: The star's name.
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
        target = importing.with_aliases(Target(name, **importing.target_fields(fields)), ())
        with transaction(self._ledger, write=True) as db:
            Targets(db).save(target)
        return target

    def update_target(self, name: str, /, **fields: Any) -> Target:
        """Change a star. A new `name` keeps the old one as an alias, and the star's history.

        Args:
            name: The star.
            **fields: New values for fields of `Target`, which gives their units. None restores
                a field's default. A function is called with the old value and returns the new.

        Returns:
            The star as it now is.

        Raises:
            KobesimError: If the star is unknown, a name is taken, or a value is out of range.
        """
        with transaction(self._ledger, write=True) as db:
            targets = Targets(db)
            number = targets.id_of(name)
            targets.save(importing.changed_target(targets.by_id[number], fields), number)
            return targets.by_id[number]

    def remove_target(self, name: str) -> None:
        """Remove a star that has never been observed.

        Args:
            name: The star.

        Raises:
            KobesimError: If the star is unknown, or has velocities or visits; pause it instead.
        """
        with transaction(self._ledger, write=True) as db:
            targets = Targets(db)
            targets.remove(targets.id_of(name))

    def import_targets(
        self, path: str | Path, *, encoding: str | None = None, dry_run: bool = False
    ) -> ImportReport:
        """Add or update stars from a table. A known star keeps whatever its row leaves blank.

        New stars with no position are looked up in SIMBAD, in one batch.

        Args:
            path: The table.
            encoding: The file's text encoding, if it is misjudged.
            dry_run: Report what would happen, and store nothing.

        Returns:
            How the file was read, and how many stars were added, updated and unchanged.

        Raises:
            KobesimError: If the file cannot be read, a row names two stars, or SIMBAD fails.
        """
        from kobesim_sched.readers import simbad
        from kobesim_sched.readers.targets import read_targets

        listed = read_targets(path, encoding)
        report = ImportReport(
            str(path), understood=[*listed.understood], warnings=[*listed.warnings]
        )
        with transaction(self._ledger, write=False) as db:
            known = Targets(db)
        unplaced = [row.name for row in listed.rows if importing.needs_position(row, known)]
        found = simbad.resolve_names(unplaced) if unplaced else {}
        if found:
            report.understood.append(f"Positions of {len(found)} stars from SIMBAD.")
        with transaction(self._ledger, write=True, keep=not dry_run) as db:
            importing.store_targets(Targets(db), Path(path), listed.rows, found, report)
            stars = Targets(db).by_id
        added = {star.name for number, star in stars.items() if number not in known.by_id}
        report.warnings += warnings_of_neighbours(list(stars.values()), added)
        return report
