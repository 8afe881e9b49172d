"""Taking in a programme's own table of zero points, and checking that it is what it seems."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import instruments
from kobesim_sched.ledger.instruments import GivenZeroPoint
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.rows import Database
from kobesim_sched.ledger.velocities import load_velocities
from kobesim_sched.names import clean_name, instrument_key
from kobesim_sched.readers.pipeline_names import arm_named_in
from kobesim_sched.readers.zero_points import ZeroPointTable, read_zero_points
from kobesim_sched.records import night_from_number
from kobesim_sched.sky.site import Site
from kobesim_sched.workflow.breaks import instrument_keys
from kobesim_sched.workflow.folder import SurveyFolder
from kobesim_sched.workflow.importing import ImportReport
from kobesim_sched.workflow.zero_points.listing import keep_zero_points

_FEWEST_COMPARED = 10  # nights
_FAR_WORSE = 1.5  # times the scatter that our estimates say the nights have


def instrument_meant(db: Database, given: str | None) -> str:
    """The instrument that a table of zero points is for, in the ledger's first spelling of it."""
    spellings: dict[str, str] = {}
    for name in instruments.instruments_in_use(db):
        spellings.setdefault(instrument_key(name), name)
    if not spellings:
        raise KobesimError("The survey has no velocities yet; import them before the zero points.")
    choices = ", ".join(spellings.values())
    if given is None and len(spellings) > 1:
        raise KobesimError(f"Say with --instrument which instrument is meant: {choices}.")
    if given is None:
        return choices
    if (key := instrument_key(clean_name(given))) not in spellings:
        raise KobesimError(
            f"No velocity is from an instrument called {given!r}; choose from {choices}."
        )
    return spellings[key]


def store_table(
    journal: Journal, site: Site, table: ZeroPointTable, asked: str | None, report: ImportReport
) -> None:
    """Store a table for the instrument that the user `asked` for, or else the one that it names."""
    db, name = journal.db, _instrument_of(journal.db, table, asked, report)
    nights = {row[0]: GivenZeroPoint(*row) for row in table.nights}
    stored = instruments.load_given(db)
    for given in nights.values():
        old = stored.get((instrument_key(name), given.night))
        report.added += old is None
        report.unchanged += old == given
    report.updated = len(nights) - report.added - report.unchanged
    points = load_velocities(db)
    points = points[(instrument_keys(points) == instrument_key(name)) & ~points["corrected"]]
    observed = {night_from_number(each) for each in set(site.night_numbers(points["bjd"]).tolist())}
    if shared := len(observed & nights.keys()):
        report.understood.append(
            f"They are taken off {name}'s velocities on {shared} of its {len(observed)} nights."
        )
    else:
        report.warnings.append(
            f"{name} has no uncorrected velocity on any of these nights, which run from "
            f"{min(nights)} to {max(nights)}, so nothing is taken off. Check the table's dates."
        )
    report.warnings += _disagreement(db, name, nights)
    instruments.save_given(db, name, nights.values())
    if report.added or report.updated:
        text = f"zero points from {report.file}: {report.added} added, {report.updated} updated."
        journal.write(EntryKind.IMPORT, name, text)


def _instrument_of(
    db: Database, table: ZeroPointTable, asked: str | None, report: ImportReport
) -> str:
    said, in_use = table.instrument, map(instrument_key, instruments.instruments_in_use(db))
    if asked is None and said is not None and instrument_key(said) in in_use:
        return instrument_meant(db, said)
    name = instrument_meant(db, asked)
    if said is None or instrument_key(said) == instrument_key(name):
        return name
    arm, own_arm = arm_named_in(said), arm_named_in(name)
    if arm and (arm == own_arm or (own_arm is None and arm.endswith("VIS"))):
        return name  # the user's own name for that arm
    if asked is None or (arm and own_arm):
        remedy = "mend the table" if arm and own_arm else "give --instrument"
        raise KobesimError(
            f"{report.file} is a table of {said}, and would be taken off the velocities of {name}. "
            f"Import the velocities of {said} first, or {remedy} if the two are one."
        )
    report.warnings.append(f"it names {said}, but --instrument says {name}, which is followed.")
    return name


def _disagreement(db: Database, name: str, table: Mapping[date, GivenZeroPoint]) -> list[str]:
    """A warning, if the survey's own stars say that the table would add to their scatter."""
    ours = {
        date.fromisoformat(each.night): (each.night_offset, each.night_err)
        for each in instruments.load_estimates(db)
        if instrument_key(each.instrument) == instrument_key(name)
    }
    rows = [(*ours[night], table[night].offset) for night in ours.keys() & table.keys()]
    if len(rows) < _FEWEST_COMPARED:
        return []
    offset, error, given = np.transpose(rows)
    miss, scatter = np.std(offset - given), np.sqrt(np.var(offset) + np.mean(error**2))
    if miss <= _FAR_WORSE * scatter:
        return []
    return [
        f"it differs from what the stars of {name} show by {miss:.1f} m/s, where their nights "
        f"scatter by {scatter:.1f}. Check its sign, its unit and its instrument; "
        "`rv zero-points --undo` forgets it."
    ]


def import_zero_points(
    folder: SurveyFolder,
    path: str | Path,
    instrument: str | None,
    encoding: str | None,
    reason: str | None,
) -> ImportReport:
    table = read_zero_points(path, folder.settings.site, encoding)
    report = ImportReport(
        str(path), understood=table.understood, skipped=table.skipped, warnings=table.warnings
    )
    with folder.changing(reason) as journal:
        store_table(journal, folder.settings.site, table, instrument, report)
    if report.added or report.updated:
        report.warnings += keep_zero_points(folder, refit=True)
    return report


def remove_zero_points(folder: SurveyFolder, instrument: str | None, reason: str | None) -> int:
    with folder.changing(reason) as journal:
        name = instrument_meant(journal.db, instrument)
        if not (removed := instruments.remove_given(journal.db, name)):
            raise KobesimError(f"No table of zero points was imported for {name}.")
        journal.write(EntryKind.EDIT, name, f"its table of {removed} zero points is forgotten.")
    keep_zero_points(folder, refit=True)
    return removed
