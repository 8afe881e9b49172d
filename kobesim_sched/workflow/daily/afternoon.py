"""The steps of `daily`, from the pipeline's folders to the queue and both pages."""

from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import clear_abandoned
from kobesim_sched.ledger import journal as entries
from kobesim_sched.ledger import watching
from kobesim_sched.ledger.connection import NOTHING_CHANGED, checked_once, taking_turns
from kobesim_sched.ledger.journal import EntryKind
from kobesim_sched.ledger.watching import LastRun
from kobesim_sched.names import clean_name
from kobesim_sched.queue import Conditions, Queue
from kobesim_sched.workflow.analysis.news import record_news
from kobesim_sched.workflow.analysis.stars import analyse_stars
from kobesim_sched.workflow.analysis.suggested_breaks import suggest_breaks
from kobesim_sched.workflow.daily.housekeeping import (
    DailyReport,
    Shortcut,
    rotate_backups,
    summarise,
    write_if_changed,
)
from kobesim_sched.workflow.daily.intake import Intake
from kobesim_sched.workflow.folder import SurveyFolder
from kobesim_sched.workflow.night.building import CLIPPED, LEFT_OPEN
from kobesim_sched.workflow.night.closing import close_from_velocities
from kobesim_sched.workflow.night.issuing import issued_queue, plan_tonight, queue_text
from kobesim_sched.workflow.season.planning import renew_plan
from kobesim_sched.workflow.snapshot import RECENT, Snapshot
from kobesim_sched.workflow.status.attention import (
    listed_problems,
    record_problems,
    standing_problems,
)
from kobesim_sched.workflow.status.page import survey_report
from kobesim_sched.workflow.velocities.folders import Sighting, files_set_aside, search
from kobesim_sched.workflow.zero_points.listing import keep_zero_points

_PAGES = "pages"
_OBSERVED = "the night has been observed"
_STEPS_STAND = "The steps before this one stand, and the next run will finish and tell of them."
# Long enough for another run's first analysis of a large survey.
_WAIT_FOR_ANOTHER_RUN_S = 1800
_FARTHEST_STEP = timedelta(days=90)
# A queue that differs only in these is the same plan.
_NOT_OF_THE_PLAN = {"revision", "file", "warnings", "upper_bound", "star_keys"}


def run_daily(
    folder: SurveyFolder,
    folders: str | Path | Iterable[str | Path],
    night: date | None,
    instrument: str | None,
    tell: Callable[[DailyReport], None] | None,
) -> DailyReport:
    night, options = folder.night(night), folder.settings.daily
    instrument = options.instrument if instrument is None else instrument
    instrument = None if instrument is None else clean_name(instrument)
    given = [folders] if isinstance(folders, str | Path) else folders
    listed = [folder.path / Path(each).expanduser() for each in options.folders]
    with taking_turns(folder.path / ".daily.lock", _WAIT_FOR_ANOTHER_RUN_S):
        seen = search([*listed, *map(Path, given)], folder.path, options)
        digests = [(place, each.digest, each.problem) for place, each in seen.items()]
        shortcut = Shortcut(folder.ledger, night, folder.settings, instrument, digests)
        if standing := shortcut.standing():
            report = summarise(night, *standing, _PAGES)
            if tell:
                tell(report)
            return report
        with checked_once(folder.ledger):
            try:
                return _afternoon(folder, night, seen, instrument, shortcut, tell)
            except KobesimError as error:
                raise KobesimError(str(error).replace(NOTHING_CHANGED, _STEPS_STAND)) from error


def _afternoon(
    folder: SurveyFolder,
    night: date,
    seen: dict[str, Sighting],
    instrument: str | None,
    shortcut: Shortcut,
    tell: Callable[[DailyReport], None] | None,
) -> DailyReport:
    clear_abandoned(folder.path)
    with folder.reading() as db:
        last_run, has_run = watching.load_last_run(db), bool(watching.load_watched(db))
    # A run for a night to come must not date its entries ahead.
    dated = min(night, folder.night())
    Intake(folder, seen, instrument, dated).run()
    keep_zero_points(folder, night=dated)
    with folder.changing(night=dated) as journal:
        close_from_velocities(journal, folder.settings, night)
    snapshot = Snapshot(folder, night)
    stars = analyse_stars(snapshot)
    problems = standing_problems(snapshot, stars, suggest_breaks(snapshot, stars))
    attention = listed_problems(snapshot, problems)
    if _is_a_look(snapshot, last_run, has_run):
        is_ahead = night > (last_run.night if last_run else folder.night())
        queue, issued = _queue_in_force(snapshot, may_issue=is_ahead)
        _publish(folder, queue, pages := f"{_PAGES}/{night}")
        report = summarise(night, _revision(queue), attention, pages, issued=issued)
        if tell:
            tell(report)
        return report
    with folder.changing(night=dated) as journal:
        record_news(journal, snapshot, stars)
        record_problems(journal, night, problems)
    if snapshot.applied_plan:
        renew_plan(snapshot, stars)
    told_up_to = last_run.told_up_to if last_run else 0
    queue, issued = _queue_in_force(snapshot)
    _note_on_the_queue(queue, snapshot, told_up_to, dated, is_new=issued is not None)
    outputs, failures = _publish(folder, queue, _PAGES), []
    try:
        rotate_backups(folder.ledger, night, folder.settings.daily.ledger_copies)
    except KobesimError as error:
        failures.append(f"No backup was made. {error}")
    with folder.reading() as db:
        untold = entries.load_entries(db, after=told_up_to)
        this_run = LastRun(night, night == folder.night(), entries.last_id(db))
    aside = files_set_aside(snapshot.watched, folder.path, folder.settings.daily)
    report = summarise(
        night,
        _revision(queue),
        attention,
        _PAGES,
        untold,
        aside,
        issued=issued,
        first=not last_run,
    )
    report.warnings.extend(failures)
    if tell:
        tell(report)
    if this_run != last_run:
        with folder.changing() as journal:
            watching.save_last_run(journal.db, this_run)
    if not failures:
        shortcut.record(outputs, report)
    return report


def _is_a_look(snapshot: Snapshot, last_run: LastRun | None, has_run: bool) -> bool:
    """A programme that keeps to the clock has one night that is tonight. One that is driven by
    dates, as in a simulation, is looking only if it goes back past velocities that it had, or
    far beyond them. `has_run` is true too if only an earlier release ran it."""
    night, tonight = snapshot.night, snapshot.folder.night()
    if last_run is None:
        return has_run and night > tonight
    if night in (tonight, last_run.night):
        return False
    is_far = night - max([last_run.night, *snapshot.measured]) > _FARTHEST_STEP
    is_ahead = is_far or last_run.night <= tonight < night
    return last_run.on_its_day or is_ahead or snapshot.knows_less_than(last_run.night)


def _queue_in_force(snapshot: Snapshot, *, may_issue: bool = True) -> tuple[Queue, str | None]:
    """The night's queue, and its file if it has just been issued."""
    night = snapshot.night
    if snapshot.issued:
        queue = issued_queue(snapshot.folder, night)
        if not may_issue or _why_it_must_stay(queue, snapshot):
            return queue, None
        plans = (queue, plan_tonight(Snapshot(snapshot.folder, night), dry_run=True))
        old, new = (each.model_dump_json(exclude=_NOT_OF_THE_PLAN) for each in plans)
        if old == new or not snapshot.targets.by_id:
            return queue, None
    queue = plan_tonight(Snapshot(snapshot.folder, night), dry_run=not may_issue)
    return queue, queue.file


def _note_on_the_queue(
    queue: Queue, snapshot: Snapshot, told_up_to: int, dated: date, *, is_new: bool
) -> None:
    """Tell why new velocities could not change the queue; or else its warnings, each of which
    is told once a month at most. Open nights are left to close themselves."""
    why = None if is_new or not snapshot.issued else _why_it_must_stay(queue, snapshot)
    with snapshot.folder.changing(night=dated) as journal:
        if why is None:
            for text in queue.warnings if queue.revision else ():
                if not text.startswith(LEFT_OPEN):
                    since = date.min if text.startswith(CLIPPED) else dated - RECENT
                    journal.write_once(EntryKind.WARNING, "", text, since=since)
        elif why != _OBSERVED and entries.load_entries(
            journal.db, after=told_up_to, kinds=[EntryKind.INTAKE]
        ):
            text = (
                f"Revision {queue.revision} of the queue stays in force, since {why}. To plan "
                "the night with the new velocities, run `tonight`."
            )
            journal.write_once(EntryKind.NEWS, queue.night, text, since=dated)


def _why_it_must_stay(queue: Queue, snapshot: Snapshot) -> str | None:
    if queue.replanned_from or queue.done:
        return "it was planned again during the night"
    unknown = [night for night in queue.planned_after if night in snapshot.open_nights]
    known = (snapshot.outcomes.get(night) for night in queue.planned_after)
    if unknown and not any(each and each.weather == "lost" for each in known):
        return f"it counts on the night of {unknown[-1]}, which is not closed yet"
    if queue.conditions != Conditions():
        return "it was planned for stated conditions"
    if snapshot.assigned(queue.night) is None:
        return "the night is not assigned"
    if queue.night in snapshot.outcomes:
        return "the night is closed"
    if snapshot.knows_less_than(queue.night + timedelta(days=1)):
        return _OBSERVED
    is_dark = queue.dark_start is not None and datetime.now(UTC) > queue.dark_start
    return "the night has begun" if is_dark and queue.night == snapshot.folder.night() else None


def _publish(folder: SurveyFolder, queue: Queue, pages: str) -> list[str]:
    """Write the pages, and the queue's file if a run that was killed has left it unwritten."""
    outputs = [f"{pages}/tonight.html", f"{pages}/report.html"]
    if queue.file and queue.file.endswith(
        folder.plugins.queue_format(folder.settings.queue.format).suffix
    ):
        outputs.append(queue.file)
        if not (folder.path / queue.file).exists():
            write_if_changed(folder.path / queue.file, queue_text(folder, queue))
    write_if_changed(folder.path / outputs[0], queue_text(folder, queue, "html"))
    write_if_changed(folder.path / outputs[1], survey_report(Snapshot(folder, queue.night)))
    return outputs


def _revision(queue: Queue) -> int | None:
    return queue.revision if queue.assigned else None
