"""The programme's calendar: assigning nights, giving them back and listing them."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import nights, queues
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.rows import Database
from kobesim_sched.readers.nights import read_nights
from kobesim_sched.records import AssignedNight
from kobesim_sched.results import Result
from kobesim_sched.settings import Settings
from kobesim_sched.sky.almanac import assigned_hours
from kobesim_sched.sky.site import join_nights
from kobesim_sched.workflow.folder import SurveyFolder
from kobesim_sched.workflow.importing import ImportReport


class ListedNight(Result):
    """A night that was assigned, planned or closed.

    A split night has one of these for each part. They differ only in `start`, `end` and `part`;
    the other fields describe the whole night.

    Attributes:
        night: The local date of its evening, such as "2020-12-20".
        assigned: Whether it is in the programme's calendar.
        start: When the programme's time starts, as "HH:MM" in UTC; None is dusk.
        end: When it ends; None is dawn.
        hours: The budget in hours, on a shared night.
        revisions: How many queues were issued for it.
        weather: "clear", "partial" or "lost"; None until it is closed.
        hours_lost: The hours that were lost; None until it is closed.
        cause: What they were lost to.
        observed: The stars that were reported as observed.
        part: Which part of the night this is, counted from 1.
        inferred: Whether its outcome was worked out from its velocities, and not by a person.
    """

    night: str
    assigned: bool
    start: str | None
    end: str | None
    hours: float | None
    revisions: int
    weather: str | None
    hours_lost: float | None
    cause: str | None
    observed: list[str]
    part: int
    inferred: bool


def list_nights(db: Database) -> list[ListedNight]:
    calendar, outcomes = nights.load_nights(db), nights.load_outcomes(db)
    revisions, rows = queues.latest_revisions(db), []
    for night in sorted({*calendar, *outcomes, *revisions}):
        assigned, outcome = calendar.get(night), outcomes.get(night)
        for part, (start, end) in enumerate(assigned.parts if assigned else [(None, None)], 1):
            rows.append(
                ListedNight(
                    night=str(night),
                    assigned=assigned is not None,
                    start=f"{start:%H:%M}" if start else None,
                    end=f"{end:%H:%M}" if end else None,
                    hours=assigned.hours if assigned else None,
                    revisions=revisions.get(night, 0),
                    weather=outcome.weather if outcome else None,
                    hours_lost=outcome.hours_lost if outcome else None,
                    cause=outcome.cause if outcome else None,
                    observed=list(outcome.observed) if outcome else [],
                    part=part,
                    inferred=bool(outcome and outcome.inferred),
                )
            )
    return rows


def add_nights(
    folder: SurveyFolder, assigned: Iterable[AssignedNight], reason: str | None
) -> ImportReport:
    report = ImportReport("Nights")
    with folder.changing(reason) as journal:
        store_nights(journal, EntryKind.EDIT, folder.settings, assigned, report)
    return report


def import_nights(
    folder: SurveyFolder,
    path: str | Path,
    encoding: str | None,
    reason: str | None,
    *,
    dry_run: bool,
) -> ImportReport:
    listed = read_nights(
        path,
        encoding,
        folder.settings.site,
        sun_altitude_deg=folder.settings.limits.sun_altitude_deg,
    )
    report = ImportReport(str(path), understood=listed.understood, warnings=listed.warnings)
    with folder.changing(reason, keep=not dry_run) as journal:
        store_nights(journal, EntryKind.IMPORT, folder.settings, listed.nights, report)
    return report


def remove_nights(journal: Journal, first: date, last: date) -> int:
    calendar = nights.load_nights(journal.db)
    if not (old := [each for night, each in calendar.items() if first <= night <= last]):
        raise KobesimError(f"No night from {first} to {last} is assigned; see `nights list`.")
    nights.give_back(journal.db, first, last)
    write_calendar_change(journal, EntryKind.EDIT, "given back", old, [])
    return len(old)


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
