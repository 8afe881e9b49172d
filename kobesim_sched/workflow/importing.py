"""The report of an import, and bringing a list of nights into the ledger."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import nights
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.records import AssignedNight
from kobesim_sched.settings import Settings
from kobesim_sched.sky.almanac import assigned_hours
from kobesim_sched.sky.assigned import join_nights


@dataclass
class ImportReport:
    """What a file was taken to be and what became of its rows.

    Attributes:
        file: The file, as it was named.
        added: How many rows were new.
        updated: How many rows changed something that was stored.
        unchanged: How many rows changed nothing.
        understood: How the file was read: its layout, columns and units.
        skipped: The rows that were left out, each with the reason.
        warnings: Whatever else deserves a look.
        targets: The stars that a file of velocities was given to.
        ambiguous: How many rows could mean two things. If there are any, nothing is stored.
        questions: For those rows, what is in doubt and which flag settles it.
        retired: How many stored velocities are no longer used, because this file has dropped them.
        changes: For a list of stars, each value that it changed, with the old beside the new.
    """

    file: str
    added: int = 0
    updated: int = 0
    unchanged: int = 0
    understood: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    ambiguous: int = 0
    questions: list[str] = field(default_factory=list)
    retired: int = 0
    changes: list[str] = field(default_factory=list)


class AmbiguousImportError(KobesimError):
    """An import was refused because some rows could mean two things.

    Attributes:
        reports: The plan for each file. None of it was carried out.
    """

    def __init__(self, message: str, reports: Sequence[ImportReport] = ()) -> None:
        super().__init__(message)
        self.reports = list(reports)


def store_nights(
    journal: Journal,
    kind: EntryKind,
    settings: Settings,
    given: Iterable[AssignedNight],
    report: ImportReport,
) -> None:
    """What is given for a date replaces what it had. Each part of a split night counts as a row."""
    stored = nights.load_nights(journal.db)
    try:
        joined = join_nights(given, settings.site)
    except KobesimError as error:
        raise KobesimError(f"{report.file}: {error}") from None
    for night, assigned in joined.items():
        for start, end in assigned.parts:
            part = AssignedNight(night, start, end)
            if (start or end) and assigned_hours(settings.site, settings.limits, part) == 0:
                report.warnings.append(f"that part of {night} has no dark time; times are UTC.")
        old = stored.get(night)
        if old is None:
            report.added += len(assigned.parts)
        elif old == assigned:
            report.unchanged += len(assigned.parts)
        else:
            report.updated += len(assigned.parts)
            if old != AssignedNight(night):
                report.warnings.append(
                    f"{night} was a part night or a shared one; that is replaced. For a split "
                    "night, give all its parts together, in one file or with --gap."
                )
    if changed := [each for night, each in joined.items() if each != stored.get(night)]:
        nights.save_nights(journal.db, changed)
        replaced = [stored[each.night] for each in changed if each.night in stored]
        write_calendar_change(journal, kind, "assigned", replaced, changed)


def write_calendar_change(
    journal: Journal,
    kind: EntryKind,
    verb: str,
    old: Sequence[AssignedNight],
    new: Sequence[AssignedNight],
) -> None:
    """One entry for all the nights that a command has assigned or given back."""
    dates = sorted(each.night for each in new or old)
    which = f"{len(dates)} nights from {dates[0]} to {dates[-1]} are"
    text = f"{which if dates[1:] else f'the night of {dates[0]} is'} {verb}."
    before, after = ([_night_text(each) for each in own] or None for own in (old, new))
    journal.write(kind, "calendar", text, field="nights", old=before, new=after)


def _night_text(assigned: AssignedNight) -> str:
    parts = [
        f"{f'{start:%H:%M}' if start else 'dusk'}-{f'{end:%H:%M}' if end else 'dawn'}"
        for start, end in assigned.parts
        if start or end
    ]
    return " ".join(
        [str(assigned.night), *parts, *([f"{assigned.hours:g} h"] if assigned.hours else [])]
    )
